"""Keeping Dagster's record of runs true, and bounded."""

import datetime
import json
import time

import dagster as dg
import psutil

from trend_pipeline.orchestration.event_log import is_ours
from trend_pipeline.orchestration.tags import BUILT_TAG, PROJECT_TAG, RANGE_TAGS, UPDATE_TAG

_Status = dg.DagsterRunStatus
_UNFINISHED = [_Status.NOT_STARTED, _Status.STARTING, _Status.STARTED, _Status.CANCELING]
_SECONDS_TO_START = 180


def fail_dead_runs(instance: dg.DagsterInstance, locked_project: str | None) -> list[str]:
    """Mark as failed the runs whose process is gone: they would hold their place in the queue for ever.

    `locked_project` is the project whose lock the caller holds. In a user's own instance, only its runs are judged.
    """
    dead = [
        record.dagster_run
        for record in instance.get_run_records(dg.RunsFilter(statuses=_UNFINISHED))
        if (locked_project is not None and record.dagster_run.tags.get(PROJECT_TAG) == locked_project)
        or (is_ours(instance) and not _alive(instance, record))
    ]
    for run in dead:
        instance.report_run_failed(run, "The run's process died. The next update redoes what it left unfinished.")
    return [run.run_id for run in dead]


def _alive(instance: dg.DagsterInstance, record: dg.RunRecord) -> bool:
    run = record.dagster_run
    starts = instance.get_records_for_run(run.run_id, of_type=dg.DagsterEventType.RUN_START).records
    if not starts:
        return run.status != _Status.STARTED and time.time() - record.update_timestamp.timestamp() < _SECONDS_TO_START
    entry = starts[-1].event_log_entry
    try:
        process = psutil.Process(entry.get_dagster_event().pid or -1)
        # A younger process with that number is another one. The margin allows for corrections of the clock.
        return process.status() != psutil.STATUS_ZOMBIE and process.create_time() < entry.timestamp + 60
    except (psutil.NoSuchProcess, ValueError):
        return False


def prune_runs(instance: dg.DagsterInstance, keep_days: float) -> None:
    """Delete old update runs of which later runs have redone every partition, so the UI's status stays as it is."""
    cutoff = time.time() - keep_days * 86400
    old = dg.RunsFilter(created_before=datetime.datetime.fromtimestamp(cutoff, datetime.UTC))
    if not is_ours(instance) or not instance.get_run_ids(old, limit=1):
        return
    redone: dict[str, set[tuple[str, str]]] = {}
    for record in instance.get_run_records():
        run = record.dagster_run
        # A nightly run without the tag only launched others, as that job once did.
        if UPDATE_TAG not in run.tags and run.job_name != "nightly":
            continue
        built = _built(run)
        superseded = all(
            any(not first or (start and start <= first and last <= end) for start, end in redone.get(asset, ()))
            for asset, (first, last) in built.items()
        )
        if superseded and run.is_finished and record.create_timestamp.timestamp() < cutoff:
            instance.delete_run(run.run_id)
        elif run.is_success:
            for asset, keys in built.items():
                redone.setdefault(asset, set()).add(keys)


def _built(run: dg.DagsterRun) -> dict[str, tuple[str, str]]:
    """The first and last partition that a run recorded for each asset."""
    if RANGE_TAGS[0] in run.tags or BUILT_TAG not in run.tags:
        first, last = (run.tags.get(tag, "") for tag in RANGE_TAGS)
        return {key.to_user_string(): (first, last) for key in run.asset_selection or ()}
    return {asset: (keys[0], keys[1]) for asset, keys in json.loads(run.tags[BUILT_TAG]).items()}
