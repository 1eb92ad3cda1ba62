"""The strategies. Each turns the members' signals s, K and risk premia m into a direction h, a row for each day.

A function decorated with `@strategy` gets its own asset, returns and place in the report.
"""

from collections.abc import Callable

import numpy as np

from trend_pipeline.model.arrays import DaysByInstruments, Floats
from trend_pipeline.model.correlation import DailyCorrelation

Strategy = Callable[[DaysByInstruments, DailyCorrelation, Floats], DaysByInstruments]

STRATEGIES: dict[str, Strategy] = {}
COMBINED = "combined"


def strategy(function: Strategy) -> Strategy:
    STRATEGIES[function.__name__] = function
    return function


@strategy
def equal_weight(signals: DaysByInstruments, correlation: DailyCorrelation, premia: Floats) -> DaysByInstruments:
    """Follow each instrument's trend, whatever the correlations: h = s."""
    return signals


@strategy
def naive_markowitz(signals: DaysByInstruments, correlation: DailyCorrelation, premia: Floats) -> DaysByInstruments:
    """Take the trends for expected returns: h = K⁻¹ s."""
    return correlation.power(-1, signals)


@strategy
def agnostic_risk_parity(
    signals: DaysByInstruments, correlation: DailyCorrelation, premia: Floats
) -> DaysByInstruments:
    """Take the same risk on every eigenmode: h = K^(−1/2) s (Benichou et al., 2017)."""
    return correlation.power(-0.5, signals)


@strategy
def risk_parity(signals: DaysByInstruments, correlation: DailyCorrelation, premia: Floats) -> DaysByInstruments:
    """Collect the risk premia, whatever the trends: h = u = unit(K⁻¹ m)."""
    return correlation.unit(correlation.power(-1, np.broadcast_to(premia, signals.shape)))


@strategy
def trend_on_risk_parity(
    signals: DaysByInstruments, correlation: DailyCorrelation, premia: Floats
) -> DaysByInstruments:
    """Follow the trend of the risk parity portfolio: h = (uᵀ s) u."""
    u = risk_parity(signals, correlation, premia)
    return np.einsum("di,di->d", u, signals)[:, None] * u
