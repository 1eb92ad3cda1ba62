"""Which contract a ticket is to trade into, given the day on which it will be traded."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trend_pipeline.model.arrays import Counts, Dates, Flags
from trend_pipeline.trading import days
from trend_pipeline.trading.contracts import Contract, Future
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.series import NO_CONTRACT

LAST_CALL = 2
"""So many weekdays before its deadline, a contract is left even while its instrument is held back."""


def is_last_call(contract: Contract, day: Day) -> bool:
    return contract.deadline is not None and contract.deadline <= days.after(day, LAST_CALL)


@dataclass(frozen=True)
class Roll:
    """Where one instrument stands between two rolls. It knows dates, and no price, rate or weight."""

    future: Future
    contract: Contract
    """What the book holds after tonight's close."""
    on: Day | None = None
    """The day at whose close it is to be left, where that is known."""
    into: Contract | None = None
    left: Contract | None = None
    """The contract before this one."""
    left_on: Day | None = None

    def is_due(self, day: Day) -> bool:
        return self.on is not None and self.on <= day

    def has_just_rolled(self, day: Day) -> bool:
        return self.left_on is not None and self.left_on > day - 2 * days.WEEK

    def successor(self, day: Day) -> Contract | None:
        """The next contract, unless that has reached its own deadline, as it may when the prices have stopped."""
        return None if self.into and self.into.deadline and self.into.deadline <= day else self.into

    def contract_for(self, day: Day) -> Contract:
        """The one to hold after that day's close."""
        return (self.successor(day) if self.is_due(day) else None) or self.contract

    def is_stranded(self, day: Day) -> bool:
        """The roll is due, and no later contract is known."""
        return self.is_due(day) and self.successor(day) is None

    def must_close(self, day: Day) -> bool:
        return self.is_stranded(day) and is_last_call(self.contract, day)


@dataclass(frozen=True)
class Step:
    """What `Roll` says of one day, as days × instruments for the backtest."""

    into: Counts
    """The contract to hold after the trade."""
    stranded: Flags
    """The roll is due, and no later contract is known. The position may only be reduced."""
    urgent: Flags
    """The roll is due, and the deadline is at hand. A stranded position is closed."""


@dataclass(frozen=True)
class Plan:
    """The columns of held_contracts, as days × instruments."""

    contract: Counts
    roll_on: Dates
    roll_into: Counts
    deadline: Dates

    def step(self, trade_on: Any) -> Step:
        due = self.roll_on <= trade_on
        known = self.roll_into != NO_CONTRACT
        urgent = due & (self.deadline <= np.busday_offset(trade_on, LAST_CALL, roll="forward"))
        return Step(np.where(due & known, self.roll_into, self.contract), due & ~known, urgent)
