"""Each instrument's stored rows for the latest day, as the gate's plain types."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from trend_pipeline.project import Project
from trend_pipeline.trading.contracts import Contract, Future
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.night import Market
from trend_pipeline.trading.plan import Roll
from trend_pipeline.warehouse import market, references
from trend_pipeline.warehouse.connection import Warehouse


def read_markets(
    project: Project, warehouse: Warehouse, book: pd.DataFrame, rolls: Mapping[str, Roll], last_moved: pd.Series
) -> dict[str, Market]:
    """`book` has the rows of book_positions, with each contract's `value` and what the `backtest` holds."""
    date, instruments = book["date"].max(), project.instruments
    paused = _paused(project, warehouse, book["price_date"], last_moved, date)
    closes: dict[str, dict[int, float]] = defaultdict(dict)
    for name, month, price in market.last_closes(warehouse):
        closes[name][month] = price
    return {
        name: Market(
            rolls[name],
            row["weight"],
            row["volatility"],
            _known(row["contract_price"]),
            _known(row["value"]),
            _known(row["price_date"]),
            row["unknown"],
            int(row["backtest"]),
            paused[name],
            name in project.settings.alerts.retired,
            instruments["override"][name],
            None if pd.isna(most := instruments["max_trade"][name]) else int(most),
            closes[name],
        )
        for name, row in book.to_dict("index").items()
    }


def read_futures(project: Project, warehouse: Warehouse) -> dict[str, Future]:
    dated = dated_contracts(warehouse, project.expiries)
    late: dict[str, dict[int, Day]] = defaultdict(dict)
    for name, month, day in market.priced_late(warehouse):
        late[name][month] = day
    return {name: Future(name, dated[name], late[name]) for name in project.instruments.index}


def dated_contracts(warehouse: Warehouse, expiries: pd.DataFrame | None) -> dict[str, dict[int, Contract]]:
    """By instrument and month. `expiries` outrank the deadlines that the last run stored."""
    dated: dict[str, dict[int, Contract]] = defaultdict(dict)
    for name, month, deadline in market.stored_deadlines(warehouse):
        dated[name][month] = Contract(name, month, None, deadline)
    for name, month, last_trade, first_notice in [] if expiries is None else expiries.itertuples(index=False):
        if known := [day for day in (last_trade, first_notice) if pd.notna(day)]:
            dated[name][month] = Contract(name, month, _known(last_trade), min(known))
    return dated


def read_rolls(warehouse: Warehouse, futures: Mapping[str, Future]) -> dict[str, Roll]:
    rolls = {name: Roll(future, future.contract(None)) for name, future in futures.items()}
    for row in market.latest_rolls(warehouse).itertuples():
        if future := futures.get(row.instrument):
            into, left = (future.contract(int(month)) if month else None for month in (row.roll_into, row.left))
            contract = future.contract(int(row.contract))
            rolls[row.instrument] = Roll(future, contract, _known(row.roll_on), into, left, _known(row.left_on))
    return rolls


def _known(value: Any) -> Any:
    return None if pd.isna(value) else value


def _paused(project: Project, warehouse: Warehouse, price_dates: pd.Series, moved: pd.Series, date: Day) -> pd.Series:
    """Why an instrument has no price to be sized on tonight, or ""."""
    behind = references.lagging(warehouse, date).reindex(price_dates.index)
    # A feed that is always a day behind the others, as from another time zone, is not a market that is shut.
    lags = (price_dates > behind) & (price_dates >= date - pd.offsets.BDay())
    moved = moved.reindex(price_dates.index)
    still = moved < date - pd.offsets.BDay(project.settings.alerts.late_days)
    reasons = pd.Series("", price_dates.index).mask((price_dates != date) & ~lags, "no price tonight")
    return reasons.mask(still, "no moving price since " + moved.dt.strftime("%Y-%m-%d"))
