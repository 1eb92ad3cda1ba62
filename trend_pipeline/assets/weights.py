"""An asset for each strategy's weights, and their combination."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from trend_pipeline.engine.stage import STAGES, Build, Check, Stage, stage
from trend_pipeline.model import weights
from trend_pipeline.model.arrays import DaysByInstruments, Floats
from trend_pipeline.model.correlation import DailyCorrelation, in_force
from trend_pipeline.model.strategies import STRATEGIES
from trend_pipeline.warehouse import matrices, tables
from trend_pipeline.warehouse.table import Table

ON_TARGET = Check("finite_and_at_target_risk", "Each day's predicted risk is the target, or nothing is held.")
WEIGHT_ASSETS = [f"{name}_weights" for name in STRATEGIES]
FROM_STRATEGIES = [f"{asset}.weight" for asset in WEIGHT_ASSETS]


def table_of(strategy: str) -> Table:
    return tables.STRATEGY_WEIGHTS.where("strategy", strategy)


def read_weights(build: Build, table: Table, dates: pd.DatetimeIndex) -> DaysByInstruments:
    return build.read(table, "weight", dates).fillna(0.0).to_numpy()


def leverage_metrics(table: Table) -> str:
    part = f"AND {table.part[0]} = '{table.part[1]}'" if table.part else ""
    return f"""SELECT date, sum(abs(weight)) AS leverage, count_if(weight != 0)::INTEGER AS positions
        FROM {table.name} WHERE date >= $start AND date < $stop {part} GROUP BY date"""


class _Sheet:
    """Collects a portfolio's weights stretch by stretch, and checks their risk while K is at hand."""

    def __init__(self, build: Build, dates: pd.DatetimeIndex, volatility: DaysByInstruments) -> None:
        self.build, self.dates, self.volatility = build, dates, volatility
        self.weights, self.members = np.zeros(volatility.shape), np.zeros(volatility.shape, dtype=bool)

    def stretches(self) -> Iterator[DailyCorrelation]:
        blocks = matrices.correlations(self.build.warehouse, self.build.span)
        return in_force(blocks, self.dates, self.build.instruments.index)

    def enter(self, correlation: DailyCorrelation, found: DaysByInstruments) -> None:
        wrong = weights.off_target(
            found, correlation.members_of(self.volatility), correlation, self.build.settings.model
        )
        if wrong.any():
            self.build.check(
                ON_TARGET, False, f"The weights of {self.dates[correlation.rows][wrong][0]:%Y-%m-%d} are not."
            )
        self.weights[correlation.rows, correlation.columns] = found
        self.members[correlation.rows, correlation.columns] = True

    def store(self, table: Table, also: np.ndarray | bool = False, **columns: DaysByInstruments) -> None:
        self.build.check(ON_TARGET, True, f"{len(self.dates)} days checked.")
        self.build.replace_cells(table, self.dates, self.members | also, weight=self.weights, **columns)


def _strategy_weights(name: str, build: Build) -> None:
    dates = build.calendar()
    signals = build.signals(dates)
    before = build.read(table_of(name), "direction", build.day_before()).sum().to_numpy(dtype=float)
    smoother = weights.Smoother(signals, build.settings.model, before)
    premia = build.instruments["risk_premium"].to_numpy(dtype=float)
    sheet, directions = _Sheet(build, dates, signals.volatility), np.zeros(signals.trend.shape)
    for correlation, g, w in weights.strategy_weights(
        build.settings.model.strategies[name], smoother, sheet.stretches(), premia, build.session.mapper
    ):
        sheet.enter(correlation, w)
        directions[correlation.rows] = g
    # A former member's direction is still decaying, and the next run carries on from it.
    sheet.store(table_of(name), also=directions != 0, direction=directions)


def strategy_stage(name: str, description: str, code: str) -> Stage:
    """`code` is a digest of the strategy's: strategies get edited, and stored weights must not outlive an edit."""
    inputs = ["trend_signals.signal", "cleaned_correlation.entries"]
    return Stage(
        f"{name}_weights",
        f"One row for each trading day and member: its weight. {description}",
        partial(_strategy_weights, name),
        group="strategies",
        upstream=["trend_signals", "cleaned_correlation"],
        writes=[table_of(name)],
        version=f"1-{code[:8]}",
        settings=["model.smoothing_days", "model.target_volatility"],
        instrument_columns=["risk_premium"],
        checks=[ON_TARGET],
        lineage={"direction": inputs, "weight": [*inputs, "trend_signals.volatility", "trend_signals.stale"]},
        metrics=leverage_metrics(table_of(name)),
    )


for _name, _function in STRATEGIES.items():
    _code = hashlib.sha256(inspect.getsource(_function).encode()).hexdigest()
    STAGES[f"{_name}_weights"] = strategy_stage(_name, inspect.getdoc(_function) or "", _code)


def store_mix(
    build: Build, table: Table, dates: pd.DatetimeIndex, shares: Mapping[str, float] | Mapping[str, Floats]
) -> None:
    held = {name: read_weights(build, table_of(name), dates) for name in shares}
    sheet = _Sheet(build, dates, build.read(tables.TREND_SIGNALS, "volatility", dates).to_numpy())
    for correlation in sheet.stretches():
        sheet.enter(
            correlation, weights.mixed_weights(held, shares, correlation, sheet.volatility, build.settings.model)
        )
    sheet.store(table)


@stage(
    group="portfolio",
    upstream=[*WEIGHT_ASSETS, "trend_signals", "cleaned_correlation"],
    writes=[tables.PORTFOLIO_WEIGHTS],
    settings=["portfolio.mix", "model.target_volatility"],
    checks=[ON_TARGET],
    lineage={"weight": [*FROM_STRATEGIES, "trend_signals.volatility", "cleaned_correlation.entries"]},
    metrics=leverage_metrics(tables.PORTFOLIO_WEIGHTS),
)
def portfolio_weights(build: Build) -> None:
    """One row for each trading day and member: its weight in the strategies' fixed mix, at the target risk."""
    store_mix(build, tables.PORTFOLIO_WEIGHTS, build.calendar(), build.settings.portfolio.mix)
