"""The exact optimum for 500 assets, whose tensor V would take 500 GB."""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness import Result, best_time, run_python, show
from trend_pipeline import theory
from trend_pipeline.model.theory.moments import joint_law
from trend_pipeline.model.theory.simulation import gaussian_market

ASSETS = 500


def weak_market() -> theory.GaussianMarket:
    return gaussian_market(ASSETS)


def strong_market() -> theory.GaussianMarket:
    """Far from the paper's assumptions, and so from the preconditioner."""
    base = weak_market().scaled(trends=16, drifts=16)
    rates = 1 / np.random.default_rng(0).uniform(10, 300, (2, ASSETS))
    return theory.GaussianMarket(base.noise_covariance, base.trend_covariance, base.drift, *rates)


def measure() -> list[Result]:
    usage = run_python("-c", "from benchmarks.theory import *; theory.exact_optimum(strong_market())")
    return [
        _solve_time(weak_market(), "the simulated market"),
        _solve_time(strong_market(), "16 times the trends and drifts, unequal rates"),
        Result(f"Exact optimum, {ASSETS} assets: peak memory of the process", usage.gigabytes, " GB", at_most=1),
    ]


def _solve_time(market: theory.GaussianMarket, name: str) -> Result:
    law, omega = joint_law(market), theory.exact_optimum(market)
    residual = np.linalg.norm(law.risk(omega) - law.gain) / np.linalg.norm(law.gain)
    if not residual < 1e-9:
        raise RuntimeError(f"The optimum of {name} misses V ω = 𝓜 by {residual:.0e}, so its time means nothing.")
    with threadpool_limits(1):
        solve = best_time(lambda: theory.exact_optimum(market))
        product = best_time(lambda: market.noise_covariance @ omega, repeats=30)
    return Result(
        f"Exact optimum, {ASSETS} assets, {name}: time over one matrix product",
        solve / product,
        detail=f"{solve:.2f} s and {product * 1e3:.1f} ms on one thread; relative residual {residual:.0e}",
    )


if __name__ == "__main__":
    show(measure())
