"""Weights into whole contracts, and what the rounding costs in risk."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.model.weights import TRADING_DAYS


@dataclass(frozen=True)
class Rounding:
    """Annual volatilities that the model predicts, as fractions of capital."""

    wanted: float
    """Of the book."""
    held: float
    """Of the book in whole contracts."""
    error: float
    """Of the difference between the two."""


def size_positions(book: pd.DataFrame, capital: float) -> pd.DataFrame:
    """Add notional, contracts and rounded_weight to rows with weight, multiplier, contract_price and exchange_rate.

    contracts = weight × capital / (multiplier × contract_price × exchange_rate), to the nearest whole number.
    Where one of the three is unknown, so are the contracts, and the weight stands unrounded.
    """
    value = book["multiplier"] * book["contract_price"] * book["exchange_rate"]
    notional = book["weight"] * capital
    contracts = (notional / value).round() + 0.0  # Adding zero turns −0 into 0.
    rounded = (contracts * value / capital).fillna(book["weight"])
    return book.assign(notional=notional, contracts=contracts, rounded_weight=rounded)


def rounding_risk(sized: pd.DataFrame, correlation: pd.DataFrame) -> Rounding:
    """The risk of the book before and after `size_positions`; its rows also need a daily volatility."""
    wanted, held = sized["weight"], sized["rounded_weight"]
    risks = (risk_contributions(w, sized["volatility"], correlation).sum() for w in (wanted, held, held - wanted))
    return Rounding(*map(float, risks))


def risk_contributions(weights: pd.Series, volatility: pd.Series, correlation: pd.DataFrame) -> pd.Series:
    """Each instrument's part of the predicted annual volatility. The parts add up to it, and may be negative."""
    exposure = (weights * volatility).reindex(correlation.index).fillna(0.0) * np.sqrt(TRADING_DAYS)
    parts = exposure * (correlation.to_numpy() @ exposure.to_numpy())
    total = np.sqrt(parts.sum())
    return (parts / total if total > 0 else parts).reindex(weights.index, fill_value=0.0)
