from dataclasses import replace

import pytest

from trend_pipeline.reports.page import Chart, Notice, Table, write_page
from trend_pipeline.reports.sweep import SweepReport, summary_lines, sweep_page
from trend_pipeline_tests.model.sweep.markets import awkward_market, swept
from trend_pipeline_tests.reports.pages import (
    HOSTILE,
    blocks,
    cells,
    misdrawn_axes,
    open_everything,
    opened,
    titled,
    value,
)

VALUES = {"signal_days": [5, 20], "cleaner": ["none", "clipping"], "smoothing_days": [1, 10, 100]}


def report_of(values):
    return SweepReport("abc", HOSTILE, True, *swept(awkward_market(), values), 0)


@pytest.fixture(scope="module")
def report():
    return report_of(VALUES)


def test_each_cell_of_a_heat_map_is_the_trial_that_its_labels_and_the_winner_name(report):
    chart = titled(sweep_page(report), "In-sample net Sharpe ratio by signal_days and smoothing_days")
    (trace,), cleaner = chart.figure["data"], report.winner.trial.varied["cleaner"]
    drawn = {
        (float(x), cleaner, float(y)): cell
        for y, row in zip(trace["y"], trace["z"], strict=True)
        for x, cell in zip(trace["x"], row, strict=True)
    }
    scores = {tuple(t.varied.values()): report.scores.loc[t.number, "net_sharpe"] for t in report.grid.trials}
    assert drawn == pytest.approx({key: score for key, score in scores.items() if key[1] == cleaner}, rel=1e-5)
    assert chart.figure["layout"]["xaxis"]["title"]["text"] == "signal_days"
    assert cleaner in chart.caption


def test_every_figure_says_that_it_is_in_sample(report):
    titles = [block.title.lower().replace("-", " ") for block in blocks(sweep_page(report), Chart | Table)]
    assert len(titles) == 12
    assert all("in sample" in title for title in titles)


def test_the_winner_heads_the_ranking_and_its_held_out_result_stands_beside_it(report):
    page = sweep_page(report)
    ranking = titled(page, "In-sample results", Table)
    ratios = [value(row[ranking.header.index("Net Sharpe")]) for row in ranking.rows]
    assert ratios == pytest.approx(sorted(report.scores["net_sharpe"], reverse=True), abs=0.005)
    both = cells(titled(page, "In sample and held out", Table))
    assert value(both["Winner, in sample"]["Net Sharpe"]) == ratios[0]
    assert value(both["Winner, held out"]["Net Sharpe"]) == round(report.winner.held_out["net_sharpe"], 2)


@pytest.mark.parametrize(("deflated", "others", "warned"), [(0.96, 0, ""), (0.94, 0, "luck"), (0.96, 7, "7 trials")])
def test_a_lucky_winner_and_earlier_sweeps_are_warned_of(report, deflated, others, warned):
    changed = replace(report, winner=replace(report.winner, deflated_sharpe=deflated), other_trials=others)
    texts = [notice.text for notice in blocks(sweep_page(changed), Notice)]
    assert texts.pop(0).startswith("The winner is on the grid's edge")
    assert len(texts) == bool(warned)
    assert all(warned in text and text in summary_lines(changed) for text in texts)


@pytest.mark.parametrize(("days", "maps"), [([20], 0), ([20, 40], 3)])
def test_a_grid_of_one_setting_is_drawn_as_a_column(days, maps):
    charts = blocks(sweep_page(report_of({"signal_days": days})), Chart)[1:]
    assert [[len(row) for row in chart.figure["data"][0]["z"]] for chart in charts] == [[1, 1]] * maps


@pytest.mark.slow
@pytest.mark.parametrize("width", [390, 1280])
def test_a_browser_draws_the_page_offline_with_its_source_as_text(browser, report, tmp_path, width):
    write_page(sweep_page(report), tmp_path / "sweep.html")
    with opened(browser, tmp_path / "sweep.html", width) as tab:
        assert tab.locator(".chart:has(.hm)").count() == 3
        assert HOSTILE in tab.locator("header").inner_text()
        assert tab.locator("figure", has_not_text="Simulated data").count() == 0
        open_everything(tab)
        assert misdrawn_axes(tab) == []
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
