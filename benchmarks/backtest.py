"""`trend_pipeline.backtest` against the eigensolver, which it cannot do without."""

import sys
from collections import deque

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness import Result, best_time, run_python, show
from benchmarks.markets import Market, large_market, sample_market
from trend_pipeline import backtest
from trend_pipeline.model.backtest import decomposed_correlations
from trend_pipeline.model.instruments import universe
from trend_pipeline.model.settings import ModelSettings
from trend_pipeline.model.signals import Signals, trend_signals
from trend_pipeline.model.theory.simulation import simulated_market
from trend_pipeline.model.validation import validate

_TWENTY_YEARS = 5218


def measure() -> list[Result]:
    return [*_on_the_sample(), *_at_470(), *_with_ten_times_the_history()]


def _signals(market: Market) -> Signals:
    returns = validate(market[0], universe(market[1]), ModelSettings().stale_days)
    return trend_signals(returns.log_returns, returns.stale, ModelSettings())


def _eigh_seconds(*stacks: np.ndarray) -> float:
    """With one BLAS thread or with all, whichever is quicker."""

    def seconds(threads: int | None) -> float:
        with threadpool_limits(threads):
            return best_time(lambda: deque(map(np.linalg.eigh, stacks), maxlen=0))

    return min(seconds(1), seconds(None))


def _on_the_sample() -> list[Result]:
    market = sample_market()
    stacks = [block.matrices for block in decomposed_correlations(_signals(market), ModelSettings())]
    weeks, size = sum(map(len, stacks)), len(market[1])
    full = np.concatenate([stack for stack in stacks if stack.shape[1] == size])
    floor, ragged = _eigh_seconds(np.resize(full, (weeks, size, size))), _eigh_seconds(*stacks)
    ours = best_time(lambda: backtest(*market), 5)
    return [
        Result(
            "`backtest` on the sample, over the floor",
            ours / floor,
            at_most=2.5,
            detail=f"{ours:.2f} s; {floor:.2f} s for {weeks:,} of {size} × {size}",
        ),
        Result(
            "The same, with the floor's matrices only as large as each week's members",
            ours / ragged,
            detail=f"{ragged:.2f} s",
        ),
    ]


def _at_470() -> list[Result]:
    prices, instruments = large_market()
    last = deque(decomposed_correlations(_signals((prices[:600], instruments)), ModelSettings()), maxlen=5)
    stack = np.concatenate([block.matrices for block in last])
    # Until its first year is over, the backtest has no matrix to decompose.
    weeks = (len(prices) - 20) // 5 - ModelSettings().min_weeks
    floor = _eigh_seconds(stack) / len(stack) * weeks
    seconds, gigabytes = _apart(470, len(prices))
    detail = f"{seconds:.0f} s; {floor:.0f} s for {weeks:,}, from timing {len(stack)}"
    return [
        Result("`backtest` on 470 simulated instruments, over the floor", seconds / floor, at_most=2.5, detail=detail),
        Result("Its peak memory", gigabytes, " GB", at_most=4),
    ]


def _with_ten_times_the_history() -> list[Result]:
    (short, small), (long, large) = _apart(47, _TWENTY_YEARS, 5), _apart(47, 10 * _TWENTY_YEARS, 3)
    return [
        Result("200 simulated years over 20: time", long / short, at_most=11, detail=f"{long:.2f} s; {short:.2f} s"),
        Result(
            "200 simulated years over 20: peak memory",
            large / small,
            at_most=10,
            detail=f"{large:.2f} GB; {small:.2f} GB",
        ),
    ]


def _apart(instruments: int, days: int, repeats: int = 1) -> tuple[float, float]:
    """Seconds and peak gigabytes of a backtest in a process of its own."""
    usage = run_python("-m", "benchmarks.backtest", str(instruments), str(days), str(repeats))
    return float(usage.output), usage.gigabytes


if __name__ == "__main__":
    if sys.argv[1:]:
        size, length, times = map(int, sys.argv[1:])
        simulated = simulated_market(size, length)
        print(best_time(lambda: backtest(*simulated), times))
    else:
        show(measure())
