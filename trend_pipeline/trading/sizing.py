"""From the book's weights to whole contracts."""

from dataclasses import dataclass
from math import copysign, sqrt

import numpy as np

from trend_pipeline.model.arrays import Floats
from trend_pipeline.model.weights import TRADING_DAYS
from trend_pipeline.trading.settings import BookSettings

SHRINKAGE = 0.3
"""K is taken this far toward the identity, or the search would trust hedges that are mostly noise."""
MOST_RISK = 1.25
"""Optimised contracts have at most this multiple of the book's predicted volatility."""
LEAST_COST = 1e-4
"""The search takes a trade to cost at least this much of its notional, or it would churn whatever seems free."""
_MOST_STEPS = 2000
_GAIN = 1e-12
_BREACH = 1e3


@dataclass(frozen=True)
class Choice:
    """One night's choice. All but the correlation have an entry for each instrument, and none is NaN."""

    wanted: Floats
    """The book, in fractions of contracts."""
    held: Floats
    lowest: Floats
    """In contracts, like `highest`. The two are equal where nothing may be traded."""
    highest: Floats
    unit: Floats
    """The weight of one contract."""
    risk: Floats
    """The annual volatility of one contract, over capital."""
    cost: Floats
    """Of trading one contract, over capital."""
    correlation: Floats
    """K, with the identity's row and column for an instrument that is no member."""


def contract_risk(unit: Floats, volatility: Floats) -> Floats:
    return np.nan_to_num(unit * volatility) * TRADING_DAYS**0.5


def whole_contracts(choice: Choice, book: BookSettings) -> Floats:
    """The contracts to hold: within the bounds and, as far as those allow, within max_leverage."""
    rounded = np.minimum(np.maximum(choice.wanted.round(), choice.lowest), choice.highest)
    if book.sizing == "round":
        return _within_leverage(rounded, choice, book.max_leverage) + 0.0
    return _Search(choice, book).best(rounded) + 0.0


def objective(contracts: Floats, choice: Choice, book: BookSettings) -> float:
    """The predicted tracking error to the book, plus cost_penalty times the cost of getting there."""
    return _Search(choice, book).value(contracts)


def _within_leverage(contracts: Floats, choice: Choice, most: float) -> Floats:
    """Undo the rounding up, one contract at a time, wherever that takes the position least far from the book's."""
    while (excess := np.abs(contracts) @ choice.unit - most * (1 + 1e-12)) > 0:
        side = np.sign(contracts)
        room = np.where(side > 0, contracts - choice.lowest, choice.highest - contracts) * np.abs(side)
        if not (room > 0).any():
            break
        at = np.where(room > 0, np.abs(contracts) - np.abs(choice.wanted), -np.inf).argmax()
        contracts[at] -= side[at] * np.clip(excess // (choice.unit[at] * len(contracts)), 1, room[at])
    return contracts


class _Search:
    """A local search. A move buys or sells one contract; where none helps, it tries every pair of moves.

    With d the contracts less the wanted ones and G their shrunk covariance, the tracking error is √(dᵀ G d).
    """

    def __init__(self, choice: Choice, book: BookSettings) -> None:
        self.choice, self.max_leverage = choice, book.max_leverage
        self.covariance = choice.correlation * (choice.risk * choice.risk[:, None])
        self.shrunk = (1 - SHRINKAGE) * self.covariance
        self.shrunk.flat[:: len(choice.risk) + 1] = self.covariance.diagonal()
        self.penalty = book.cost_penalty * np.maximum(choice.cost, LEAST_COST * choice.unit)
        self.most_variance = MOST_RISK**2 * choice.wanted.dot(self.covariance).dot(choice.wanted)

    def value(self, x: Floats) -> float:
        d = x - self.choice.wanted
        return sqrt(abs(d.dot(self.shrunk).dot(d))) + self.penalty.dot(np.abs(x - self.choice.held))

    def best(self, rounded: Floats) -> Floats:
        """Start from standing still, or from rounding if that is better. At a limit, start from both and from none."""
        choice = self.choice
        still = np.minimum(np.maximum(choice.held, choice.lowest), choice.highest)
        found = self._descend(min(still, rounded, key=self.value), limited=False)
        variance, leverage = self._size(found)
        if variance <= self.most_variance and leverage <= self.max_leverage:
            return found
        least = np.minimum(np.maximum(0.0, choice.lowest), choice.highest)
        starts = (found, still, _within_leverage(rounded, choice, self.max_leverage), least)
        ends = [self._descend(start, limited=True) for start in {each.tobytes(): each for each in starts}.values()]
        return min(ends, key=lambda x: (float(self._breach(*self._size(x))), self.value(x)))

    def _size(self, x: Floats) -> tuple[Floats, Floats]:
        return x.dot(self.covariance).dot(x), np.abs(x).dot(self.choice.unit)

    def _breach(self, variance: Floats, leverage: Floats) -> Floats:
        """How far beyond the limits on risk and on leverage, in a unit that outweighs any tracking error."""
        too_risky = np.sqrt(np.maximum(variance, self.most_variance)) - sqrt(self.most_variance)
        return _BREACH * (too_risky + np.maximum(leverage - self.max_leverage, 0))

    def _descend(self, start: Floats, limited: bool) -> Floats:
        """Arrays over moves list the purchases, then the sales. This runs for every day, so it is kept lean."""
        choice, x, n = self.choice, start.copy(), len(start)
        d = x - choice.wanted
        slope = self.shrunk.dot(d)
        square, between = d.dot(slope), _between_moves(self.shrunk)
        change = 2 * _signed(slope) + 0.5 * between.diagonal()
        penalty, away = np.concatenate((self.penalty, self.penalty)), _signed(x - choice.held)
        room = np.concatenate((choice.highest - x, x - choice.lowest))
        cost = np.copysign(penalty, away + 0.5)
        cost[room < 0.5] = np.inf
        among = _between_moves(self.covariance) if limited else between
        for _ in range(_MOST_STEPS):
            goal, after = sqrt(abs(square)) - _GAIN, change + square
            values = np.sqrt(np.abs(after)) + cost
            if limited:
                variance, leverage = self._size(x)
                riskier = 2 * _signed(self.covariance.dot(x)) + 0.5 * among.diagonal()
                larger = np.copysign(np.tile(choice.unit, 2), _signed(x) + 0.5)
                values += self._breach(variance + riskier, leverage + larger)
                goal += float(self._breach(variance, leverage))
            moves = [int(values.argmin())]
            if not values[moves[0]] < goal:
                pairs = between + after
                pairs += change[:, None]
                pairs.flat[:: 2 * n + 1] = np.inf
                np.sqrt(np.abs(pairs, out=pairs), out=pairs)
                pairs += cost
                if limited:
                    both = among + riskier + riskier[:, None]
                    pairs += self._breach(variance + both, leverage + larger + larger[:, None])
                    pairs[np.arange(2 * n), np.arange(2 * n) - n] = np.inf
                pairs += cost[:, None]
                if not pairs.flat[best := int(pairs.argmin())] < goal:
                    break
                moves = list(divmod(best, 2 * n))
            for move in moves:
                x[move % n] += 1 if move < n else -1
                square += change[move]
                change += between[move]
                for each, step in ((move, 1), (move - n, -1)):
                    away[each] += step
                    room[each] -= step
                    cost[each] = np.inf if room[each] < 0.5 else copysign(penalty[each], away[each] + 0.5)
        return x


def _signed(values: Floats) -> Floats:
    return np.concatenate((values, -values))


def _between_moves(covariance: Floats) -> Floats:
    """Twice the covariance of each move with each other."""
    twice = covariance + covariance
    return _signed(np.concatenate((twice, -twice), axis=1))
