"""Finding what is new, changed or missing, and launching just that. `run` and the schedule both come here."""

from collections.abc import Mapping

import dagster as dg
import pandas as pd

from trend_pipeline.assets import STAGES
from trend_pipeline.assets.prices import FRESH
from trend_pipeline.engine import source
from trend_pipeline.engine.checks import Verdict, judged
from trend_pipeline.engine.freshness import feed_freshness
from trend_pipeline.engine.session import Session
from trend_pipeline.engine.staleness import cascade, record_assessment
from trend_pipeline.errors import UserError
from trend_pipeline.orchestration.dagster_assets import UPDATE_TAG, report_verdict
from trend_pipeline.orchestration.housekeeping import fail_dead_runs, prune_runs
from trend_pipeline.orchestration.instance import users_own_home
from trend_pipeline.orchestration.launching import launch, project_tag
from trend_pipeline.orchestration.partitions import Partitions, partitions_of, remember_history
from trend_pipeline.warehouse.state import mark_outdated, read_states
from trend_pipeline.warehouse.table import BEGINNING, END

_REPORT = dg.AssetKey("report")
_INGEST = [name for name, stage in STAGES.items() if stage.compares]


def update(session: Session, instance: dg.DagsterInstance) -> list[str]:
    """Bring the project up to date. Returns the ids of the runs launched: none where nothing is new."""
    partitions = _prepare(session, instance)
    project, runs = session.project, []
    last = partitions.key_of(project.feed.prices.index[-1])
    unrecorded = _unrecorded(instance, partitions, last)

    def outdated() -> dict[str, pd.Timestamp]:
        states = read_states(session.warehouse)
        return {name: min(states[name].outdated_from, unrecorded[name]) for name in STAGES}

    def launch_all(since: Mapping[str, pd.Timestamp]) -> None:
        for first, assets in _batches(since, partitions, last):
            keys = first, max(first, last)
            session.say(f"Updating {len(assets)} of {len(STAGES)} assets, partitions {keys[0]} to {keys[1]}")
            runs.append(launch(session, instance, partitions, assets, keys, {UPDATE_TAG: "true"}))
            unrecorded.update(dict.fromkeys(assets, END))

    since = cascade(STAGES, outdated())
    if since["raw_prices"] == END and not FRESH.nightly:
        _report_freshness(session, instance)
    # Changed prices need not change returns, so how far back the rest must go is only known once those are built.
    if partitions.key_of(since["validated_returns"]) < last and since != cascade(STAGES, outdated(), _INGEST) | {
        name: since[name] for name in _INGEST
    }:
        launch_all({name: since[name] for name in _INGEST})
        since = cascade(STAGES, outdated())
    launch_all(since)
    for name, stage in STAGES.items():
        for check in stage.checks:
            if check.nightly and since[name] == END:
                verdict = judged(check, project, session.warehouse)
                report_verdict(instance, name, verdict)
                session.problems += verdict.problems
    if runs and not users_own_home(project):
        prune_runs(instance, project.settings.pipeline.keep_runs_days)
    return runs


def backfill(session: Session, instance: dg.DagsterInstance, start: pd.Timestamp, end: pd.Timestamp) -> str:
    """Recompute the partitions that hold these dates, in one run, and any earlier ones that are outdated."""
    partitions = _prepare(session, instance)
    dates = session.project.feed.prices.index
    if start > dates[-1] or end < dates[0]:
        raise UserError(f"The prices run from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. Choose dates within that.")
    first, last = partitions.keys_of([start, min(end, dates[-1])])
    session.say(f"Recomputing partitions {first} to {last}")
    assets = [name for name, stage in STAGES.items() if stage.partitioned]
    return launch(session, instance, partitions, assets, (first, last), {})


def _prepare(session: Session, instance: dg.DagsterInstance) -> Partitions:
    """Clear away dead runs, and note in the warehouse all that has changed outside it."""
    project, warehouse = session.project, session.warehouse
    for run_id in fail_dead_runs(instance, project_tag(session), not users_own_home(project)):
        session.say(f"Run {run_id} died before it finished, and is now marked as failed.")
        session.problems.append(f"Run {run_id} died before it finished.")
    session.comparison = source.compare(project, warehouse)
    if not session.accept_shorter:
        source.refuse_shorter(project, session.comparison)
    record_assessment(project, warehouse, STAGES)
    mark_outdated(warehouse, ["raw_prices"], session.comparison.first_change())
    remember_history(project)
    return partitions_of(project)


def _unrecorded(instance: dg.DagsterInstance, partitions: Partitions, last: str) -> dict[str, pd.Timestamp]:
    """From where Dagster shows each asset as missing or failed: after a crash, say, or a new size of partition."""
    keys = partitions.between(partitions.keys[0], last)
    troubled = _failed_since_last_update(instance)
    since = {}
    for name, stage in STAGES.items():
        asset = dg.AssetKey(name)
        if not stage.partitioned:
            since[name] = END if instance.get_latest_materialization_event(asset) else BEGINNING
            continue
        lacking = set(keys) - instance.get_materialized_partitions(asset)
        if troubled:
            statuses = instance.get_status_by_partition(asset, keys, partitions.definition) or {}
            lacking.update(key for key, status in statuses.items() if status and status.name == "FAILED")
        since[name] = partitions.span(min(lacking), last).start if lacking else END
    return since


def _failed_since_last_update(instance: dg.DagsterInstance) -> bool:
    """Only then is it worth the second that each partition's status takes to look up."""
    succeeded = dg.RunsFilter(tags={UPDATE_TAG: "true"}, statuses=[dg.DagsterRunStatus.SUCCESS])
    # An update is one run or a few, and may have been cut short between them, so only the one with the report counts.
    ends = (r for r in instance.get_run_records(succeeded, limit=5) if _REPORT in (r.dagster_run.asset_selection or ()))
    since = next((record.create_timestamp for record in ends), None)
    stopped = [dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]
    return bool(instance.get_run_ids(dg.RunsFilter(statuses=stopped, updated_after=since), limit=1))


def _batches(since: Mapping[str, pd.Timestamp], partitions: Partitions, last: str) -> list[tuple[str, list[str]]]:
    """A run has one range, so assets are grouped by their first partition. Later starts are upstream, and go first."""
    due = {name: date for name, date in since.items() if date < END}
    firsts = {name: partitions.key_of(date) for name, date in due.items() if STAGES[name].partitioned}
    firsts |= dict.fromkeys(due.keys() - firsts.keys(), min(firsts.values(), default=last))
    return [(key, [name for name in due if firsts[name] == key]) for key in sorted(set(firsts.values()), reverse=True)]


def _report_freshness(session: Session, instance: dg.DagsterInstance) -> None:
    """A feed that has stopped gives no run to check it in."""
    freshness = feed_freshness(session.project)
    report_verdict(instance, "raw_prices", Verdict(FRESH, freshness.fresh, freshness.message))
    if not freshness.fresh:
        session.problems.append(f"The check {FRESH.name} failed: {freshness.message}")
