import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec

import pandas as pd
import pytest

from trend_pipeline.cli.working import working_on
from trend_pipeline.engine import cluster
from trend_pipeline.engine.cluster import mapper_for
from trend_pipeline.errors import UserError
from trend_pipeline.orchestration.update import backfill
from trend_pipeline_tests.conftest import ROOT
from trend_pipeline_tests.model.sweep.markets import awkward_market, swept
from trend_pipeline_tests.orchestration.servers import HOST, absent, free_port, listening_on
from trend_pipeline_tests.orchestration.small_project import assert_same_rows, small_project
from trend_pipeline_tests.orchestration.worker_tasks import dying_once, process_id
from trend_pipeline_tests.projects import cli, write_settings

PLUGINS = ["power_cleaner", "relative_trend"]
NIGHTLY_TABLES = ["cleaned_correlation_long", "strategy_weights", "portfolio_weights", "strategy_returns"]


class Dask:
    """A real scheduler and its workers, on loopback. Without a nanny, a killed worker stays dead."""

    def __init__(self, folder):
        self.folder, self.address, self.workers = folder, f"tcp://{HOST}:{free_port()}", []
        self.scheduler = self.start("scheduler", "--port", self.address.rpartition(":")[2])

    def start(self, *arguments):
        private = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]
        environment = {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1", "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        with (self.folder / "log").open("a") as log:
            return subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *private], stderr=log, env=os.environ | environment
            )

    def client(self):
        from distributed import Client

        return Client(self.address, timeout=60, set_as_default=False)

    def staffed(self, size):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < size:
            self.workers.append(self.start("worker", self.address, "--no-nanny", "--nthreads", "1"))
        with self.client() as client:
            if size:
                client.wait_for_workers(size, timeout=60)
        return self

    def tasks_done(self):
        with self.client() as client:
            return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@contextmanager
def started(folder):
    dask = Dask(folder)
    try:
        yield dask
    finally:
        for process in [*dask.workers, dask.scheduler]:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def installed():
    if find_spec("distributed") is None:
        absent("needs the [distributed] extra")


@pytest.fixture(scope="module")
def shared(installed, tmp_path_factory):
    with started(tmp_path_factory.mktemp("dask")) as dask:
        yield dask


@pytest.fixture
def dask(shared):
    return shared.staffed(2)


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = small_project(tmp_path_factory.mktemp("local"), days=2000)
    cli(folder, "run")
    return folder


def assert_one_was_killed(dask, marker):
    (victim,) = (worker for worker in dask.workers if worker.pid == int(marker.read_text()))
    assert victim.wait(timeout=30) == -signal.SIGKILL


@pytest.mark.parametrize("address", ["localhost", "tcp://127.0.0.1", "http://127.0.0.1:1", "tcp://127.0.0.1:99999"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(UserError, match="Write its address as"), mapper_for(address, print):
        pass


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(UserError, match=r"\[distributed\]"), mapper_for(f"tcp://{HOST}:{free_port()}", print):
        pass


@pytest.mark.slow
@pytest.mark.parametrize("listens", [False, True])
def test_a_port_that_is_closed_or_silent_is_named(installed, tmp_path, monkeypatch, listens):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind((HOST, 0))
        if listens:
            ours.listen()
        address = f"tcp://{HOST}:{ours.getsockname()[1]}"
        output = cli(small_project(tmp_path), "run", "--scheduler", address, exit_code=1).output
    assert f"No Dask scheduler could be reached at {address}" in output


@pytest.mark.slow
def test_both_workers_work_and_results_and_errors_come_back_in_order(dask):
    with mapper_for(dask.address, print) as mapper:
        assert set(mapper(process_id, range(40))) == {worker.pid for worker in dask.workers}
        assert list(mapper(len, [(abs, -1) * size for size in range(9)])) == list(range(0, 18, 2))
        assert list(mapper(abs, [])) == []
        with pytest.raises(ValueError, match="seven"):
            list(mapper(int, ["6", "seven"]))
    assert {host for process in [dask.scheduler, *dask.workers] for host in listening_on(process.pid)} == {HOST}


@pytest.mark.slow
def test_a_workers_address_is_not_taken_for_the_schedulers(dask):
    with dask.client() as client:
        address = min(client.nthreads())
    with pytest.raises(UserError, match="that is a worker"), mapper_for(address, print):
        pass


@pytest.mark.slow
def test_a_worker_with_other_code_is_refused(dask, monkeypatch):
    monkeypatch.setattr(cluster, "_VERSION", "edited")
    with pytest.raises(UserError, match="runs other code"), mapper_for(dask.address, print) as mapper:
        list(mapper(abs, [1]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "tables"),
    [
        (["run"], NIGHTLY_TABLES),
        (["backfill", "--from", "2000-01-03", "--to", "2010-01-01"], NIGHTLY_TABLES),
        (["sweep", "--vary", "signal_days=20,50", "--vary", "clip=2,3,4"], ["sweep_trials", "sweep_winners"]),
    ],
    ids=["run", "backfill", "sweep"],
)
def test_a_command_on_the_cluster_stores_what_it_does_locally(dask, local, tmp_path, arguments, tables):
    name, *options = arguments
    done = dask.tasks_done()
    cli(small_project(tmp_path, days=2000), name, *options, "--scheduler", dask.address)
    assert dask.tasks_done() > done
    cli(local, name, *options)
    assert_same_rows(tmp_path, local, *tables)


@pytest.mark.slow
def test_a_sweep_is_the_same_when_a_worker_is_killed_midway(dask, tmp_path):
    values = {"signal_days": list(range(10, 70)), "cleaner": ["none", "rie"]}
    with mapper_for(dask.address, print) as mapper:
        killing = dying_once(mapper, tmp_path / "killed", "_scores")
        _, _, scores, winner = swept(awkward_market(), values, killing)
    assert_one_was_killed(dask, tmp_path / "killed")
    _, _, expected, expected_winner = swept(awkward_market(), values)
    pd.testing.assert_frame_equal(scores, expected, rtol=1e-9)
    pd.testing.assert_series_equal(winner.net, expected_winner.net, rtol=1e-9, atol=1e-14)


@pytest.mark.slow
def test_a_backfill_is_the_same_when_a_worker_is_killed_midway(dask, local, tmp_path):
    with working_on(small_project(tmp_path, days=2000), False, dask.address) as (session, instance):
        session.mapper = dying_once(session.mapper, tmp_path / "killed", "clean")
        backfill(session, instance, pd.Timestamp("2000-01-03"), pd.Timestamp("2010-01-01"))
    assert_one_was_killed(dask, tmp_path / "killed")
    assert_same_rows(tmp_path, local, *NIGHTLY_TABLES)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_cluster_without_workers_or_without_its_scheduler_ends_in_an_error(installed, tmp_path, monkeypatch, stop):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 2)
    with started(tmp_path) as dask:
        connect = partial(mapper_for, dask.staffed(0).address, print)
        with pytest.raises(UserError, match="has had no worker"), connect() as mapper:
            list(mapper(abs, [1]))

        def items():
            yield 1
            dask.scheduler.send_signal(stop)
            yield 2

        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
        with pytest.raises(UserError, match="was lost"), connect() as mapper:
            list(mapper(abs, items()))


@pytest.mark.slow
def test_plugins_reach_workers_of_a_cluster(dask, tmp_path):
    pipeline = {"partition": "year", "plugins": [str(ROOT / "examples" / f"{name}.py") for name in PLUGINS]}
    here, there = (small_project(tmp_path / name, days=2000) for name in ("here", "there"))
    before = dask.tasks_done()
    for folder, flags in ((here, []), (there, ["--scheduler", dask.address])):
        write_settings(folder, pipeline=pipeline, model={"cleaner": "power"})
        cli(folder, "run", *flags)
    assert dask.tasks_done() > before
    assert_same_rows(there, here, *NIGHTLY_TABLES)
