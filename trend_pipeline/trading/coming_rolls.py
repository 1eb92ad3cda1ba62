"""The rolls of the next week, as a notice."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.days import WEEK, Day
from trend_pipeline.trading.night import Night
from trend_pipeline.trading.series import delivery_start


@dataclass(frozen=True)
class ComingRoll:
    contract: Contract
    into: Contract | None
    day: Day
    when: str
    """In words."""


def coming_rolls(night: Night) -> list[ComingRoll]:
    """Those that are due by a week after the list's day, the earliest first."""
    found = []
    for name, market in night.markets.items():
        roll, days_early = market.roll, night.instruments["roll_days"][name]
        expected = [roll.on] if roll.on else []
        if roll.contract.month and not np.isnan(days_early):
            by_rule = np.busday_offset(delivery_start(roll.contract.month), -int(days_early), roll="forward")
            expected.append(pd.Timestamp(by_rule.item()))
        if not expected or (day := min(expected)) > night.trade_on + WEEK:
            continue
        if roll.is_due(night.trade_on):
            when = "due tonight"
        elif day > night.trade_on:
            when = f"on {day:%Y-%m-%d}"
        else:
            when = f"due by its rule since {day:%Y-%m-%d}, but the source has yet to roll"
        found.append(ComingRoll(roll.contract, roll.into, day, when))
    return sorted(found, key=lambda each: each.day)
