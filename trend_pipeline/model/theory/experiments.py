"""The seeded experiments behind the theory report, a table each. Sharpe ratios here are annualised."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from trend_pipeline.model.theory.agents import dominant_share, simulate_agents
from trend_pipeline.model.theory.approximations import factored_approximation, main_approximation
from trend_pipeline.model.theory.market import GaussianMarket
from trend_pipeline.model.theory.misprint import printed_variance
from trend_pipeline.model.theory.moments import profit
from trend_pipeline.model.theory.optimum import exact_optimum
from trend_pipeline.model.theory.sampling import sampled_profit
from trend_pipeline.model.theory.simulation import gaussian_market
from trend_pipeline.model.theory.unknown_factor import unknown_factor

MOMENT_PATHS = 200_000
APPROXIMATION_ASSETS = 47
FACTOR_ASSETS = 12
PAPER_AGENTS, PAPER_STRATEGIES, PAPER_RUNS = 1000, 50, 100
EXAMPLE_INTERACTION = 1.5

_ANNUALISED = np.sqrt(252)
# The slowest rate of `moments` is 0.1, so by this day its start is forgotten to a millionth.
_SETTLED_DAY = 80


def moments() -> pd.DataFrame:
    """A row a day: the mean and variance by formula, by simulation, and with either reading of the misprint.

    Trends and drifts are far stronger than in any market, so that every term of the formulas is large enough to see.
    """
    market = GaussianMarket(
        noise_covariance=[[1.0, 0.3, -0.2], [0.3, 1.5, 0.1], [-0.2, 0.1, 0.8]],
        trend_covariance=[[0.5, 0.3, 0.1], [0.3, 0.4, -0.1], [0.1, -0.1, 0.3]],
        drift=[0.3, -0.2, 0.1],
        trend_rate=[0.1, 0.3, 0.6],
        signal_rate=[0.4, 0.1, 0.25],
    )
    omega = np.array([[1.0, 0.8, -0.3], [0.1, 0.7, 0.5], [0.4, -0.6, 0.9]])
    rows = []
    for t in (4, 8, 16, None):
        day = t or _SETTLED_DAY
        exact, sampled = profit(market, omega, t), sampled_profit(market, omega, day, MOMENT_PATHS, seed=day)
        rows.append(
            {
                "day": f"day {t}" if t else "steady state",
                "mean": exact.mean,
                "simulated_mean": sampled.mean,
                "mean_error": sampled.mean_error,
                "variance": exact.variance,
                "simulated_variance": sampled.variance,
                "variance_error": sampled.variance_error,
                "printed_variance": printed_variance(market, omega, day, endless=False),
                "printed_variance_endless": printed_variance(market, omega, day, endless=True),
            }
        )
    return pd.DataFrame(rows)


def approximations() -> pd.DataFrame:
    """A row for each size of the simulated market's trends or drifts: the best Sharpe ratio, and the shares kept."""
    base = gaussian_market(APPROXIMATION_ASSETS)
    rows = []
    for grown in ("trends", "drifts"):
        for size in 2 ** np.linspace(-2, 4, 25):
            market = base.scaled(**{grown: size})
            best = profit(market, exact_optimum(market)).sharpe
            rows.append(
                {
                    "grown": grown,
                    "size": size,
                    "optimal_sharpe": best * _ANNUALISED,
                    "factored_share": profit(market, factored_approximation(market)).sharpe / best,
                    "main_share": profit(market, main_approximation(market)).sharpe / best,
                }
            )
    return pd.DataFrame(rows)


def hidden_factor() -> pd.DataFrame:
    """A row for each portfolio and exponent: its Sharpe ratio when the trend lies on one unknown eigenmode."""
    covariance = gaussian_market(FACTOR_ASSETS).noise_covariance
    volatility = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(volatility, volatility)
    tables = {
        exponent: unknown_factor(correlation, exponent, paths=60, seed=seed) * _ANNUALISED
        for seed, exponent in enumerate((0.0, 0.5, 1.0, 1.5, 2.0, 2.5))
    }
    return pd.concat(tables, names=["exponent"]).reset_index()


def herding() -> pd.DataFrame:
    """A row for each population, interaction and step: the largest strategy's share, averaged over the runs."""
    interactions = np.linspace(0, 3, 25)
    tables = {}
    for agents in (PAPER_AGENTS, 100):
        for strategies in (10, PAPER_STRATEGIES, 100):
            shares = dominant_share(simulate_agents(interactions, agents, strategies, runs=PAPER_RUNS))
            tables[agents, strategies] = pd.DataFrame(shares, index=interactions).stack()
    names = ["agents", "strategies", "interaction", "step"]
    return pd.concat(tables).rename_axis(names).rename("dominant_share").reset_index()


def herding_examples() -> pd.DataFrame:
    """A row for each step and strategy of two runs at j = 1.5: those that end least and most concentrated."""
    shares = simulate_agents(EXAMPLE_INTERACTION, PAPER_AGENTS, PAPER_STRATEGIES, runs=PAPER_RUNS)
    largest = shares[:, -1].max(axis=1)
    runs = {"least": largest.argmin(), "most": largest.argmax()}
    tables = {name: pd.DataFrame(shares[run]).stack() for name, run in runs.items()}
    return pd.concat(tables).rename_axis(["concentrated", "step", "strategy"]).rename("share").reset_index()


EXPERIMENTS: dict[str, Callable[[], pd.DataFrame]] = {
    experiment.__name__: experiment
    for experiment in (moments, approximations, hidden_factor, herding, herding_examples)
}
