"""Interactive Brokers' Flex queries, as CSV or XML. The user chooses their sections and their columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from xml.parsers import expat

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.part import Form
from trend_pipeline.sources.account.report import (
    ACCOUNT,
    CATEGORY,
    PRICE,
    QUANTITY,
    BrokerFile,
    Section,
    made_table,
    report_of,
)
from trend_pipeline.sources.account.table import Row, Table, key, table_under
from trend_pipeline.sources.tables.grid import Grid
from trend_pipeline.sources.tables.text import is_comment

_BY_CODE = {
    "TRNT": Section.TRADES, "POST": Section.POSITIONS, "EQUT": Section.EQUITY, "CTRN": Section.CASH,
    "TRFR": Section.TRANSFERS, "SECU": Section.CONTRACTS, "RATE": Section.RATES, "ACCT": Section.ACCOUNT,
}  # fmt: skip
_BY_TAG = {
    "trades": Section.TRADES, "tradeconfirms": Section.TRADES, "openpositions": Section.POSITIONS,
    "equitysummaryinbase": Section.EQUITY, "equitysummarybyreportdateinbase": Section.EQUITY,
    "cashtransactions": Section.CASH, "transfers": Section.TRANSFERS, "tradetransfers": Section.TRANSFERS,
    "securitiesinfo": Section.CONTRACTS, "conversionrates": Section.RATES, "accountinformation": Section.ACCOUNT,
}  # fmt: skip
_FRAMING = ("BOF", "EOF", "BOA", "EOA", "BOS", "EOS", "MSG")
_MARKS = {"clientaccountid", "currencyprimary", "levelofdetail", "ibexecid", "fxratetobase", "ibcommission"}
# With a space in them, these could be any platform's.
_EXACT_MARKS = {"underlyingsymbol", "reportdate", "tradeprice"}
# Columns that the trades and the open positions never have, by the section that does.
_ASIDE = {
    "Corporate Actions": {"actionid", "actiondescription"},
    "Dividend Accruals": {"exdate", "paydate", "grossrate"},
    "Prior Period Positions": {"priormtmpnl"},
    "Mark-to-Market Performance": {"previousclosequantity", "prevclosequantity", "closequantity", "prioropenmtmpnl"},
    "Option Exercises and Expirations": {"commisionsandtax", "commtax"},
    "Commission Details": {"totalcommission"},
    "Transaction Fees": {"taxamount", "taxdescription"},
    "Statement of Funds": {"activitycode", "activitydescription", "tradequantity"},
    "Securities Borrowed or Lent": {"collateralamount", "feerate", "netshares"},
}
_OF_TRADES = ("buysell", "commission", "ibcommission", "execid", "ibexecid", "tradeid", "tradedate", "tradeprice")
_OF_POSITIONS = ("markprice", "positionvalue", "costbasisprice", "openprice", "percentofnav", "fifopnlunrealized")
_OF_EVENTS = ("date", "datetime", "type", "proceeds", "amount", "transactiontype")


@dataclass
class _Statement:
    line: int
    facts: dict[str, str] = field(default_factory=dict)
    sections: list[tuple[Section | str, Table]] = field(default_factory=list)

    def report(self, place: str) -> BrokerFile:
        trades = [table for section, table in self.sections if section == Section.TRADES]
        confirms = self.facts.get("type") == "TCF" or any(table.first("price") for table in trades)
        return report_of(place, Form.CONFIRMATION if confirms else Form.FLEX, self.sections, self.facts, self.line)


def is_flex(rows: list[Row]) -> bool:
    return any(row[0] in ("BOF", "BOS", "HEADER") or _has_marks(row) for row in rows[:50] if any(row[1:]))


def _has_marks(row: Row) -> bool:
    is_marked = _MARKS.intersection(map(key, row)) or _EXACT_MARKS.intersection(map(str.lower, row))
    return bool(is_marked) or {"AssetClass", "Symbol"} <= set(row)


def _is_header(row: Row) -> bool:
    """Every row of data has a date, an account or an amount in it, and so a cell that is not just words."""
    names = [cell for cell in row if cell]
    is_words = len(names) > 1 and all(re.fullmatch(r"[A-Za-z][A-Za-z0-9/&%() ._-]*", name) for name in names)
    return _has_marks(row) or (is_words and not any(re.search(r"\d{3}", name) for name in names))


def csv_reports(grid: Grid, rows: list[Row]) -> Iterator[BrokerFile]:
    """One for each account's statement, with or without header and trailer records and section codes."""
    statements, code, title = [_Statement(grid.lines[0])], "", ""
    tables: list[tuple[_Statement, str, str, int, list[int]]] = []
    body: list[int] | None = None
    for at, row in enumerate(rows):
        if row[0] in _FRAMING:
            body, (code, title) = None, (*row, "")[1:3] if row[0] == "BOS" else ("", "")
            if row[0] == "BOF":
                facts = dict(zip(("first", "last", "generated"), row[4:7], strict=False))
                statements.append(_Statement(grid.lines[at], facts if len(facts) == 3 else {}))
            elif row[0] == "BOA":
                statements.append(_Statement(grid.lines[at], statements[-1].facts | {"accounts": row[1]}))
        elif not any(row) or is_comment(row):
            continue
        elif row[0] == "HEADER" or (row[0] != "DATA" and _is_header(row)):
            body = []
            tables.append((statements[-1], row[1] if row[0] == "HEADER" else code, title, at, body))
        elif body is not None:
            body.append(at)
        elif tables or code:
            raise UserError(f"{grid.where(at)} is under no header. Set the Flex query to include column headers.")
    firsts = [row[0] for row in rows]
    if firsts.count("BOF") > firsts.count("EOF"):
        raise UserError(f"{grid.place} has no trailer record, so it was cut short. Download it again.")
    for statement, code, title, header, below in tables:
        table = table_under(grid, rows, header, below)
        statement.sections.append((_BY_CODE.get(code) or _recognised(table, title.partition(";")[0] or code), table))
    if not tables:
        raise UserError(f"{grid.place} has no tables. Set the Flex query to include column headers.")
    return (statement.report(grid.place) for statement in statements if statement.sections)


def _recognised(table: Table, title: str) -> Section | str:
    """What a table is, by its title where it has one, and otherwise by its columns."""
    has = table.first
    if aside := [name for name, columns in _ASIDE.items() if has(*columns)]:
        return title or aside[0]
    if has("direction", "transferaccount", "deliveredreceived"):
        return Section.TRANSFERS
    if title and " " in title and not re.match("(?i)trade conf|trades|open positions", title):
        return title
    if has(*QUANTITY):
        if has(*PRICE) and (has(*_OF_TRADES) or has("datetime")) and not has("markprice"):
            return Section.TRADES
        levels = {cell.lower() for cell in table.text("levelofdetail")}
        if (has(*_OF_POSITIONS, "side") or levels & {"summary", "lot"}) and not has(*_OF_EVENTS, *PRICE):
            return Section.POSITIONS
        if has("type") and not has(*PRICE):
            return title or "Corporate Actions"
        if any(not cell or cell.upper().startswith("FUT") for cell in table.text(*CATEGORY)):
            raise UserError(
                f"{table.grid.where(0)}: this table may have trades or positions, and its columns do not say which. "
                "Add TradePrice to a Flex query's trades and MarkPrice to its positions, or take the section out."
            )
    elif has("contracts", "qty") or (has("symbol") and has(*_OF_TRADES, *_OF_POSITIONS) and not has("amount")):
        raise UserError(f"{table.grid.place} has trades or positions with no quantity. Add Quantity to the Flex query.")
    elif has("reportdate") and has("total") and not has("symbol"):
        return Section.EQUITY
    elif has("amount") and has("type"):
        return Section.CASH
    elif has("fromcurrency") and has("rate"):
        return Section.RATES
    elif has("symbol") and has("multiplier") and not has("date", "reportdate"):
        return Section.CONTRACTS
    elif has("accounttype", "customertype") and has(*ACCOUNT):
        return Section.ACCOUNT
    return title or "tables with no title"


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)

    def all(self, tag: str) -> Iterator["_Element"]:
        for child in self.children:
            yield from [child] if child.tag == tag else child.all(tag)


def xml_reports(data: bytes, place: str) -> Iterator[BrokerFile]:
    """One for each statement of the response, which is in UTF-8 by now, whatever it declares."""
    document = _parsed(data, place)
    if not (found := list(document.all("FlexStatement"))):
        raise UserError(f"{place} has no statement in it, as a failed download leaves. Run the Flex query again.")
    names = {"accounts": "accountid", "first": "fromdate", "last": "todate", "generated": "whengenerated"}
    for element in found:
        facts = {name: element.attributes.get(theirs, "") for name, theirs in names.items()}
        statement = _Statement(element.line, facts | {"type": document.children[0].attributes.get("type", "")})
        for child in element.children:
            section = _BY_TAG.get(child.tag.lower())
            if not section and {"Trade", "TradeConfirm", "OpenPosition"} & {
                child.tag,
                *(e.tag for e in child.children),
            }:
                raise UserError(f"{place}, line {child.line}: <{child.tag}> is not known here. Run the query again.")
            statement.sections.append((section or child.tag, _table(child, place)))
        report = statement.report(place)
        yield replace(report, form=Form.CONFIRMATION) if any(element.all("TradeConfirms")) else report


def _table(section: _Element, place: str) -> Table:
    elements = section.children or ([section] if section.attributes.keys() - {"count"} else [])
    # Beside the trades are their orders, lots and summaries, which only the tag may tell apart.
    rows = [
        each.attributes | ({} if each.attributes.get("levelofdetail") else _level_by_tag(section, each))
        for each in elements
    ]
    header = list(dict.fromkeys(name for row in rows for name in row))
    cells = [[row.get(name, "") for name in header] for row in rows]
    return made_table(place, header, cells, [each.line for each in elements])


def _level_by_tag(section: _Element, row: _Element) -> dict[str, str]:
    if _BY_TAG.get(section.tag.lower()) != Section.TRADES:
        return {}
    return {"levelofdetail": "execution" if row.tag in ("Trade", "TradeConfirm") else row.tag}


def _parsed(data: bytes, place: str) -> _Element:
    parser, inside = expat.ParserCreate("UTF-8"), [_Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        named = {key(name): text for name, text in attributes.items()}
        element = _Element(tag.rpartition(":")[2], named, parser.CurrentLineNumber + skipped)
        inside[-1].children.append(element)
        inside.append(element)
        if len(inside) > 20:
            refuse()

    def refuse(*_: object) -> None:
        raise UserError(f"{place} is not XML as a Flex query writes it. Run the query again.")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: inside.pop()
    # Only a document type can declare the entities with which a small file would fill the memory.
    parser.StartDoctypeDeclHandler = refuse
    skipped = data.count(b"\n", 0, data.index(b"<"))
    try:
        parser.Parse(data.strip(b" \t\r\n\x1a"), True)
    except expat.ExpatError as error:
        fault = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})"
        raise UserError(f"{place}, line {error.lineno + skipped}: {fault}. Download it again.") from None
    return inside[0]
