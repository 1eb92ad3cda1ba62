"""No contract is held to its deadline in silence, and none is traded after its last day."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from trend_pipeline.trading import days
from trend_pipeline.trading.contracts import Contract, Future
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.plan import Roll
from trend_pipeline.trading.positions import Position
from trend_pipeline.trading.problems import Level, Problem, Restriction, Reviews


def expired(position: Position, future: Future, day: Day) -> dict[Contract, Problem]:
    """The contracts that are still counted although they cannot be traded on that day."""
    found = {}
    for contract, amount in position.held.items():
        if (last := future.last_day(contract)) and last < day:
            when = f"on {last:%Y-%m-%d}" if future.contract(contract.month).last_trade else "with its delivery month"
            detail = (
                f"Contract {contract.month} has expired {when}, and {amount:+} of it are still counted. Ask the broker "
                "how it was settled. Then add a newer count, or accept that it is no longer held."
            )
            found[contract] = Problem(last, future.instrument, "expired", detail, Restriction.FROZEN, amount)
    return found


def without_settled(position: Position, future: Future, day: Day, reviews: Reviews) -> Position:
    """Less the expired contracts that, by the user's word, are no longer held."""
    settled = {contract for contract, problem in expired(position, future, day).items() if reviews.accepts(problem)}
    return replace(position, held={each: amount for each, amount in position.held.items() if each not in settled})


def at_stake(position: Position, roll: Roll, day: Day) -> set[Contract]:
    """Every contract that may be held, with its dates. An amount with no month may be on either side of a roll."""
    found = set()
    for contract in (*position.held, *position.perhaps):
        if contract.month:
            found.add(roll.future.contract(contract.month))
        else:
            found |= {roll.contract, roll.left} if roll.left and roll.has_just_rolled(day) else {roll.contract}
    return found


def alarms(contracts: Iterable[Contract], day: Day, notice: int) -> Iterator[Problem]:
    """For those with a deadline within `notice` trading days. The caller knows that no ticket leaves them."""
    for contract in sorted(contracts):
        if contract.deadline and contract.deadline <= days.after(day, notice):
            tense = "must be" if day < contract.deadline else "had to be"
            detail = (
                f"{contract} {tense} left before {contract.deadline:%Y-%m-%d}, and there is no ticket to leave it. "
                "Check whether it is held, and roll or close it by hand."
            )
            yield Problem(
                contract.deadline, contract.instrument, "deadline", detail, Restriction.NONE, level=Level.ALARM
            )
