"""From fills and marks to money. The account, paper trading and the whole-contract backtest all use this."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Counts, Floats, zero_where_missing
from trend_pipeline.trading import costs
from trend_pipeline.trading.marks import Marks


@dataclass(frozen=True)
class Money:
    """Dates × instruments, in the account's currency at each day's rate. NaN where that or the multiplier is needed
    and unknown."""

    gross: Floats
    """What was held into the day, times the change of its mark."""
    slippage: Floats
    """What the day's fills paid beyond the mark. Negative where they did better."""
    commission: Floats
    held: Floats
    """Contracts after the close, over all delivery months."""

    @property
    def net(self) -> Floats:
        return self.gross - self.slippage - self.commission


def daily_money(fills: pd.DataFrame, marks: Marks) -> Money:
    """Σ [held before × change of mark + Σ fills × (mark − price)] × multiplier − commissions, at the day's rate.

    `fills` has date, instrument, contract, quantity, price and commission, which is in the instrument's currency.
    A fill with no price is at the mark, and that is how a position from before is brought in.
    """
    rows, columns, contracts = marks.cells(fills)
    if (rows < 0).any() or (columns < 0).any():
        raise LookupError("A fill is of a day or an instrument that has no marks.")
    quantity, shape = fills["quantity"].to_numpy(float), marks.price.shape

    def by_cell(rows: Counts, columns: Counts, amounts: Floats) -> Floats:
        return np.bincount(rows * shape[1] + columns, amounts, shape[0] * shape[1]).reshape(shape).astype(float)

    def converted(amounts: Floats, factor: Floats) -> Floats:
        return np.where(amounts == 0, 0.0, amounts * factor)

    *cells, held = _held_into(rows, columns, contracts, quantity, shape[0])
    beyond = zero_where_missing(fills["price"].to_numpy(float) - marks.at(rows, columns, contracts))
    point = marks.rate * marks.instruments["multiplier"].to_numpy()
    return Money(
        gross=converted(by_cell(cells[0], cells[1], held * marks.change(*cells)), point),
        slippage=converted(by_cell(rows, columns, quantity * beyond), point),
        commission=converted(by_cell(rows, columns, fills["commission"].to_numpy(float)), marks.rate),
        held=by_cell(rows, columns, quantity).cumsum(axis=0),
    )


def paper_fills(trades: pd.DataFrame, marks: Marks) -> pd.DataFrame:
    """Rows of date, instrument, contract and quantity, filled at that day's mark with the costs that are assumed."""
    rows, columns, contracts = marks.cells(trades)
    mark, quantity = marks.at(rows, columns, contracts), trades["quantity"].to_numpy(float)
    terms = marks.instruments[["half_spread", "commission", "cost_bps"]].iloc[columns]
    return trades.assign(
        price=mark + np.sign(quantity) * costs.slippage(terms, mark),
        commission=np.abs(quantity) * costs.commission(terms),
    )


def _held_into(
    rows: Counts, columns: Counts, contracts: Counts, quantity: Floats, days: int
) -> tuple[Counts, Counts, Counts, Floats]:
    """Every row, column and contract in which a position is carried from the row before, and that position."""
    order = np.lexsort((rows, contracts, columns))
    rows, columns, contracts, quantity = rows[order], columns[order], contracts[order], quantity[order]
    first = (np.diff(columns, prepend=-1) != 0) | (np.diff(contracts, prepend=-1) != 0)
    total = quantity.cumsum()
    after = total - (total - quantity)[first][first.cumsum() - 1]
    until = np.where(np.roll(first, -1), days - 1, np.roll(rows, -1))
    lengths = np.where(after == 0, 0, until - rows)
    fill = np.repeat(np.arange(len(rows)), lengths)
    steps = np.arange(len(fill)) - (lengths.cumsum() - lengths)[fill] + 1
    return rows[fill] + steps, columns[fill], contracts[fill], after[fill]
