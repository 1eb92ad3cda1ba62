import dagster as dg
import pandas as pd
import pytest

from trend_pipeline.orchestration.specs import Names
from trend_pipeline.orchestration.theory import theory_assets, theory_job
from trend_pipeline.project import Project
from trend_pipeline_tests.model.theory.tables import replay_experiments, small_tables


def run(folder, **options):
    definitions = dg.Definitions(assets=theory_assets(Project(folder), Names()), jobs=[theory_job(Names())])
    return definitions.resolve_job_def("theory").execute_in_process(raise_on_error=False, **options)


def test_every_asset_is_described_owned_versioned_and_unpartitioned(tmp_path):
    specs = [spec for asset in theory_assets(Project(tmp_path), Names()) for spec in asset.specs]
    assert {(spec.group_name, *spec.owners, spec.partitions_def) for spec in specs} == {
        ("theory", "team:research", None)
    }
    assert all(spec.description and spec.code_version for spec in specs)


def test_the_job_writes_each_table_and_the_report_and_passes_its_checks(tmp_path, monkeypatch):
    tables = small_tables()
    replay_experiments(monkeypatch, tables)
    result = run(tmp_path)
    assert result.success
    assert {check.passed for check in result.get_asset_check_evaluations()} == {True}
    for name, table in tables.items():
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "reports" / "theory" / f"{name}.csv"), table)
    assert "Everything here is simulated" in (tmp_path / "reports" / "theory.html").read_text(encoding="utf-8")


def test_a_wrong_formula_fails_its_asset_check(tmp_path, monkeypatch):
    tables = small_tables()
    tables["moments"]["variance"] *= 2
    replay_experiments(monkeypatch, tables)
    checks = run(tmp_path, asset_selection=[dg.AssetKey("theory_moments")]).get_asset_check_evaluations()
    assert [check.check_name for check in checks if not check.passed] == ["matches_simulation"]


def test_the_report_alone_names_the_experiment_that_it_lacks(tmp_path):
    report = theory_assets(Project(tmp_path), Names())[-1]
    with pytest.raises(dg.Failure, match="Materialise theory_moments"):
        report()
