"""The gate. For each instrument it decides to trade, only reduce, or not trade, and says why."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Flags, Floats, zero_where_missing
from trend_pipeline.trading import costs, tickets
from trend_pipeline.trading.doubts import EVERYTHING, Doubt, unreviewed
from trend_pipeline.trading.holdings import Holdings
from trend_pipeline.trading.limits import allowed_range, reachable
from trend_pipeline.trading.plan import Plan
from trend_pipeline.trading.risk import over_universe, predicted_volatility
from trend_pipeline.trading.settings import BookSettings
from trend_pipeline.trading.sizing import Choice, contract_risk, whole_contracts

TRADE, REDUCE_ONLY, NO_TRADE, CLOSE = "trade", "reduce_only", "no_trade", "close"
_SLIGHT = 0.25
"""A list that moves less than this share of the book's risk needs no confirming."""


@dataclass(frozen=True)
class Night:
    """All that the gate knows of the latest day."""

    date: pd.Timestamp
    trade_on: pd.Timestamp
    """The day at whose close the list is meant to be traded."""
    book: pd.DataFrame
    """By instrument: the columns of book_positions and held_contracts, and also `value`, the contract that was last
    `left` and the day that it was `rolled_on`, whether it is `retired`, why it is `paused` tonight, if it is, and
    what the whole-contract backtest holds, as `backtest`."""
    correlation: pd.DataFrame
    instruments: pd.DataFrame
    settings: BookSettings
    doubts: Sequence[Doubt]
    """Those about the data, that no review has accepted."""
    reviews: pd.DataFrame

    @property
    def plan(self) -> Plan:
        book = self.book
        days = (book[name].to_numpy("datetime64[D]") for name in ("roll_on", "deadline"))
        return Plan(book["contract"].to_numpy(), next(days), book["roll_into"].to_numpy(), next(days))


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
    rows: pd.DataFrame
    """By instrument: price_date, weight, unit, target, held, trade, note, contract and gate."""
    lines: pd.DataFrame
    """instrument, contract, held, trade, reason: the tickets, and with a trade of 0 the positions that stay."""
    doubts: Sequence[Doubt]
    """All that await review."""
    warnings: Sequence[str]
    risks: Risks

    @property
    def tickets(self) -> pd.DataFrame:
        return self.lines[self.lines["trade"] != 0]

    @property
    def held_back(self) -> pd.Series:
        """Why, for each instrument that is not free to trade."""
        return self.rows["note"][self.rows["gate"] != TRADE]


def decide(
    night: Night, holdings: Holdings, capital: float | None = None, confirmed: bool = False, by_month: bool = True
) -> Orders:
    """The list for an account. `by_month` holds back a position whose delivery month is needed and not given."""
    book, capital = night.book, capital or holdings.capital or night.settings.capital
    whole, totals = book["value"].notna(), holdings.totals(book.index)
    held = totals["contracts"].where(whole, totals["notional"])
    unit = (book["value"].fillna(1.0) / capital).to_numpy()
    step = night.plan.step(np.datetime64(night.trade_on, "D"))
    vague = tickets.vague_months(book, holdings, night.trade_on) if by_month else []
    doubts = [*night.doubts, *unreviewed([*holdings.doubts, *vague], night.reviews)]

    def settle(doubts: list[Doubt]) -> tuple[pd.Series, pd.Series, Floats]:
        gate, why = _verdicts(night, doubts, step.stranded, step.urgent)
        forced = step.stranded & step.urgent & (gate == CLOSE).to_numpy()
        return gate, why, _targets(night, gate, doubts, held.fillna(0.0).to_numpy(), unit, capital, forced)

    gate, why, target = settle(doubts)
    if not confirmed:
        chosen = (gate != CLOSE) & held.notna() & ~_doubted(doubts, book.index)
        if large := unreviewed(
            _large_list(night, held * unit * chosen, target * unit * chosen, capital), night.reviews
        ):
            doubts += large
            gate, why, target = settle(doubts)

    kind = pd.Series(np.where(whole, "contracts", "notional"), book.index)
    notes = [("give the holding as " + kind).where(held.isna(), ""), ("unknown: " + book["unknown"]).where(~whole, "")]
    rows = pd.DataFrame(
        {
            "price_date": book["price_date"],
            "weight": book["weight"],
            "unit": kind,
            "target": target,
            "held": held,
            "trade": target - held + 0.0,
            "note": ["; ".join(filter(None, parts)) for parts in zip(*notes, why, strict=True)],
            "contract": step.into,
            "gate": gate,
        }
    )
    unsure = _doubted([each for each in doubts if each.of_holdings], book.index)
    may_roll = ~unsure & (night.instruments["override"] != NO_TRADE).to_numpy()
    stands = (book["paused"] != "") & (gate == NO_TRADE) & ~_doubted(doubts, book.index)
    facts = book.assign(
        into=step.into, stranded=step.stranded, may_roll=may_roll, frozen=gate == NO_TRADE, stands=stands
    )
    lines, warnings = tickets.by_contract(facts.assign(target=target)[whole & held.notna()], holdings, night.trade_on)
    wanted, before, after = book["weight"], held.fillna(0.0) * unit, pd.Series(target * unit, book.index)
    risks = Risks(*(_risk(night, weights) for weights in (wanted, before, after, after - wanted)))
    return Orders(night, holdings, capital, rows, lines, doubts, warnings, risks)


def _doubted(doubts: Sequence[Doubt], universe: pd.Index) -> Flags:
    return np.any([np.zeros(len(universe), bool), *(doubt.holds_back(universe) for doubt in doubts)], axis=0)


def _verdicts(night: Night, doubts: Sequence[Doubt], stranded: Flags, urgent: Flags) -> tuple[pd.Series, pd.Series]:
    """What each instrument may do, and why. A later rule outranks an earlier one."""
    book, override = night.book, night.instruments["override"]
    gate, why = np.full(len(book), TRADE, object), np.full(len(book), "", object)

    def rule(where: Flags | pd.Series, verdict: str, reason: str | pd.Series) -> None:
        gate[:], why[:] = np.where(where, verdict, gate), np.where(where, reason, why)

    def doubted(chosen: list[Doubt], verdict: str) -> None:
        for doubt in sorted(chosen, key=lambda doubt: doubt.date):
            rule(doubt.holds_back(book.index), verdict, f"awaits review: {doubt.kind} on {doubt.date:%Y-%m-%d}")

    rule(book["retired"], REDUCE_ONLY, "retired")
    rule(stranded, REDUCE_ONLY, "due to roll, with no later contract")
    rule(override == REDUCE_ONLY, REDUCE_ONLY, "override: reduce only")
    doubted([doubt for doubt in doubts if doubt.allows == REDUCE_ONLY], REDUCE_ONLY)
    rule((book["paused"] != "") & ~book["retired"], NO_TRADE, book["paused"])
    doubted([doubt for doubt in doubts if doubt.allows == NO_TRADE], NO_TRADE)
    rule(stranded & urgent, CLOSE, "about to expire, with no later contract")
    rule(override == CLOSE, CLOSE, "override: close")
    rule(override == NO_TRADE, NO_TRADE, "override: no trade")
    doubted([doubt for doubt in doubts if doubt.of_holdings], NO_TRADE)
    return pd.Series(gate, book.index, "str"), pd.Series(why, book.index, "str")


def _targets(
    night: Night, gate: pd.Series, doubts: Sequence[Doubt], held: Floats, unit: Floats, capital: float, forced: Flags
) -> Floats:
    book, instruments, settings = night.book, night.instruments, night.settings
    whole, weight = book["value"].notna().to_numpy(), np.where(gate == CLOSE, 0.0, book["weight"])
    limit = instruments["max_contracts"].where(whole).to_numpy()
    max_trade = np.where(gate == NO_TRADE, 0.0, instruments["max_trade"].where(whole & ~forced).fillna(np.inf))
    bounds = allowed_range(weight, unit, instruments, settings, limit)
    lowest, highest = reachable(*bounds, held, max_trade, (gate == REDUCE_ONLY).to_numpy())
    wanted, risk = weight / unit, contract_risk(unit, book["volatility"].to_numpy())

    # These are sized on their own, and hidden from the rest: figures in doubt must not be hedged with sound markets.
    apart = ~whole | _doubted(doubts, book.index) | (gate == CLOSE).to_numpy() & ~forced
    alone = np.clip(wanted.round(), lowest, highest)
    believed = np.minimum(unit, np.abs(weight) / np.maximum(np.abs(alone), 1))
    cost = zero_where_missing(costs.cost_rate(instruments, book["contract_price"].to_numpy()) * unit)
    # An empty account joins the whole-contract backtest, and from then on trades as that does.
    joins = not held.any() and capital == settings.capital
    choice = Choice(
        np.where(forced, book["weight"] / unit, wanted),
        book["backtest"].to_numpy() if joins else held,
        np.where(apart, alone, lowest),
        np.where(apart, alone, highest),
        np.where(apart, believed * whole, unit),
        np.where(apart, 0.0, risk),
        cost,
        over_universe(night.correlation, book.index),
    )
    return whole_contracts(choice, settings)


def _risk(night: Night, weights: pd.Series) -> float:
    return predicted_volatility(weights, night.book["volatility"], night.correlation)


def _large_list(night: Night, before: pd.Series, after: pd.Series, capital: float) -> list[Doubt]:
    """A list that halves the account's risk, doubles it or turns it round. Opening an empty account is none."""
    old, new, moved = (_risk(night, weights) for weights in (before, after, after - before))
    if not old or moved < _SLIGHT * _risk(night, night.book["weight"]):
        return []
    if 0.5 * old <= new <= 2 * old and moved <= 1.5 * max(old, new):
        return []
    detail = (
        f"The list would take its predicted volatility from {old:.1%} to {new:.1%} of {capital:,.0f} "
        f"{night.settings.currency}, with trades whose own volatility is {moved:.1%}. Check the capital and the "
        "holdings. If they are right, pass --confirm to orders."
    )
    return [Doubt(night.date, EVERYTHING, "large_list", detail, value=new * capital)]
