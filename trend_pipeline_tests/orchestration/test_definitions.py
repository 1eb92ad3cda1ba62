import importlib
import sys

import dagster as dg
import pytest

import trend_pipeline
from trend_pipeline.assets import STAGES
from trend_pipeline.orchestration.instance import open_instance
from trend_pipeline.project import Project
from trend_pipeline_tests import markets, projects
from trend_pipeline_tests.desk import before
from trend_pipeline_tests.test_docs import blocks


@pytest.fixture
def load(monkeypatch):
    def definitions(folder):
        monkeypatch.setenv("TREND_PIPELINE_PROJECT", str(folder))
        sys.modules.pop("trend_pipeline.definitions", None)
        return importlib.import_module("trend_pipeline.definitions").defs

    return definitions


def test_the_definitions_load_and_every_column_in_the_lineage_exists(finished, load):
    defs = load(finished)
    dg.Definitions.validate_loadable(defs)
    specs = {spec.key: spec for spec in defs.resolve_all_asset_specs()}
    assert all(spec.description and spec.owners and spec.code_version for spec in specs.values())
    columns = {
        key: {column.name for column in spec.metadata["dagster/column_schema"].columns}
        for key, spec in specs.items()
        if "dagster/column_schema" in spec.metadata
    }
    assert len(columns) == len(STAGES) - 1
    for key in columns:
        for name, sources in specs[key].metadata["dagster/column_lineage"].deps_by_column.items():
            assert name in columns[key]
            for source in sources:
                assert source.column_name in columns[source.asset_key]
                assert source.asset_key in {dep.asset_key for dep in specs[key].deps}


def test_the_graph_still_loads_while_the_source_is_broken(tmp_path, load):
    projects.write_settings(tmp_path)
    assert dg.AssetKey("report") in load(tmp_path).resolve_all_asset_keys()


def test_the_schedule_follows_the_settings_and_does_what_run_does(finished, load):
    projects.write_settings(finished, schedule={"time": "6:05", "timezone": "Asia/Tokyo"})
    defs = load(finished)
    schedule = defs.resolve_schedule_def("every_night")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("5 6 * * *", "Asia/Tokyo")
    assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING

    projects.write_prices(finished, markets.ragged_prices())
    with open_instance(Project(finished)) as instance:
        context = dg.build_schedule_context(instance, repository_def=defs.get_repository_def())
        [request] = schedule.evaluate_tick(context).run_requests
        defs.resolve_job_def(schedule.job_name).execute_in_process(instance=instance, tags=request.tags)
    projects.assert_equals_rebuild(finished)
    assert "Nothing new" in projects.cli(finished, "run").output


def test_one_asset_on_one_partition_builds_its_history_first_and_tells_dagster(tmp_path, load):
    folder = projects.write_project(tmp_path / "project", markets.ragged_prices())
    job = load(folder).resolve_job_def("pipeline")
    with open_instance(Project(folder)) as instance:
        job.execute_in_process(
            instance=instance, partition_key="2020-12-01", asset_selection=[dg.AssetKey("risk_parity_weights")]
        )
        for asset in ("raw_prices", "cleaned_correlation", "risk_parity_weights"):
            assert instance.get_materialized_partitions(dg.AssetKey(asset)) == {
                f"2020-{m:02}-01" for m in (9, 10, 11, 12)
            }
    expected = projects.rebuilt(folder)["strategy_weights"].query("strategy == 'risk_parity' and date < '2021'")
    projects.assert_same(projects.contents(folder), {"strategy_weights": expected.reset_index(drop=True)})


def test_each_partition_has_its_own_figures_in_the_event_log(finished):
    with open_instance(Project(finished)) as instance:
        records = instance.fetch_materializations(dg.AssetKey("cleaned_correlation"), limit=99).records
        statuses = instance.event_log_storage.get_asset_check_execution_history(
            dg.AssetCheckKey(dg.AssetKey("raw_prices"), "no_duplicate_keys"), limit=99
        )
        latest = instance.get_latest_materialization_event(dg.AssetKey("cleaned_correlation"))
    figures = {record.partition_key: record.asset_materialization.metadata for record in records}
    sql = "SELECT avg(members), avg(list_max(cleaned_eigenvalues)) FROM cleaned_correlation WHERE month(known_on) = 3"
    march = [figures["2021-03-01"][name].value for name in ("members", "top_eigenvalue")]
    assert march == pytest.approx(list(projects.query(finished, sql).iloc[0]))
    assert latest.asset_materialization.partition == "2021-04-01"
    assert [record.status.value for record in statuses] == ["SUCCEEDED"]


def test_building_the_definitions_writes_nothing_and_imposes_nothing(tmp_path, load):
    load(tmp_path / "none yet")
    folder = projects.write_project(tmp_path / "project", markets.ragged_prices())
    files = sorted(tmp_path.rglob("*"))
    defs = trend_pipeline.build_definitions(folder, key_prefix="trend")
    assert {key.path[0] for key in defs.resolve_all_asset_keys()} == {"trend"}
    assert (defs.executor, dict(defs.resources or {})) == (None, {})
    assert sorted(tmp_path.rglob("*")) == files
    assert [path.name for path in tmp_path.iterdir()] == ["project"]


def test_a_few_lines_of_defs_yaml_add_a_project(tmp_path, monkeypatch):
    projects.write_project(tmp_path / "trend", markets.ragged_prices())
    (folder := tmp_path / "a_host" / "defs" / "trend").mkdir(parents=True)
    (folder / "defs.yaml").write_text(blocks("dagster.md", "yaml")[0])
    (tmp_path / "pyproject.toml").write_text('[tool.dg]\ndirectory_type = "project"\nproject.root_module = "a_host"')
    monkeypatch.syspath_prepend(tmp_path)
    defs = dg.load_from_defs_folder(path_within_project=tmp_path)
    dg.Definitions.validate_loadable(defs)
    assert dg.AssetKey(["trend", "tickets"]) in defs.resolve_all_asset_keys()
    assert defs.resources["warehouse"].project == str(tmp_path / "trend")


def test_checks_run_on_their_own_and_list_only_what_awaits_review(desk):
    desk.prices.loc[[before(200), before(2)], "YEN"] *= 100
    desk.night()
    key = dg.AssetCheckKey(dg.AssetKey("validated_returns"), "prices_are_in_scale")
    only = dg.Definitions(jobs=[dg.define_asset_job("only", dg.AssetSelection.checks(key))])
    with desk.clock():
        job = dg.Definitions.merge(trend_pipeline.build_definitions(desk.folder), only).resolve_job_def("only")
        result = job.execute_in_process()
    [found] = result.get_asset_check_evaluations()
    assert (found.passed, found.metadata["findings"].value, result.get_asset_materialization_events()) == (False, 1, [])
    assert found.metadata["table"].records[0].data["date"] == f"{before(2):%F}"
