"""From each instrument's target to a trade in each contract, with the roll and the rebalancing netted."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from trend_pipeline.trading.doubts import Doubt
from trend_pipeline.trading.holdings import Holdings
from trend_pipeline.trading.plan import LAST_CALL
from trend_pipeline.trading.series import NO_CONTRACT, delivery_start

_WEEK = pd.Timedelta(days=7)
_TYPES = {"instrument": "str", "contract": "int64", "held": "float64", "trade": "float64", "reason": "str"}


def vague_months(book: pd.DataFrame, holdings: Holdings, trade_on: pd.Timestamp) -> list[Doubt]:
    """Around a roll, a holding that names no month could be in either contract."""
    rows = holdings.rows
    unnamed = rows.loc[(rows["contract"] == NO_CONTRACT) & (rows["contracts"].fillna(0) != 0), "instrument"]
    near = (book["roll_on"] <= trade_on) | (book["rolled_on"] > trade_on - 2 * _WEEK)
    detail = "It is rolling, and its holding names no delivery month. Give that in a column called contract."
    return [
        Doubt(trade_on, name, "unknown_month", detail, of_holdings=True)
        for name in book.index[near & book.index.isin(unnamed)]
    ]


def by_contract(book: pd.DataFrame, holdings: Holdings, trade_on: pd.Timestamp) -> tuple[pd.DataFrame, list[str]]:
    """The lines of a list, and what must be said loudly of them.

    `book` also has each instrument's `target`, the contract to trade `into`, and the gate's flags. An instrument
    whose earlier tickets still stand, as its market is shut, has no lines.
    """
    positions: dict[str, dict[int, float]] = {name: {} for name in book.index}
    for row in holdings.rows[holdings.rows["contracts"].fillna(0) != 0].itertuples():
        if row.instrument in positions:
            month = row.contract or book["contract"][row.instrument]
            positions[row.instrument][month] = positions[row.instrument].get(month, 0.0) + row.contracts
    lines, warnings = [], list[str]()
    for row in book.itertuples():
        lines += [(row.Index, *line) for line in _lines(row, positions[row.Index], trade_on, warnings)]
    return pd.DataFrame(lines, columns=list(_TYPES)).astype(_TYPES), warnings


def _lines(
    row: Any, held: dict[int, float], trade_on: pd.Timestamp, warnings: list[str]
) -> Iterator[tuple[int, float, float, str]]:
    name, into = row.Index, row.into
    if row.roll_into in held and row.roll_into != NO_CONTRACT and row.roll_on <= trade_on + _WEEK:
        into = row.roll_into  # Rolling back for a few days would only cost.
    elif into == NO_CONTRACT and any(held):
        into = max(held)
        warnings.append(f"{name}: its prices name no delivery month, so you must watch the expiry of {into} yourself.")
    others = {month: amount for month, amount in held.items() if month != into}
    deadlines = {row.left: row.left_deadline, row.contract: row.deadline}
    pressing = any(deadlines.get(month, pd.NaT) <= trade_on + pd.offsets.BDay(LAST_CALL) for month in others)
    if row.stranded and held:
        warnings.append(f"{name}: {row.contract} is due to be left, and no later contract has prices. Add them.")
    if row.frozen and not (pressing and row.may_roll):
        if others and not (row.stands and set(others) == {row.contract}):
            months = ", ".join(map(str, others))
            warnings.append(f"{name} is held back, so {months} is NOT rolled into {into}. Review it, or roll by hand.")
        if not row.stands:
            yield from ((month, amount, 0.0, "held back") for month, amount in (held or {into: 0.0}).items())
        return

    for month, amount in sorted(others.items()):
        reason = "roll"
        if deadlines.get(month, pd.NaT) <= trade_on:
            reason = "expiring: roll now"
            warnings.append(f"{name}: {month} had to be left before {deadlines[month]:%Y-%m-%d}. Close it AT ONCE.")
        elif month == row.contract and row.roll_on < trade_on:
            reason = "overdue roll"
            warnings.append(f"{name}: {month} was due to be rolled on {row.roll_on:%Y-%m-%d}. Roll it now.")
        elif month != row.contract and not (month == row.left and row.rolled_on == row.date):
            reason = "overdue roll" if month == row.left else "wrong month"
            warnings.append(f"{name}: {amount:+g} of {month} are held, where {into} is the contract. They are closed.")
        yield month, amount, -amount, reason
    before, total = held.get(into, 0.0), sum(held.values())
    reason = "open" if not total else "close" if not row.target else "rebalance"
    if others:
        reason = "roll" if row.target == total else "roll and rebalance"
    yield into, before, row.target - before + 0.0, reason if row.target != before else "no change"


def coming_rolls(book: pd.DataFrame, instruments: pd.DataFrame, trade_on: pd.Timestamp) -> pd.DataFrame:
    """contract, roll_into, roll_on and `when`, in words, for each roll that is due by a week after `trade_on`."""
    ruled = (book["contract"] != NO_CONTRACT) & instruments["roll_days"].notna()
    starts, days = delivery_start(book["contract"][ruled].to_numpy()), instruments["roll_days"][ruled].to_numpy(int)
    by_rule = pd.Series(np.busday_offset(starts, -days, roll="forward"), book.index[ruled]).reindex(book.index)
    expected = pd.concat([book["roll_on"], by_rule], axis=1).min(axis=1)
    rolls = book[["contract", "roll_into"]].assign(roll_on=expected)[expected <= trade_on + _WEEK]
    when = [
        "due tonight"
        if book["roll_on"][name] <= trade_on
        else f"on {day:%Y-%m-%d}"
        if day > trade_on
        else f"due by its rule since {day:%Y-%m-%d}, but the source has yet to roll"
        for name, day in rolls["roll_on"].items()
    ]
    return rolls.assign(when=when).sort_values("roll_on", kind="stable")
