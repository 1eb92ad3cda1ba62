"""What the gate decides."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from trend_pipeline.trading.night import Night
from trend_pipeline.trading.positions import Holdings
from trend_pipeline.trading.problems import Level, Problem, Restriction
from trend_pipeline.trading.tickets import Ticket


@dataclass(frozen=True)
class Decision:
    """For one instrument. The amounts are contracts where a contract has a value, and otherwise money."""

    restriction: Restriction
    reason: str
    held: float | None
    """None where the holding is given in the other unit."""
    target: float
    lines: Sequence[Ticket]


@dataclass(frozen=True)
class Risks:
    """Predicted annual volatilities, as fractions of capital."""

    wanted: float
    before: float
    after: float
    error: float
    """Of the difference between the book and the positions after the trades."""


@dataclass(frozen=True)
class Orders:
    night: Night
    holdings: Holdings
    capital: float
    decisions: Mapping[str, Decision]
    problems: Sequence[Problem]
    """All that no review has accepted."""
    risks: Risks

    @property
    def lines(self) -> list[Ticket]:
        return [line for decision in self.decisions.values() for line in decision.lines]

    @property
    def tickets(self) -> list[Ticket]:
        return [line for line in self.lines if line.quantity]

    @property
    def held_back(self) -> dict[str, Decision]:
        return {name: each for name, each in self.decisions.items() if each.restriction != Restriction.NONE}

    def at(self, *levels: Level) -> list[Problem]:
        return [problem for problem in self.problems if problem.level in levels]
