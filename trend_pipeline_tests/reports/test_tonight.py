import pandas as pd
import pytest

from trend_pipeline.reports import tonight
from trend_pipeline.reports.page import Notice, Tiles
from trend_pipeline.trading.risk import Rounding
from trend_pipeline.trading.settings import BookSettings
from trend_pipeline_tests.reports.histories import histories_of, random_returns
from trend_pipeline_tests.reports.pages import blocks, cells, titled

DATE = pd.Timestamp("2020-01-31")


def section_of(rounding_error=0.001):
    """A long that is cut, a short too small for a contract, a position that is closed, and one never held."""
    positions = pd.DataFrame(
        {
            "name": ["Gold", "Gold", "Bund", "Yen"],
            "asset_class": ["commodity", "commodity", "bond", "fx"],
            "weight": [0.5, -0.1, 0.0, 0.0],
            "previous_weight": [0.6, -0.1, 0.3, 0.0],
            "risk": [0.11, -0.01, 0.0, 0.0],
            "contracts": [2.0, 0.0, 0.0, 0.0],
        },
        ["GC", "MGC", "RX", "JY"],
    ).assign(ideal_weight=0.0, notional=0.0, price_date=DATE, unknown="")
    settings = BookSettings(capital=200_000, currency="EUR")
    book = tonight.Tonight(DATE, positions, Rounding(0.1, 0.11, rounding_error), 1.0, 0.1, settings)
    return tonight.section(book, histories_of(random_returns(10)))


def test_a_closed_position_is_a_trade_but_not_a_position():
    section = section_of()
    tiles = {tile.label: tile.value for tile in blocks(section, Tiles)[0].tiles}
    assert (tiles["Positions"], tiles["Gross leverage"], tiles["To trade"]) == ("2", "0.6×", "40.0%")
    trades = [(name, row["Trade, EUR"]) for name, row in cells(titled(section, "Largest changes")).items()]
    assert trades == [("Bund", "−60,000"), ("Gold", "−20,000")]


def test_instruments_that_share_a_name_get_a_bar_each():
    assert titled(section_of(), "Largest risks").figure["data"][0]["y"] == ["GC", "MGC"]


@pytest.mark.parametrize(("error", "tone"), [(0.001, "info"), (0.05, "warning")])
def test_the_risk_that_rounding_loses_is_stated_and_is_a_warning_when_large(error, tone):
    [notice] = blocks(section_of(error), Notice)
    assert f"a volatility of {error:.1%}. Too small for one contract: 1 of 2" in notice.text
    assert notice.tone == tone
