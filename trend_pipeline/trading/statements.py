"""What the broker says happened, and what it says is held."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.days import Day

EXPIRY = "expiry"
"""The reference of the paper fill that settles an expired contract."""


@dataclass(frozen=True)
class Fill:
    day: Day
    """The trading day that it belongs to."""
    contract: Contract
    quantity: int
    """Negative for a sale, and never 0."""
    price: float
    """In the instrument's own points."""
    commission: float = 0.0
    """The whole fill's, as a cost in the instrument's currency."""
    reference: str = ""
    """The order's reference at the broker, which may be a ticket's id."""
    inferred: bool = False
    """It is a paper fill of a contract that had no price of its own that day."""


@dataclass(frozen=True)
class Count:
    """All that is held after a day's close. A contract that it does not name is not held."""

    day: Day
    held: Mapping[Contract, int]
    prices: Mapping[Contract, float] = field(default_factory=dict)
    """The broker's closing prices in the instruments' own points, where it gives them."""
    complete: bool = False
    """It comes with its own period's fills, so whatever those do not explain was held before."""


@dataclass(frozen=True)
class Period:
    """Days of which a file has every fill. Only within one does the lack of a fill show that nothing was traded."""

    first: Day
    last: Day
    instrument: str | None = None
    """The one instrument that it speaks for, or None for the whole account."""


@dataclass(frozen=True)
class Balance:
    """A day's money, in the account's currency."""

    day: Day
    equity: float | None
    deposit: float = 0.0
    """Negative for a withdrawal."""


@dataclass(frozen=True)
class Stranger:
    """A future in the files that no instrument stands for. Its fills and counts go under its `name`."""

    name: str
    """The broker's symbol. It is never the name of an instrument."""
    why: str
    """Why it is none of ours, and what to change if it is, in whole sentences."""
    might_be: tuple[str, ...] = ()
    """The instruments that it could be under another name or size, whose position would then be bought twice."""


@dataclass(frozen=True)
class Statements:
    """All of an account's files together. The fills, the counts and the balances are in order of day."""

    fills: tuple[Fill, ...] = ()
    counts: tuple[Count, ...] = ()
    """At most one a day."""
    periods: tuple[Period, ...] = ()
    balances: tuple[Balance, ...] = ()
    """At most one a day."""
    strangers: tuple[Stranger, ...] = ()
    notes: tuple[str, ...] = ()
    """What was left out or not read."""

    @property
    def as_of(self) -> Day | None:
        """The last day that any fill, count or period reaches."""
        days = [each.day for each in self.fills[-1:]] + [each.day for each in self.counts[-1:]]
        return max(days + [each.last for each in self.periods], default=None)
