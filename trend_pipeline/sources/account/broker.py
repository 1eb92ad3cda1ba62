"""The fills and the counts in a statement of Interactive Brokers.

The broker's forms were written from its guide and from public samples: no real statement with futures has been tried.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account import broker_money
from trend_pipeline.sources.account.broker_rows import futures, labels, one_level
from trend_pipeline.sources.account.executions import NO_COMMISSION, UNCONVERTED, id_of, once_each, refuse_lone_spreads
from trend_pipeline.sources.account.naming import Symbols
from trend_pipeline.sources.account.part import Dating, Execution, Form, Note, Part
from trend_pipeline.sources.account.report import ACCOUNT, CURRENCY, LEVEL, PRICE, QUANTITY, BrokerFile, Section
from trend_pipeline.sources.account.stamps import CLOSE, Stamp, clock_of, date_in_name
from trend_pipeline.sources.account.table import Table
from trend_pipeline.sources.sides import side_of
from trend_pipeline.sources.tables.text import quoted
from trend_pipeline.trading import days
from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.statements import Count, Period

_COMMISSION = ("ibcommission", "commfee", "commission")
_IDS = {"exec": ("ibexecid", "execid"), "trade": ("tradeid",), "order": ("iborderid", "orderid")}
_CANCELS_WITHIN = 60


def read(report: BrokerFile, names: Symbols, currency: str) -> Part:
    notes = list(report.notes)
    equity, deposits = broker_money.read(report, currency, notes)
    trades = report.tables(Section.TRADES, Section.HISTORY)
    executions = [each for table in trades for each in _executions(table, report, names, notes)]
    counts = _counts(report, names, max([*(each.day for each in executions), *equity], default=None), notes)

    period, ended = report.period, _last_ended(report)
    if ended and any(count.day > ended for count in counts):
        notes.append(Note("The positions in {} are not read, as it was made before the day's close.", report.place))
        counts = [count for count in counts if count.day <= ended]
    if period and ended and period.last > ended:
        period = Period(period.first, ended) if period.first <= ended else None
    # The broker leaves the trades out of an activity statement of a day that had none.
    quiet = report.form == Form.ACTIVITY and bool(report.tables(Section.POSITIONS))
    executions = [_within(each, report.period, counts[-1].day if counts else None) for each in executions]
    return Part(
        report.place,
        report.form,
        report.accounts,
        once_each(_with_originals(executions), notes),
        tuple(replace(count, complete=bool(trades) or quiet) for count in counts),
        (period,) if period and (trades or quiet) else (),
        period if trades else None,
        equity,
        deposits,
        report.generated,
        tuple(notes),
    )


def _last_ended(report: BrokerFile) -> Day | None:
    """The last day that had closed when the statement was made."""
    return (report.generated - pd.Timedelta(seconds=CLOSE)).normalize() if report.generated else None


def _within(fill: Execution, period: Period | None, counted: Day | None) -> Execution:
    """A statement shows better than the clock which day a fill belongs to, as markets' days end at different hours."""
    if fill.dating == Dating.STATED:
        return fill
    if period and days.before(days.before(period.first)) <= fill.day < period.first:
        fill = replace(fill, day=days.on_or_after(period.first), dating=Dating.STATED)
    if counted and fill.written.date <= counted <= fill.day:
        fill = replace(fill, day=counted, dating=Dating.COUNTED)
    return fill


def _with_originals(executions: list[Execution]) -> list[Execution]:
    """Some statements mark the cancelled fill as well as its cancellation. The first of such a pair is the fill."""
    marked: dict[tuple[Contract, int, float], int] = {}
    executions = list(executions)
    for at, each in enumerate(executions):
        if each.cancels_within is None:
            continue
        if (first := marked.pop((each.contract, -each.quantity, each.price), None)) is None:
            marked[each.contract, each.quantity, each.price] = at
        else:
            executions[first] = replace(executions[first], cancels_within=None)
    return executions


def _executions(table: Table, report: BrokerFile, names: Symbols, notes: list[Note]) -> list[Execution]:
    table, spreads = futures(table, report, notes)
    table = one_level(table, ("execution", "order", "trade"))
    found = list(_fills(table, report, names, notes)) if len(table) else []
    if len(spreads):
        refuse_lone_spreads(spreads, [stamp.date for stamp in _written(spreads)], found)
    return found


def _written(table: Table) -> list[Stamp]:
    columns = ("datetime", "tradedate", "date")
    if not table.first(*columns):
        raise UserError(f"{table.grid.place}: its trades have no date. Add DateTime to the Flex query.")
    clocks = map(clock_of, table.text("tradetime", "time"))
    return [Stamp(date, clock or own) for (date, clock), own in zip(table.dated(*columns), clocks, strict=True)]


def _fills(table: Table, report: BrokerFile, names: Symbols, notes: list[Note]) -> Iterator[Execution]:
    charge = table.first(*_COMMISSION)
    columns = table.first(*QUANTITY), table.first(*PRICE), charge, "fxratetobase"
    quantities, prices, charges, rates = table.numbers(*columns)
    table.refuse(~(quantities % 1 == 0), "the quantity is no whole number of contracts. Export the file again.")
    table.refuse(np.isnan(prices), "the trade has no price. Export the file again.")
    if not charge:
        notes.append(Note(NO_COMMISSION, report.place))
    sides = table.text("buysell") if report.form != Form.HISTORY else table.text("transactiontype")
    codes = map(
        " ".join, zip(sides, table.text("code", "notescodes", "notes"), table.text("transactiontype"), strict=True)
    )
    cancels = [bool(re.search(r"(?i)\bCa\b|cancel", code)) for code in codes]
    ids = {kind: table.text(*columns) for kind, columns in _IDS.items()} | {"account": table.text(*ACCOUNT)}
    _refuse_orders_among_executions(table, ids["trade"], cancels)
    originals, references = table.text("origtradeid"), table.text("orderreference", "orderref")
    currencies, charged_in = table.text(*CURRENCY), table.text("ibcommissioncurrency", "commissioncurrency")
    stated, amounts = table.stamps("tradedate"), broker_money.notionals(table) / np.abs(quantities * prices).clip(1e-12)

    for row, (written, label) in enumerate(zip(_written(table), labels(table, report, amounts), strict=True)):
        day, dating = _trading_day(written, stated[row])
        contract, scale = names.contract(label, day, table.grid.where(row))
        commission, rate = -np.nan_to_num(charges[row]), 1.0
        if report.form == Form.HISTORY and (currencies[row] or names.currency(contract)) not in ("", report.base):
            # A history's amounts are in the base currency, and the trade's own amount gives the rate.
            rate = amounts[row] / (scale * names.size(contract)) if report.base else 1.0
        elif "" != charged_in[row] != currencies[row] != "":
            rate = rates[row]
        if commission and not rate > 0:
            notes.append(Note(UNCONVERTED, report.place))
        own = {"trade": originals[row]} if cancels[row] else {kind: cells[row] for kind, cells in ids.items()}
        yield Execution(
            table.grid.where(row),
            report.form,
            report.form.name,
            written,
            day,
            dating,
            contract,
            int(quantities[row]) if cancels[row] else _signed(table, row, int(quantities[row]), sides[row]),
            float(prices[row] * scale),
            float(commission / rate if rate > 0 else commission) + 0.0 if charge else None,
            references[row],
            frozenset((kind, id_of(cell)) for kind, cell in own.items() if id_of(cell)),
            cancels_within=_CANCELS_WITHIN if cancels[row] else None,
        )


def _refuse_orders_among_executions(table: Table, ids: list[str], cancels: list[bool]) -> None:
    if any(ids) and not table.first(*LEVEL):
        table.refuse(
            (not each and not cancel for each, cancel in zip(ids, cancels, strict=True)),
            "this row has no TradeID, so it may sum up others. Add LevelOfDetail to the Flex query.",
        )


def _trading_day(written: Stamp, stated: Stamp | None) -> tuple[Day, Dating]:
    if stated:
        return days.on_or_after(stated.date), Dating.STATED
    if written.clock is None:
        return days.on_or_after(written.date), Dating.AS_WRITTEN
    return days.after(written.date) if written.clock > CLOSE else days.on_or_after(written.date), Dating.BY_CLOCK


def _signed(table: Table, row: int, quantity: int, side: str) -> int:
    if not side:
        return quantity
    if not (sign := side_of(side)):
        raise table.error(row, f"{quoted(side)} is neither a purchase nor a sale. Export the file again.")
    if sign > 0 > quantity:
        raise table.error(row, "its side and its sign disagree. Export the file again.")
    return sign * abs(quantity)


def _counts(report: BrokerFile, names: Symbols, last_day: Day | None, notes: list[Note]) -> list[Count]:
    held: dict[Day, dict[Contract, int]] = {}
    prices: dict[Day, dict[Contract, float]] = defaultdict(dict)
    seen: set[tuple[object, ...]] = set()
    tables = report.tables(Section.POSITIONS)
    if report.form == Form.ACTIVITY and not tables:
        notes.append(Note("There is no section of open positions in {}, so what is held is not read.", report.place))
    for table in tables:
        usual = report.last or date_in_name(report.place) or last_day
        dated = [stamp.date if stamp else usual for stamp in table.stamps("reportdate")]
        if None in dated:
            raise UserError(f"{report.place} does not say which day's positions it has. Put that date in its name.")
        if not dated and not usual:
            notes.append(Note("There is no date in or on {}, so it does not show that nothing is held.", report.place))
        for day in filter(None, dated or [usual]):
            held.setdefault(day, defaultdict(int))
        table = one_level(futures(table, report, notes)[0], ("summary", "lot"))
        quantities, closes = table.numbers(table.first(*QUANTITY), table.first("markprice", "closeprice"))
        table.refuse(~(quantities % 1 == 0), "the quantity is no whole number of contracts. Export the file again.")
        rows = table.stamps("reportdate"), labels(table, report), table.text("side"), table.text(*LEVEL)
        owners = list(zip(table.text(*ACCOUNT), table.text("model"), table.text("assetcategory"), strict=True))
        for row, (stamp, label, side, level) in enumerate(zip(*rows, strict=True)):
            day = stamp.date if stamp else usual
            contract, scale = names.contract(label, day, table.grid.where(row))
            if (position := (day, label, owners[row])) in seen and level.lower() != "lot":
                cure = "Download it again" if level else "Add LevelOfDetail and ClientAccountID to the Flex query"
                raise table.error(row, f"{label.symbol} is listed twice, perhaps as a summary and its lots. {cure}.")
            seen.add(position)
            held[day][contract] += _signed(table, row, int(quantities[row]), side)
            if not np.isnan(closes[row]):
                prices[day][contract] = float(closes[row] * scale)
    return [Count(day, {each: n for each, n in held[day].items() if n}, prices[day]) for day in sorted(held)]
