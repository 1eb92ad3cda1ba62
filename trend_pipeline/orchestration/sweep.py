"""The sweep job."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dagster as dg

from trend_pipeline.engine.session import Say
from trend_pipeline.engine.sweep import SweepResult, sweep
from trend_pipeline.errors import UserError
from trend_pipeline.model.sweep.grid import describe
from trend_pipeline.model.sweep.periods import HOLD_OUT
from trend_pipeline.orchestration.event_log import launched_from_our_location
from trend_pipeline.orchestration.instance import open_instance
from trend_pipeline.orchestration.update import QUIET
from trend_pipeline.project import Project

_OP = "run_sweep"
_CONFIG = {
    "grid": dg.Field(dg.Permissive(), description="Values for each setting, such as signal_days: [50, 100, 200]."),
    "hold_out": dg.Field(
        dg.Any, default_value=HOLD_OUT, description="The final share of the days to hold out, or the first such day."
    ),
    "start": dg.Field(str, default_value="", description="The first day on which to compare the trials."),
    "scheduler": dg.Field(str, default_value="", description="A Dask scheduler, as tcp://host:8786."),
}


def sweep_job(folder: Path, say: Say = lambda line: None, name: str = "sweep") -> dg.JobDefinition:
    @dg.op(
        name=f"run_{name}",
        config_schema=_CONFIG,
        out=dg.Out(SweepResult),
        description="Run the trials, and judge the winner.",
    )
    def run_sweep(context: dg.OpExecutionContext) -> SweepResult:
        def tell(line: str) -> None:
            context.log.info(line)
            say(line)

        outcome = sweep(Project(folder), tell, **context.op_config)
        winner = outcome.report.winner
        context.add_output_metadata(
            {
                "source": outcome.report.source,
                "winner": describe(winner.trial.varied),
                "in_sample_net_sharpe": float(outcome.report.in_sample["net_sharpe"]),
                "deflated_sharpe": winner.deflated_sharpe,
                "held_out_net_sharpe": float(winner.held_out["net_sharpe"]),
                "report": dg.MetadataValue.path(outcome.path),
            }
        )
        return outcome

    @dg.job(
        name=name,
        description="What `trend-pipeline sweep` does. It never touches the nightly tables.",
        executor_def=dg.in_process_executor,
        resource_defs={"io_manager": dg.mem_io_manager},
    )
    def job() -> None:
        run_sweep()

    return job


def launch_sweep(project: Project, config: Mapping[str, Any], say: Say) -> SweepResult:
    """Run the job on the project's instance, so that the UI shows it."""
    with open_instance(project) as instance, launched_from_our_location(instance, "sweep"):
        run_config = {**QUIET, "ops": {_OP: {"config": config}}}
        try:
            return sweep_job(project.folder, say).execute_in_process(run_config, instance).output_for_node(_OP)
        except dg.DagsterExecutionInterruptedError:
            raise UserError("The sweep was interrupted. Give the same command again to resume it.") from None
