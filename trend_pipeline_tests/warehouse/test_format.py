"""The stored format: its description, its migrations, and the warehouses that released versions wrote."""

import datetime
import io
import lzma
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from trend_pipeline import UserError
from trend_pipeline.assets import STAGES
from trend_pipeline.project import clock
from trend_pipeline.warehouse import migrations, sweeps
from trend_pipeline.warehouse.connection import open_warehouse
from trend_pipeline.warehouse.table import Table
from trend_pipeline_tests import markets, projects
from trend_pipeline_tests.orchestration.servers import absent

SCRIPTS = migrations.scripts()
RELEASED = sorted(Path(__file__).parent.glob("format_*.duckdb.xz"))
"""Never regenerate one. Add the next by compressing the warehouse of `stored_project` after a run."""


def stored_project(folder):
    return projects.write_project(folder, markets.ragged_prices()[:70])


def unpack(archive, folder):
    (folder / "warehouse.duckdb").write_bytes(lzma.decompress(archive.read_bytes()))
    return folder / "warehouse.duckdb"


def test_every_format_has_a_stored_warehouse():
    assert [file.name for file in RELEASED] == [f"format_{n + 1}.duckdb.xz" for n in range(len(SCRIPTS))]


@pytest.mark.parametrize("archive", RELEASED, ids=lambda file: file.name)
def test_a_stored_warehouse_opens_whole_and_carries_on(tmp_path, archive):
    folder = stored_project(tmp_path / "project")
    unpack(archive, folder)
    ledger = projects.query(folder, "FROM portfolio_ledger ORDER BY ALL")
    assert len(ledger) == 5
    projects.write_prices(folder, markets.ragged_prices()[:90])
    projects.cli(folder, "run")
    projects.assert_equals_rebuild(folder)
    assert projects.query(folder, "FROM portfolio_ledger WHERE publication = 1 ORDER BY ALL")[ledger.columns].equals(
        ledger
    )


def test_a_project_of_release_88a9dd7_keeps_its_ledger_its_files_and_its_orders(tmp_path, monkeypatch):
    """That release wrote it on made-up prices: init, a run, a restatement, a second run, and orders.csv."""
    with tarfile.open(Path(__file__).with_name("project_88a9dd7.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.setattr(clock, "today", lambda zone: datetime.date(2021, 12, 20))
    files = {path: path.read_bytes() for path in [*tmp_path.glob("*.csv"), tmp_path / "trend.toml"]}
    ledger = projects.contents(tmp_path, ["portfolio_ledger", "price_changes", "restated_weights"])
    assert all(map(len, ledger.values()))

    projects.cli(tmp_path, "run")
    for name, rows in ledger.items():
        found = projects.query(tmp_path, f"FROM {name} WHERE publication <= 2 ORDER BY ALL")
        pd.testing.assert_frame_equal(found[rows.columns], rows)
    assert {path: path.read_bytes() for path in files} == files
    then = pd.read_csv(tmp_path / "orders.csv")
    now = pd.read_csv(io.StringIO(projects.cli(tmp_path, "orders", "--csv").stdout))
    pd.testing.assert_frame_equal(now[then.columns], then)


def test_the_described_columns_are_the_stored_ones(tmp_path):
    written = [table for stage in STAGES.values() for table in stage.writes]
    with open_warehouse(tmp_path / "warehouse.duckdb") as warehouse:
        for table in [*written, *(value for value in vars(sweeps).values() if isinstance(value, Table))]:
            stored = (
                warehouse.query(f"DESCRIBE {table.name}")[["column_name", "column_type", "null"]].to_numpy().tolist()
            )
            assert stored == [
                [column.name, column.type, "YES" if column.nullable else "NO"] for column in table.columns
            ]


def test_a_migration_runs_once_and_a_failed_one_changes_nothing(tmp_path, monkeypatch):
    path = unpack(RELEASED[0], tmp_path)
    added = "ALTER TABLE raw_prices ADD COLUMN volume DOUBLE DEFAULT 7"
    monkeypatch.setattr(migrations, "scripts", lambda: [*SCRIPTS, added, "SELECT error('broken')"])
    with pytest.raises(duckdb.Error, match="broken"), open_warehouse(path):
        pass
    assert "volume" not in projects.query(tmp_path, "FROM raw_prices")

    monkeypatch.setattr(migrations, "scripts", lambda: [*SCRIPTS, added])
    for read_only in (True, False):
        with open_warehouse(path, read_only) as warehouse:
            assert warehouse.value("SELECT version FROM warehouse_format") == len(SCRIPTS) + 1
            assert warehouse.value("SELECT min(volume) FROM raw_prices") == 7


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("UPDATE warehouse_format SET version = 99", "format 99.*Upgrade"),
        ("DROP TABLE warehouse_format", "not one of"),
        (None, "damaged"),
    ],
)
def test_a_newer_foreign_or_damaged_warehouse_is_refused_untouched(tmp_path, sql, message):
    path = unpack(RELEASED[0], tmp_path)
    if sql:
        projects.execute(tmp_path, sql)
    else:
        path.write_bytes(b"rubbish" * 9999)
    before = path.read_bytes()
    with pytest.raises(UserError, match=message), open_warehouse(path):
        pass
    assert path.read_bytes() == before


def test_the_packed_and_the_long_views_hold_the_weekly_covariance(finished):
    x = projects.query(finished, "FROM trend_signals").pivot(
        index="date", columns="instrument", values="standardised_return"
    )
    y = x.groupby(x.index.to_period("W-FRI")).sum()[:-1]
    expected = y.T * (1 - 1 / 30) ** np.arange(len(y))[::-1] @ y / 30
    long = projects.query(finished, "FROM weekly_covariance_long WHERE date = '2021-04-23'")
    np.testing.assert_allclose(long.pivot(index="instrument", columns="other", values="covariance"), expected)
    week = projects.query(finished, "FROM weekly_covariance ORDER BY date").iloc[-1]
    assert list(week["instruments"]) == list(expected.index)
    np.testing.assert_allclose(week["matrix"], expected.to_numpy()[np.tril_indices(5)])
    diagonal = projects.query(finished, "FROM cleaned_correlation_long WHERE instrument = other")["correlation"]
    np.testing.assert_allclose(diagonal, np.ones(projects.query(finished, "FROM cleaned_correlation")["members"].sum()))


@pytest.mark.slow
def test_duckdb_1_1_reads_every_table_of_a_new_warehouse_and_of_an_old_ones_snapshot(finished, tmp_path):
    site, old = tmp_path / "site", stored_project(tmp_path / "old")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--only-binary", ":all:", "--target", site]
    if subprocess.run([*pip, "duckdb==1.1.3"], check=False).returncode:
        absent("needs a wheel of DuckDB 1.1.3 for this Python")
    unpack(RELEASED[0], old)
    projects.cli(old, "snapshot")
    script = (
        "import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only=True); print(duckdb.__version__, "
        "*(len(c.sql(f'FROM {name}').fetchall()) for (name,) in c.sql('SHOW TABLES').fetchall()))"
    )
    for file in (finished / "warehouse.duckdb", old / "snapshot.duckdb"):
        ours, theirs = (
            subprocess.check_output([sys.executable, "-c", script, file], env=os.environ | path, text=True).split()
            for path in ({}, {"PYTHONPATH": str(site)})
        )
        assert theirs == ["1.1.3", *ours[1:]]
        assert len(ours) > 25
