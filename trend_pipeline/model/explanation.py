"""How much of a weight comes from the instrument's own trend."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Floats
from trend_pipeline.model.causality import steady_weeks
from trend_pipeline.model.settings import ModelSettings
from trend_pipeline.model.weights import to_weights


def own_trend_weights(
    trends: pd.DataFrame,
    volatility: Floats,
    premia: Floats,
    correlation: pd.DataFrame,
    shares: Mapping[str, float],
    model: ModelSettings,
) -> Floats:
    """For each member, the part of the mix's latest weight that would go if its own signal were 0.

    `trends` are the members' recent signals. Smoothing them stands in for smoothing the directions, which is exact
    for a linear strategy while K stands still. The risk that each portfolio is scaled by is kept as it is.
    """
    decay = (1 - 1 / model.smoothing_days) ** np.arange(len(trends))[::-1]
    smoothed, n = decay @ trends.to_numpy() / decay.sum(), len(correlation)
    days = steady_weeks(correlation.to_numpy()[None], n + 1)
    days = replace(days, weeks=replace(days.weeks, instruments=correlation.index))
    signals = np.vstack([smoothed * (1 - np.eye(n)), smoothed])
    mixed = np.zeros((n + 1, n))
    for name, share in shares.items():
        directions = model.strategies[name](signals, days, premia)
        mixed += share * directions / (days.risk(directions)[-1] or np.inf)
    return to_weights((mixed[-1] - mixed.diagonal()) / (days.risk(mixed)[-1] or np.inf), volatility, model)
