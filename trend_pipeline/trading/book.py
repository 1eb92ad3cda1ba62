"""The book's weights: the ideal ones resized to the target risk, capped, and left alone inside a band."""

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import DaysByInstruments, Floats
from trend_pipeline.model.settings import ModelSettings
from trend_pipeline.model.weights import daily_target
from trend_pipeline.trading.settings import BookSettings

_MIN_RETURNS = 60


def risk_correction(gross: pd.Series, model: ModelSettings, book: BookSettings) -> pd.Series:
    """Target over realised volatility, within bounds, from the ideal portfolio's returns up to each day.

    It is 1 until the portfolio has traded for 60 days. Days on which it held nothing say nothing about its risk.
    """
    if gross.empty:
        return gross.astype(float)
    traded = gross.where(gross != 0)
    variance = (traded**2).ewm(alpha=1 / book.realised_days, ignore_na=True, min_periods=_MIN_RETURNS).mean()
    years = np.maximum((gross.index - gross.index[0]).days, 1) / 365.25
    realised = np.sqrt(variance * np.arange(len(gross)) / years)
    return (model.target_volatility / realised).fillna(1.0).clip(book.min_scale, book.max_scale)


def book_weights(
    wanted: DaysByInstruments,
    volatility: DaysByInstruments,
    caps: Floats,
    before: Floats,
    model: ModelSettings,
    book: BookSettings,
) -> DaysByInstruments:
    """Follow the wanted weights from the holdings `before`, trading only to the nearer edge of a band around them.

    A typical position is the one that N uncorrelated instruments of equal risk would have, so the band is equally
    wide in risk for all. An instrument that is not wanted at all is closed, and the caps outrank the band.
    """
    target = wanted.clip(-caps, caps)
    target *= book.max_leverage / np.maximum(np.abs(target).sum(axis=1, keepdims=True), book.max_leverage)
    open_ = target != 0
    typical = daily_target(model) / volatility / np.sqrt(open_.sum(axis=1, keepdims=True).clip(1))
    width = np.where(open_, book.band * typical, 0.0)
    lowest, highest = np.maximum(target - width, -caps), np.minimum(target + width, caps)

    weights = np.empty_like(target)
    held = before
    for day in range(len(weights)):
        held = np.minimum(np.maximum(held, lowest[day]), highest[day])
        leverage = np.abs(held).sum()
        if leverage > book.max_leverage:
            held *= book.max_leverage / leverage
        weights[day] = held
    return weights
