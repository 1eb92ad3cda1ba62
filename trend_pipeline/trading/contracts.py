"""What is traded: a future, and its contracts."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from trend_pipeline.trading.days import Day


@dataclass(frozen=True)
class Contract:
    """An instrument's delivery month. The dates play no part in telling two contracts apart."""

    instrument: str
    month: int | None
    """202703 for March 2027. None where a file or the prices name no month."""
    last_trade: Day | None = field(default=None, compare=False)
    deadline: Day | None = field(default=None, compare=False)
    """Its first notice or its last trading day, whichever comes first."""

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

    def contract(self, month: int | None) -> Contract:
        """That month's contract, with whichever of its dates are known."""
        return self.dated.get(month or 0, Contract(self.instrument, month))
