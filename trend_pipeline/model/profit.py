"""Profit and loss, after the execution lag and costs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Counts, DaysByInstruments, Floats, zero_where_missing


@dataclass(frozen=True)
class Profit:
    """A portfolio's results on each calendar row, as fractions of capital."""

    gross: Floats
    net: Floats
    turnover: Floats
    """Notional traded at that day's close."""


def simple_returns(log_returns: pd.DataFrame) -> DaysByInstruments:
    """e^r − 1, a missing r counting as 0."""
    return np.expm1(zero_where_missing(log_returns.to_numpy()), order="C")


def profit(weights: DaysByInstruments, returns: DaysByInstruments, cost_bps: Floats, lag: int) -> Profit:
    """gross(t) = Σ w(t − 1 − lag) (e^r(t) − 1) and cost(t) = Σ |w(t − lag) − w(t − lag − 1)| cost_bps / 10⁴.

    `returns` are simple returns. Nothing is held before the first row.
    """
    return _earned(_held(weights, lag), returns, cost_bps)


class Account:
    """`profit` for weights that come in consecutive stretches of the calendar, and are too many to keep."""

    def __init__(self, returns: DaysByInstruments, cost_bps: Floats, lag: int) -> None:
        self.results = Profit(*np.zeros((3, len(returns))))
        self._returns, self._cost_bps = returns, cost_bps
        self._pending = np.zeros((lag + 1, returns.shape[1]))

    def advance(self, rows: slice, columns: Counts, weights: DaysByInstruments) -> None:
        """Enter the weights of these columns on the next rows. The other columns hold nothing."""
        waiting = len(self._pending)
        held = np.zeros((waiting + len(weights), self._pending.shape[1]))
        held[:waiting], held[waiting:, columns] = self._pending, weights
        self._pending = held[-waiting:]
        found = _earned(held[: len(weights) + 1], self._returns[rows], self._cost_bps)
        for name, values in vars(found).items():
            getattr(self.results, name)[rows] = values


def _held(weights: DaysByInstruments, lag: int) -> DaysByInstruments:
    """What is held into each row, and out of the last."""
    return np.concatenate([np.zeros((lag + 1, weights.shape[1])), weights])[: len(weights) + 1]


def _traded(held: DaysByInstruments) -> DaysByInstruments:
    change = held[1:] - held[:-1]
    return np.abs(change, out=change)


def _earned(held: DaysByInstruments, returns: DaysByInstruments, cost_bps: Floats) -> Profit:
    gross, traded = np.einsum("di,di->d", held[:-1], returns), _traded(held)
    return Profit(gross, gross - traded @ (cost_bps / 1e4), traded.sum(axis=1))
