"""From an instrument's target to a trade in each contract, with the roll and the rebalancing netted."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.plan import Roll
from trend_pipeline.trading.positions import Amounts, added
from trend_pipeline.trading.problems import Problem, warning

WEEK = pd.Timedelta(days=7)


@dataclass(frozen=True)
class Ticket:
    """A line of a list."""

    contract: Contract
    day: Day
    """The day at whose close it is meant to be traded."""
    held: int
    quantity: int
    """To buy, or to sell where negative. A line of 0 only records a position that stays."""
    reason: str

    @property
    def target(self) -> int:
        return self.held + self.quantity


def by_month(held: Amounts, roll: Roll) -> Amounts:
    """Each contract with its dates. An amount that names no month is taken to be in the book's contract."""
    return added((roll.future.contract(each.month or roll.contract.month), amount) for each, amount in held.items())


def contract_to_hold(held: Amounts, roll: Roll, day: Day) -> Contract:
    if roll.into and roll.into in held and roll.is_due(day + WEEK):
        return roll.into  # Rolling back for a few days would only cost.
    if roll.contract.month is None and held:
        return max(held)
    return roll.contract_for(day)


def staying(held: Amounts, into: Contract, day: Day) -> list[Ticket]:
    """The lines of an instrument that is held back."""
    return [Ticket(contract, day, amount, 0, "held back") for contract, amount in (held or {into: 0}).items()]


def legs(held: Amounts, into: Contract, target: int, roll: Roll, night: Day, day: Day) -> list[Ticket]:
    """Close every other contract, and bring `into` to the target."""
    closed = [
        Ticket(contract, day, amount, -amount, _why_closed(contract, roll, night, day))
        for contract, amount in held.items()
        if contract != into
    ]
    before, total = held.get(into, 0), sum(held.values())
    if target == before:
        reason = "no change"
    elif closed:
        reason = "roll" if target == total else "roll and rebalance"
    else:
        reason = "open" if not before else "rebalance" if target else "close"
    return [*closed, Ticket(into, day, before, target - before, reason)]


def _why_closed(contract: Contract, roll: Roll, night: Day, day: Day) -> str:
    if contract in (roll.contract, roll.left) and contract.deadline and contract.deadline <= day:
        return "expiring: roll now"
    if contract == roll.contract:
        return "overdue roll" if roll.on and roll.on < day else "roll"
    if contract == roll.left:
        return "roll" if roll.left_on == night else "overdue roll"
    return "wrong month"


def warnings(lines: list[Ticket], into: Contract, roll: Roll, day: Day) -> Iterator[Problem]:
    """What must be said loudly of an instrument's lines."""
    name, held = into.instrument, [line for line in lines if line.held]
    if roll.contract.month is None and into.month:
        text = f"{name}: its prices name no delivery month, so you must watch the expiry of {into.month} yourself."
        yield warning(day, name, "unwatched", text)
    if held and roll.is_stranded(day):
        text = f"{name}: {roll.contract.month} is due to be left, and no later contract has prices. Add them."
        yield warning(day, name, "stranded", text)
    others = [line for line in held if line.contract != into]
    if months := ", ".join(str(line.contract.month) for line in others if not line.quantity):
        text = f"{name} is held back, so {months} is NOT rolled into {into.month}. Review it, or roll by hand."
        yield warning(day, name, "not_rolled", text)
    for line in others:
        month = line.contract.month
        if line.reason == "expiring: roll now":
            text = f"{month} had to be left before {line.contract.deadline:%Y-%m-%d}. Close it AT ONCE."
        elif line.reason == "overdue roll" and line.contract == roll.contract:
            text = f"{month} was due to be rolled on {roll.on:%Y-%m-%d}. Roll it now."
        elif line.reason in ("overdue roll", "wrong month"):
            text = f"{line.held:+} of {month} are held, where {into.month} is the contract. They are closed."
        else:
            continue
        yield warning(day, name, "late_roll", f"{name}: {text}")
