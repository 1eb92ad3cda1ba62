"""What a user installs holds everything that a run needs, and works inside someone else's Dagster project."""

import os
import shutil
import subprocess
import sys

import pytest

from trend_pipeline_tests import markets, projects
from trend_pipeline_tests.conftest import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("wheel")]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder into which the product has been installed from its wheel."""
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    shutil.copytree(ROOT / "trend_pipeline", source / "trend_pipeline", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", source / "dist", source], check=True)
    subprocess.run([*pip, "install", "--no-deps", "--target", site, *source.glob("dist/*.whl")], check=True)
    return site


def test_a_wheel_runs_the_main_job_in_an_empty_folder(site, tmp_path):
    def files(root):
        return {file.relative_to(root) for file in (root / "trend_pipeline").rglob("*.*") if file.suffix != ".pyc"}

    assert files(site) == files(ROOT)
    environment = os.environ | {"PYTHONPATH": str(site)}
    subprocess.run([site / "bin" / "trend-pipeline", "run"], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "data" / "reports" / "report.html").stat().st_size < 10e6


def test_a_host_merges_two_projects_with_its_own_assets_and_executor_and_materialises_them_all(site, tmp_path):
    host = shutil.copytree(ROOT / "trend_pipeline_tests" / "orchestration" / "host", tmp_path / "host")
    shutil.copy(ROOT / "examples" / "relative_trend.py", host)
    yearly = {"partition": "year"}
    projects.write_project(host / "slow", markets.smooth_prices(), pipeline=yearly)
    plugged = yearly | {"plugins": ["host.relative_trend"]}
    projects.write_project(host / "fast", markets.smooth_prices(seed=1), pipeline=plugged)
    environment = os.environ | {"PYTHONPATH": str(site), "DAGSTER_HOME": str(tmp_path)}
    (tmp_path / "dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    subprocess.run([sys.executable, "-m", "host.nights"], cwd=tmp_path, env=environment, check=True)

    assert (host / "origin.txt").read_text().startswith(str(site))
    sql = "SELECT sum(abs(weight)) AS leverage FROM book_positions"
    assert float((host / "leverage.txt").read_text()) == projects.query(host / "fast", sql)["leverage"][0] > 0
    assert "relative_trend" in set(projects.query(host / "fast", "FROM strategy_weights")["strategy"])
    assert "relative_trend" not in set(projects.query(host / "slow", "FROM strategy_weights")["strategy"])
    assert (host / "slow" / "reports" / "report.html").exists()
