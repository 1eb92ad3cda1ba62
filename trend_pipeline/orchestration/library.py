"""A project's Dagster definitions, for a code location of its own or for someone else's."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import dagster as dg

from trend_pipeline.assets import stages_for
from trend_pipeline.engine.session import open_session
from trend_pipeline.errors import UserError
from trend_pipeline.orchestration.housekeeping import fail_dead_runs
from trend_pipeline.orchestration.partitions import Partitions, partitions_of
from trend_pipeline.orchestration.specs import Names
from trend_pipeline.orchestration.step import Sessions, pipeline_assets
from trend_pipeline.orchestration.sweep import sweep_job
from trend_pipeline.orchestration.tags import UPDATE_TAG
from trend_pipeline.orchestration.theory import theory_assets, theory_job
from trend_pipeline.orchestration.update import PIPELINE_JOB
from trend_pipeline.project import Project


def build_definitions(project: Project | Path | str, key_prefix: str | Sequence[str] | None = None) -> dg.Definitions:
    """The assets, jobs and nightly schedule of the project in a folder.

    It writes nothing, and defines no resource and no executor. `key_prefix` goes before every asset's key, and before
    the names of the groups, the jobs and the schedule.
    """
    folder = (project.folder if isinstance(project, Project) else Path(project)).expanduser().resolve()
    prefix = tuple(key_prefix.split("/") if isinstance(key_prefix, str) else key_prefix or ())
    if not all(re.fullmatch(r"[\w-]+", part, re.ASCII) for part in prefix):
        raise UserError(f"The key prefix cannot be {key_prefix!r}. Use letters, digits and underscores.")
    return definitions_of(Project(folder), folder, Names(prefix), partial(open_session, folder))


def definitions_of(described: Project, folder: Path, names: Names, sessions: Sessions) -> dg.Definitions:
    """The graph of the `described` project, run in the folder."""
    partitions = partitions_of(described)
    assets = pipeline_assets(stages_for(described), partitions, names, sessions)
    ours = dg.AssetSelection.assets(assets)
    pipeline = dg.define_asset_job(names(PIPELINE_JOB), ours, description="Every asset from prices to the report.")
    nightly = dg.define_asset_job(
        names("nightly"),
        _WithDownstream(selected=ours),
        description="Brings the project up to date, and then runs the assets that depend on it.",
        run_tags={UPDATE_TAG: "true"},
    )
    return dg.Definitions(
        assets=[assets, *theory_assets(Project(folder), names)],
        jobs=[pipeline, nightly, theory_job(names), sweep_job(folder, name=names("sweep"))],
        schedules=[_schedule(described, nightly, partitions, names)],
    )


class _WithDownstream(dg.AssetSelection):
    """Some assets, and all downstream that one run can hold: those without partitions, or with the same."""

    def __init__(self, selected: dg.AssetSelection) -> None:
        self.selected = selected

    def resolve_inner(self, asset_graph: Any, allow_missing: bool) -> set[dg.AssetKey]:
        found = set(self.selected.resolve(asset_graph))
        allowed, waiting = {asset_graph.get(key).partitions_def for key in found}, list(found)
        while waiting:
            for key in asset_graph.get(waiting.pop()).child_keys - found:
                child = asset_graph.get(key)
                if child.is_materializable and child.partitions_def in allowed:
                    found |= child.execution_set_asset_keys
                    waiting += child.execution_set_asset_keys
        return found


def _schedule(project: Project, job: Any, partitions: Partitions, names: Names) -> dg.ScheduleDefinition:
    settings = project.settings.schedule
    hour, minute = map(int, settings.time.split(":"))

    @dg.schedule(
        name=names("every_night"),
        job=job,
        cron_schedule=f"{minute} {hour} * * *",
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING if settings.enabled else dg.DefaultScheduleStatus.STOPPED,
    )
    def every_night(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        """Bring the project up to date. Its time and zone are under [schedule] in trend.toml."""
        # Dead runs could fill the queue, and then the run that would clear them away would never start.
        if context.instance_ref:
            fail_dead_runs(context.instance, None)
        return dg.RunRequest(partition_key=partitions.definition.get_last_partition_key(), tags={UPDATE_TAG: "true"})

    return every_night
