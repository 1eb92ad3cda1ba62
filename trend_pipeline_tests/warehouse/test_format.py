"""The stored format: its description, its migrations, and the warehouses that released versions wrote."""

import lzma
from pathlib import Path

import duckdb
import numpy as np
import pytest

from trend_pipeline import UserError
from trend_pipeline.assets import STAGES
from trend_pipeline.warehouse import migrations, sweeps
from trend_pipeline.warehouse.connection import open_warehouse
from trend_pipeline.warehouse.table import Table
from trend_pipeline_tests import markets, projects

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
