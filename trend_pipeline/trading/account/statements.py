"""What an account's files say, and the positions that follow from that."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from trend_pipeline.trading.problems import EVERYTHING, Problem, Restriction
from trend_pipeline.trading.series import NO_CONTRACT

_DAY, _NUMBER = "datetime64[us]", "float64"
KEY = ["instrument", "contract"]
_DATED_KEY = {"date": _DAY, "instrument": "str", "contract": "int64"}
FILLS = _DATED_KEY | {"quantity": _NUMBER, "price": _NUMBER, "commission": _NUMBER}
HOLDINGS = _DATED_KEY | {"contracts": _NUMBER}
EQUITY = {"date": _DAY, "equity": _NUMBER, "deposit": _NUMBER}
_SUDDEN = 0.2


def table_of(types: dict[str, str], parts: list[pd.DataFrame] | None = None) -> pd.DataFrame:
    """The parts' rows in one frame with just these columns."""
    filled = [part.reindex(columns=list(types)) for part in parts or [] if len(part)]
    return (pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=list(types))).astype(types)


@dataclass(frozen=True)
class Statements:
    fills: pd.DataFrame = field(default_factory=lambda: table_of(FILLS))
    """Prices are in the instrument's own points, and commissions are costs in its currency."""
    holdings: pd.DataFrame = field(default_factory=lambda: table_of(HOLDINGS))
    """The broker's positions after the close of each of `counted_on`. What has no row is not held."""
    counted_on: tuple[pd.Timestamp, ...] = ()
    equity: pd.DataFrame = field(default_factory=lambda: table_of(EQUITY))
    """A withdrawal is a negative deposit. A day may have a deposit and no equity."""
    as_of: pd.Timestamp | None = None
    """The last day whose trades are known. None where there are neither fills nor holdings."""
    complete: bool = False
    """The first count comes with all its period's fills, so whatever they do not explain was held before."""
    doubts: tuple[Problem, ...] = ()
    notes: tuple[str, ...] = ()


def booked(statements: Statements) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The fills, with entries of no price that bring the positions to each of the broker's counts; and the breaks.

    A break has a date, an instrument, a contract, what the fills imply as `expected`, and the count as `actual`.
    """
    fills, entries, breaks = statements.fills, [], []
    opening = applied = fills[:0].groupby(KEY)["quantity"].sum()
    for day in statements.counted_on:
        implied = fills[fills["date"] <= day].groupby(KEY)["quantity"].sum().add(opening, fill_value=0)
        actual = statements.holdings[statements.holdings["date"] == day].groupby(KEY)["contracts"].sum()
        both = _compared(implied, actual)
        gap = both["actual"] - both["expected"]
        if day == statements.counted_on[0]:
            traded = gap.index.get_level_values(0).isin(fills.loc[fills["date"] <= day, "instrument"])
            opening = gap[~traded | statements.complete]
            both.loc[opening.index, "expected"] = both.loc[opening.index, "actual"]
            gap = both["actual"] - both["expected"]
            entries.append(opening.rename("quantity").reset_index().assign(date=min([day, *fills["date"][:1]])))
        entries.append(gap.sub(applied, fill_value=0).rename("quantity").reset_index().assign(date=day))
        applied = gap
        # Where fills name no month, a count that does has only told them apart.
        vague = (both.index.get_level_values(1) == NO_CONTRACT) & (both["expected"] != 0)
        excused = vague.groupby("instrument").transform("any") & (gap.groupby("instrument").transform("sum") == 0)
        if len(fills):
            breaks.append(both[(gap != 0) & ~excused].reset_index().assign(date=day))
    rows = table_of(FILLS, [*entries, fills]).fillna({"commission": 0.0})
    types = _DATED_KEY | {"expected": _NUMBER, "actual": _NUMBER}
    return rows[rows["quantity"] != 0].sort_values("date", kind="stable", ignore_index=True), table_of(types, breaks)


def _compared(implied: pd.Series, actual: pd.Series) -> pd.DataFrame:
    """A count that names no month stands for all that the other rows do not."""
    both = pd.concat({"expected": implied, "actual": actual}, axis=1).fillna(0.0)
    for name in {name for name, contract in actual.index if contract == NO_CONTRACT}:
        for key in [key for key in both.index if key[0] == name and key not in actual.index]:
            both.loc[key, "actual"] = both.loc[key, "expected"]
            both.loc[(name, NO_CONTRACT), "actual"] -= both.loc[key, "expected"]
    return both


def break_doubts(breaks: pd.DataFrame, counted_on: tuple[pd.Timestamp, ...]) -> list[Problem]:
    """The breaks of the latest count, each dated from when it has been that size."""
    doubts = []
    gaps = breaks.assign(gap=breaks["actual"] - breaks["expected"])
    for row in gaps[gaps["date"] == max(counted_on, default=pd.NaT)].itertuples():
        same = gaps[(gaps["instrument"] == row.instrument) & (gaps["gap"] == row.gap)]
        since = counted_on[
            len(counted_on) - int(np.cumprod([day in set(same["date"]) for day in counted_on[::-1]]).sum())
        ]
        detail = (
            f"The fills add up to {row.expected:+g}{f' of {row.contract}' if row.contract else ''}, and the broker has "
            f"{row.actual:+g}. Add the missing fill, or accept the broker's count."
        )
        doubts.append(Problem(since, row.instrument, "break", detail, value=row.gap, restriction=Restriction.FROZEN))
    return doubts


def sudden_changes(equity: pd.Series, capital: float, since: pd.Timestamp) -> list[Problem]:
    """Equity that is more than a fifth from the figure before, or at first from the capital in trend.toml."""
    before = equity.shift(fill_value=capital)
    sudden = ((equity / before - 1).abs() > _SUDDEN) & ((equity.index >= since) | (equity.index == equity.index.max()))
    return [
        Problem(day, EVERYTHING, "equity_change", f"Its equity went from {before[day]:,.0f} to {now:,.0f}.", value=now)
        for day, now in equity[sudden].items()
    ]
