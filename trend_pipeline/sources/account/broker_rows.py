"""Which rows of a broker's table are futures, and what the statement says of their contracts."""

import re
from collections import defaultdict
from functools import lru_cache

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.executions import OTHER_ASSETS, SPREAD
from trend_pipeline.sources.account.naming import Label, is_spread, multiplier_of
from trend_pipeline.sources.account.part import Form, Note
from trend_pipeline.sources.account.report import ACCOUNT, CATEGORY, CURRENCY, LEVEL, QUANTITY, BrokerFile, Section
from trend_pipeline.sources.account.table import Table, key
from trend_pipeline.sources.tables.contracts import parse_contract
from trend_pipeline.sources.tables.numbers import is_missing
from trend_pipeline.sources.tables.spelling import is_date
from trend_pipeline.sources.tables.text import quoted
from trend_pipeline.trading.days import Day

_FUTURES = re.compile(r"(?i)fut(ures?)?\b(?!.*option)")
_SPREADS = re.compile(r"(?i)bag|comb")
_OTHERS = re.compile(
    r"(?i)(stk|opt|fop|fsfop|fsopt|iopt|war|cash|bond|bill|fund|cfd|fxcfd|cmdty|crypto|ssf)\b|stock|equit|.*option|"
    r"forex|.*bond|treasury|warrant|mutual|.*cfd|commodit|metal|structured|crypto|single|event|forecast"
)
_REPEATS = {"closedlot", "lot", "symbolsummary", "assetsummary", "washsale"}
_CODE = re.compile(r"\w+[FGHJKMNQUVXZ]\d\d?|\w+ [A-Z]{3} \d\d|\w+ \d{8}( \w)?", re.IGNORECASE)
_DESCRIPTION = re.compile(r"(\w+) (\d\d[A-Za-z]{3}\d\d|[A-Za-z]{3}\d\d)")
_NO_TRADE = re.compile(r"(?i)mtm|variation|adjustment|fee|tax|interest")
_ROUND_SIZES = {"1.000", "1.250", "2.000", "2.500", "5.000", "6.250"}


def futures(table: Table, report: BrokerFile, notes: list[Note]) -> tuple[Table, Table]:
    """The rows of futures, and the rows of spreads. The other assets are noted."""
    if not len(table):
        return table, table
    categories = _categories(table, report)
    for row, category in enumerate(categories):
        if _OTHERS.match(category):
            notes.append(Note(OTHER_ASSETS, category))
        elif not (_FUTURES.match(category) or _SPREADS.match(category) or category.lower().startswith("total")):
            raise table.error(row, f"{quoted(category)} is no known kind of asset. Download the statement in English.")
    ours = table.only(map(_FUTURES.match, categories))
    if len(ours) and not (ours.first("symbol", "underlyingsymbol") and ours.first(*QUANTITY)):
        raise UserError(f"{ours.grid.where(0)}: there is no Symbol or no Quantity. Download it with both, in English.")
    ours.refuse(map(is_spread, ours.text("symbol")), SPREAD)
    return ours, table.only(map(_SPREADS.match, categories))


def _categories(table: Table, report: BrokerFile) -> list[str]:
    if table.first(*CATEGORY):
        return table.text(*CATEGORY)
    if report.form not in (Form.ACTIVITY, Form.HISTORY):
        raise UserError(f"{table.grid.place} has no column AssetClass. Add it to the Flex query.")
    if report.form == Form.ACTIVITY or not all(map(table.first, ("symbol", "quantity", "transactiontype"))):
        raise UserError(f"{table.grid.where(0)}: the columns are not in English. Download the statement in English.")
    # A transaction history does not say what kind of asset a row is, so its symbol must.
    categories = []
    for symbol, description, kind, quantity in zip(
        *map(table.text, ("symbol", "description", "transactiontype", "quantity")), strict=True
    ):
        if (is_missing(quantity) and kind.lower() not in ("buy", "sell")) or _NO_TRADE.search(kind):
            categories.append("Total")
        elif _CODE.fullmatch(symbol) or _DESCRIPTION.fullmatch(description) or is_spread(symbol):
            categories.append("Futures")
        else:
            categories.append("Stocks, options or currencies")
    return categories


def one_level(table: Table, levels: tuple[str, ...]) -> Table:
    """Each contract's rows at the first of these levels of detail that it has, as the others repeat them."""
    if not table.first(*LEVEL):
        return table
    details = [key(cell) for cell in table.text(*LEVEL)]
    groups = list(zip(table.text(*ACCOUNT), table.text("symbol"), table.text("reportdate"), strict=True))
    if "execution" in details:
        # An order's row need not name the account or the day of its executions.
        groups = [("", symbol, "") for _, symbol, _ in groups]
    present = defaultdict(set)
    for group, detail in zip(groups, details, strict=True):
        present[group].add(detail)
    chosen = {group: next((each for each in levels if each in found), None) for group, found in present.items()}
    for row, (group, detail) in enumerate(zip(groups, details, strict=True)):
        if detail not in (*levels, *_REPEATS) or not chosen[group]:
            shown = quoted(table.text(*LEVEL)[row])
            raise table.error(row, f"the level of detail {shown} is not read. Export it at the level of {levels[0]}.")
    return table.only(detail == chosen[group] for group, detail in zip(groups, details, strict=True))


def labels(table: Table, report: BrokerFile, amounts: np.ndarray | None = None) -> list[Label]:
    """What a row leaves out is taken from the statement's other tables, or from the `amounts` for a point."""
    described: dict[str, list[dict[str, str]]] = defaultdict(list)
    for other in report.tables(Section.CONTRACTS, Section.POSITIONS) if len(table) else ():
        other = other.only(not category or _FUTURES.match(category) for category in other.text(*CATEGORY))
        for facts in _facts(other):
            described[facts.get("symbol", "")].append(facts)
    found = []
    for row, (own, currency) in enumerate(zip(_facts(table), table.text(*CURRENCY), strict=True)):
        others = described[own["symbol"]] if "symbol" in own else []
        facts = {name: cell for other in others[::-1] for name, cell in other.items()} | own
        if "multiplier" not in own and len({multiplier_of(each.get("multiplier", "")) for each in others} - {None}) > 1:
            raise table.error(row, f"{own['symbol']} has two multipliers here. Use a Flex query with Multiplier.")
        multiplier = multiplier_of(facts.get("multiplier", ""))
        if not multiplier and not is_missing(facts.get("multiplier", "")):
            raise table.error(row, f"{quoted(facts['multiplier'])} is no multiplier. Export the file again.")
        # A history's amounts are converted, and one that is not round may be a profit rather than a notional.
        unconverted = report.form != Form.HISTORY or currency == report.base
        if not multiplier and amounts is not None and unconverted and f"{amounts[row]:.3e}"[:5] in _ROUND_SIZES:
            multiplier = float(f"{amounts[row]:.3e}")
        description = _DESCRIPTION.fullmatch(facts.get("description", ""))
        month = facts.get("month", "")
        found.append(
            Label(
                facts.get("symbol") or facts.get("underlying", ""),
                facts.get("underlying") or (description[1] if description else ""),
                None if is_date(month) else parse_contract(month),
                _expiry(facts.get("expiry", ""), facts.get("symbol", "")),
                multiplier,
                facts.get("class", ""),
                by_broker=True,
            )
        )
    return found


@lru_cache(maxsize=2**12)
def _expiry(given: str, symbol: str) -> Day | None:
    in_symbol = re.search(r" (\d{8})\b", symbol)
    day = pd.to_datetime(given or (in_symbol[1] if in_symbol else ""), format="%Y%m%d", errors="coerce")
    return None if pd.isna(day) else day


def _facts(table: Table) -> list[dict[str, str]]:
    columns = {
        "symbol": table.text("symbol"),
        "description": table.text("description"),
        "underlying": table.text("underlyingsymbol", "underlying"),
        "multiplier": table.text("multiplier", "mult"),
        "month": table.text("deliverymonth"),
        "class": table.text("tradingclass"),
        "expiry": [f"{stamp.date:%Y%m%d}" if stamp else "" for stamp in table.stamps("expiry")],
    }
    return [{name: cells[row] for name, cells in columns.items() if cells[row]} for row in range(len(table))]
