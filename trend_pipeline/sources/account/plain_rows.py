"""The contract that each row of a plain table names."""

import re
from collections.abc import Sequence

from trend_pipeline.sources.account.executions import SPREAD
from trend_pipeline.sources.account.naming import Label, Named, Symbols, is_spread, multiplier_of
from trend_pipeline.sources.account.plain_columns import EXPIRY, MONTH, SECURITY, SYMBOL, UNDERLYING
from trend_pipeline.sources.account.table import Table
from trend_pipeline.sources.tables.contracts import parse_contracts
from trend_pipeline.sources.tables.numbers import is_missing
from trend_pipeline.sources.tables.spelling import is_date
from trend_pipeline.sources.tables.text import quoted
from trend_pipeline.trading.days import Day

_AS_DATE = re.compile(r"\d\d?[ ./-]+[^\W\d_]{3,9}\.?|\d{5}")


def contracts_of(table: Table, days: Sequence[Day], names: Symbols) -> list[Named]:
    symbols, column = table.text(*SYMBOL), table.first(*(name for name in MONTH if name != table.first(*SYMBOL)))
    months = [cell.removesuffix(".0") for cell in table.text(column or "")]
    expiries = [cell.removesuffix(".0") for cell in table.text(*EXPIRY)]
    # An expiry of 202703 or MAR 27 is a month, and only one with a day in it is a date.
    is_day = [is_date(cell) for cell in expiries]
    dates = iter(table.only(is_day).stamps(*EXPIRY))
    months = [month or ("" if dated else cell) for month, cell, dated in zip(months, expiries, is_day, strict=True)]
    columns = (
        table.text(*UNDERLYING),
        table.text("multiplier"),
        table.text("tradingclass"),
        parse_contracts(months, symbols),
    )
    found = []
    for row, (underlying, multiplier, trading_class, month) in enumerate(zip(*columns, strict=True)):
        symbol, cell = symbols[row], months[row]
        if is_spread(cell) or (is_spread(symbol) and not names.is_name(symbol)):
            raise table.error(row, SPREAD)
        if _AS_DATE.fullmatch(cell) or (is_date(cell) and not cell.isdigit()):
            raise table.error(
                row,
                f"{quoted(cell)} is a date, and no delivery month. A spreadsheet turns Mar27 into 27 March of this "
                "year. Write the month as 202703.",
            )
        if not month and not is_missing(cell) and cell != "0":
            raise table.error(row, f"{quoted(cell)} is no delivery month. Write it as 202703.")
        expiry = stamp.date if is_day[row] and (stamp := next(dates)) else None
        underlying = "" if underlying == symbol else underlying
        label = Label(symbol, underlying, month, expiry, multiplier_of(multiplier), trading_class)
        found.append(names.contract(label, days[row], table.grid.where(row)))
    return found


def other_assets(table: Table) -> list[str]:
    """Each row's kind of asset, or "" for a future and where the table does not say."""
    # An asset class may be the user's own, such as "bond", so only the broker's codes count.
    coded = [cell if cell in ("STK", "OPT", "FOP", "CASH", "CFD", "BAG") else "" for cell in table.text("assetclass")]
    kinds = table.text(*SECURITY) if table.first(*SECURITY) else coded
    return ["" if re.fullmatch(r"(?i)(fut|futures?)?", kind) else kind for kind in kinds]
