"""Fills, holdings and equity as plain tables."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.part import MARKED_FILLS, Form, Part, date_in_name
from trend_pipeline.sources.positions import COUNTS, MONTHS, holdings_of, named_contracts
from trend_pipeline.sources.sides import signed
from trend_pipeline.sources.tables.grid import Grid
from trend_pipeline.sources.tables.records import Records, column_names, records_of
from trend_pipeline.sources.tables.text import tidy
from trend_pipeline.trading.account.statements import EQUITY, HOLDINGS, table_of

_QUANTITIES = ("quantity", "qty", "trade", "contracts")
_COSTS = ("commission", "commissions", "fee", "fees")
_IDS = ("id", "fill_id", "trade_id", "exec_id")
_EQUITIES = ("equity", "nav", "net_liquidation")
_FLOWS = {"deposit": 1, "deposits": 1, "withdrawal": -1, "withdrawals": -1}


def read(grid: Grid, instruments: pd.DataFrame) -> Part:
    """The columns say which of the three a table is. Where they could be of two, the file's name settles it."""
    names = {name for row in grid.take(slice(50)).rows() for name in column_names(tuple(map(tidy, row)))}
    if "instrument" not in names and names & {*_EQUITIES, *_FLOWS}:
        return _equity(records_of(grid, ("date",), (*_EQUITIES, *_FLOWS)))
    if "instrument" not in names:
        raise UserError(
            f"{grid.place} is no table of fills, holdings or equity, and no statement of Interactive Brokers. "
            "Give it the columns that docs/account.md lists, or move it out of the account folder."
        )
    title = (grid.sheet + Path(grid.place.partition(', sheet "')[0]).name).lower()
    of_fills, of_holdings = (bool(re.search(words, title)) for words in ("fill|trade|exec", "hold|position"))
    if of_fills == of_holdings:
        of_fills = bool(names & {"trade", *_COSTS, *_IDS})
        if not of_fills and "price" in names and not names & {"held", "position"}:
            raise UserError(f'{grid.place} could be fills or holdings. Put "fills" or "holdings" in its name.')
    if of_fills:
        return _fills(records_of(grid, ("date", "instrument", "price"), (*_QUANTITIES, *_COSTS)), instruments)
    return _holdings(records_of(grid, ("instrument",), COUNTS), instruments)


def _dates(records: Records) -> np.ndarray:
    days = records.dates("date")
    records.refuse(np.isnat(days), "the date is missing. Write it as 2027-03-05.")
    return days


def _fills(records: Records, instruments: pd.DataFrame) -> Part:
    place, amounts = records.grid.place, [name for name in _QUANTITIES if name in records.columns]
    if len(amounts) != 1:
        raise UserError(f'{place}: fills need one column "quantity", which is negative for a sale.')
    if not len(records.grid):
        return Part(place, Form.PLAIN)
    days, numbers = _dates(records), records.numbers([*amounts, "price", *_COSTS])
    known = ("date", "instrument", "price", "held", "last_price", *_QUANTITIES, *_COSTS, *_IDS, *MONTHS)
    quantity = signed(records, {"quantity": numbers[amounts[0]]}, known)["quantity"]
    records.refuse(~(quantity % 1 == 0), "the quantity is missing, or is no whole number of contracts. Correct it.")
    records.refuse(np.isnan(numbers["price"]) & (quantity != 0), "the price is missing. Give the price of the fill.")
    names, months = named_contracts(records, instruments, days)
    statuses = records.text("status") if "status" in records.columns else [""] * len(days)
    cancelled = np.array([status.lower().startswith(("cancel", "bust", "void")) for status in statuses])
    fills = {
        "date": days,
        "instrument": names,
        "contract": months,
        "quantity": np.where(cancelled, 0.0, quantity),
        "price": numbers["price"],
        "commission": sum(np.abs(np.nan_to_num(numbers[name])) for name in _COSTS if name in numbers),
        "id": next((records.text(name) for name in _IDS if name in records.columns), ""),
        "cancels": False,
    }
    return Part(place, Form.PLAIN, table_of(MARKED_FILLS, [pd.DataFrame(fills)]))


def _holdings(records: Records, instruments: pd.DataFrame) -> Part:
    place, named = records.grid.place, date_in_name(records.grid.place)
    if "date" in records.columns and len(records.grid):
        days = _dates(records)
    elif named:
        days = np.full(len(records.grid), named.to_datetime64())
    elif len(records.grid):
        raise UserError(
            f"{place} does not say which day's holdings it has, and old ones would repeat trades. Add a column "
            "called date, or name the file as in holdings-2027-03-05.csv."
        )
    else:
        return Part(place, Form.PLAIN)
    rows = holdings_of(records, instruments, days)
    records.refuse(rows["contracts"].isna(), "the account needs holdings in contracts. Add a column of them.")
    counted_on = sorted(set(rows["date"])) or [named]
    return Part(place, Form.PLAIN, holdings=table_of(HOLDINGS, [rows]), counted_on=counted_on)


def _equity(records: Records) -> Part:
    if not len(records.grid):
        return Part(records.grid.place, Form.PLAIN)
    numbers, days = records.numbers([*_EQUITIES, *_FLOWS]), _dates(records)
    equity = next((numbers[name] for name in _EQUITIES if name in numbers), np.full(len(days), np.nan))
    records.refuse(equity <= 0, "the equity must be above 0. Correct it, or empty the cell.")
    flows = [numbers[name] if sign > 0 else -np.abs(numbers[name]) for name, sign in _FLOWS.items() if name in numbers]
    rows = pd.DataFrame({"date": days, "equity": equity, "deposit": np.nansum([np.zeros(len(days)), *flows], axis=0)})
    return Part(records.grid.place, Form.PLAIN, equity=table_of(EQUITY, [rows]))
