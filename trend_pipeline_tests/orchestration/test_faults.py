"""Real processes, killed, starved of disk and run at once."""

import os
import random
import resource
import subprocess
import sys
import time
from unittest.mock import patch

import dagster as dg
import pytest

from trend_pipeline.assets import STAGES
from trend_pipeline.engine.staleness import row_count
from trend_pipeline.orchestration import housekeeping
from trend_pipeline.orchestration.housekeeping import fail_dead_runs
from trend_pipeline.orchestration.instance import open_instance
from trend_pipeline.project import Project
from trend_pipeline.warehouse.connection import open_warehouse
from trend_pipeline.warehouse.state import read_states
from trend_pipeline_tests import markets, projects
from trend_pipeline_tests.projects import cli, start

PRICES = markets.ragged_prices()
PRICES.loc["2021-02-10", "STOCK"] *= 1.05


def assert_repaired(folder):
    if (folder / "warehouse.duckdb").exists():
        assert_no_table_is_half_written(folder)
    cli(folder, "run")
    projects.assert_equals_rebuild(folder)
    assert all(run.is_finished for run in projects.runs(folder))
    assert "Nothing new" in cli(folder, "run").output
    assert not list(folder.rglob("*.partial*"))


def assert_no_table_is_half_written(folder):
    with open_warehouse(folder / "warehouse.duckdb", read_only=True) as warehouse:
        for name, state in read_states(warehouse).items():
            assert row_count(warehouse, STAGES[name]) == state.row_count, name


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("TREND_PIPELINE_EXAMPLES", 10))))
def test_the_next_run_repairs_a_kill_at_any_moment(finished, tmp_path, seed):
    """Odd seeds kill a first run. Each waits for a sign of progress, so that a slow machine kills as deep in."""
    folder, chance = tmp_path / "new" if seed % 2 else finished, random.Random(seed)
    projects.write_project(folder, PRICES)
    (folder / ".run.lock").unlink(missing_ok=True)
    with start(folder) as process:
        if seed % 4 == 3:
            while not (folder / ".run.lock").exists() and process.poll() is None:
                time.sleep(0.005)
            time.sleep(chance.uniform(0, 1.2))
        else:
            for _ in range(chance.randint(1, 18)):
                process.stdout.readline()
            time.sleep(chance.uniform(0, 0.08))
        process.kill()
    assert process.returncode == -9
    assert_repaired(folder)


@pytest.mark.slow
def test_four_runs_at_once_queue_and_only_one_works(tmp_path):
    folder = projects.write_project(tmp_path / "project", PRICES)
    processes = [start(folder) for _ in range(4)]
    outputs = [process.communicate(timeout=600)[0] for process in processes]
    assert [process.returncode for process in processes] == [0] * 4, outputs
    assert sum("Nothing new" in output for output in outputs) == 3
    assert len(projects.runs(folder)) == 1
    projects.assert_equals_rebuild(folder)


@pytest.mark.slow
@pytest.mark.parametrize("kilobytes", [0, 40, 300, 1200, 4000])
def test_a_disk_that_fills_gives_a_message_and_the_next_run_repairs(finished, kilobytes):
    """A limit on the size of files stands in for the disk. Each size stops the run at another write."""
    projects.write_prices(finished, PRICES)
    limit = (kilobytes * 1000,) * 2
    process = start(finished, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit))
    output = process.communicate(timeout=600)[0]
    assert process.returncode == 1, output
    assert "disk" in output
    assert "Traceback" not in output
    assert_repaired(finished)


def test_a_notebook_that_holds_the_warehouse_is_named_after_a_wait_but_a_snapshot_blocks_nothing(finished):
    def notebook(file):
        code = f"import duckdb; c = duckdb.connect({file!r}, read_only=True); print(flush=True); input()"
        process = subprocess.Popen(
            [sys.executable, "-c", code], cwd=finished, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        process.stdout.readline()
        return process

    projects.write_settings(finished, pipeline={"wait_seconds": 0.3})
    with notebook("warehouse.duckdb") as process:
        assert f"held open by process {process.pid} (" in cli(finished, "run", exit_code=1).output
        process.kill()
    cli(finished, "snapshot")
    with notebook("snapshot.duckdb") as process:
        cli(finished, "run")
        cli(finished, "snapshot")
        process.kill()
    assert (finished / "snapshot.duckdb").read_bytes() == (finished / "warehouse.duckdb").read_bytes()


def test_a_run_that_dagster_launched_is_failed_once_its_process_is_gone(finished):
    code = """if True:
        import sys, dagster as dg
        wait = dg.op(name="wait")(lambda: print("started", flush=True) or input())
        job = dg.job(name="job")(lambda: wait() and None)
        job.execute_in_process(instance=dg.DagsterInstance.from_config(sys.argv[1]))
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with (
        open_instance(Project(finished)) as instance,
        subprocess.Popen([sys.executable, "-c", code, finished / "dagster"], **pipes) as process,
    ):
        assert process.stdout.readline() == b"started\n"
        assert fail_dead_runs(instance, None) == []
        process.kill()
        process.wait()
        with patch.object(housekeeping, "is_ours", lambda instance: False):
            assert fail_dead_runs(instance, None) == []
        (dead,) = fail_dead_runs(instance, None)
        assert instance.get_run_by_id(dead).status == dg.DagsterRunStatus.FAILURE
