"""The nightly schedule, and the job that it launches."""

from pathlib import Path

import dagster as dg

from trend_pipeline.engine.session import open_session
from trend_pipeline.errors import UserError
from trend_pipeline.orchestration.housekeeping import NIGHTLY_JOB, fail_dead_runs
from trend_pipeline.orchestration.instance import users_own_home
from trend_pipeline.orchestration.update import update
from trend_pipeline.project import Project


def nightly_job(folder: Path) -> dg.JobDefinition:
    """The work is found inside a run, as reading a source can take longer than Dagster allows a schedule's tick."""

    @dg.op(description="Find what is new, changed or missing, and launch the assets on just those partitions.")
    def bring_up_to_date(context: dg.OpExecutionContext) -> None:
        try:
            with open_session(folder, context.log.info) as session:
                runs = update(session, context.instance)
        except UserError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        context.log.info("Up to date." if runs else "Nothing new.")
        context.add_output_metadata({f"run {n}": dg.MetadataValue.dagster_run(run) for n, run in enumerate(runs, 1)})

    @dg.job(name=NIGHTLY_JOB, description="What `trend-pipeline run` does.", executor_def=dg.in_process_executor)
    def job() -> None:
        bring_up_to_date()

    return job


def nightly_schedule(project: Project, job: dg.JobDefinition) -> dg.ScheduleDefinition:
    settings = project.settings.schedule
    hour, minute = map(int, settings.time.split(":"))

    @dg.schedule(
        job=job,
        cron_schedule=f"{minute} {hour} * * *",
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING if settings.enabled else dg.DefaultScheduleStatus.STOPPED,
    )
    def every_night(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        """Bring the project up to date. Its time and zone are under [schedule] in trend.toml."""
        # Dead runs could fill the queue, and then the run that would clear them away would never start.
        fail_dead_runs(context.instance, None, not users_own_home(project))
        return dg.RunRequest()

    return every_night
