"""Reading what trading needs of each day: the held contracts, their values, and the marks."""

import numpy as np
import pandas as pd

from trend_pipeline.trading.marks import Marks
from trend_pipeline.trading.plan import Plan
from trend_pipeline.trading.series import NO_CONTRACT, NO_DAY
from trend_pipeline.trading.values import Values
from trend_pipeline.warehouse import reads, tables
from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.table import DAY, Span
from trend_pipeline.warehouse.trading import CONTRACT_PRICES, CONTRACT_VALUES

LOOKBACK = 250
"""Marks are read from so many rows early, for the last price of a contract that is no longer quoted."""


def read_plan(warehouse: Warehouse, dates: pd.DatetimeIndex, universe: pd.Index) -> Plan:
    """Each instrument's latest row of held_contracts, on each day."""
    rows = warehouse.query(
        """
        FROM held_contracts WHERE date <= $last AND date >= (
            SELECT coalesce(min(date), $first)
            FROM (SELECT max(date) AS date FROM held_contracts WHERE date <= $first GROUP BY instrument)
        ) ORDER BY date
        """,
        {"first": dates.min().date(), "last": dates.max().date()} if len(dates) else {"first": None, "last": None},
    )
    columns = universe.get_indexer(rows["instrument"])
    latest, known = np.full((len(dates), len(universe)), -1), np.flatnonzero(columns >= 0)
    np.maximum.at(latest, (dates.searchsorted(rows["date"])[known], columns[known]), known)
    latest = np.maximum.accumulate(latest, axis=0)

    def column(name: str, blank: np.generic) -> np.ndarray:
        return np.append(rows[name].to_numpy(blank.dtype), blank)[latest]

    none = np.int64(NO_CONTRACT)
    return Plan(
        column("contract", none), column("roll_on", NO_DAY), column("roll_into", none), column("deadline", NO_DAY)
    )


def read_values(warehouse: Warehouse, dates: pd.DatetimeIndex, universe: pd.Index) -> Values:
    names = [column.name for column in CONTRACT_VALUES.columns[2:]]
    price, rate, value, priced, tradable = (
        frame.to_numpy() for frame in reads.wide(warehouse, CONTRACT_VALUES, names, dates, universe)
    )
    return Values(price, rate, value, priced == 1, tradable == 1)


def read_marks(warehouse: Warehouse, instruments: pd.DataFrame, dates: pd.DatetimeIndex) -> Marks:
    """Marks on consecutive days of the calendar, at least one."""
    universe = instruments.index
    (log_return,) = reads.wide(warehouse, tables.VALIDATED_RETURNS, ["log_return"], dates, universe)
    others = warehouse.select("date, instrument, contract, price", CONTRACT_PRICES, Span(dates[0], dates[-1] + DAY))
    values, held = read_values(warehouse, dates, universe), read_plan(warehouse, dates, universe).contract
    return Marks.of(dates, instruments, values, log_return.to_numpy(), held, others.to_pandas(date_as_object=False))
