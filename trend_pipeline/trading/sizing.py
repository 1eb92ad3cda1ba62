"""From the book's weights to whole contracts."""

from dataclasses import dataclass

import numpy as np

from trend_pipeline.model.arrays import Floats


@dataclass(frozen=True)
class Choice:
    """One night's choice of whole contracts, over the instruments whose contracts have a known value."""

    wanted: Floats
    """The book's weights."""
    unit: Floats
    """The weight of one contract."""
    held: Floats
    lowest: Floats
    """In contracts, like `held` and `highest`. The two bounds are equal where nothing may be traded."""
    highest: Floats
    volatility: Floats
    """σ, for one day. NaN before it is known."""
    correlation: Floats
    """K, with the identity's row and column for an instrument that is no member."""
    cost: Floats
    """The one-way cost over the notional traded."""
    max_leverage: float


def whole_contracts(choice: Choice, sizing: str) -> Floats:
    """The contracts to hold, within the bounds."""
    return np.clip(np.round(choice.wanted / choice.unit), choice.lowest, choice.highest) + 0.0
