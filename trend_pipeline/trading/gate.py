"""The gate. docs/orders.md gives the same rules in words.

Each rule is a `Problem` with a `Restriction`, and an instrument obeys the strictest of its own.
"""

from collections.abc import Iterator, Mapping, Sequence

from trend_pipeline.trading import tickets
from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.night import Market, Night
from trend_pipeline.trading.orders import Decision, Orders, Risks
from trend_pipeline.trading.plan import is_last_call
from trend_pipeline.trading.positions import Holdings, Position
from trend_pipeline.trading.problems import EVERYTHING, Level, Problem, Restriction, strictest
from trend_pipeline.trading.sizes import Sizer

_OVERRIDES = {"reduce_only": Restriction.REDUCE_ONLY, "close": Restriction.CLOSE, "no_trade": Restriction.FROZEN}
_SLIGHT = 0.25
"""A list that moves less than this share of the book's risk needs no confirming."""


def decide(
    night: Night, holdings: Holdings, capital: float | None = None, confirmed: bool = False, by_month: bool = True
) -> Orders:
    """The list for an account. `by_month` holds back a position whose delivery month is needed and not given."""
    sizer = Sizer(night, holdings, capital or holdings.capital or night.settings.capital)
    problems = [*night.problems, *holdings.problems]
    for name, market in night.markets.items():
        problems += _market_rules(market, night.trade_on)
        problems += _unknown_month(market, holdings.of(name), night.trade_on) if by_month else []
    problems = night.reviews.remaining(problems)

    decisions, said = _decisions(night, holdings, sizer, problems)
    if not confirmed and (large := night.reviews.remaining(_large_list(night, sizer, decisions, problems))):
        problems += large
        decisions, said = _decisions(night, holdings, sizer, problems)
    before = sizer.weights({name: each.held for name, each in decisions.items()})
    after = sizer.weights({name: each.target for name, each in decisions.items()})
    risks = Risks(*map(sizer.risk, (sizer.book, before, after, after - sizer.book)))
    return Orders(night, holdings, sizer.capital, decisions, [*problems, *said], risks)


def _market_rules(market: Market, day: Day) -> Iterator[Problem]:
    def rule(kind: str, reason: str, restriction: Restriction) -> Problem:
        return Problem(day, market.name, kind, reason, restriction, level=Level.RULE)

    if market.override:
        yield rule("override", f"override: {market.override.replace('_', ' ')}", _OVERRIDES[market.override])
    if market.retired:
        yield rule("delisted", "retired", Restriction.REDUCE_ONLY)
    elif market.paused:
        yield rule("no_price", market.paused, Restriction.ROLL_ONLY)
    if market.roll.must_close(day):
        yield rule("expiring", "about to expire, with no later contract", Restriction.CLOSE)
    elif market.roll.is_stranded(day):
        yield rule("expiring", "due to roll, with no later contract", Restriction.REDUCE_ONLY)


def _unknown_month(market: Market, position: Position, day: Day) -> Iterator[Problem]:
    """Around a roll, a holding that names no month could be in either contract."""
    roll = market.roll
    just_rolled = roll.left_on is not None and roll.left_on > day - 2 * tickets.WEEK
    if Contract(market.name, None) in position.held and (roll.is_due(day) or just_rolled):
        detail = "It is rolling, and its holding names no delivery month. Give that in a column called contract."
        yield Problem(day, market.name, "unknown_month", detail, Restriction.FROZEN)


def _doubted(night: Night, problems: Sequence[Problem]) -> set[str]:
    doubts = [problem for problem in problems if problem.is_doubt]
    return {name for name in night.markets if any(doubt.restricts(name) for doubt in doubts)}


def _decisions(
    night: Night, holdings: Holdings, sizer: Sizer, problems: Sequence[Problem]
) -> tuple[dict[str, Decision], list[Problem]]:
    """Each instrument's decision, and what must be said of them."""
    ruling = {name: strictest(problems, name) for name in night.markets}
    allowed = {name: problem.restriction if problem else Restriction.NONE for name, problem in ruling.items()}
    doubted = _doubted(night, problems)
    contracts = sizer.contracts(allowed, doubted)
    decisions, said = {}, []
    for name, market in night.markets.items():
        position, problem, day = holdings.of(name), ruling[name], night.trade_on
        amount = position.amount(in_contracts=market.value is not None)
        target = contracts[name] if market.value else sizer.notional(market, amount or 0.0, allowed[name])
        lines = []
        if market.value and amount is not None:
            held = tickets.by_month(position.held, market.roll)
            into = tickets.contract_to_hold(held, market.roll, day)
            others = [contract for contract in held if contract != into]
            pressing = allowed[name] == Restriction.ROLL_ONLY and any(is_last_call(each, day) for each in others)
            shut = allowed[name].word == "no_trade" and market.paused and name not in doubted and not pressing
            if allowed[name].word != "no_trade" or pressing:
                lines = tickets.legs(held, into, contracts[name], market.roll, night.date, day)
            else:
                lines = tickets.staying(held, into, day)
            quiet = shut and others == [market.roll.contract]
            found = tickets.warnings(lines, into, market.roll, day)
            said += [each for each in found if not (quiet and each.kind == "not_rolled")]
            lines = [] if shut else lines
        decisions[name] = Decision(allowed[name], problem.reason if problem else "", amount, target, lines)
    return decisions, said


def _large_list(
    night: Night, sizer: Sizer, decisions: Mapping[str, Decision], problems: Sequence[Problem]
) -> Iterator[Problem]:
    """A list that halves the account's risk, doubles it or turns it round. Opening an empty account is none."""
    doubted = _doubted(night, problems)
    free = {
        name: each
        for name, each in decisions.items()
        if each.restriction != Restriction.CLOSE and each.held is not None and name not in doubted
    }
    before = sizer.weights({name: each.held for name, each in free.items()})
    after = sizer.weights({name: each.target for name, each in free.items()})
    old, new, moved = map(sizer.risk, (before, after, after - before))
    if not old or moved < _SLIGHT * sizer.risk(sizer.book):
        return
    if new < old / 2 or new > 2 * old or moved > 1.5 * max(old, new):
        detail = (
            f"The list would take its predicted volatility from {old:.1%} to {new:.1%} of {sizer.capital:,.0f} "
            f"{night.settings.currency}, with trades whose own volatility is {moved:.1%}. Check the capital and the "
            "holdings. If they are right, pass --confirm to orders."
        )
        yield Problem(night.date, EVERYTHING, "large_list", detail, value=new * sizer.capital)
