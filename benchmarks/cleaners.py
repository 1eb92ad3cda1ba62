"""The cleaners compared: `python -m benchmarks.cleaners` prints the tables of docs/cleaners.md, then their times."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.harness import Result, best_time, show
from benchmarks.markets import sample_market
from trend_pipeline import backtest
from trend_pipeline.model.arrays import Floats
from trend_pipeline.model.cleaners import CLEANERS
from trend_pipeline.model.cleaning import clean_matrices, unit_diagonal
from trend_pipeline.model.settings import ModelSettings
from trend_pipeline.model.theory.simulation import gaussian_market, simulated_market
from trend_pipeline.reports import paper
from trend_pipeline.reports.portfolios import initials

MEMBERS, DRAWS = 100, 40
RATIOS = (0.1, 0.5, 0.95, 1.25, 2)
DEFAULTS = ModelSettings()


def true_matrices() -> dict[str, Floats]:
    distance = np.abs(np.subtract.outer(np.arange(MEMBERS), np.arange(MEMBERS)))
    return {
        "Factors": unit_diagonal(gaussian_market(MEMBERS).noise_covariance[None])[0],
        "Chain": 0.8**distance,
    }


def risks(truth: Floats, ratio: float, short_memory: bool) -> dict[str, float]:
    """For each cleaner, the mean over `DRAWS` Gaussian samples whose effective size is N / `ratio`."""
    weeks = MEMBERS / ratio
    weights = ((weeks - 1) / (weeks + 1)) ** np.arange(4 * weeks) if short_memory else np.ones(round(weeks))
    draws = np.random.default_rng(0).standard_normal((DRAWS, len(weights), MEMBERS)) @ np.linalg.cholesky(truth).T
    measured, found = unit_diagonal(draws.mT * weights @ draws), {}
    for cleaner in CLEANERS:
        inverse = np.linalg.inv(clean_matrices(measured, np.full(DRAWS, ratio), cleaner, DEFAULTS.min_eigenvalue)[0])
        # The true and the predicted variance of K⁻¹ s, for signals s that are independent of each other.
        real, predicted = np.einsum("wij,wji->w", inverse @ truth, inverse), np.einsum("wii->w", inverse)
        found[cleaner] = np.sqrt(real / predicted).mean()
    return found


def on_known_matrices() -> Iterator[tuple[str, pd.DataFrame]]:
    for name, truth in true_matrices().items():
        found = {f"{ratio:g}": risks(truth, ratio, False) for ratio in RATIOS} | {"2, short": risks(truth, 2, True)}
        yield f"{name}, simulated: true over predicted risk", pd.DataFrame(found).rename_axis("Cleaner, at q =")


def on_the_sample() -> Iterator[tuple[str, pd.DataFrame]]:
    prices, instruments = sample_market()
    for weeks in (DEFAULTS.covariance_weeks, 50):
        summaries = {
            cleaner: backtest(prices, instruments, {"cleaner": cleaner, "covariance_weeks": weeks}).summary(
                paper.START, paper.END
            )
            for cleaner in CLEANERS
        }
        table = _risks(summaries).assign(Sharpe=_by_cleaner(summaries, "gross_sharpe")["Combined"])
        yield f"The sample, covariance_weeks = {weeks:g}: realised over predicted risk", table


def on_a_short_history() -> Iterator[tuple[str, pd.DataFrame]]:
    """The whole method, where there are never as many weeks as members."""
    prices, instruments = simulated_market(instruments=200, days=1000)
    summaries = {cleaner: backtest(prices, instruments, {"cleaner": cleaner}).summary() for cleaner in CLEANERS}
    yield "200 instruments over 200 weeks, simulated: realised over predicted risk", _risks(summaries)


def _risks(summaries: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return _by_cleaner(summaries, "volatility") / DEFAULTS.target_volatility


def _by_cleaner(summaries: dict[str, pd.DataFrame], column: str) -> pd.DataFrame:
    table = pd.DataFrame({cleaner: summary[column] for cleaner, summary in summaries.items()}).T
    return table.rename(columns=initials).rename_axis("Cleaner")


def markdown(table: pd.DataFrame) -> str:
    rows = [[str(table.index.name), *table.columns], ["---", *["---:"] * table.shape[1]]]
    rows += [[f"`{name}`", *(f"{value:.2f}" for value in values)] for name, values in table.iterrows()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def measure() -> list[Result]:
    prices, instruments = sample_market()
    seconds = {name: best_time(lambda name=name: backtest(prices, instruments, {"cleaner": name})) for name in CLEANERS}
    return [
        Result(f"Backtest with the cleaner `{name}`, over `none`", time / seconds["none"], detail=f"{time:.2f} s")
        for name, time in seconds.items()
        if name != "none"
    ]


if __name__ == "__main__":
    for title, table in (*on_known_matrices(), *on_a_short_history(), *on_the_sample()):
        print(f"{title}\n\n{markdown(table)}\n")
    show(measure())
