"""Which rows of two files tell of the same fills."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from trend_pipeline.sources.account.executions import fill_ids
from trend_pipeline.sources.account.part import Execution

Rows = Sequence[Execution]
Test = Callable[[Execution, Execution], bool]


class Pairing(NamedTuple):
    both: list[tuple[Rows, Rows]]
    """Ours and theirs. One side has several rows where the other has their order."""
    only_ours: list[Execution]
    only_theirs: list[Execution]


def paired(ours: Rows, theirs: Rows, allowed: Test = lambda *_: True) -> Pairing:
    """Each row pairs at most once, so two equal fills in one file stay two. The rows' days are not compared."""
    both: list[tuple[Rows, Rows]] = []
    left, right = list(ours), list(theirs)
    for is_pair in (lambda one, other: one == other, is_same):
        unpaired = []
        for other in right:
            at = next((at for at, one in enumerate(left) if is_pair(one, other) and allowed(one, other)), None)
            if at is None:
                unpaired.append(other)
            else:
                both.append(([left.pop(at)], [other]))
        right = unpaired
    for order in list(left):
        if run := _executions_of(order, right, allowed):
            both.append(([order], run))
            left, right = without(left, [order]), without(right, run)
    for order in list(right):
        if run := _executions_of(order, left, lambda order, each: allowed(each, order)):
            both.append((run, [order]))
            left, right = without(left, run), without(right, [order])
    return Pairing(both, left, right)


def without(rows: Rows, gone: Rows) -> list[Execution]:
    """By identity, as an equal row is another fill."""
    return [row for row in rows if not any(row is each for each in gone)]


def is_same(one: Execution, other: Execution) -> bool:
    agree = one.quantity == other.quantity and is_of_one_contract(one, other) and is_near(one.price, other.price)
    return agree and not are_apart(one, other)


def is_of_one_contract(one: Execution, other: Execution) -> bool:
    months = {one.contract.month, other.contract.month} - {None}
    return one.contract.instrument == other.contract.instrument and len(months) < 2


def is_near(price: float, other: float) -> bool:
    """An order's average price is rounded, and a tick is never as small as this."""
    return math.isclose(price, other, rel_tol=2e-6) or (math.isnan(price) and math.isnan(other))


def share_an_id(one: Execution, other: Execution) -> bool:
    return not fill_ids(one).isdisjoint(fill_ids(other))


def are_apart(one: Execution, other: Execution) -> bool:
    """Whether their ids or their times show two rows to be different fills."""
    if _ids_differ(one, other, lambda kind: kind != "id" or not (one.numbered and other.numbered)):
        return True
    first, second = one.written.clock, other.written.clock
    if one.layout != other.layout or first is None or second is None:
        return False
    # A spreadsheet may drop the seconds, and an export may be in another zone than the last.
    gap = first - second if first % 60 and second % 60 else (first // 60 - second // 60) * 60
    return bool(gap % 1800 if share_an_id(one, other) else gap)


def _ids_differ(one: Execution, other: Execution, counts: Callable[[str], bool]) -> bool:
    """Ids are compared within one kind of file, and between the broker's own."""
    if one.form != other.form and not (one.form.by_broker and other.form.by_broker):
        return False
    theirs = dict(other.ids)
    return any(counts(kind) and _bare(kind, theirs.get(kind, text)) != _bare(kind, text) for kind, text in one.ids)


def _bare(kind: str, text: str) -> str:
    return text.removesuffix("f") if kind == "account" else text


def _executions_of(order: Execution, rows: Rows, allowed: Test) -> Rows:
    """Successive rows of another layout that add up to this one, at its price on average."""
    rows = [
        each
        for each in rows
        if each.layout != order.layout
        and each.quantity * order.quantity > 0
        and is_of_one_contract(each, order)
        and not _ids_differ(each, order, lambda kind: kind in ("order", "account"))
    ]
    for start in range(len(rows)):
        quantity, cost = 0, 0.0
        for stop in range(start, len(rows)):
            quantity, cost = quantity + rows[stop].quantity, cost + rows[stop].quantity * rows[stop].price
            if abs(quantity) >= abs(order.quantity):
                run = rows[start : stop + 1]
                adds_up = len(run) > 1 and quantity == order.quantity and _is_average(order.price, cost / quantity)
                if adds_up and any(allowed(order, each) for each in run):
                    return run
                break
    return []


def _is_average(price: float, average: float) -> bool:
    """To the decimals that it is written with, or to a basis point."""
    return math.isclose(price, average, rel_tol=1e-4) or round(average, 2) == price


def joined(ours: Rows, theirs: Rows) -> list[Execution]:
    """The finer or else the better telling of the same fills, with what only the other says of them."""
    if (len(theirs), theirs[0].form) > (len(ours), ours[0].form):
        ours, theirs = theirs, ours
    other, size = theirs[0], sum(each.quantity for each in ours)
    cost = None if other.commission is None else sum(each.commission or 0 for each in theirs)
    return [
        replace(
            each,
            contract=each.contract if each.contract.month else other.contract,
            reference=each.reference or other.reference,
            commission=cost * each.quantity / size if cost and size and not each.commission else each.commission,
            ids=each.ids or (other.ids if len(ours) == 1 and each.form == other.form else each.ids),
        )
        for each in ours
    ]
