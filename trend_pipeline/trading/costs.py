"""What a trade costs: half the spread and a commission where an instrument gives either, or else cost_bps."""

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Flags, Floats


def has_real_costs(instruments: pd.DataFrame) -> Flags:
    return instruments[["half_spread", "commission"]].notna().any(axis=1).to_numpy()


def slippage(instruments: pd.DataFrame, price: Floats) -> Floats:
    """The points of price given up on each trade. `price` is by instrument, and may have a row for each day.

    A commission alone says nothing of the spread, so cost_bps still stands for that.
    """
    spread = instruments["half_spread"].to_numpy()
    return np.where(np.isnan(spread), np.abs(price) * instruments["cost_bps"].to_numpy() / 1e4, spread)


def commission(instruments: pd.DataFrame) -> Floats:
    """For each contract traded, in its own currency."""
    return instruments["commission"].fillna(0.0).to_numpy()


def cost_rate(instruments: pd.DataFrame, price: Floats) -> Floats:
    """The one-way cost over the notional traded, given the contract's real price. Without that, it is cost_bps."""
    in_points = np.nan_to_num(commission(instruments) / instruments["multiplier"].to_numpy())
    rate = (slippage(instruments, price) + in_points) / price
    return np.where(has_real_costs(instruments) & (price > 0), rate, instruments["cost_bps"].to_numpy() / 1e4)


def without_costs(instruments: pd.DataFrame) -> pd.Index:
    """The instruments that are taken to trade for nothing."""
    return instruments.index[(instruments[["cost_bps", "half_spread", "commission"]].fillna(0.0) == 0).all(axis=1)]
