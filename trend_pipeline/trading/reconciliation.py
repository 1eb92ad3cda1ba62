"""The blotter as tables, and the check of the broker's prices against ours."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trend_pipeline.trading.account.entries import KEY, as_rows
from trend_pipeline.trading.blotter import Blotter, Sheet
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.marks import Marks
from trend_pipeline.trading.problems import Problem, Restriction
from trend_pipeline.trading.statements import Fill, Statements
from trend_pipeline.trading.tickets import State

_STATUS = {State.FILLED: "filled", State.PARTLY_FILLED: "partial", State.MISSED: "missed"}
_OF_CONTRACT = {"date": "datetime64[us]", "instrument": "str", "contract": "int64"}
_RECONCILED = _OF_CONTRACT | {"expected": "float64", "actual": "float64", "status": "str", "id": "str"}
_TICKETS = _OF_CONTRACT | {"id": "str", "trade": "float64", "filled": "float64", "state": "str"}
_OFF_SCALE = 1.9


def ticket_rows(blotter: Blotter) -> pd.DataFrame:
    """The rows of account_tickets."""
    tickets = [ticket for sheet in blotter.sheets.values() for ticket in sheet.tickets]
    return _table(
        _TICKETS, [(each.day, each.contract, each.id, each.quantity, each.filled, each.state.value) for each in tickets]
    )


def reconciled(blotter: Blotter) -> pd.DataFrame:
    """The rows of account_reconciliation: the tickets that are settled, the fills that had none, and the breaks."""
    return _table(_RECONCILED, [row for sheet in blotter.sheets.values() for row in _reconciled(sheet)])


def _reconciled(sheet: Sheet) -> Iterator[tuple]:
    extra = {
        (day, contract): amount for day, amounts in sheet.unticketed.items() for contract, amount in amounts.items()
    }
    for ticket in sheet.tickets:
        if ticket.state in _STATUS or (ticket.state == State.REPLACED and ticket.filled):
            excess = extra.pop((ticket.day, ticket.contract), 0)
            status = "not as ticketed" if excess else _STATUS.get(ticket.state, "partial")
            yield ticket.day, ticket.contract, ticket.quantity, ticket.filled + excess, status, ticket.id
    yield from ((day, contract, 0, amount, "not as ticketed", None) for (day, contract), amount in extra.items())
    yield from ((each.day, each.contract, each.expected, each.actual, "break", None) for each in sheet.breaks)


def _table(types: dict[str, str], rows: list[tuple]) -> pd.DataFrame:
    cells = [(day, contract.instrument, contract.month or 0, *rest) for day, contract, *rest in rows]
    return pd.DataFrame(cells, columns=list(types)).astype(types).sort_values(["date", *KEY], ignore_index=True)


def off_scale(statements: Statements, marks: Marks, since: Day) -> Iterator[Problem]:
    """Recent fills, and closes in the latest count, at about twice or half our price, or further off.

    They are usually of another size of contract.
    """
    closes = [
        Fill(count.day, contract, 0, price)
        for count in statements.counts[-1:]
        for contract, price in count.prices.items()
    ]
    rows = as_rows([*(fill for fill in statements.fills if fill.day >= since), *closes])
    rows = rows[rows["instrument"].isin(marks.instruments.index)]
    days = marks.dates.searchsorted(rows["date"]).clip(max=len(marks.dates) - 1)
    rows["ratio"] = rows["price"] / marks.price[days, marks.instruments.index.get_indexer(rows["instrument"])]
    odd = rows[np.logical_or(rows["ratio"] > _OFF_SCALE, rows["ratio"] < 1 / _OFF_SCALE)]
    for row in odd.drop_duplicates(["date", "instrument"]).itertuples():
        what = "A fill's price" if row.quantity else "The broker's close"
        detail = f"{what} is {row.ratio:.3g} times that day's close. Check it, and that the multiplier is the broker's."
        yield Problem(row.date, row.instrument, "odd_fill", detail, Restriction.FROZEN)
