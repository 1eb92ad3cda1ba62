"""A sweep. It reads the source itself, and takes its turn at the project only to store results."""

import hashlib
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from trend_pipeline.engine.cluster import mapper_for
from trend_pipeline.engine.model_version import model_version
from trend_pipeline.engine.session import Say, turn
from trend_pipeline.engine.source import digest
from trend_pipeline.model.settings import MethodSettings
from trend_pipeline.model.sweep.grid import BOOK, expand
from trend_pipeline.model.sweep.market import Market
from trend_pipeline.model.sweep.periods import HOLD_OUT, split
from trend_pipeline.model.sweep.trials import run_trials
from trend_pipeline.model.sweep.winner import judge
from trend_pipeline.project import Project
from trend_pipeline.reports.page import write_page
from trend_pipeline.reports.sweep import SweepReport, sweep_page
from trend_pipeline.sources.corrections import APPLIED_BY_THE_SOURCE, not_among
from trend_pipeline.trading.backtest import SweptBook
from trend_pipeline.trading.values import as_before_rolls
from trend_pipeline.warehouse import sweeps
from trend_pipeline.warehouse.connection import Warehouse, open_warehouse
from trend_pipeline.warehouse.market import own_before_in

_SECONDS_BETWEEN_SAVES = 3


@dataclass(frozen=True)
class SweepResult:
    report: SweepReport
    path: Path


def sweep(
    project: Project,
    say: Say,
    grid: Mapping[str, Any],
    hold_out: float | str = HOLD_OUT,
    start: str = "",
    scheduler: str = "",
) -> SweepResult:
    """Run the trials that are not stored yet, judge the winner, and write the page."""
    expanded = expand(grid, base_settings(project), "The grid", project.settings.book)
    with mapper_for(scheduler, say) as mapper:
        market = _market(project, any(trial.strategy == BOOK for trial in expanded.trials))
        periods = split(market, expanded, str(hold_out), start)
        inputs = digest(market.prices, market.contract_prices, market.instruments, market.corrections)
        code = [model_version(), *(plugin.code.digest for plugin in project.plugins.found)]
        book = market.book and [project.settings.book, digest(project.feed.held)]
        recipe = repr([inputs, project.source.label, expanded.base, expanded.axes, periods, code, book])
        plan = sweeps.Sweep(hashlib.sha256(recipe.encode()).hexdigest()[:16], project.source.label, expanded, periods)

        with _briefly(project, say) as warehouse:
            stored = sweeps.stored_scores(warehouse, plan)
        say(f"Sweep {plan.id}: {len(expanded.trials)} trials, {len(stored)} of them already stored.")
        remaining = [trial for trial in expanded.trials if trial.number not in stored.index]
        found = _saved(project, plan, run_trials(market, remaining, periods, mapper), len(stored), say)
        scores = pd.concat([stored, *found]).sort_index()
        winner = judge(market, expanded, periods, scores, mapper)

    with _briefly(project, say) as warehouse:
        sweeps.store_winner(warehouse, plan, winner)
        others = sweeps.other_trials(warehouse, plan)
    simulated = project.settings.prices.source == "simulated"
    report = SweepReport(plan.id, plan.source, simulated, expanded, periods, scores, winner, others)
    path = project.reports / "sweeps" / f"{plan.id}.html"
    write_page(sweep_page(report), path)
    return SweepResult(report, path)


def _market(project: Project, with_book: bool) -> Market:
    feed, book = project.feed, None
    # Corrections of prices by contract have been applied already, and those dated in the future are not used.
    seen = feed.issues[feed.issues["kind"].isin(APPLIED_BY_THE_SOURCE)]
    corrections = not_among(project.corrections, seen)
    if with_book:
        held = None if feed.held is None else feed.held.pivot(index="date", columns="instrument", values="contract")
        book = SweptBook(project.settings.book, project.exchange_rates, held)
    real = feed.contract_prices
    if real is not None and feed.held is not None and feed.contracts is not None:
        real = as_before_rolls(feed.prices, real, own_before_in(feed.held, feed.contracts, real), project.instruments)
    return Market(feed.prices, project.instruments, real, corrections, book)


def base_settings(project: Project) -> MethodSettings:
    return MethodSettings(model=project.settings.model, portfolio=project.settings.portfolio)


def _saved(
    project: Project, plan: sweeps.Sweep, batches: Iterable[pd.DataFrame], done: int, say: Say
) -> list[pd.DataFrame]:
    """Collect the batches, and store them as they come, but not so often that it holds up the project's other users."""
    found: list[pd.DataFrame] = []
    saved, due, total = 0, time.monotonic(), len(plan.grid.trials)
    for batch in batches:
        found.append(batch)
        done += len(batch)
        if time.monotonic() >= due or done == total:
            with _briefly(project, say) as warehouse:
                sweeps.store_scores(warehouse, plan, pd.concat(found[saved:]))
            saved, due = len(found), time.monotonic() + _SECONDS_BETWEEN_SAVES
            say(f"{done} of {total} trials stored.")
    return found


@contextmanager
def _briefly(project: Project, say: Say) -> Iterator[Warehouse]:
    wait = project.settings.pipeline.wait_seconds
    with turn(project.folder, say), open_warehouse(project.warehouse, wait_seconds=wait) as warehouse:
        yield warehouse
