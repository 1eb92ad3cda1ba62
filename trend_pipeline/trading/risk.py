"""The predicted risk of positions."""

import numpy as np
import pandas as pd

from trend_pipeline.model.weights import TRADING_DAYS


def predicted_volatility(weights: pd.Series, volatility: pd.Series, correlation: pd.DataFrame) -> float:
    """For a year, as a fraction of capital."""
    return float(risk_contributions(weights, volatility, correlation).sum())


def risk_contributions(weights: pd.Series, volatility: pd.Series, correlation: pd.DataFrame) -> pd.Series:
    """Each instrument's part of the predicted annual volatility. The parts add up to it, and may be negative."""
    exposure = (weights * volatility).fillna(0.0) * np.sqrt(TRADING_DAYS)
    parts = exposure * (over_universe(correlation, weights.index) @ exposure.to_numpy())
    total = np.sqrt(parts.sum())
    return parts / total if total > 0 else parts


def over_universe(correlation: pd.DataFrame, universe: pd.Index) -> np.ndarray:
    """K, with an instrument that is no member taken as uncorrelated."""
    matrix = np.array(correlation.reindex(index=universe, columns=universe).fillna(0.0), dtype=float)
    np.fill_diagonal(matrix, 1.0)
    return matrix
