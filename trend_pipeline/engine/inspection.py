"""What a run would find to do, worked out without writing anything."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from trend_pipeline.engine import source
from trend_pipeline.engine.freshness import Freshness, feed_freshness, stored_freshness
from trend_pipeline.engine.stage import Stages
from trend_pipeline.engine.staleness import assess, cascade
from trend_pipeline.errors import UserError
from trend_pipeline.model.cleaning import too_noisy
from trend_pipeline.project import Project
from trend_pipeline.warehouse.connection import Warehouse, open_warehouse
from trend_pipeline.warehouse.reads import latest_q


@dataclass(frozen=True)
class Inspection:
    outdated_from: dict[str, pd.Timestamp]
    """For each asset; `END` where it is current. A changed price is assumed to change returns."""
    empty: set[str]
    """The assets that have no rows."""
    failures: list[str]
    """Blocking checks that failed, and what is wrong with the source."""
    freshness: Freshness
    notes: tuple[str, ...]
    """The source's remarks, where it was read, and a warning where K is too noisy."""


@contextmanager
def inspecting(project: Project, stages: Stages) -> Iterator[tuple[Warehouse, Inspection]]:
    wait, failures = project.settings.pipeline.wait_seconds, []
    try:
        # A source can be slow, and the warehouse is not held meanwhile.
        freshness = None if project.source.remote else feed_freshness(project)
    except UserError as error:
        freshness = None
        failures.append(str(error))
    with open_warehouse(project.warehouse, read_only=True, wait_seconds=wait) as warehouse:
        states = assess(project, warehouse, stages)
        own = {name: state.outdated_from for name, state in states.items()}
        if freshness is not None:
            comparison = source.compare(project, warehouse)
            own["raw_prices"] = min(own["raw_prices"], comparison.first_change())
            try:
                source.refuse_shorter(project, comparison)
            except UserError as error:
                failures.append(str(error))
        failures += [state.failure for state in states.values() if state.failure]
        empty = {name for name, state in states.items() if not state.row_count}
        notes = (*(project.feed.notes if freshness else ()), *filter(None, [too_noisy(latest_q(warehouse))]))
        freshness = freshness or stored_freshness(project, warehouse)
        yield warehouse, Inspection(cascade(stages, own), empty, failures, freshness, notes)
