"""A plug-in strategy. Copy it into a project, and name it in `plugins` under [pipeline]."""

import trend_pipeline


@trend_pipeline.strategy
def relative_trend(signals, correlation, premia):
    """Buy the markets whose trend is above the day's average, and sell the others: h = K^(−1/2) (s − mean s)."""
    return correlation.power(-0.5, signals - signals.mean(axis=1, keepdims=True))
