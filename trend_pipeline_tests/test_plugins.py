"""The example plug-ins, and the faults that a user's own can have."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import trend_pipeline
from trend_pipeline_tests import markets, projects
from trend_pipeline_tests.conftest import ROOT

EXAMPLES = ["power_cleaner.py", "relative_trend.py", "sqlite_source.py"]
PRICES = markets.smooth_prices()
MODEL = markets.QUICK | {"cleaner": "power", "smoothing_days": 1}


@pytest.fixture
def extended(tmp_path):
    folder = shutil.copytree(ROOT / "examples", tmp_path / "project")
    with closing(sqlite3.connect(folder / "prices.sqlite")) as database:
        PRICES.rename_axis(columns="instrument").stack().rename("price").to_sql("prices", database)
    projects.cli(folder, "init", "--plugin", "sqlite_source.py", "--source", "sqlite")
    tables = {"pipeline": {"plugins": EXAMPLES, "partition": "year"}, "portfolio.mix": {"relative_trend": 1}}
    projects.write_settings(folder, prices={"source": "sqlite"}, model=MODEL, **tables)
    return folder


def test_the_examples_work_in_a_run_a_backtest_and_a_sweep(extended):
    assert "Relative trend" in projects.cli(extended, "run").output
    today = projects.query(extended, "FROM trend_signals WHERE date = ? ORDER BY instrument", PRICES.index[-1])
    week = projects.query(extended, "FROM cleaned_correlation ORDER BY date").iloc[-1]
    powers = week["raw_eigenvalues"] ** (1 / (1 + week["q"]))
    np.testing.assert_allclose(week["cleaned_eigenvalues"], 5 * powers / powers.sum())
    matrix = projects.query(extended, "FROM cleaned_correlation_long WHERE date = ?", week["date"])
    values, vectors = np.linalg.eigh(matrix.pivot(index="instrument", columns="other", values="correlation"))
    relative = today["signal"] - today["signal"].mean()
    expected = vectors / values**0.5 @ vectors.T @ relative / np.linalg.norm(relative) * 0.1 / 252**0.5
    expected = expected / today["volatility"]

    stored = projects.query(extended, "FROM portfolio_weights WHERE date = ? ORDER BY instrument", PRICES.index[-1])
    np.testing.assert_allclose(stored["weight"], expected)
    files = [extended / name for name in EXAMPLES]
    result = trend_pipeline.backtest(PRICES, markets.instruments(), MODEL, plugins=files)
    np.testing.assert_allclose(result.weights["relative_trend"].iloc[-1], expected)

    projects.cli(extended, "sweep", "--vary", "strategy=relative_trend,equal_weight", "--vary", "cleaner=power,rie")
    assert projects.query(extended, "FROM sweep_trials")["net_sharpe"].nunique() == 4


@pytest.mark.slow
def test_editing_a_plugin_recomputes_what_rests_on_it_and_nothing_before(extended):
    projects.night(extended, projects.LAST)
    file = extended / "relative_trend.py"
    file.write_text(file.read_text().replace("-0.5", "-1"))
    states = dict(
        line.split() for line in projects.cli(extended, "status").output.splitlines() if len(line.split()) == 2
    )
    assert (states["cleaned_correlation"], states["equal_weight_weights"]) == ("current", "current")
    assert (states["relative_trend_weights"], states["book_weights"]) == ("outdated", "outdated")
    projects.night(extended, projects.LAST)
    projects.assert_equals_rebuild(extended)

    projects.write_settings(extended, prices={"source": "sqlite"}, pipeline={"plugins": EXAMPLES[-1:]})
    projects.night(extended, projects.LAST)
    projects.assert_equals_rebuild(extended)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return signals - signals.mean(axis=0)", "line 3: mine sees the future"),
        ("return np.roll(signals, -1, axis=0)", "line 3: mine sees the future"),
        ("return signals.cumsum(axis=0)", "line 3: mine uses earlier rows"),
        ("return signals * np.random.default_rng().random()", "another answer each time"),
        ("return signals[:, :2]", "in the shape of its first argument"),
        ("return signals * typo", "line 5: NameError"),
        ("return signals *", "line 5: SyntaxError"),
    ],
)
def test_a_faulty_strategy_is_refused_at_the_users_line(tmp_path, body, message):
    file = tmp_path / "mine.py"
    head = "import numpy as np\nimport trend_pipeline\n@trend_pipeline.strategy\n"
    file.write_text(f"{head}def mine(signals, correlation, premia):\n    {body}\n")
    with pytest.raises(trend_pipeline.UserError, match=message):
        trend_pipeline.backtest(PRICES, markets.instruments(), markets.QUICK, plugins=[file])
