"""Writing small projects, running them, and comparing their warehouses."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from itertools import count
from unittest.mock import patch

import duckdb
import numpy as np
import pandas as pd
from click.testing import CliRunner

from trend_pipeline.assets import STAGES, stages_for
from trend_pipeline.cli.main import main
from trend_pipeline.engine.building import build_with_upstream, note_changes
from trend_pipeline.engine.session import open_session
from trend_pipeline.engine.staleness import record_assessment
from trend_pipeline.orchestration.instance import open_instance
from trend_pipeline.orchestration.tags import BUILT_TAG
from trend_pipeline.project import Project
from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.table import ALWAYS
from trend_pipeline_tests import markets

LEDGER = sorted({t.name for name in ("portfolio_ledger", "tickets") for t in STAGES[name].writes})
RESULTS = sorted({t.name for stage in STAGES.values() for t in stage.writes}.difference(LEDGER))
LAST = (
    "book_returns",
    "eigenmode_returns",
    "account_holdings",
    "account_shortfall",
    "account_reconciliation",
    "book_positions",
)
"""With these, every asset but the ledger and the report is built."""


def write_prices(folder, prices):
    (folder / "prices").mkdir(parents=True, exist_ok=True)
    prices.to_csv(folder / "prices" / "all.csv", index_label="date")


def write_settings(folder, **tables):
    tables = {"prices": {"source": "files"}, **tables, "model": markets.QUICK | tables.get("model", {})}
    lines = [
        f"[{name}]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items()) for name, keys in tables.items()
    ]
    (folder / "trend.toml").write_text("\n".join(lines))


def write_project(folder, prices, instruments=None, **tables):
    write_prices(folder, prices)
    table = markets.instruments(prices.columns) if instruments is None else instruments
    table.to_csv(folder / "instruments.csv", index=False)
    write_settings(folder, **tables)
    return folder


def cli(folder, command, *arguments, exit_code=0):
    result = CliRunner().invoke(main, [command, "--project", str(folder), *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def start(folder, command="run", *arguments, **options):
    """The command as a process of its own."""
    arguments = [sys.executable, "-m", "trend_pipeline", command, "--project", str(folder), *arguments]
    return subprocess.Popen(
        arguments, **{"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True} | options
    )


def build(folder, stages=LAST, span=ALWAYS):
    """The assets' own work without Dagster around it, which is quicker."""
    with open_session(folder, lambda line: None) as session:
        record_assessment(session.project, session.warehouse, stages_for(session.project))
        graph = stages_for(session.project)
        return [
            each for name in stages for each in build_with_upstream(session, graph, graph[name], span, "test", False)
        ]


def night(folder, last=("tickets",)):
    """What `run` does up to the tickets, without Dagster and the report."""
    with open_session(folder, lambda line: None) as session:
        graph = stages_for(session.project)
        note_changes(session, graph)
        for name in last:
            list(build_with_upstream(session, graph, graph[name], ALWAYS, "test", True))


class Crash(Exception):
    pass


@contextmanager
def crashing_after(writes, prefix=""):
    """Stop what runs inside just after that many more writes to tables whose names begin so."""
    calls, append = count(), Warehouse.append

    def append_then_crash(warehouse, table, *arguments):
        append(warehouse, table, *arguments)
        if table.name.startswith(prefix) and next(calls) >= writes:
            raise Crash

    with patch.object(Warehouse, "append", append_then_crash), suppress(Crash):
        yield


def query(folder, sql, *parameters):
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        return connection.execute(sql, parameters).df()


def execute(folder, sql):
    with duckdb.connect(folder / "warehouse.duckdb") as connection:
        connection.execute(sql)


def contents(folder, tables=RESULTS):
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        return {name: connection.execute(f"FROM {name} ORDER BY ALL").df() for name in tables}


def assert_same(found, expected):
    for name, table in expected.items():
        assert len(found[name]) == len(table), name
        for column, values in table.items():
            ours = found[name][column]
            if values.dtype == object and len(values):
                values, ours = np.concatenate(values.tolist()), np.concatenate(ours.tolist())
            if values.dtype == float:
                np.testing.assert_allclose(ours, values, rtol=1e-9, atol=1e-9, err_msg=f"{name}.{column}")
            else:
                assert pd.Series(ours).equals(pd.Series(values)), f"{name}.{column}"


def rebuilt(folder):
    """What one run on an empty project gives for the same files."""
    fresh = folder.with_name(f"{folder.name}-rebuilt")
    shutil.rmtree(fresh, ignore_errors=True)
    shutil.copytree(folder, fresh, ignore=shutil.ignore_patterns("warehouse.*", "dagster", "reports", ".*"))
    build(fresh)
    return contents(fresh)


def assert_equals_rebuild(folder):
    assert_same(contents(folder), rebuilt(folder))


def runs(folder):
    """Dagster's runs, oldest first."""
    with open_instance(Project(folder)) as instance:
        return instance.get_runs()[::-1]


def first_partitions(launched):
    """For each partitioned asset of these updates, the first partition that they recorded."""
    return {name: first for run in launched for name, (first, _) in json.loads(run.tags[BUILT_TAG]).items() if first}
