"""Older returns before a source's own."""

import re

import numpy as np
import pandas as pd
import pytest

from trend_pipeline.assets import reporting
from trend_pipeline.model.statistics import sharpe_ratio
from trend_pipeline.project import Project
from trend_pipeline.reports.page import Tiles
from trend_pipeline.reports.portfolios import BOOK, WHOLE
from trend_pipeline.warehouse.connection import open_warehouse
from trend_pipeline_tests import projects
from trend_pipeline_tests.feeds.market import contracts_of, spots
from trend_pipeline_tests.reports.pages import blocks, titled, value

SPOT = spots(["MES", "ZN"], last="2026-04-14")
FIRST = pd.Timestamp("2026-01-05")


@pytest.fixture
def joined(tmp_path, monkeypatch):
    monkeypatch.setenv("TREND_PIPELINE_TODAY", "2026-04-14")

    def joined(history):
        (tmp_path / "prices").mkdir()
        contracts_of(SPOT[FIRST:]).drop(columns="last_trade").to_csv(tmp_path / "prices" / "new.csv", index=False)
        history.to_csv(tmp_path / "old.csv")
        projects.cli(tmp_path, "init", "--history", tmp_path / "old.csv")
        projects.night(tmp_path)
        returns = projects.query(tmp_path, "FROM validated_returns").pivot(index="date", columns="instrument")
        kinds = projects.query(tmp_path, "FROM data_issues WHERE kind LIKE 'history%'").groupby("instrument")["kind"]
        return returns["log_return"], kinds.agg(sorted).to_dict()

    return joined


def by_differences(spot):
    rows = [
        pd.DataFrame({"symbol": name, "adjusted": own - 0.9 * own.iloc[-1], "contract price": own})
        for name, own in spot.items()
    ]
    return pd.concat(rows)


@pytest.mark.parametrize(
    "history",
    [0.5 * SPOT, SPOT.set_axis(["ES1 Index", "TY1 Comdty"], axis=1)[:"2026-03-02"], by_differences(SPOT)],
    ids=["by name", "by another size's ticker", "by differences"],
)
def test_the_history_gives_the_earlier_returns_and_no_value_to_a_contract(joined, tmp_path, history):
    returns, kinds = joined(history)
    np.testing.assert_allclose(returns[:FIRST][1:], np.log(SPOT[:FIRST]).diff()[1:], atol=1e-12)
    assert kinds == {"MES": ["history_joined"], "ZN": ["history_joined"]}
    assert projects.query(tmp_path, "SELECT min(date) FROM contract_values").iloc[0, 0] == FIRST
    assert "open" in projects.cli(tmp_path, "orders", "--tickets").stdout


@pytest.mark.slow
def test_whole_contracts_are_compared_with_the_book_only_since_they_have_had_prices(joined, tmp_path, monkeypatch):
    joined(SPOT)
    said, pages = projects.cli(tmp_path, "run", "--verbose").output, []
    monkeypatch.setattr(reporting, "write_page", lambda page, *_: pages.append(page))
    with open_warehouse(tmp_path / "warehouse.duckdb") as warehouse:
        reporting.write_report(Project(tmp_path), warehouse)
        net = reporting.stored_histories(Project(tmp_path), warehouse).net
    net = net[net[WHOLE].ne(0).cummax()][1:]
    tiles = {tile.label: tile for row in blocks(titled(pages[0], "Whole contracts"), Tiles) for tile in row.tiles}
    expected = (net[WHOLE] - net[BOOK]).resample("W").sum().std() * 52**0.5
    assert value(tiles["Tracking error"].value) == pytest.approx(expected, abs=6e-4)
    assert value(tiles["Net Sharpe"].note.split()[-1]) == pytest.approx(sharpe_ratio(net[BOOK]), abs=0.006)
    assert ", from 2026-01-0" in blocks(titled(pages[0], "Backtest"), Tiles)[0].tiles[0].note
    assert re.search(r"(?m)^  Whole contracts .* from 2026-01-0\d$", said)


@pytest.mark.slow
def test_that_comparison_waits_for_the_last_instrument_that_has_a_history(tmp_path, monkeypatch):
    monkeypatch.setenv("TREND_PIPELINE_TODAY", "2026-04-14")
    (tmp_path / "prices").mkdir()
    rows = pd.concat([contracts_of(SPOT[["MES"]]), contracts_of(SPOT[["ZN"]][FIRST:])])
    rows.drop(columns="last_trade").to_csv(tmp_path / "prices" / "new.csv", index=False)
    SPOT[["ZN"]].to_csv(tmp_path / "old.csv")
    projects.cli(tmp_path, "init", "--history", tmp_path / "old.csv")
    projects.cli(tmp_path, "run")
    # The night of 5 January is the first with a value for ZN, and what it orders is bought at the next close.
    assert "Backtested from 2026-01-07 on a fixed" in (tmp_path / "reports" / "report.html").read_text()


@pytest.mark.parametrize(
    ("wrong", "words"),
    [(SPOT["MES"] / 60, "a correlation of only"), (SPOT["ZN"] ** 3 / 1e4, "it moves 3 times as much")],
)
def test_a_history_of_another_market_is_not_used_and_awaits_review(joined, tmp_path, wrong, words):
    returns, kinds = joined(SPOT.assign(ZN=wrong))
    assert (returns["ZN"].first_valid_index() > FIRST, kinds["ZN"]) == (True, ["history_mismatch"])
    assert words in projects.cli(tmp_path, "orders", exit_code=3).output


def test_a_gap_is_a_finding_and_never_a_return(joined, tmp_path):
    returns, kinds = joined(SPOT[:"2025-11-28"] * 3)
    assert kinds["ZN"] == ["history_gap", "history_joined"]
    own = np.log(Project(tmp_path).feed.contracts.query("instrument == 'ZN' and contract == 202603")["price"]).diff()
    assert returns["ZN"]["2025-11-29":].dropna().iloc[:5].tolist() == pytest.approx(own.iloc[1:6].tolist())
    said = projects.cli(tmp_path, "orders").output
    assert "too few days in common" in said
    assert "WARNING: Over a month of recent prices is missing for MES, ZN" in said


@pytest.mark.parametrize("resumes", [FIRST, pd.Timestamp("2025-09-01")])
def test_a_hole_in_the_history_is_no_return_either(joined, resumes):
    returns, kinds = joined(pd.concat([SPOT[:"2025-06-30"] / 2, SPOT[resumes:]]))
    assert kinds["ZN"] == ["history_gap", "history_joined"]
    assert returns["ZN"].first_valid_index() == SPOT.index[1]
    known = returns["ZN"][:FIRST].dropna()
    np.testing.assert_allclose(known, np.log(SPOT["ZN"]).diff()[known.index], atol=1e-12)
