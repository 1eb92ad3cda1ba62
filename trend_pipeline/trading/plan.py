"""Which contract a ticket is to trade into, given the day on which it will be traded."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trend_pipeline.model.arrays import Counts, Dates, Flags
from trend_pipeline.trading.series import NO_CONTRACT

LAST_CALL = 2
"""So many weekdays before its deadline, a contract is left even while its instrument is held back."""


@dataclass(frozen=True)
class Step:
    into: Counts
    """The contract to hold after the trade."""
    stranded: Flags
    """The roll is due, and no later contract is known. The position may only be reduced."""
    urgent: Flags
    """The roll is due, and the deadline is at hand. A stranded position is closed."""


@dataclass(frozen=True)
class Plan:
    """The columns of held_contracts, for one day or as days × instruments."""

    contract: Counts
    roll_on: Dates
    roll_into: Counts
    deadline: Dates

    def step(self, trade_on: Any) -> Step:
        due = self.roll_on <= trade_on
        known = self.roll_into != NO_CONTRACT
        urgent = due & (self.deadline <= np.busday_offset(trade_on, LAST_CALL, roll="forward"))
        return Step(np.where(due & known, self.roll_into, self.contract), due & ~known, urgent)
