"""Counting trading days, for one day at a time. Exchange holidays are not known, so every weekday is one."""

from typing import TypeAlias

import pandas as pd

Day: TypeAlias = pd.Timestamp
"""A date, at midnight and with no zone."""

WEEK = pd.Timedelta(days=7)
_DAY = pd.Timedelta(days=1)
_SATURDAY = 5


def on_or_after(day: Day) -> Day:
    """The day itself, or the Monday after a weekend."""
    while day.weekday() >= _SATURDAY:
        day += _DAY
    return day


def after(day: Day, count: int = 1) -> Day:
    """So many trading days later."""
    for _ in range(count):
        day = on_or_after(day + _DAY)
    return day


def before(day: Day) -> Day:
    """The last trading day that is earlier."""
    day -= _DAY
    while day.weekday() >= _SATURDAY:
        day -= _DAY
    return day
