"""What is traded: a future, and its contracts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import pandas as pd

from trend_pipeline.trading.days import WEEK, Day


@dataclass(frozen=True)
class Contract:
    """An instrument's delivery month. The dates play no part in telling two contracts apart."""

    instrument: str
    month: int | None
    """202703 for March 2027. None where a file or the prices name no month."""
    last_trade: Day | None = field(default=None, compare=False)
    deadline: Day | None = field(default=None, compare=False)
    """Its first notice or its last trading day, whichever comes first."""

    def may_be(self, other: "Contract") -> bool:
        """Whether two contracts of one instrument are the same, or one of them names no month."""
        return self.month == other.month or None in (self.month, other.month)

    def __lt__(self, other: "Contract") -> bool:
        return (self.instrument, self.month or 0) < (other.instrument, other.month or 0)

    def __str__(self) -> str:
        return f"{self.instrument} {self.month}" if self.month else self.instrument


@dataclass(frozen=True)
class Future:
    """What is known of an instrument's contracts, whatever their prices."""

    instrument: str
    dated: Mapping[int, Contract] = field(default_factory=dict)
    """By month, the contracts of which a date is known."""
    priced_late: Mapping[int, Day] = field(default_factory=dict)
    """The last price of each contract that has had one after its delivery month, as short rates' do."""

    def contract(self, month: int | None) -> Contract:
        """That month's contract, with whichever of its dates are known."""
        return self.dated.get(month or 0, Contract(self.instrument, month))

    def last_day(self, contract: Contract) -> Day | None:
        """Its last trading day. Where that is not given, a week after its month and its prices have both ended."""
        if contract.month is None:
            return None
        return self.contract(contract.month).last_trade or WEEK + self.priced_late.get(
            contract.month, _month_end(contract.month)
        )

    def has_ended(self, contract: Contract, day: Day) -> bool:
        """Whether it can no longer be traded after that day's close."""
        last = self.last_day(contract)
        return last is not None and last <= day


@cache
def _month_end(month: int) -> Day:
    return pd.Timestamp(month // 100, month % 100, 1) + pd.offsets.MonthEnd()
