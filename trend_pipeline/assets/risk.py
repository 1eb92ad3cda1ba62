"""Signals, the weekly covariance, and its cleaning."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from trend_pipeline.engine.checks import Check, Outcome
from trend_pipeline.engine.stage import Build, stage
from trend_pipeline.model import cleaning, covariance, signals
from trend_pipeline.model.correlation import Correlations
from trend_pipeline.project import Project
from trend_pipeline.warehouse import matrices, reads, tables
from trend_pipeline.warehouse.connection import Warehouse

_VALID = Check("positive_definite_with_unit_diagonal", "Every K is a correlation matrix that can be inverted.")


def _has_enough_weeks(project: Project, warehouse: Warehouse) -> Outcome:
    warning = cleaning.too_noisy(reads.latest_q(warehouse))
    return Outcome(not warning, warning or "There are enough.", news=False)


_ENOUGH = Check("enough_weeks", "The latest K rests on more weeks than it has members.", False, _has_enough_weeks)


@stage(
    group="risk",
    upstream=["validated_returns"],
    writes=[tables.TREND_SIGNALS],
    settings=["model.volatility_days", "model.clip", "model.signal_days"],
    lineage={name: ["validated_returns.log_return"] for name in ("volatility", "standardised_return", "signal")},
    metrics="""SELECT date, avg(abs(signal)) AS signal_strength, avg(volatility) AS daily_volatility
        FROM trend_signals WHERE date >= $start AND date < $stop GROUP BY date""",
)
def trend_signals(build: Build) -> None:
    """One row for each trading day and instrument: its volatility, standardised return and trend signal."""
    dates, columns = build.calendar(lookback=None), ["log_return", "stale"]
    returns, stale = reads.wide(build.warehouse, tables.VALIDATED_RETURNS, columns, dates, build.instruments.index)
    found = signals.trend_signals(returns, stale == 1, build.settings.model)
    build.replace_cells(
        tables.TREND_SIGNALS,
        dates,
        stale.notna().to_numpy(),
        volatility=found.volatility,
        standardised_return=found.standardised,
        signal=found.trend,
        stale=found.stale,
    )


@stage(
    group="risk",
    upstream=["trend_signals"],
    writes=[tables.COVARIANCE_WEEKS, tables.COVARIANCE_ROWS],
    settings=["model.covariance_weeks", "model.min_weeks"],
    lineage={
        "entries": ["trend_signals.standardised_return"],
        "weeks_seen": ["trend_signals.standardised_return"],
        "member": ["trend_signals.standardised_return", "trend_signals.stale"],
    },
    metrics="""SELECT known_on AS date, sum(member::INTEGER) AS members
        FROM covariance_rows WHERE known_on >= $start AND known_on < $stop GROUP BY known_on, covariance_rows.date""",
)
def weekly_covariance(build: Build) -> None:
    """One matrix a week: the running covariance of weekly standardised returns, and which instruments may be held."""
    previous = matrices.covariance_before(build.warehouse, build.span.start)
    dates = build.calendar(lookback=None)
    later = build.signals(dates if previous is None else dates[dates > previous.dates[-1]])
    blocks = covariance.weekly_covariance(later, build.settings.model, previous)
    matrices.replace_covariances(build.warehouse, build.span, blocks)


def _cleaner_code(project: Project) -> str:
    plugin = project.plugins.of("cleaner").get(project.settings.model.cleaner)
    return plugin.code.digest if plugin else ""


@stage(
    group="risk",
    upstream=["weekly_covariance"],
    writes=[tables.CORRELATION_WEEKS, tables.CORRELATION_ROWS],
    version="2",
    other_inputs=_cleaner_code,
    settings=["model.cleaner", "model.min_eigenvalue", "model.covariance_weeks"],
    checks=[_VALID, _ENOUGH],
    lineage={
        "members": ["weekly_covariance.member"],
        "q": ["weekly_covariance.member", "weekly_covariance.updates"],
        **{name: ["weekly_covariance.entries"] for name in ("entries", "raw_eigenvalues", "cleaned_eigenvalues")},
    },
    metrics="""SELECT known_on AS date, members, q, cleaned_eigenvalues[-1] AS top_eigenvalue
        FROM correlation_weeks WHERE known_on >= $start AND known_on < $stop""",
)
def cleaned_correlation(build: Build) -> None:
    """One matrix a week: the members' correlation, with its sampling noise removed."""
    clean = partial(cleaning.clean, settings=build.settings.model)
    blocks = build.session.mapper(clean, matrices.covariances(build.warehouse, build.span))
    matrices.replace_correlations(build.warehouse, build.span, _checked(build, blocks))
    warning = cleaning.too_noisy(reads.latest_q(build.warehouse, build.span.stop))
    build.check(
        _ENOUGH,
        not warning,
        warning or "There are enough.",
        build.warehouse.count(tables.CORRELATION_WEEKS, build.span) > 0,
    )


def _checked(build: Build, blocks: Iterable[Correlations]) -> Iterator[Correlations]:
    weeks = 0
    for block in blocks:
        if not cleaning.is_correlation(block.matrices):
            week = block.dates[np.argmin([cleaning.is_correlation(matrix[None]) for matrix in block.matrices])]
            build.check(_VALID, False, f"K for the week of {week} is not.")
        weeks += len(block.dates)
        yield block
    build.check(_VALID, True, f"{weeks} weeks checked.")
