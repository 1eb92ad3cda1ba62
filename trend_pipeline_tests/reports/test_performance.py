import empyrical
import pytest

from trend_pipeline.model.strategies import STRATEGIES
from trend_pipeline.reports import performance
from trend_pipeline.reports.page import Table
from trend_pipeline_tests.reports.histories import histories_of, random_returns
from trend_pipeline_tests.reports.pages import blocks, cells, prose, titled, value

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_curves_of_a_long_history_keep_the_final_wealth_and_the_worst_drawdown():
    histories = histories_of(random_returns(5001), cost=1e-4)
    section, net = performance.section(histories), histories.net["book"]
    growth, drawdown = (titled(section, title).figure["data"][0] for title in ("Growth of 1", "Drawdown"))
    assert len(growth["x"]) < 2000
    assert growth["x"][-1] == f"{net.index[-1]:%Y-%m-%d}"
    assert growth["y"][-1] == pytest.approx(1 + empyrical.cum_returns_final(net), rel=1e-5)
    assert min(drawdown["y"]) == pytest.approx(empyrical.max_drawdown(net), rel=1e-5)


def test_months_compound_into_years_and_those_before_the_first_trade_are_blank():
    returns = random_returns(600) * 0
    returns.loc[["2001-03-05", "2001-03-30", "2001-04-02"], "book"] = [0.1, 0.1, -0.5]
    section = performance.section(histories_of(returns))
    year = cells(titled(section, "Book: net return by month"))["2001"]
    assert [year[month] for month in ("Feb", "Mar", "Apr", "May", "Total")] == [
        "–",
        "21.0%",
        "−50.0%",
        "0.0%",
        "−39.5%",
    ]
    assert cells(titled(section, "Net return by year"))["2001"]["Book"] == "−39.5%"


def test_a_late_starter_is_measured_from_its_own_first_trade():
    returns = random_returns(600)
    returns.loc[:"2001-12-31", "risk_parity"] = 0.0
    table = titled(performance.section(histories_of(returns)), "Statistics")
    assert cells(table)["Risk parity"]["Leverage"] == "2.0"
    assert "Risk parity from 2002-01-01" in table.caption


def test_the_last_twelve_months_hold_no_older_day():
    returns = random_returns(600)
    returns.loc["2002-04-18", "book"] = -0.9
    table = titled(performance.section(histories_of(returns)), "Statistics, 2002-04-19 to 2003-04-18")
    assert value(cells(table)["Book"]["Worst drawdown"]) > -0.5


@pytest.mark.parametrize("days", [1, 2, 5])
def test_a_few_days_of_trading_give_a_warning_and_no_nan(days):
    section = performance.section(histories_of(random_returns(days).abs()))
    assert "annual figures mean little" in prose(section)
    assert cells(titled(section, "Statistics"))["Book"]["Sortino"] == "–"
    assert not any("nan" in cell for table in blocks(section, Table) for row in table.rows for cell in row)


def test_a_new_strategy_appears_by_itself(monkeypatch):
    monkeypatch.setitem(STRATEGIES, "carry_trade", STRATEGIES["equal_weight"])
    section = performance.section(histories_of(random_returns(300).assign(carry_trade=0.001)))
    assert "Carry trade" in cells(titled(section, "Statistics"))
    assert "Carry trade" in [curve["name"] for curve in titled(section, "Growth of 1").figure["data"]]
