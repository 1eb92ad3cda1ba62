"""The counts and the money of files that may overlap, with one of each for a day."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.part import Part, latest
from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.statements import Balance, Count

_SETTLES_WITHIN = 7


def merged_counts(parts: list[Part], instruments: Collection[str]) -> list[Count]:
    told: dict[Day, dict[Part, Count]] = defaultdict(dict)
    for part in parts:
        for count in part.counts:
            told[count.day][part] = count
    return [_count(told[day], instruments) for day in sorted(told)]


def _count(told: Mapping[Part, Count], instruments: Collection[str]) -> Count:
    def ours(count: Count) -> dict[Contract, int]:
        return {contract: amount for contract, amount in count.held.items() if contract.instrument in instruments}

    best, *rivals = latest([part for part in told if part.form.by_broker] or list(told))
    for part, count in told.items():
        if best.form.by_broker and not part.form.by_broker:
            # A file kept by hand need not name the futures that are not the book's.
            differs = ours(count) != ours(told[best])
        else:
            is_rival = part in rivals or not part.form.by_broker or part.is_another_segment(best)
            differs = is_rival and count.held != told[best].held
        if differs:
            first, second = sorted((best.place, part.place))
            raise UserError(
                f"{first} and {second} give different holdings for {count.day:%Y-%m-%d}. "
                "Keep all of a day's holdings in one file."
            )
    agreeing = [count for count in told.values() if count.held == told[best].held]
    prices = {contract: price for count in [*agreeing, told[best]] for contract, price in count.prices.items()}
    return replace(told[best], prices=prices, complete=any(count.complete for count in agreeing))


def merged_balances(parts: list[Part]) -> list[Balance]:
    equity = _by_day({part: part.equity for part in parts}, "equity")
    deposits = _by_day({part: part.deposits for part in parts}, "deposits")
    for day, (part, amount) in sorted(deposits.items()):
        if day in deposits and (twin := _settled_on(day, part, amount, deposits)):
            del deposits[twin if part.form > deposits[twin][0].form else day]
    return [
        Balance(day, equity[day][1] if day in equity else None, deposits[day][1] if day in deposits else 0.0)
        for day in sorted({*equity, *deposits})
    ]


def _by_day(amounts: Mapping[Part, Mapping[Day, float]], what: str) -> dict[Day, tuple[Part, float]]:
    told: dict[Day, list[Part]] = defaultdict(list)
    for part, own in amounts.items():
        for day in own:
            told[day].append(part)
    believed = {}
    for day, parts in told.items():
        best, *rivals = latest(parts)
        for part in parts:
            is_rival = (part in rivals and part.form == best.form) or part.is_another_segment(best)
            if is_rival and abs(amounts[part][day] - amounts[best][day]) >= 1:
                first, second = sorted((best.place, part.place))
                raise UserError(
                    f"{first} and {second} give different {what} for {day:%Y-%m-%d}, and neither is the later. "
                    "Remove the one that is wrong."
                )
        believed[day] = best, amounts[best][day]
    return believed


def _settled_on(day: Day, part: Part, amount: float, deposits: Mapping[Day, tuple[Part, float]]) -> Day | None:
    """The later day on which another kind of file has the same deposit: one dates it as sent, and one as settled."""
    for later in pd.date_range(day, periods=_SETTLES_WITHIN)[1:]:
        other, theirs = deposits.get(later, (part, 0.0))
        is_alike = other.form != part.form and math.isclose(amount, theirs, rel_tol=0.01)
        if is_alike and (_omits(part, later) or _omits(other, day)):
            return later
    return None


def _omits(part: Part, day: Day) -> bool:
    return part.days[0] <= day <= part.days[-1] and day not in part.deposits
