"""The limits on a position, as weights and as whole contracts."""

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Flags, Floats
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


def shock_warning(weights: pd.Series, instruments: pd.DataFrame, book: BookSettings) -> str:
    """What a shock would cost a book that has no limit on that, or ""."""
    losses = weights.abs() * shocks(instruments)
    if book.max_shock_loss is not None or not losses.any():
        return ""
    name = losses.idxmax()
    return (
        f"No max_shock_loss is set under [book]. A move of {shocks(instruments)[name]:.0%} in {name} would cost "
        f"{losses[name]:.0%} of capital. New projects set it to 0.1."
    )


def allowed_range(
    wanted: Floats, unit: Floats, instruments: pd.DataFrame, book: BookSettings, most_contracts: Floats
) -> tuple[Floats, Floats]:
    """The fewest and most contracts: on the book's side, and inside the caps. `unit` is the weight of one."""
    most = np.fmin(np.floor(weight_caps(instruments, book) / unit + 1e-9), most_contracts)
    return np.where(wanted < 0, -most, 0.0), np.where(wanted > 0, most, 0.0)


def reachable(
    lowest: Floats, highest: Floats, held: Floats, max_trade: Floats, reduce_only: Flags
) -> tuple[Floats, Floats]:
    """Narrow that range to what one day's trade can reach, or to the nearest that it can get to it.

    `max_trade` is infinite where there is no limit, and 0 where nothing may be traded.
    """
    down, up = held - max_trade, held + max_trade
    if reduce_only.any():
        down = np.where(reduce_only, np.maximum(down, np.minimum(held, 0)), down)
        up = np.where(reduce_only, np.minimum(up, np.maximum(held, 0)), up)
    return np.minimum(np.maximum(lowest, down), up), np.minimum(np.maximum(highest, down), up)
