"""From the book's weights to the contracts to hold. The gate and the backtest both get their targets here."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Flags, Floats, zero_where_missing
from trend_pipeline.trading import costs
from trend_pipeline.trading.limits import allowed_range, reachable
from trend_pipeline.trading.settings import BookSettings
from trend_pipeline.trading.sizing import Choice, contract_risk, whole_contracts


@dataclass(frozen=True)
class Wishes:
    """What the book wants and the limits allow, whatever is held. By instrument, or as days × instruments.

    The fields are those of `sizing.Choice`.
    """

    wanted: Floats
    lowest: Floats
    highest: Floats
    unit: Floats
    risk: Floats
    cost: Floats
    closing: Flags
    """The contract is about to expire with none to follow it, so it is closed whatever max_trade says."""

    @classmethod
    def of(
        cls,
        weights: Floats,
        unit: Floats,
        volatility: Floats,
        price: Floats,
        closing: Flags,
        instruments: pd.DataFrame,
        book: BookSettings,
    ) -> "Wishes":
        """`unit` is the weight of one contract. Where it is NaN, none is wanted."""
        known, most = unit > 0, instruments["max_contracts"].to_numpy()
        lowest, highest = allowed_range(weights, np.where(known, unit, np.inf), instruments, book, most)
        unit = zero_where_missing(unit)
        return cls(
            np.divide(weights, unit, out=np.zeros_like(weights), where=known),
            np.where(closing, 0.0, lowest),
            np.where(closing, 0.0, highest),
            unit,
            contract_risk(unit, volatility),
            zero_where_missing(costs.cost_rate(instruments, price) * unit),
            closing,
        )

    def on(self, day: int) -> "Wishes":
        return Wishes(*(values[day] for values in vars(self).values()))


def targets(
    wishes: Wishes,
    held: Floats,
    max_trade: Floats,
    reduce_only: Flags,
    correlation: Floats,
    book: BookSettings,
    apart: Flags | None = None,
    start: Floats | None = None,
) -> Floats:
    """One night's contracts. The search begins at `start`, which is by default what is held.

    Instruments that are `apart` are rounded on their own, and hidden from the rest: a figure that is in doubt must
    not be hedged with sound markets.
    """
    room = np.where(wishes.closing, np.inf, max_trade)
    lowest, highest = reachable(wishes.lowest, wishes.highest, held, room, reduce_only)
    unit, risk = wishes.unit, wishes.risk
    if apart is not None:
        alone = np.clip(wishes.wanted.round(), lowest, highest)
        lowest, highest = np.where(apart, alone, lowest), np.where(apart, alone, highest)
        # Toward max_leverage they count for no more than the book wants of them.
        believed = np.minimum(1, np.abs(wishes.wanted) / np.maximum(np.abs(alone), 1))
        unit, risk = np.where(apart, believed * unit, unit), np.where(apart, 0.0, risk)
    start = held if start is None else start
    return whole_contracts(Choice(wishes.wanted, start, lowest, highest, unit, risk, wishes.cost, correlation), book)
