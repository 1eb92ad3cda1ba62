"""Run the host's own job, and a tick of each project's schedule, on the host's executor."""

import dagster as dg
from dagster._core.definitions.reconstruct import ReconstructableRepository

from .definitions import defs

if __name__ == "__main__":
    location = ReconstructableRepository.for_module(f"{__package__}.definitions", "defs")
    with dg.DagsterInstance.get() as instance:
        runs = {"own": {}}
        for schedule in defs.get_repository_def().schedule_defs:
            context = dg.build_schedule_context(instance, repository_def=defs.get_repository_def())
            runs[schedule.job_name] = schedule.evaluate_tick(context).run_requests[0].tags
        for name, tags in runs.items():
            with dg.execute_job(location.get_reconstructable_job(name), instance, tags=tags) as result:
                assert result.success
                assert any("multiprocess" in (event.message or "") for event in result.all_events)
        missing = set(defs.resolve_all_asset_keys()) - set(instance.get_asset_keys())
        assert all("theory" in key.to_user_string() for key in missing), missing
