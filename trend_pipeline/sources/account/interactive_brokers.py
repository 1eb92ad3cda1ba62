"""Interactive Brokers' activity statements and Flex queries, as CSV.

Both are several tables in one file, each under a header of its own. They were written from the broker's guide and
public samples: no real statement with futures has been tried.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.part import MARKED_FILLS, Form, Part, date_in_name
from trend_pipeline.sources.positions import symbols
from trend_pipeline.sources.tables.contracts import parse_contract
from trend_pipeline.sources.tables.grid import Grid
from trend_pipeline.sources.tables.records import Records, column_names
from trend_pipeline.sources.tables.text import caseless, quoted, tidy
from trend_pipeline.trading.account.statements import EQUITY, HOLDINGS, table_of
from trend_pipeline.trading.series import contract_of

# The Flex names of columns, as the activity statement has them.
_NAMES = {
    "asset_class": "asset_category", "underlyingsymbol": "underlying", "mult": "multiplier", "datetime": "date_time",
    "currencyprimary": "currency", "tradeprice": "t_price", "ibcommission": "comm_fee", "notes_codes": "code",
    "levelofdetail": "datadiscriminator", "position": "quantity", "settledate": "settle_date",
}  # fmt: skip
_FLEX_MARKS = {"currencyprimary", "levelofdetail", "underlyingsymbol", "ibexecid", "reportdate", "tradeprice"}
_FLEX_FRAMING = ("BOF", "EOF", "BOA", "EOA", "BOS", "EOS")
_NOT_FUTURES = re.compile("stocks|forex|bonds|cash|treasury|warrants|mutual|cfds|.*options", re.IGNORECASE)


def read(grid: Grid, instruments: pd.DataFrame, currency: str) -> Part | None:
    """None if the table is not one of the broker's."""
    rows = [tuple(map(tidy, row)) for row in grid.rows()]
    if any(row[1:2] == ("Header",) for row in rows):
        part = Part(grid.place, Form.ACTIVITY)
        if moved := [at for at, row in enumerate(rows) if "Header" in row[2:] and row[1] not in ("Header", "Data")]:
            raise UserError(f"{grid.where(moved[0])}: the statement's columns have been moved. Download it again.")
    elif any(_is_flex_header(row) for row in rows):
        part = Part(grid.place, Form.FLEX)
    else:
        return None
    tables = list(_tables(grid, rows, part.form))
    facts = {row[2]: row[3] for row in rows if len(row) > 3 and row[1] == "Data"}
    if facts.get("Base Currency", currency) != currency:
        raise UserError(
            f"{grid.place} is in {facts['Base Currency']}. Set currency under [book] in trend.toml to that."
        )
    ends = pd.to_datetime(facts.get("Period", "").split(" - "), format="mixed", errors="coerce").as_unit("us")
    part.period, part.generated = None if ends.hasnans else (ends[0], ends[-1]), facts.get("WhenGenerated", "")
    reader = _Reader(part, instruments, currency, tables)
    for table in tables:
        reader.trades(table)
    for table in tables:
        reader.positions(table)
        reader.money(table)
    if part.period and not part.counted_on and any(row[0] in ("Net Asset Value", "Open Positions") for row in rows):
        part.counted_on.append(part.period[1])
    return part


def _is_flex_header(row: tuple[str, ...]) -> bool:
    return bool(_FLEX_MARKS & {cell.lower() for cell in row}) or {"AssetClass", "Symbol"} <= set(row)


def _tables(grid: Grid, rows: list[tuple[str, ...]], form: Form) -> Iterator[Records]:
    activity = form == Form.ACTIVITY
    starts = [at for at, row in enumerate(rows) if (row[1:2] == ("Header",) if activity else _is_flex_header(row))]
    # A Flex query writes a time as 20260106;093000.
    grid = replace(
        grid, columns=[pc.replace_substring_regex(cells, r"^([-\d/]{8,10});", r"\1 ") for cells in grid.columns]
    )
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        names = [_NAMES.get(name, name) for name in column_names(rows[start])]
        below = np.array(
            [at for at in range(start + 1, stop) if any(rows[at]) and rows[at][0] not in _FLEX_FRAMING], int
        )
        below = below[[rows[at][1] == "Data" for at in below]] if activity and len(below) else below
        yield Records(grid.take(below), {name: column for column, name in enumerate(names) if name})


class _Reader:
    def __init__(self, part: Part, instruments: pd.DataFrame, currency: str, tables: list[Records]) -> None:
        self.part, self.instruments, self.currency = part, instruments, currency
        self.known = symbols(instruments)
        self.described: dict[str, dict[str, str]] = {}
        for table in tables:
            if "instrument" in table.columns and "quantity" not in table.columns and "multiplier" in table.columns:
                for row, symbol in enumerate(table.text("instrument")):
                    self.described[symbol] = {name: table.grid.cell(row, at) for name, at in table.columns.items()}

    def _futures(self, table: Records, levels: tuple[str, ...]) -> Records:
        """The rows of futures, at the first of these levels of detail that the table has."""
        if "asset_category" not in table.columns:
            raise UserError(f"{table.grid.place} has no column AssetClass. Add it to the Flex query.")
        classes = table.text("asset_category")
        future = np.array([bool(re.match(r"fut(ures)?\b(?!.*option)", caseless(name))) for name in classes], bool)
        self.part.other_assets |= {name for name, ours in zip(classes, future, strict=True) if name and not ours}
        if "datadiscriminator" in table.columns and future.any():
            details = np.array([cell.lower() for cell in table.text("datadiscriminator")])
            future &= details == next((level for level in levels if level in details[future]), "")
        return replace(table, grid=table.grid.take(np.flatnonzero(future)))

    def _contracts(self, table: Records, days: np.ndarray, *prices: str) -> pd.DataFrame:
        """Rows with the instrument, the contract and the numbers. Prices are put in the instrument's own points."""
        point = "." if table.grid.separator == "," else None
        rows = pd.DataFrame(table.numbers(["quantity", "comm_fee", *prices], decimal=point)).assign(date=days)
        table.refuse(
            ~(rows["quantity"] % 1 == 0), "the quantity is no whole number of contracts. Export the file again."
        )
        found = []
        for at, symbol in enumerate(table.text("instrument")):
            cells = {name: table.grid.cell(at, column) for name, column in table.columns.items()}
            facts = self.described.get(symbol, {}) | {name: cell for name, cell in cells.items() if cell}
            code = parse_contract(symbol, as_code=True)
            roots = [facts.get("underlying", ""), code.root if code else symbol.partition(" ")[0]]
            name = next((self.known[caseless(root)] for root in roots if caseless(root) in self.known), "")
            if not name:
                self.part.unknown.setdefault(roots[0] or roots[1], pd.Timestamp(days[at]))
                found.append(("", 0, 1.0))
                continue
            # An expiry need not fall in the delivery month, as with crude oil. Financial futures' do.
            dated = self.instruments["asset_class"][name] != "commodity"
            month = parse_contract(facts.get("delivery_month", "")) or (None if re.search(r"\d{8}", symbol) else code)
            if not (month := month or (parse_contract(facts.get("expiry", "")) if dated else None)):
                raise UserError(f"{table.grid.where(at)}: {quoted(symbol)} names no delivery month. Write it as ESH7.")
            contract = contract_of(month.deliveries(days[at : at + 1].astype("datetime64[D]")))[0]
            theirs = pd.to_numeric(re.sub(r"[,. ](?=\d{3}$)", "", facts.get("multiplier", "")), errors="coerce")
            found.append((name, contract, np.nan_to_num(theirs / self.instruments["multiplier"][name], nan=1.0)))
        rows[["instrument", "contract", "scale"]] = pd.DataFrame(found)
        return rows.assign(**{name: rows[name] * rows["scale"] for name in prices})

    def trades(self, table: Records) -> None:
        columns = table.columns
        if "datadiscriminator" in columns and self.part.form == Form.ACTIVITY and "quantity" not in columns:
            category = columns["datadiscriminator"] + 1
            if not all(_NOT_FUTURES.match(table.grid.cell(row, category)) for row in range(len(table.grid))):
                raise UserError(
                    f"{table.grid.where(0)}: the columns are not in English. Download the statement in English."
                )
        if not {"t_price", "quantity", "instrument"} <= columns.keys():
            return
        if not len((table := self._futures(table, ("execution", "order", "trade"))).grid):
            return
        if not (dated := [name for name in ("tradedate", "date_time") if name in columns]):
            raise UserError(f"{table.grid.place}: its trades have no date. Add DateTime to the Flex query.")
        days = table.dates(dated[0])
        table.refuse(np.isnat(days), "the trade has no date. Export the file again.")

        def text(*names: str) -> pd.Series:
            return pd.Series(
                next((table.text(name) for name in names if name in columns), [""] * len(days)), dtype="str"
            )

        rows = self._contracts(table, days, "t_price").rename(columns={"t_price": "price"})
        table.refuse(rows["price"].isna(), "the trade has no price. Export the file again.")
        side, charged_in = text("buy_sell"), text("ibcommissioncurrency")
        cancels = (side + " " + text("code") + " " + text("transactiontype")).str.contains(r"\bCa\b|Cancel")
        sold = side.str.upper().str.startswith("SELL") & ~cancels
        foreign = (charged_in != "") & (charged_in != text("currency")) & (text("currency") != "")
        rate = table.numbers(["fxratetobase"]).get("fxratetobase", np.full(len(days), np.nan))
        table.refuse(foreign & np.isnan(rate), "the commission is in another currency. Add FXRateToBase to the query.")
        rows = rows.assign(
            quantity=rows["quantity"].mask(sold, -rows["quantity"].abs()),
            commission=-rows.get("comm_fee", 0.0) / np.where(foreign, rate, 1.0),
            id=text("ibexecid", "tradeid"),
            cancels=cancels,
        ).fillna({"commission": 0.0})
        self.part.fills = table_of(MARKED_FILLS, [self.part.fills, rows[rows["instrument"] != ""]])

    def positions(self, table: Records) -> None:
        columns, part = table.columns, self.part
        counted = {"datadiscriminator", "markprice", "reportdate"} & columns.keys()
        if "t_price" in columns or not counted or not {"quantity", "instrument"} <= columns.keys():
            return
        if "reportdate" in columns and len(table.grid):
            part.counted_on += list(pd.DatetimeIndex(table.dates("reportdate")).dropna().unique())
        elif day := part.period[1] if part.period else date_in_name(part.place) or part.traded_until:
            part.counted_on.append(day)
        elif len(table.grid):
            raise UserError(f"{part.place} does not say which day's positions it has. Put that date in its name.")
        if len((table := self._futures(table, ("summary", "lot"))).grid):
            days = np.full(len(table.grid), part.counted_on[-1].to_datetime64())
            rows = self._contracts(table, table.dates("reportdate") if "reportdate" in columns else days)
            if "side" in columns:
                short = np.array([side.lower() == "short" for side in table.text("side")])
                rows["quantity"] = rows["quantity"].mask(short, -rows["quantity"].abs())
            rows = rows[rows["instrument"] != ""].rename(columns={"quantity": "contracts"})
            part.holdings = table_of(HOLDINGS, [part.holdings, rows])

    def money(self, table: Records) -> None:
        columns, part, point = table.columns, self.part, "." if table.grid.separator == "," else None

        def only(name: str, wanted: str) -> Records:
            rows = np.flatnonzero([bool(re.fullmatch(wanted, cell)) for cell in table.text(name)])
            return replace(table, grid=table.grid.take(rows))

        if {"asset_category", "current_total"} <= columns.keys() and part.period:
            table, days, amount, name = only("asset_category", "Total"), part.period[1], "current_total", "equity"
        elif {"reportdate", "total"} <= columns.keys() and "instrument" not in columns:
            days, amount, name = None, "total", "equity"
        elif {"deposits_withdrawals", "settle_date", "amount", "currency"} <= columns.keys():
            table, days, amount, name = only("currency", self.currency), None, "amount", "deposit"
        else:
            return
        if len(table.grid):
            days = days or table.dates("settle_date" if name == "deposit" else "reportdate")
            rows = pd.DataFrame({name: table.numbers([amount], decimal=point)[amount], "date": days})
            part.equity = table_of(EQUITY, [part.equity, rows])
