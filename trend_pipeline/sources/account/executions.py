"""Rules that hold for the rows of any one list of fills."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.part import Execution, Note
from trend_pipeline.sources.account.table import Table
from trend_pipeline.trading.days import Day

OTHER_ASSETS = "Left out of the account, as they are no futures: {}."
NO_COMMISSION = "Commissions are taken as 0 in {}, for want of a column of them."
UNCONVERTED = "Some commissions in {} are in another currency, and are taken as written, for want of a rate."
SPREAD = "this is a spread, whose legs' prices are not given. Write each leg as a fill of its own, in place of it."
_SHARED = ("order", "account")


def id_of(cell: str) -> str:
    """An id as it survives a spreadsheet. One that was rounded, as to 1.23457E+15, is no id."""
    if re.fullmatch(r"\d([.,]\d+)?[eE]\+\d+|[1-9]\d{14}0+|-*|(?i:n/?a)", cell):
        return ""
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", cell)
    return number[1] if number else cell.casefold()


def fill_ids(fill: Execution) -> frozenset[tuple[str, str]]:
    """The ids that are meant to name this fill alone."""
    return frozenset(each for each in fill.ids if each[0] not in _SHARED)


def once_each(executions: Sequence[Execution], notes: list[Note]) -> tuple[Execution, ...]:
    """A row that repeats another, id and all, is the same fill. Without an id, equal rows are two fills."""
    kept: dict[Execution | int, Execution] = {}
    repeats = []
    for at, each in enumerate(executions):
        if each.quantity and each in kept:
            repeats.append(each)
        kept.setdefault(each if fill_ids(each) else at, each)
    uses = Counter((each.day, each.contract, fill_ids(each)) for each in kept.values() if each.cancels_within is None)
    for each in repeats:
        if any(count > 1 and ids for (*_, ids), count in uses.items()):
            raise UserError(
                f"{each.where} repeats an earlier row, and part fills share ids in this file, so it may be one fill or "
                "two. Remove the row, or give it an id of its own."
            )
        notes.append(Note("These rows repeat an earlier one, id and all, and are counted once: {}.", each.where))
    return tuple(kept.values())


def refuse_lone_spreads(spreads: Table, dates: Sequence[Day], fills: Sequence[Execution]) -> None:
    """The broker lists a combination beside its legs. Without them, it would be two fills lost."""
    sizes = np.nan_to_num(np.abs(spreads.numbers(spreads.first("quantity", "qty"))[0]))
    for row, (date, size) in enumerate(zip(dates, sizes, strict=True)):
        bought: Counter[str] = Counter()
        sold: Counter[str] = Counter()
        for each in fills:
            if each.written.date == date:
                (bought if each.quantity > 0 else sold)[each.contract.instrument] += abs(each.quantity)
        needed = sum(other for day, other in zip(dates, sizes, strict=True) if day == date)
        if not size or (bought & sold).total() < needed:
            raise spreads.error(row, SPREAD)
