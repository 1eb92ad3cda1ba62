"""The calendar, the log returns on it, and which instruments are stale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Flags, Floats
from trend_pipeline.model.validation.adjustment import difference_adjusted
from trend_pipeline.model.validation.corrections import correct
from trend_pipeline.model.validation.findings import findings_where, gather
from trend_pipeline.model.validation.spikes import off_scale, screen
from trend_pipeline.model.validation.suspicions import gaps, many_weekends, suspicious_returns

_SATURDAY = 5


@dataclass(frozen=True)
class Returns:
    """Calendar × universe frames. The calendar is every weekday on which an instrument has a usable price."""

    log_returns: pd.DataFrame
    """NaN where there is no return, or the instrument is stale."""
    stale: pd.DataFrame
    prices: pd.DataFrame
    """The prices that passed, corrected. NaN elsewhere."""
    contract_prices: pd.DataFrame | None
    issues: pd.DataFrame


def validate(
    prices: pd.DataFrame,
    instruments: pd.DataFrame,
    stale_days: int,
    contract_prices: pd.DataFrame | None = None,
    corrections: pd.DataFrame | None = None,
) -> Returns:
    """r = ln(P / the instrument's previous P), on the prices that can be believed. No price means no return."""
    prices = prices.reindex(columns=instruments.index).rename_axis("date")
    contracts = None if contract_prices is None else contract_prices.reindex_like(prices)
    found = []
    if corrections is not None and len(corrections):
        prices, contracts, corrected = correct(prices, contracts, corrections)
        found.append(corrected)
    values = np.array(prices, dtype=float, order="C")

    def leave_out(flags: Flags, kind: str, detail: str) -> None:
        flags = flags & ~np.isnan(values)
        found.append(findings_where(flags, prices, kind, detail))
        values[flags] = np.nan

    early = prices.index.to_numpy()[:, None] < instruments["listed"].to_numpy()
    leave_out(early, "before_listing", "Before the listed date: left out.")
    weekend = (prices.index.day_of_week >= _SATURDAY)[:, None]
    if weekend.any():
        found.append(many_weekends(_like(~np.isnan(values), prices), weekend))
    leave_out(weekend, "weekend", "On a weekend: left out.")
    differences = prices.columns.isin(difference_adjusted(_like(values, prices), contracts, instruments["adjustment"]))
    real = None if contracts is None else contracts.to_numpy()
    level = values if real is None else np.where(differences, real, values)
    leave_out(level <= 0, "non_positive", "Zero or less: treated as missing.")
    if real is not None:
        leave_out(differences & np.isnan(real), "no_contract_price", "No contract price: treated as missing.")

    accepted = _accepted(corrections, prices)
    grown = _growth(values, differences)
    for column in np.flatnonzero(differences | off_scale(grown).any(axis=0)):
        rows = np.flatnonzero(~np.isnan(values[:, column]))
        series = pd.Series(values[rows, column], prices.index[rows], name=prices.columns[column])
        held = real[rows, column] if real is not None and differences[column] else None
        grown[rows, column], kept, spikes = screen(series, held, accepted[rows, column])
        values[rows[~kept], column] = np.nan
        found += spikes

    calendar = ~np.isnan(values).all(axis=1)
    if not calendar.any():
        nothing = prices[:0]
        return Returns(nothing, nothing.astype(bool), nothing, None, gather(found))
    passed = _like(values, prices)[calendar]
    priced = ~np.isnan(values[calendar])
    returns = np.log(grown[calendar])
    idle = _idle_rows(returns, priced)
    returns[idle > stale_days] = np.nan
    log_returns = _like(returns, passed)
    found += [
        findings_where(
            idle == stale_days + 1, passed, "stale", f"No change in {stale_days + 1} rows: not held until it moves."
        ),
        gaps(_like(priced, passed), _previous_rows(priced)),
        *suspicious_returns(log_returns, accepted[calendar]),
    ]
    contracts = None if contracts is None else contracts[calendar].where(priced)
    return Returns(log_returns, _like(idle > stale_days, passed), passed, contracts, gather(found))


def _like(values: np.ndarray, frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(values, frame.index, frame.columns, copy=False)


def _last_rows(flags: Flags) -> np.ndarray:
    """For each cell, the latest flagged row of its column up to its own, or −1."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags), dtype=np.int32)[:, None], -1), axis=0)


def _previous_rows(flags: Flags) -> np.ndarray:
    return np.concatenate([np.full((1, flags.shape[1]), -1, dtype=np.int32), _last_rows(flags)[:-1]])


def _growth(prices: Floats, skipped: Flags) -> Floats:
    ordinary = np.where(skipped, np.nan, prices)
    return ordinary / pd.DataFrame(ordinary, copy=False).ffill().shift().to_numpy()


def _idle_rows(returns: Floats, priced: Flags) -> np.ndarray:
    """Consecutive rows with no return or one of zero, counted from the row after the first price."""
    moved = np.abs(returns) > 0
    moved[priced.argmax(axis=0), np.arange(priced.shape[1])] = priced.any(axis=0)
    last = _last_rows(moved)
    return np.where(last < 0, 0, np.arange(len(returns), dtype=np.int32)[:, None] - last)


def _accepted(corrections: pd.DataFrame | None, prices: pd.DataFrame) -> Flags:
    accepted = np.zeros(prices.shape, dtype=bool)
    if corrections is not None:
        matching = corrections["date"].isin(prices.index) & corrections["instrument"].isin(prices.columns)
        chosen = corrections[matching & (corrections["action"] == "accept")]
        accepted[prices.index.get_indexer(chosen["date"]), prices.columns.get_indexer(chosen["instrument"])] = True
    return accepted
