"""Launching the assets through Dagster, in this process, on the project's instance."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import dagster as dg

from trend_pipeline.assets import STAGES
from trend_pipeline.engine.session import Session, open_session
from trend_pipeline.engine.staleness import record_assessment
from trend_pipeline.errors import UserError
from trend_pipeline.orchestration.dagster_assets import as_asset
from trend_pipeline.orchestration.partitions import Partitions

PROJECT_TAG = "trend_pipeline/project"
"""Marks a run that exists only while its process holds that project's lock."""
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_JOB = "pipeline"


def pipeline_definitions(partitions: Partitions, session: dg.ResourceDefinition) -> dg.Definitions:
    job = dg.define_asset_job(
        _JOB, dg.AssetSelection.assets(*STAGES), description="Every asset from prices to the report."
    )
    with warnings.catch_warnings():
        # Single-run backfills are marked beta. Dagster's version is bounded, and the tests exercise them.
        warnings.simplefilter("ignore", dg.BetaWarning)
        assets = [as_asset(stage, partitions) for stage in STAGES.values()]
    return dg.Definitions(
        assets=assets,
        jobs=[job],
        resources={"session": session},
        # DuckDB lets one process write, and a process for each step would cost more than most steps do.
        executor=dg.in_process_executor,
    )


def session_resource(folder: Path) -> dg.ResourceDefinition:
    """For runs that Dagster launches itself: each takes its turn at the project."""

    @dg.resource(description="The project's files and its DuckDB warehouse, locked for the run.")
    def session(context: dg.InitResourceContext) -> Iterator[Session]:
        assert context.log is not None
        with open_session(folder, context.log.info) as opened:
            record_assessment(opened.project, opened.warehouse, STAGES)
            yield opened

    return session


def launch(
    session: Session,
    instance: dg.DagsterInstance,
    partitions: Partitions,
    assets: Collection[str],
    keys: tuple[str, str],
    tags: Mapping[str, str],
) -> str:
    """Run the assets on a range of partitions. Returns the run's id, or raises what stopped it."""
    job = pipeline_definitions(partitions, dg.ResourceDefinition.hardcoded_resource(session)).resolve_job_def(_JOB)
    tags = {**tags, PROJECT_TAG: project_tag(session)}
    if any(STAGES[name].partitioned for name in assets):
        tags |= {"dagster/asset_partition_range_start": keys[0], "dagster/asset_partition_range_end": keys[1]}
    result = job.execute_in_process(
        QUIET, instance, raise_on_error=False, asset_selection=[dg.AssetKey(name) for name in assets], tags=tags
    )
    if not result.success:
        reasons = [event.message or "" for event in result.all_events if event.is_failure]
        raise session.error or UserError(f"Dagster's run {result.run_id} failed. {' '.join(reasons)}")
    return result.run_id


def project_tag(session: Session) -> str:
    return str(session.project.folder.resolve())
