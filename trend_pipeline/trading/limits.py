"""The limits on a position, as weights and as whole contracts."""

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Floats
from trend_pipeline.trading.settings import BookSettings

SHOCKS = {"equity": 0.20, "commodity": 0.25, "fx": 0.15, "bond": 0.02, "rate": 0.02, "other": 0.30}
"""The move in one day that each asset class is sized to survive."""


def shocks(instruments: pd.DataFrame) -> pd.Series:
    return instruments["shock"].fillna(instruments["asset_class"].map(SHOCKS))


def weight_caps(instruments: pd.DataFrame, book: BookSettings) -> Floats:
    """The largest weight of each instrument, long or short: max_weight, and max_shock_loss over its shock."""
    caps = instruments["max_weight"].fillna(book.max_weight)
    if book.max_shock_loss is not None:
        caps = np.minimum(caps, book.max_shock_loss / shocks(instruments))
    return caps.to_numpy()


def most_contracts(instruments: pd.DataFrame, book: BookSettings, unit: Floats) -> Floats:
    """The most that may be held, given the weight of one contract. `unit` may have a row for each day."""
    return np.fmin(np.floor(weight_caps(instruments, book) / unit + 1e-9), instruments["max_contracts"].to_numpy())


def within_reach(lowest: Floats, highest: Floats, held: Floats, max_trade: Floats) -> tuple[Floats, Floats]:
    """Narrow bounds on a position to what one day's trade can reach, or to the nearest that it can get to them.

    `max_trade` is infinite where there is no limit, and 0 where nothing may be traded.
    """
    down, up = held - max_trade, held + max_trade
    return np.minimum(np.maximum(lowest, down), up), np.minimum(np.maximum(highest, down), up)
