"""What the weights earned."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from trend_pipeline.assets.weights import FROM_STRATEGIES, WEIGHT_ASSETS, read_weights, table_of
from trend_pipeline.engine.stage import Build, stage
from trend_pipeline.model import eigenmodes
from trend_pipeline.model.arrays import DaysByInstruments
from trend_pipeline.model.correlation import Correlations
from trend_pipeline.model.profit import profit, simple_returns
from trend_pipeline.model.strategies import COMBINED
from trend_pipeline.warehouse import matrices, tables
from trend_pipeline.warehouse.table import Table

# A week and the one before it, with the row that closed it.
_TWO_WEEKS = 11


def earning_days(build: Build) -> tuple[pd.DatetimeIndex, DaysByInstruments]:
    """The span's days, after those whose weights are still to be traded, and their simple returns."""
    dates = build.calendar(lookback=build.settings.model.execution_lag + 1)
    return dates, simple_returns(build.read(tables.VALIDATED_RETURNS, "log_return", dates))


def store_returns(build: Build, table: Table, portfolios: Mapping[str, Table]) -> None:
    """Work out what each named table of weights earned."""
    dates, returns = earning_days(build)
    costs, lag = build.instruments["cost_bps"].to_numpy(), build.settings.model.execution_lag
    parts = []
    for name, source in portfolios.items():
        weights = read_weights(build, source, dates)
        results = vars(profit(weights, returns, costs, lag))
        parts.append(
            pd.DataFrame({"date": dates, table.key[1]: name, **results, "leverage": np.abs(weights).sum(axis=1)})
        )
    build.replace(table, pd.concat(parts, ignore_index=True))


def returns_lineage(*weights: str) -> dict[str, list[str]]:
    earned = [*weights, "validated_returns.log_return"]
    return {"gross": earned, "net": earned, "turnover": list(weights), "leverage": list(weights)}


@stage(
    group="portfolio",
    upstream=[*WEIGHT_ASSETS, "portfolio_weights", "validated_returns"],
    writes=[tables.STRATEGY_RETURNS],
    settings=["model.execution_lag"],
    instrument_columns=["cost_bps"],
    lineage=returns_lineage(*FROM_STRATEGIES, "portfolio_weights.weight"),
    metrics="""SELECT date, net AS daily_net_return, turnover, leverage
        FROM strategy_returns WHERE date >= $start AND date < $stop AND strategy = 'combined'""",
)
def strategy_returns(build: Build) -> None:
    """One row for each trading day and strategy, `combined` among them: its return before and after costs."""
    portfolios = {name: table_of(name) for name in build.settings.model.strategies} | {
        COMBINED: tables.PORTFOLIO_WEIGHTS
    }
    store_returns(build, tables.STRATEGY_RETURNS, portfolios)


@stage(
    group="portfolio",
    upstream=[*WEIGHT_ASSETS, "trend_signals", "cleaned_correlation"],
    writes=[tables.EIGENMODE_RETURNS],
    settings=["model.target_volatility"],
    lineage={
        "eigenvalue": ["cleaned_correlation.entries"],
        "profit": [*FROM_STRATEGIES, "trend_signals.standardised_return", "cleaned_correlation.entries"],
    },
)
def eigenmode_returns(build: Build) -> None:
    """One row for each week, strategy and eigenmode of K: the profit made on that mode."""
    dates = build.calendar(lookback=_TWO_WEEKS)
    weights = {name: read_weights(build, table_of(name), dates) for name in build.settings.model.strategies}
    blocks = build.session.mapper(Correlations.decomposed, matrices.correlations(build.warehouse, build.span))
    rows = eigenmodes.eigenmode_returns(blocks, weights, build.signals(dates), build.settings.model)
    build.replace(tables.EIGENMODE_RETURNS, rows)
