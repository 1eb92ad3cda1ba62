"""What an account holds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.problems import Problem

Amounts = Mapping[Contract, int]
"""Contracts by delivery month. A short is negative, and no amount is 0."""


def added(amounts: Iterable[tuple[Contract, int]]) -> Amounts:
    sums: dict[Contract, int] = {}
    for contract, amount in amounts:
        sums[contract] = sums.get(contract, 0) + amount
    return {contract: amount for contract, amount in sorted(sums.items()) if amount}


class Origin(StrEnum):
    """Where holdings come from. The ledger stores these words."""

    NONE = "none"
    POSITIONS = "positions"
    STATEMENTS = "statements"
    PAPER = "paper"
    BACKTEST = "backtest"


@dataclass(frozen=True)
class Position:
    """What is held of one instrument."""

    held: Amounts = field(default_factory=dict)
    notional: float | None = None
    """The same in money, where a file of positions gives that."""

    @property
    def total(self) -> int:
        return sum(self.held.values())

    def amount(self, in_contracts: bool) -> float | None:
        """In contracts or in money. None where it is only known in the other unit."""
        if in_contracts:
            return None if self.notional and not self.held else self.total
        return self.notional or (None if self.total and self.notional is None else 0.0)


@dataclass(frozen=True)
class Holdings:
    positions: Mapping[str, Position] = field(default_factory=dict)
    origin: Origin = Origin.NONE
    as_of: Day | None = None
    capital: float | None = None
    """The capital to size on, where it follows the account's equity."""
    problems: tuple[Problem, ...] = ()
    notes: tuple[str, ...] = ()

    def of(self, instrument: str) -> Position:
        return self.positions.get(instrument, Position())

    @property
    def held(self) -> Amounts:
        return added(item for position in self.positions.values() for item in position.held.items())


def positions_of(held: Amounts, notional: Mapping[str, float] | None = None) -> dict[str, Position]:
    """Amounts that are simply given, by instrument."""
    money = notional or {}
    return {
        name: Position({each: held[each] for each in held if each.instrument == name}, money.get(name))
        for name in sorted({*money, *(each.instrument for each in held)})
    }
