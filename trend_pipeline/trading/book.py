"""The book: the ideal weights resized to the target risk, capped and left alone inside a band, and what it earns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Counts, DaysByInstruments, Flags, Floats, zero_where_missing
from trend_pipeline.model.settings import ModelSettings
from trend_pipeline.model.weights import daily_target
from trend_pipeline.trading import costs
from trend_pipeline.trading.series import NO_CONTRACT
from trend_pipeline.trading.settings import BookSettings

_MIN_RETURNS = 60
_WILD = 10
_LONGEST_CLOSURE = 14
_RECENT_ROWS = 250


def tamed_gross(
    weights: DaysByInstruments, log_returns: DaysByInstruments, volatility: DaysByInstruments, model: ModelSettings
) -> Floats:
    """A portfolio's gross return, with any move of more than 10 volatilities cut to `clip` of them.

    The volatility is the one that the position was sized on. So one bad tick cannot resize every position.
    """
    sigma, returns = _delayed(volatility, model.execution_lag + 1), zero_where_missing(log_returns)
    tamed = np.where(np.abs(returns) > _WILD * sigma, np.sign(returns) * min(model.clip, _WILD) * sigma, returns)
    return np.einsum("di,di->d", _delayed(weights, model.execution_lag + 1), np.expm1(tamed))


def risk_correction(gross: pd.Series, model: ModelSettings, book: BookSettings) -> pd.Series:
    """Target over realised volatility, within bounds, from the ideal portfolio's returns up to each day.

    It is 1 until the portfolio has traded for 60 days. Days on which it held nothing say nothing about its risk.
    """
    if gross.empty:
        return gross.astype(float)
    traded = gross.where(gross != 0)
    variance = (traded**2).ewm(alpha=1 / book.realised_days, ignore_na=True, min_periods=_MIN_RETURNS).mean()
    realised = np.sqrt(variance * _rows_a_year(gross.index))
    return (model.target_volatility / realised).fillna(1.0).clip(book.min_scale, book.max_scale)


def _rows_a_year(dates: pd.DatetimeIndex) -> Floats:
    """Over all of history or, where a sparse past makes that more than 5% off, over the last 250 rows.

    A gap counts for two weeks at most, so that a stray early price adds no empty years.
    """
    steps = np.diff(dates.to_numpy().astype("datetime64[D]").astype(int))
    years, rows = np.append(0, steps.clip(max=_LONGEST_CLOSURE).cumsum()) / 365.25, np.arange(len(dates))
    since = np.maximum(rows - _RECENT_ROWS, 0)
    whole, recent = rows / np.maximum(years, 1e-3), (rows - since) / np.maximum(years - years[since], 1e-3)
    return np.where(np.abs(whole - recent) > 0.05 * recent, recent, whole)


def book_weights(
    wanted: DaysByInstruments,
    volatility: DaysByInstruments,
    caps: Floats,
    before: Floats,
    model: ModelSettings,
    book: BookSettings,
) -> DaysByInstruments:
    """Follow the wanted weights from the holdings `before`, trading only to the nearer edge of a band around them.

    A typical position is the one that N uncorrelated instruments of equal risk would have, so the band is equally
    wide in risk for all. The caps shrink a typical position as they do the wanted one, and outrank the band. An
    instrument that is not wanted at all is closed.
    """
    target = wanted.clip(-caps, caps)
    shrunk = book.max_leverage / np.maximum(np.abs(target).sum(axis=1, keepdims=True), book.max_leverage)
    target *= shrunk
    open_ = target != 0
    width = np.where(open_, book.band * np.minimum(typical_weight(volatility, open_, model), caps) * shrunk, 0.0)
    lowest, highest = np.maximum(target - width, -caps), np.minimum(target + width, caps)

    weights = np.empty_like(target)
    held = before
    for day in range(len(weights)):
        held = np.minimum(np.maximum(held, lowest[day]), highest[day])
        leverage = np.abs(held).sum()
        if leverage > book.max_leverage:
            held *= book.max_leverage / leverage
        weights[day] = held
    return weights


def typical_weight(volatility: Floats, open_: Flags, model: ModelSettings) -> Floats:
    return daily_target(model) / volatility / np.sqrt(open_.sum(axis=-1, keepdims=True).clip(1))


@dataclass(frozen=True)
class Earnings:
    """Days × instruments, as fractions of capital."""

    held: DaysByInstruments
    """After the day's close."""
    gross: DaysByInstruments
    cost: DaysByInstruments
    traded: DaysByInstruments
    """The change of the position. Rolls are not counted."""


def earnings(
    due: DaysByInstruments,
    before: Floats,
    returns: DaysByInstruments,
    is_open: Flags,
    cost_rate: DaysByInstruments,
    rolled: Flags,
) -> Earnings:
    """Trade to the weights that are `due` at each close, but only in markets that are open: the rest are held.

    `before` is held into the first day. On a day of `rolled`, the old position is sold and the new one bought.
    """
    latest = np.maximum.accumulate(np.where(is_open, np.arange(1, len(due) + 1)[:, None], 0), axis=0)
    held = np.take_along_axis(np.vstack([before, due]), latest, axis=0)
    into = np.vstack([before, held])[:-1]
    traded = np.abs(held - into)
    return Earnings(held, into * returns, np.where(rolled, np.abs(held) + np.abs(into), traded) * cost_rate, traded)


def weights_due(weights: DaysByInstruments, model: ModelSettings) -> DaysByInstruments:
    """What is to be traded at each close, after the execution lag."""
    return _delayed(weights, model.execution_lag)


def charged_rolls(contracts: Counts, instruments: pd.DataFrame) -> Flags:
    """The days on which the held contract changes, for instruments that give real costs."""
    before = _delayed(contracts, 1)
    return (contracts != before) & (before != NO_CONTRACT) & costs.has_real_costs(instruments)


def _delayed(values: np.ndarray, rows: int) -> np.ndarray:
    return np.concatenate([np.zeros((rows, values.shape[1]), values.dtype), values])[: len(values)]
