from dataclasses import replace

import pytest

from trend_pipeline.reports import tonight
from trend_pipeline.reports.orders import by_instrument
from trend_pipeline.reports.page import Notice, Tiles
from trend_pipeline.trading.gate import decide
from trend_pipeline_tests.reports.histories import histories_of, random_returns
from trend_pipeline_tests.reports.pages import blocks, cells, titled, value
from trend_pipeline_tests.trading.nights import holdings, with_instrument


def section_of(night, book, held=(), capital=None):
    orders = decide(night, holdings(*held), capital, confirmed=True)
    view = tonight.TonightView(orders, book, [], 1.0, 0.1)
    return tonight.section(view, histories_of(random_returns(10))), orders


def test_a_closed_position_is_a_ticket_but_not_a_position(night, night_book):
    section, orders = section_of(with_instrument(night, "YEN", override="close"), night_book, [("YEN", 0, 40)])
    tiles = {tile.label: tile.value for tile in blocks(section, Tiles)[0].tiles}
    assert (tiles["Positions"], value(tiles["To trade"])) == ("3", by_instrument(orders)["target"].abs().sum() + 40)
    assert cells(titled(section, "Tickets"))["YEN"]["Trade"] == "−40"
    assert cells(titled(section, "Held back"))["YEN"]["Why"] == "override: close"


def test_instruments_that_share_a_name_get_a_bar_each(night, night_book):
    section, _ = section_of(replace(night, instruments=night.instruments.assign(name="Gold")), night_book)
    assert len(set(titled(section, "Largest risks").figure["data"][0]["y"])) == 4


@pytest.mark.parametrize(("capital", "tone"), [(1e7, "info"), (1e4, "warning")])
def test_the_headline_risk_is_that_of_the_whole_contracts_and_a_large_gap_is_a_warning(
    night, night_book, capital, tone
):
    section, orders = section_of(night, night_book, capital=capital)
    exposure = by_instrument(orders)["target"] * night_book["value"] * night_book["volatility"] / capital
    tile = next(tile for tile in blocks(section, Tiles)[0].tiles if tile.label == "Predicted volatility")
    assert value(tile.value) == pytest.approx((260 * exposure @ night.correlation @ exposure) ** 0.5, rel=0.03)
    assert blocks(section, Notice)[-1].tone == tone
