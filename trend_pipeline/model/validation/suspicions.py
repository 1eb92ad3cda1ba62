"""Findings that change no number: the data is kept, and the user is told."""

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import DaysByInstruments, Flags
from trend_pipeline.model.signals import standardise, volatility
from trend_pipeline.model.validation.findings import findings, findings_where

_LARGE_MOVE = 10
_LONGEST_HOLIDAY = 5
# Sunday evenings beside full weeks, as hourly data has them, come to 12 in 70.
_MANY_WEEKENDS, _WEEKEND_WINDOW = 13, 70
# Fixed, so that the findings do not change with the model's settings.
_VOLATILITY_DAYS = 100
_CLIP = 5
# Over 500 returns of a fair game the autocorrelation has a standard error of 0.045, so 0.2 is 4.5 of those.
_STEP, _STEPS_IN_WINDOW, _TRENDING = 125, 4, 0.2
# Real markets do bounce in a panic: stock indices reached −0.22 around 2020.
_BOUNCING = -0.3


def suspicious_returns(log_returns: pd.DataFrame, accepted: Flags) -> list[pd.DataFrame]:
    returns = log_returns.to_numpy()
    x = standardise(returns, volatility(log_returns, _VOLATILITY_DAYS))
    large = (np.abs(x) > _LARGE_MOVE) & ~accepted
    details = [
        f"Moved {np.expm1(r):+.1%}, or {abs(size):.0f} times its daily volatility. Kept."
        for r, size in zip(returns[large], x[large], strict=True)
    ]
    return [findings_where(large, log_returns, "large_move", details), _autocorrelation(x, log_returns)]


def gaps(priced: pd.DataFrame, previous_rows: np.ndarray) -> pd.DataFrame:
    """A finding where prices resume after more than five weekdays without one."""
    days = priced.index.to_numpy().astype("datetime64[D]")
    weekday = np.busday_count(days[0], days)
    missed = weekday[:, None] - weekday[previous_rows] - 1
    gap = priced.to_numpy() & (previous_rows >= 0) & (missed > _LONGEST_HOLIDAY)
    details = [f"No price on the {count} weekdays before. This day's return spans them." for count in missed[gap]]
    return findings_where(gap, priced, "gap", details)


def many_weekends(priced: pd.DataFrame, weekend: Flags) -> pd.DataFrame:
    """A finding on the day that weekends first make up 13 of a series' last 70 prices."""
    first = np.zeros(priced.shape, bool)
    for column in np.flatnonzero((priced.to_numpy() & weekend).sum(axis=0) >= _MANY_WEEKENDS):
        rows = np.flatnonzero(priced.iloc[:, column])
        recent = np.convolve(weekend[rows, 0], np.ones(_WEEKEND_WINDOW))[: len(rows)]
        first[rows[recent >= _MANY_WEEKENDS][:1], column] = True
    detail = "About a fifth of its prices, or more, are dated on weekends and left out. Check that its dates are right."
    return findings_where(first, priced, "weekend_days", detail)


def _autocorrelation(x: DaysByInstruments, like: pd.DataFrame) -> pd.DataFrame:
    """Every 125 returns, look at the last 500. Indices back-filled before a future existed trend from day to day."""
    dates, instruments, details = [], [], []
    window = np.ones(_STEPS_IN_WINDOW)
    for instrument, column in zip(like.columns, np.ascontiguousarray(x.T), strict=True):
        rows = np.flatnonzero(~np.isnan(column))
        steps = (len(rows) - 1) // _STEP
        if steps < _STEPS_IN_WINDOW:
            continue
        own = column[rows[: steps * _STEP + 1]].clip(-_CLIP, _CLIP)
        products, squares, mean = (
            np.convolve(terms.reshape(steps, _STEP).mean(axis=1), window / len(window), "valid")
            for terms in (own[1:] * own[:-1], own[1:] ** 2, own[1:])
        )
        rho = (products - mean**2) / np.maximum(squares - mean**2, 1e-12)
        for step in np.flatnonzero((rho > _TRENDING) | (rho < _BOUNCING)):
            start, end = like.index[rows[[step * _STEP, (step + _STEPS_IN_WINDOW) * _STEP]]]
            listed = end + pd.Timedelta(days=1)
            advice = (
                f"If no future traded then, set listed to {listed:%Y-%m-%d} or later in instruments.csv."
                if rho[step] > 0
                else "Prices that bounce like this are often not settlements: check their time stamps."
            )
            dates.append(end)
            instruments.append(instrument)
            details.append(f"Daily autocorrelation of {rho[step]:.2f} since {start:%Y-%m-%d}. {advice}")
    return findings(dates, instruments, "autocorrelation", details)
