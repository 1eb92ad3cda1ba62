"""Lists of fills and of orders, whether typed by hand or exported by a trading platform."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.executions import (
    NO_COMMISSION,
    OTHER_ASSETS,
    UNCONVERTED,
    fill_ids,
    id_of,
    once_each,
    refuse_lone_spreads,
)
from trend_pipeline.sources.account.naming import Symbols, is_spread
from trend_pipeline.sources.account.part import Dating, Execution, Form, Note, Part
from trend_pipeline.sources.account.plain_columns import (
    ACCOUNT,
    BOUGHT,
    COMMISSION,
    EXECUTION_ID,
    FEES,
    FILLED,
    MONTH,
    ORDER_ID,
    PRICE,
    QUANTITY,
    REFERENCE,
    SOLD,
    STATUS,
    SYMBOL,
    TRADE_DATE,
    WHEN,
)
from trend_pipeline.sources.account.plain_rows import contracts_of, other_assets
from trend_pipeline.sources.account.plain_sizes import Fate, signs_of, sizes_of
from trend_pipeline.sources.account.stamps import Stamp, clock_of
from trend_pipeline.sources.account.table import Table, key
from trend_pipeline.sources.tables.numbers import is_missing
from trend_pipeline.trading import days
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.statements import Period

_TICKET = re.compile(r"T\d{6}-\w+")
_BUSTED_WITHIN = 10
_WORKING = "These orders were still working when their list was made, so it does not cover their day: {}."


def read(tables: list[Table], names: Symbols) -> Part:
    """The tables of one file, such as its working orders and its completed ones."""
    notes: list[Note] = []
    rows = [each for table in filter(len, tables) for each in _rows(table, names, notes)]
    numbers = sorted({int(text) for each in rows for kind, text in each.ids if kind == "id" and text.isdecimal()})
    if numbers[:1] in ([0], [1]) and all(later == earlier + 1 for earlier, later in pairwise(numbers)):
        rows = [replace(each, numbered=True) for each in rows]
    _refuse_unnamed_busts(rows)
    finished = {(each.contract, each.ids) for each in rows if dict(each.ids).keys() - {"account"} and not each.working}
    working = [each for each in rows if each.working and (each.contract, each.ids) not in finished]
    notes += [Note(_WORKING, each.where) for each in working]
    telling = [each for each in rows if each.quantity or (fill_ids(each) and not each.working)]
    return Part(
        tables[0].grid.place,
        max((each.form for each in rows), default=Form.PLAIN),
        frozenset(cell for table in tables for cell in table.text(*ACCOUNT) if cell),
        once_each(telling, notes),
        periods=_periods(rows, working),
        notes=tuple(notes),
    )


def _refuse_unnamed_busts(rows: list[Execution]) -> None:
    standing = {(each.day, each.contract, each.quantity, each.price) for each in rows if each.cancels_within is None}
    for each in rows:
        twin = (each.day, each.contract, each.quantity, each.price) in standing
        if twin and each.cancels_within is not None and not fill_ids(each):
            raise UserError(
                f"{each.where} is void, and an equal row is not, so that one may stand or not. Give the rows ids, or "
                "keep only the fills that stand."
            )


def _periods(rows: list[Execution], working: list[Execution]) -> tuple[Period, ...]:
    """A list that declares no period may have been exported during its last day, before another market had traded."""
    if not rows:
        return ()
    first, last = min(each.day for each in rows), max(each.day for each in rows)
    seen: dict[str, set[Day]] = defaultdict(set)
    unfinished: dict[str, set[Day]] = defaultdict(set)
    for each in rows:
        seen[each.contract.instrument].add(each.day)
    for each in working:
        unfinished[each.contract.instrument].add(each.day)
    periods = []
    for name, own in seen.items():
        gaps = sorted(unfinished[name])
        ends = [*map(days.before, gaps), last if last in own else days.before(last)]
        periods += [Period(*span, name) for span in zip([first, *map(days.after, gaps)], ends, strict=True)]
    return tuple(period for period in periods if period.first <= period.last)


def _rows(table: Table, names: Symbols, notes: list[Note]) -> list[Execution]:
    """One for each row of a future, with a quantity of 0 where nothing was filled."""
    _refuse_what_is_lacking(table)
    if table.first("activitytype"):
        table = _fills_of_a_log(table)
    kinds = other_assets(table)
    is_combination = [kind.upper() in ("BAG", "COMB", "COMBO") for kind in kinds]
    notes += [Note(OTHER_ASSETS, kind) for kind, both in zip(kinds, is_combination, strict=True) if kind and not both]
    combinations, table = table.only(is_combination), table.only(not kind for kind in kinds)
    # An order for a spread that came to nothing says nothing of either leg.
    table = table.only(
        not (size == 0 and (is_spread(symbol) or is_spread(month)))
        for size, symbol, month in zip(sizes_of(table)[0], table.text(*SYMBOL), table.text(*MONTH), strict=True)
    )
    found = list(_executions(table, names, notes)) if len(table) else []
    if len(combinations):
        refuse_lone_spreads(combinations, [stamp.date for stamp in _written(combinations)], found)
    return found


def _refuse_what_is_lacking(table: Table) -> None:
    place = table.grid.place
    amounts = [name for name in QUANTITY[:4] if table.first(name)]
    if len(amounts) > 1 or not (table.first(*QUANTITY, *FILLED) or (table.first(*BOUGHT) and table.first(*SOLD))):
        raise UserError(f'{place}: fills need one column "quantity", which is negative for a sale.')
    for name, columns in (("date", (*TRADE_DATE, *WHEN)), ("price", (*PRICE, *STATUS))):
        if not table.first(*columns):
            raise UserError(f'{place}: there is no "{name}" column. Fills need date, instrument, quantity and price.')


def _fills_of_a_log(table: Table) -> Table:
    """Sierra Chart logs every change of an order beside its fills. A fill's own size is its Quantity."""
    kinds = [key(cell) for cell in table.text("activitytype")]
    known = ("fills", "orders", "positions", "accountbalance")
    table.refuse((kind not in known for kind in kinds), "its activity type is not known. Export only the fills.")
    header = tuple("" if key(name) in (*FILLED, *STATUS) else name for name in table.header)
    return replace(table, header=header).only(kind == "fills" for kind in kinds)


def _written(table: Table) -> list[Stamp]:
    """A date and its time may be in one column or in two."""
    clock = re.compile(r"\d\d?:\d\d.*|0[.,]\d+")
    present = [name for name in WHEN if not all(map(is_missing, table.text(name)))]
    timed = [
        name
        for name in present
        if all(clock.fullmatch(cell) or is_missing(cell) for cell in table.text(name))
        or (name.endswith("time") and table.first("date") and all(len(cell) <= 6 for cell in table.text(name)))
    ]
    stamps = table.dated(*(name for name in present if name not in timed), *TRADE_DATE)
    return [Stamp(date, own or clock_of(cell)) for (date, own), cell in zip(stamps, table.text(*timed), strict=True)]


def _executions(table: Table, names: Symbols, notes: list[Note]) -> Iterator[Execution]:
    filled, ordered, states = sizes_of(table)
    signs = signs_of(table, np.where(filled != 0, filled, ordered))
    charges = [name for name in (table.first(*COMMISSION), *FEES) if name and table.first(name)]
    priced = [name for name in PRICE if table.first(name)] or ["price"]
    if "price" in priced and not table.first(*FILLED, *STATUS):
        # In a list of fills, an average price is the position's.
        priced = [name for name in priced if name not in ("avgprice", "averageprice")]
    numbers = table.numbers(*priced, *charges, table.first(*FILLED, *QUANTITY))
    costs = np.abs(np.nan_to_num(numbers[len(priced) : -1])).sum(axis=0) if charges else None
    # Beside a fill's price, the plain one is the order's limit.
    prices = np.fmax(*numbers[:2]) if priced == ["buyprice", "sellprice"] else numbers[0]
    table.refuse(np.isnan(prices) & (filled != 0), "the price is missing. Give the price of the fill.")
    if not charges and filled.any():
        notes.append(Note(NO_COMMISSION, table.grid.place))

    has_orders = table.first(*FILLED) and table.first(*STATUS, *QUANTITY) and not table.first(*EXECUTION_ID)
    form = Form.ORDERS if has_orders else Form.PLAIN
    own_id = table.first(*EXECUTION_ID, "id")
    ids = {"order": table.text(*ORDER_ID), "account": table.text(*ACCOUNT)}
    ids[own_id or "id"] = table.text(own_id) if own_id else ids["order"] if has_orders else [""] * len(table)
    written, stated = _written(table), table.stamps(*TRADE_DATE)
    dates = [days.on_or_after((own or stamp).date) for own, stamp in zip(stated, written, strict=True)]
    references, usual = table.text(*REFERENCE), table.currency_of(charges[0]) if charges else ""
    charged_in = [cell.upper() or usual for cell in table.text("commissioncurrency")]
    for row, (contract, scale) in enumerate(contracts_of(table, dates, names)):
        if costs is not None and costs[row] and "" != charged_in[row] != names.currency(contract) != "":
            notes.append(Note(UNCONVERTED, table.grid.place))
        name = ids[own_id or "id"][row]
        fill = Execution(
            table.grid.where(row),
            form,
            ",".join(sorted(table.keys)),
            written[row],
            dates[row],
            Dating.STATED if stated[row] else Dating.AS_WRITTEN,
            contract,
            int(signs[row] * abs(filled[row])),
            float(prices[row] * scale),
            None if costs is None else float(costs[row]),
            references[row] or (name if _TICKET.fullmatch(name) else ""),
            frozenset((kind, id_of(cells[row])) for kind, cells in ids.items() if id_of(cells[row])),
            ordered=int(signs[row] * abs(ordered[row])),
            working=states[row] in (Fate.WORKING, Fate.PART_FILLED),
        )
        yield _with_cancellation(fill, states[row], bool(table.first(*FILLED)))


def _with_cancellation(fill: Execution, state: Fate, of_orders: bool) -> Execution:
    """A busted row takes its fill away. So does a cancelled one, if it has the id and the size of a fill."""
    if state == Fate.BUSTED:
        return replace(fill, cancels_within=_BUSTED_WITHIN if fill_ids(fill) else 0)
    if state == Fate.CANCELLED and fill_ids(fill) and not of_orders:
        # Short numbers begin again each day.
        restarts = any(text.isdecimal() and len(text) < 5 for _, text in fill_ids(fill))
        return replace(fill, quantity=fill.ordered, cancels_within=0 if restarts else _BUSTED_WITHIN)
    return fill
