"""The equity and the deposits in a statement of Interactive Brokers."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.part import Form, Note
from trend_pipeline.sources.account.report import ACCOUNT, CURRENCY, LEVEL, BrokerFile, Section
from trend_pipeline.sources.account.table import Table
from trend_pipeline.trading.days import Day

_DEPOSIT = re.compile(r"(?i)deposit|withdraw|disbursement|electronic fund")
_DATES = ("settledate", "reportdate", "datetime", "date")
_TRANSFERS = "Transfers in {} are not read, so their value shows as profit or loss until it is entered as a deposit."


def read(report: BrokerFile, currency: str, notes: list[Note]) -> tuple[dict[Day, float], dict[Day, float]]:
    """Each day's equity, and each day's deposits less withdrawals, in the account's currency."""
    equity, base = _equity(report), _base(report, currency)
    if base not in ("", currency) and (equity or report.base):
        raise UserError(f"{report.place} is in {base}. Set currency under [book] in trend.toml to that.")
    if equity and not base and report.form == Form.FLEX:
        notes.append(Note(f"The equity in {{}} is taken to be in {currency}. Add CurrencyPrimary to it.", report.place))
    if equity and report.form == Form.FLEX and not report.tables(Section.CASH):
        notes.append(Note("There are no cash transactions in {}, so a deposit would pass for profit.", report.place))
    moved = (cell for table in report.tables(Section.HISTORY) for cell in table.text("transactiontype"))
    if any(map(len, report.tables(Section.TRANSFERS))) or any("transfer" in cell.lower() for cell in moved):
        notes.append(Note(_TRANSFERS, report.place))
    deposits: dict[Day, float] = defaultdict(float)
    for table in filter(len, report.tables(Section.CASH, Section.HISTORY)):
        for day, amount in _deposits(table, report, currency, base in ("", currency)):
            deposits[day] += amount
    return equity, {day: amount for day, amount in deposits.items() if amount}


def notionals(table: Table) -> np.ndarray:
    """The size of each trade's amount, which a history marks with a footnote, as in 374402.5(1)."""
    if not (name := table.first("notionalvalue", "grossamount", "proceeds")):
        return np.full(len(table), np.nan)
    cells = pa.chunked_array([[re.sub(r"(?<=\d) ?\(\d\)$", "", cell) for cell in table.text(name)]], pa.string())
    try:
        return np.abs(
            replace(table, header=(name,), grid=replace(table.grid, columns=[cells], typed=None)).numbers(name)[0]
        )
    except UserError:
        # It only bears out the multiplier and the rate, so the fills can be read without it.
        return np.full(len(table), np.nan)


def _base(report: BrokerFile, currency: str) -> str:
    """The base currency, or "" where nothing shows it. It is the one whose rate to the base is 1."""
    told = {cell.upper() for table in report.tables(Section.ACCOUNT, Section.EQUITY) for cell in table.text(*CURRENCY)}
    told |= {cell.upper() for table in report.tables(Section.RATES) for cell in table.text("tocurrency")}
    if told := (told | {report.base}) - {"", "BASE_SUMMARY"}:
        return min(told - {currency}, default=currency)
    rates = {
        (name, rate == 1)
        for _, table in report.sections
        for name, rate in zip(table.text(*CURRENCY), table.numbers("fxratetobase")[0], strict=True)
        if name and rate > 0
    }
    at_par = {name for name, is_one in rates if is_one}
    if (currency, False) in rates:
        return min(at_par - {currency}, default="another base currency")
    return currency if currency in at_par else min(at_par, default="")


def _equity(report: BrokerFile) -> dict[Day, float]:
    by_account: dict[Day, dict[tuple[str, str], float]] = defaultdict(dict)
    for table in report.tables(Section.EQUITY):
        if table.first("currenttotal") and report.last:
            table = table.only(cell.lower() == "total" for cell in table.text("assetclass"))
            dates, amounts = [report.last] * len(table), table.numbers("currenttotal")[0]
        elif report.form == Form.ACTIVITY or not len(table):
            continue
        elif table.first("total") and table.first("reportdate"):
            dates, amounts = [stamp.date for stamp in table.dated("reportdate")], table.numbers("total")[0]
        else:
            raise UserError(f"{report.place}: its net asset value needs ReportDate and Total. Add them to the query.")
        for day, amount, *owner in zip(dates, amounts, table.text(*ACCOUNT), table.text("model"), strict=True):
            if not np.isnan(amount):
                by_account[day][owner[0], owner[1]] = float(amount)
    return {day: sum(amounts.values()) for day, amounts in by_account.items()}


def _deposits(table: Table, report: BrokerFile, currency: str, is_base: bool) -> Iterator[tuple[Day, float]]:
    rates = _rates(table, report, currency)
    if report.form == Form.ACTIVITY:
        table = table.only(not cell.lower().startswith("total") for cell in table.text(*CURRENCY))
    elif table.first("type", "transactiontype"):
        table = table.only(map(_DEPOSIT.search, table.text("type", "transactiontype")))
        if "detail" in (levels := [cell.lower() for cell in table.text(*LEVEL)]):
            table = table.only(level != "summary" for level in levels)
    else:
        raise UserError(f"{report.place}: its cash transactions do not say which are deposits. Add Type to the query.")
    amounts, own_rates = table.numbers(table.first("amount", "netamount"), "fxratetobase")
    table.refuse(np.isnan(amounts), "the deposit has no amount. Export the file again, with Amount.")
    currencies = [currency] * len(table) if report.form == Form.HISTORY else table.text(*CURRENCY)
    for row, (stamp, name) in enumerate(zip(table.dated(*_DATES), map(str.upper, currencies), strict=True)):
        rate = own_rates[row] if own_rates[row] > 0 else rates.get((name, stamp.date), rates.get((name, None)))
        if name != currency and not (rate and is_base):
            raise table.error(
                row,
                f"the deposit is in {name or 'no stated currency'}, and the file gives no rate to {currency}. Add "
                "CurrencyPrimary and FXRateToBase to a Flex query, or download the whole activity statement.",
            )
        yield stamp.date, float(amounts[row] * (rate if rate and name != currency else 1))


def _rates(deposits: Table, report: BrokerFile, currency: str) -> dict[tuple[str, Day | None], float]:
    """Each currency's rate to the base: on a day, or else for the whole statement."""
    rates: dict[tuple[str, Day | None], float] = {}
    for table in report.tables(Section.RATES):
        columns = table.text("fromcurrency", "currency"), table.stamps(*_DATES), table.numbers("rate")[0]
        for name, stamp, rate in zip(*columns, strict=True):
            rates |= {(name, stamp.date if stamp else None): rate} if rate > 0 else {}
    if report.form == Form.ACTIVITY:
        # Each currency's rows are followed by their total in the base currency.
        own, total = "", 0.0
        for name, amount in zip(map(str.upper, deposits.text(*CURRENCY)), deposits.numbers("amount")[0], strict=True):
            if name == f"TOTAL IN {currency}" and total and amount / total > 0:
                rates[own, None], total = amount / total, 0.0
            elif not name.startswith("TOTAL"):
                own, total = name, amount + (total if name == own else 0)
    return rates
