import pytest

from trend_pipeline.reports.page import Chart, Columns, Notice, Table, write_page
from trend_pipeline.reports.theory import theory_page
from trend_pipeline_tests.model.theory.tables import small_tables
from trend_pipeline_tests.reports.pages import misdrawn_axes


def blocks(page, kind):
    outer = [block for section in page.sections for block in section.blocks]
    inner = [block for each in outer if isinstance(each, Columns) for block in each.blocks]
    return [block for block in outer + inner if isinstance(block, kind)]


def drawn(page, title, name):
    (chart,) = (chart for chart in blocks(page, Chart) if chart.title == title)
    (trace,) = (trace for trace in chart.figure["data"] if trace["name"] == name)
    return trace["y"]


def test_each_line_draws_the_rows_that_its_title_and_legend_name():
    tables = small_tables()
    page = theory_page(tables)
    expected = {
        ("As drifts grow", "Main formula"): tables["approximations"].query("grown == 'drifts'")["main_share"],
        ("As trends grow", "Factored"): tables["approximations"].query("grown == 'trends'")["factored_share"],
        ("With the trend on one unknown eigenmode", "Naive Markowitz, simulated"): tables["hidden_factor"].query(
            "portfolio == 'naive_markowitz'"
        )["simulated"],
        ("The transition with 100 agents", "10 strategies"): tables["herding"].query(
            "agents == 100 and strategies == 10 and step == 50"
        )["dominant_share"],
        ("How the largest strategy grows", "j = 1.75"): tables["herding"].query(
            "agents == 1000 and strategies == 50 and interaction == 1.75"
        )["dominant_share"],
    }
    for (title, name), values in expected.items():
        assert drawn(page, title, name) == pytest.approx(list(values), rel=1e-5)


def test_each_portfolio_keeps_everything_at_the_exponent_that_the_text_gives_it():
    (table,) = (table for table in blocks(theory_page(small_tables()), Table) if table.title.startswith("Share"))
    cells = {(row[0], column): cell for row in table.rows for column, cell in zip(table.header, row, strict=True)}
    assert cells["Naive Markowitz", "γ=1"] == cells["Agnostic risk parity", "γ=1.5"] == "100%"
    assert cells["Equal weight", "γ=2"] == "100%" != cells["Equal weight", "γ=1"]


def test_only_a_failed_check_puts_a_warning_on_the_page():
    tables = small_tables()
    assert blocks(theory_page(tables), Notice) == []
    tables["moments"]["variance"] *= 2
    (notice,) = blocks(theory_page(tables), Notice)
    assert notice.text.startswith("FAILED. The mean and variance agree")


@pytest.mark.slow
@pytest.mark.parametrize("width", [390, 1280])
def test_a_browser_draws_every_chart_offline_and_labels_it_simulated(browser, tmp_path, width):
    page, path = theory_page(small_tables()), tmp_path / "theory.html"
    write_page(page, path)
    tab, faults, requests = browser.new_page(viewport={"width": width, "height": 900}), [], []
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(path.as_uri())
    tab.wait_for_selector("body[data-ready]")
    assert (faults, requests) == ([], [path.as_uri()])
    assert tab.locator(".chart:has(.trace)").count() == len(blocks(page, Chart))
    assert tab.locator("figure", has_not_text="Simulated").count() == 0
    assert misdrawn_axes(tab) == []
    assert tab.evaluate("document.documentElement.scrollWidth") <= width
