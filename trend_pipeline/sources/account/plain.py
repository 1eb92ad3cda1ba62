"""Plain tables: which of fills, holdings and equity each is, and the last two of those."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account import plain_fills
from trend_pipeline.sources.account.executions import OTHER_ASSETS
from trend_pipeline.sources.account.naming import Symbols, split_symbol
from trend_pipeline.sources.account.part import Form, Note, Part
from trend_pipeline.sources.account.plain_columns import (
    ACCOUNT,
    BOUGHT,
    FILL_PRICE,
    FILLED,
    OF_FILLS,
    PRICE,
    QUANTITY,
    SOLD,
    STATUS,
    SYMBOL,
)
from trend_pipeline.sources.account.plain_rows import contracts_of, other_assets
from trend_pipeline.sources.account.stamps import date_in_name, date_orders
from trend_pipeline.sources.account.table import Row, Table, key, table_under
from trend_pipeline.sources.positions import amounts_held
from trend_pipeline.sources.tables.grid import Grid
from trend_pipeline.sources.tables.numbers import is_numeric
from trend_pipeline.sources.tables.records import is_remark
from trend_pipeline.sources.tables.text import is_comment
from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.statements import Count

NOT_READ = "Not read, as they are no tables of fills, holdings or equity: {}."
_AMOUNTS = {*QUANTITY, *FILLED, *BOUGHT, *SOLD, "held", "position", "notional"}
_EQUITIES = ("equity", "nav", "netliquidation")
_FLOWS = {"deposit": 1, "deposits": 1, "withdrawal": -1, "withdrawals": -1}
_SIGNS_OF_MONEY = {"€": "EUR", "£": "GBP", "¥": "JPY CNY CNH", "$": "USD CAD AUD NZD SGD HKD MXN BRL"}
_OF_TRADING = re.compile(r"symbol|instrument|ticker|contract|kontrakt|qty|quantit|menge|anzahl|position|buysell|side$")


def read(grid: Grid, rows: list[Row], names: Symbols, currency: str) -> Iterator[Part]:
    """The columns say what a table is. Where they could be of two things, the file's name settles it."""
    title = (grid.sheet + Path(grid.place.partition(', sheet "')[0]).name).lower()
    is_prose = _is_prose(grid, rows)
    tables = [] if is_prose else _tables(grid, rows, names)
    if not tables:
        if not is_prose:
            _refuse_if_it_may_matter(grid, rows, names, title)
        yield Part(grid.place, Form.PLAIN, notes=(Note(NOT_READ, grid.place),))
    of_fills = []
    for table in tables:
        if not table.first(*SYMBOL):
            yield _money(table, currency)
        elif _is_of_fills(table, title):
            of_fills.append(table)
        else:
            yield _holdings(table, names)
    if of_fills:
        yield plain_fills.read(of_fills, names)


def _is_header(row: Row) -> bool:
    keys = {key(cell) for cell in row if not cell[:1].isdigit()}
    if keys.isdisjoint(SYMBOL):
        return "date" in keys and not keys.isdisjoint({*_EQUITIES, *_FLOWS})
    return not keys.isdisjoint(_AMOUNTS) and not any(map(is_numeric, row))


def _tables(grid: Grid, rows: list[Row], names: Symbols) -> list[Table]:
    headers = [at for at, row in enumerate(rows) if _is_header(row) and not (is_comment(row) and not any(row[1:]))]
    # A header that is only repeated, as at the top of each page, begins no new table.
    starts = [
        at for before, at in zip([None, *headers], headers, strict=False) if before is None or rows[at] != rows[before]
    ]
    tables = []
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
        keys = [key(cell) for cell in rows[start]]
        needed = [keys.index(next(name for name in (*SYMBOL, "date") if name in keys))]
        needed += [keys.index(name) for name in ("date",) if name in keys]
        body = [
            at for at in range(start + 1, stop) if rows[at] != rows[start] and not _is_aside(rows[at], needed, names)
        ]
        tables.append(table_under(grid, rows, start, body))
    for at in range(starts[0] if starts else 0):
        if _is_of_trading(rows[at], names) and not is_comment(rows[at]):
            raise UserError(f"{grid.where(at)} may be a fill or a holding, and is above the header. Move it below.")
    dated = [(table, at) for table in tables for at, name in enumerate(table.keys) if re.search("date|time|day", name)]
    orders = date_orders((cell for table, at in dated for cell in table.cells(at)), date_in_name(grid.place))
    if "mdy" in orders and any(table.first("_priceformat") for table in tables):
        orders = ["mdy"]  # Tradovate's are always so.
    return [replace(table, date_order=orders[0] if len(orders) == 1 else None) for table in tables]


def _is_aside(row: Row, needed: list[int], names: Symbols) -> bool:
    """A remark, a total, or the title of the next table."""
    if row[0] and not any(row[1:]) and not re.search(r"\d", row[0]):
        return not names.knows(row[0]) and (" " in row[0] or is_remark(row, needed))
    is_total = any(key(row[column]) in ("total", "totals", "sum") for column in needed)
    return is_remark(row, needed) or (is_total and not any(map(names.knows, row)))


def _is_of_trading(row: Row, names: Symbols) -> bool:
    named = any(names.knows(cell) or all(split_symbol(cell)) for cell in row if cell and not is_numeric(cell))
    return named and any(map(is_numeric, row))


def _refuse_if_it_may_matter(grid: Grid, rows: list[Row], names: Symbols, title: str) -> None:
    words = {match[0] for row in rows[:50] for cell in row if (match := _OF_TRADING.search(key(cell)))}
    has_money = any(key(cell) in (*_EQUITIES, *_FLOWS) for row in rows[:50] for cell in row)
    named = re.search("fill|trade|exec|order|hold|position|equity", title)
    if len(words) > 1 or has_money or named or any(_is_of_trading(row, names) for row in rows):
        raise UserError(
            f"{grid.place} is no table of fills, holdings or equity, and no statement of Interactive Brokers, but may "
            "hold some. Give it the columns that docs/statements.md lists, or move it out of the account folder."
        )


def _is_prose(grid: Grid, rows: list[Row]) -> bool:
    """Whether a text file is of sentences, which have no header, and no number that is not set off by spaces."""
    if not grid.separator or Path(grid.place).suffix.lower() in (".csv", ".tsv"):
        return False
    if grid.separator != " ":
        return not any(_is_header(row) or any(map(is_numeric, row)) for row in rows)
    known = {*SYMBOL, *_AMOUNTS, *PRICE, *_EQUITIES, *_FLOWS, "date"}
    return not any(
        _is_header(row) and 2 * sum(key(cell) in known for cell in row) > sum(map(bool, row)) for row in rows
    )


def _is_of_fills(table: Table, title: str) -> bool:
    has, place = table.first, table.grid.place
    both = zip(table.text("buyprice"), table.text("sellprice"), strict=True)
    if has("exitprice", "sellfillid", "closetime", "exittime") or any(map(all, both)):
        raise UserError(
            f"{place} lists round trips, which leave out the positions that are still open. Export the fills or the "
            "orders instead, and move this file out of the account folder."
        )
    of_orders = has("limitprice", "lmtprice", "stopprice") or ("orders" in title and "fill" not in title)
    if of_orders and not has(*FILLED, *STATUS, *FILL_PRICE):
        raise UserError(f"{place} lists orders, and does not say which were filled. Export the fills instead.")
    of_fills, of_holdings = (bool(re.search(words, title)) for words in ("fill|trade|exec", "hold|position"))
    if of_fills != of_holdings:
        return of_fills or bool(has(*FILLED, *BOUGHT[:-1]))
    if has(*OF_FILLS, *BOUGHT[:-1], "action", "buysell", "bs"):
        return True
    if has("held", "position") or (has("contracts", "notional") and not has(*PRICE)):
        return False
    if has(*PRICE) and {cell.lower() for cell in table.text("side")} & {"buy", "sell", "bot", "sld"}:
        return True
    raise UserError(f'{place} could be fills or holdings. Put "fills" or "holdings" in its name.')


def _holdings(table: Table, names: Symbols) -> Part:
    place, named = table.grid.place, date_in_name(table.grid.place)
    column = table.first("date", "asof", "asofdate")
    if not named and not len(table):
        sentence = "There is no date in or on {}, so it does not show that nothing is held."
        return Part(place, Form.PLAIN, notes=(Note(sentence, place),))
    if not named and not column:
        raise UserError(
            f"{place} does not say which day's holdings it has, and old ones would repeat trades. Add a column "
            "called date, or name the file as in holdings-2027-03-05.csv."
        )

    def dates_of(rows: Table) -> list[Day]:
        return [stamp.date for stamp in rows.dated(column)] if column else [named] * len(rows)

    held: dict[Day, dict[Contract, int]] = {day: defaultdict(int) for day in dates_of(table) or [named]}
    accounts, kinds = frozenset(table.text(*ACCOUNT)) - {""}, other_assets(table)
    table = table.only(not kind for kind in kinds)
    amounts, dates = _amounts(table), dates_of(table)
    months: dict[tuple[Day, str, str], list[int | None]] = defaultdict(list)
    for row, ((contract, _), account) in enumerate(
        zip(contracts_of(table, dates, names), table.text(*ACCOUNT), strict=True)
    ):
        listed = months[dates[row], account, contract.instrument]
        if listed and (contract.month in listed or None in (*listed, contract.month)):
            cure = "Add the two positions up in one row, or give each its contract."
            raise table.error(row, f"{contract.instrument} is listed twice. {cure}")
        listed.append(contract.month)
        held[dates[row]][contract] += int(amounts[row])
    counts = tuple(Count(day, {each: n for each, n in held[day].items() if n}) for day in sorted(held))
    return Part(
        place, Form.PLAIN, accounts, counts=counts, notes=tuple(Note(OTHER_ASSETS, kind) for kind in kinds if kind)
    )


def _amounts(table: Table) -> np.ndarray:
    if table.first("long") and table.first("short"):
        long, short = table.numbers("long", "short")
        amounts = np.where(np.isnan(long) & np.isnan(short), np.nan, np.nan_to_num(long) - np.abs(np.nan_to_num(short)))
    else:
        for name in _AMOUNTS:
            table.text(name)  # Refuses a spreadsheet's error, and two columns of one name.
        amounts = amounts_held(table.records())["contracts"]
    table.refuse(np.isnan(amounts), "it has no amount in contracts. Write 0 where nothing is held.")
    table.refuse(amounts % 1, "that is no whole number of contracts. Correct it.")
    return amounts


def _money(table: Table, currency: str) -> Part:
    columns = [name for name in (table.first(*_EQUITIES), *_FLOWS) if name and table.first(name)]
    _refuse_other_currencies(table, columns, currency)
    numbers = dict(zip(columns, table.numbers(*columns), strict=True))
    equities = numbers.get(table.first(*_EQUITIES) or "", np.full(len(table), np.nan))
    table.refuse(equities <= 0, "the equity must be above 0. Correct it, or empty the cell.")
    flows = [numbers[name] if sign > 0 else -np.abs(numbers[name]) for name, sign in _FLOWS.items() if name in numbers]
    by_account: dict[Day, dict[str, float]] = defaultdict(dict)
    deposits: dict[Day, float] = defaultdict(float)
    accounts = table.text(*ACCOUNT)
    for row, stamp in enumerate(table.dated("date")):
        if not np.isnan(equities[row]):
            by_account[stamp.date][accounts[row]] = float(equities[row])
        deposits[stamp.date] += float(np.nansum([flow[row] for flow in flows]))
    return Part(
        table.grid.place,
        Form.PLAIN,
        frozenset(accounts) - {""},
        equity={day: sum(amounts.values()) for day, amounts in by_account.items()},
        deposits={day: amount for day, amount in deposits.items() if amount},
    )


def _refuse_other_currencies(table: Table, columns: list[str], currency: str) -> None:
    for name in columns:
        for row, (cell, stated) in enumerate(zip(table.text(name), table.text("currency", "ccy"), strict=True)):
            codes = {stated.upper(), table.currency_of(name), *re.findall("[A-Z]{3}", cell if is_numeric(cell) else "")}
            signs = [
                sign
                for sign, owners in _SIGNS_OF_MONEY.items()
                if sign in cell + table.title(name) and currency not in owners
            ]
            if cell and (foreign := [*sorted(codes - {"", currency}), *signs]):
                raise table.error(row, f"the amount is in {foreign[0]}, and the account is in {currency}. Convert it.")
