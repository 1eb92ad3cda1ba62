"""Interactive Brokers' activity statements and transaction histories, in which each row names its section."""

import re
from collections.abc import Iterator

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.part import Form
from trend_pipeline.sources.account.report import CATEGORY, LEVEL, BrokerFile, Section, report_of
from trend_pipeline.sources.account.table import Row, Table, key, table_under
from trend_pipeline.sources.tables.grid import Grid
from trend_pipeline.sources.tables.text import is_comment

_SECTIONS = {
    "trades": Section.TRADES,
    "openpositions": Section.POSITIONS,
    "transactionhistory": Section.HISTORY,
    "netassetvalue": Section.EQUITY,
    "depositswithdrawals": Section.CASH,
    "transfers": Section.TRANSFERS,
    "financialinstrumentinformation": Section.CONTRACTS,
    "basecurrencyexchangerate": Section.RATES,
}
_HEADINGS = ("statement", "accountinformation", "summary")
_KINDS = ("header", "data", "total", "subtotal", "notes")
_KIND = re.compile(r"(^|[,;])(Header|Data)([,;]|$)")
# These have symbols and quantities, and are known to be neither the trades nor the positions.
_ASIDE = re.compile("marktomarket|mtm|performance|prior|corporate|dividend|accrual|commission|fee|tax|transfer|option")
_NOT_FUTURES = re.compile("stocks|forex|bonds|cash|treasury|warrants|mutual|cfds|total|.*options", re.IGNORECASE)
_WHOLE = re.compile("$|activity|transactionhistory|tradeconfirm")


def is_activity(rows: list[Row]) -> bool:
    is_moved = any("Header" in row for row in rows) and any("Data" in row for row in rows)
    return any(len(row) > 2 and (is_moved or row[1].lower() == "header") for row in rows)


def reports(grid: Grid, rows: list[Row]) -> Iterator[BrokerFile]:
    """One for each statement, as a file may have several, one after another."""
    blocks: list[list[tuple[int, list[int]]]] = [[]]
    bodies: dict[str, list[int]] = {}
    for at, row in enumerate(rows):
        section, kind = _section(row), row[1].lower()
        if kind == "header":
            if section == "statement" and section in bodies:
                blocks.append([])
                bodies = {}
            bodies[section] = []
            blocks[-1].append((at, bodies[section]))
        elif kind == "data" and section in bodies:
            bodies[section].append(at)
        elif (kind == "data" or kind not in _KINDS) and _is_misplaced(row):
            raise UserError(
                f"{grid.where(at)}: the statement's rows or columns have been moved, or were run together by a "
                "spreadsheet. Download it again."
            )
    for block in blocks:
        yield _report(grid, rows, block)


def _section(row: Row) -> str:
    return key(row[0].partition(" - ")[0])


def _is_misplaced(row: Row) -> bool:
    if is_comment(row):
        return False
    return (_section(row) in _SECTIONS and any(row[1:])) or bool(_KIND.search(",".join(row)))


def _report(grid: Grid, rows: list[Row], block: list[tuple[int, list[int]]]) -> BrokerFile:
    heading = [rows[at] for header, body in block if _section(rows[header]) in _HEADINGS for at in body]
    facts = {key(row[2]): row[3] for row in heading if len(row) > 3}
    sections: list[tuple[Section | str, Table]] = []
    for header, body in block:
        if section := _SECTIONS.get(_section(rows[header])):
            sections.append((section, table_under(grid, rows, header, body)))
        elif _section(rows[header]) not in _HEADINGS:
            _refuse_if_it_may_matter(grid, rows, header, body)
            sections.append((rows[header][0], Table((), grid)))
    if not facts.get("period") and all(isinstance(section, str) for section, _ in sections):
        raise UserError(f"{grid.place} has no section that is known. Download an activity statement in English.")
    # Other kinds of statement, such as a realized summary, may list only some of the trades.
    ends = re.split(r" [-–] ", facts.get("period", ""))
    first = ends[0] if _WHOLE.match(key(facts.get("title", ""))) else ""
    told = {
        "accounts": re.sub(r"\(.*\)", "", facts.get("accountsincluded") or facts.get("account", "")),
        "base": facts.get("basecurrency", ""),
        "first": first,
        "last": ends[-1],
        "generated": facts.get("whengenerated", ""),
    }
    form = Form.HISTORY if any(section == Section.HISTORY for section, _ in sections) else Form.ACTIVITY
    return report_of(grid.place, form, sections, told, grid.lines[block[0][0]])


def _refuse_if_it_may_matter(grid: Grid, rows: list[Row], header: int, body: list[int]) -> None:
    keys = [key(name) for name in rows[header]]
    if _ASIDE.search(key(rows[header][0])) or not (set(LEVEL) & set(keys) or {"symbol", "quantity"} <= set(keys)):
        return
    category = next((keys.index(name) for name in CATEGORY if name in keys), 3)
    if not all(_NOT_FUTURES.match(rows[at][category]) for at in body):
        raise UserError(
            f'{grid.where(header)}: the section "{rows[header][0]}" may have trades or positions, and is not known. '
            "Download an activity statement in English, with its usual sections."
        )
