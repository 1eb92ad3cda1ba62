"""Trying a strategy on made-up days, to see that each day's direction rests on that day alone.

A strategy is handed many days at once, for speed, in stretches that depend on how the work was cut up. So a mean over
rows sees the future, and even a look at earlier rows would give a night's run another answer than a rebuild.
"""

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Floats
from trend_pipeline.model.correlation import Correlations, DailyCorrelation
from trend_pipeline.model.strategies import Strategy

_WEEKS, _MEMBERS = 12, 7


def fault_of(strategy: Strategy) -> str:
    """What is wrong with it, as the end of a sentence, or ""."""
    random = np.random.default_rng(0)
    signals, premia = random.normal(0, 7, (5 * _WEEKS, _MEMBERS)), np.arange(_MEMBERS, dtype=float) % 2
    noise = random.normal(size=(_WEEKS, _MEMBERS, 3 * _MEMBERS))
    noise /= np.linalg.norm(noise, axis=2, keepdims=True)

    def directions(weeks: slice) -> Floats:
        days = signals[5 * weeks.start : 5 * weeks.stop]
        return strategy(days, steady_weeks(noise[weeks] @ noise[weeks].mT, 5), premia)

    whole = directions(slice(0, _WEEKS))
    if not np.allclose(directions(slice(0, _WEEKS)), whole):
        return "gives another answer each time. Take out its randomness or its memory."
    for stop in (1, _WEEKS // 2):
        if not np.allclose(directions(slice(0, stop)), whole[: 5 * stop]):
            return "sees the future: a day's direction changes with later days. Work across instruments (axis=1) only."
    if not np.allclose(directions(slice(_WEEKS // 2, _WEEKS)), whole[5 * (_WEEKS // 2) :]):
        return "uses earlier rows, which a night's run does not have. Work across instruments (axis=1) only."
    return ""


def steady_weeks(matrices: Floats, days: int) -> DailyCorrelation:
    """Each matrix in force for so many days."""
    weeks, members, _ = matrices.shape
    dates, eigenvalues = np.datetime64("2000-01-07") + 7 * np.arange(weeks), np.linalg.eigvalsh(matrices).astype(float)
    names = pd.Index([f"instrument {number}" for number in range(members)])
    block = Correlations(dates, dates, names, matrices, np.full(weeks, 0.1), eigenvalues, eigenvalues)
    return DailyCorrelation(block, slice(0, weeks * days), np.arange(members), np.ones((weeks, days), bool))
