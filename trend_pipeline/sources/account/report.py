"""A statement of Interactive Brokers as its tables, whichever of the broker's layouts it came in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import pandas as pd
import pyarrow as pa

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.part import Form, Note
from trend_pipeline.sources.account.stamps import date_in_name, date_orders
from trend_pipeline.sources.account.table import Table
from trend_pipeline.sources.tables.grid import Grid, to_columns
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.statements import Period

ACCOUNT = ("clientaccountid", "accountid", "account")
CATEGORY = ("assetcategory", "assetclass")
CURRENCY = ("currency", "currencyprimary", "pricecurrency")
LEVEL = ("levelofdetail", "datadiscriminator")
PRICE = ("tradeprice", "tprice", "price")
QUANTITY = ("quantity", "position")


class Section(Enum):
    TRADES = auto()
    POSITIONS = auto()
    HISTORY = auto()
    EQUITY = auto()
    CASH = auto()
    TRANSFERS = auto()
    CONTRACTS = auto()
    RATES = auto()
    ACCOUNT = auto()


Sections = Sequence[tuple[Section | str, Table]]
"""Tables by what they are. One that is not read goes by its name."""


@dataclass(frozen=True)
class BrokerFile:
    place: str
    form: Form
    sections: Sections
    accounts: frozenset[str]
    base: str
    """The account's base currency, where the heading gives it."""
    period: Period | None
    last: Day | None
    """The day that it is of, even where it is of a kind that does not speak for a period."""
    generated: Day | None
    notes: tuple[Note, ...]

    def tables(self, *wanted: Section) -> list[Table]:
        return [table for section, table in self.sections if section in wanted]


def report_of(place: str, form: Form, sections: Sections, facts: Mapping[str, str], line: int) -> BrokerFile:
    """The facts are those of the heading on that line: accounts, base, first, last and generated."""
    dates = ("first", "last", "generated")
    heading = made_table(place, dates, [[facts.get(name, "") for name in dates]], [line])
    unread = "These sections of the broker's statements are not read: {}."
    notes = [Note(unread, name) for name, _ in sections if isinstance(name, str)]
    tables = [(section, table) for section, table in sections if isinstance(section, Section)]

    cells = [*map(facts.get, dates, ("",) * 3), *(cell for _, table in tables for cell in _dates_of(table))]
    orders = [order for order in date_orders(cells, date_in_name(place)) if order != "ymd"]
    if len(orders) > 1 and form in (Form.FLEX, Form.CONFIRMATION):
        orders = ["mdy"]
        notes.append(Note("The dates of {} are read with the month first. Set the Flex query to yyyyMMdd.", place))
    heading = replace(heading, date_order=orders[0] if len(orders) == 1 else None)
    first, last, made = (heading.stamps(name)[0] for name in dates)
    if len(orders) > 1 and last:
        orders = date_orders(cells, last.date)
    if first and last and first.date > last.date:
        raise UserError(f"{place}: its period ends before it begins. Download it again.")

    order = orders[0] if len(orders) == 1 else None
    named = {cell for section, table in tables if section != Section.TRANSFERS for cell in table.text(*ACCOUNT)}
    return BrokerFile(
        place,
        form,
        [
            (section, replace(table, date_order=order, decimal="." if table.grid.separator == "," else None))
            for section, table in tables
        ],
        frozenset(facts.get("accounts", "").replace(",", " ").split() or named - {"", "-", "--"}),
        facts.get("base", "").upper(),
        Period(first.date, last.date) if first and last else None,
        last.date if last else None,
        made.date + pd.Timedelta(seconds=made.clock or 0) if made else None,
        tuple(notes),
    )


def made_table(place: str, header: Sequence[str], rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Table:
    columns = [pa.chunked_array([column], pa.string()) for column in to_columns(rows, len(header))]
    return Table(tuple(header), Grid(place, columns, np.array(lines, int), "text", separator=","))


def _dates_of(table: Table) -> list[str]:
    columns = [at for at, name in enumerate(table.keys) if "date" in name or name in ("expiry", "ordertime")]
    return [cell for column in columns for cell in table.cells(column)]
