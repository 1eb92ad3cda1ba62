"""The gate's verdicts and the tickets, on the made-up desk's night. OIL is long, and due to roll at the next close."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trend_pipeline.reports.orders import by_instrument
from trend_pipeline.trading.doubts import odd_rates
from trend_pipeline.trading.gate import decide
from trend_pipeline.trading.problems import Level, Problem, Review, Reviews
from trend_pipeline.trading.settings import BookSettings
from trend_pipeline_tests.desk import NAMES, TONIGHT
from trend_pipeline_tests.trading.nights import holdings, with_instrument, with_market, with_roll, with_settings


def wanted(night, name):
    return round(night.markets[name].weight * 1e7 / night.markets[name].value)


def oil_tickets(night, *held):
    orders = decide(night, holdings(*(("OIL", *each) for each in held)), confirmed=True)
    found = {
        each.contract.month: (each.quantity, each.reason) for each in orders.decisions["OIL"].lines if each.quantity
    }
    return found, " ".join(map(str, orders.at(Level.WARNING)))


@pytest.mark.parametrize(
    ("cells", "held", "target"),
    [
        ({"override": "no_trade"}, 900, 900),
        ({"override": "close"}, 900, 0),
        ({"override": "reduce_only"}, 100, 100),
        ({"override": "reduce_only"}, -100, 0),
        ({"override": "reduce_only"}, 900, None),
        ({"max_contracts": 200}, 0, 200),
        ({"max_trade": 25}, 100, 125),
        ({"max_trade": 25, "max_contracts": 200}, 900, 875),
        ({"max_trade": 25, "override": "close"}, 900, 875),
    ],
)
@pytest.mark.parametrize("sizing", ["round", "optimise"])
def test_limits_and_overrides_bound_the_target(night, cells, held, target, sizing):
    night = with_settings(with_instrument(night, "STOCK", **cells), sizing=sizing, cost_penalty=0.0)
    found = decide(night, holdings(("STOCK", 0, held)), confirmed=True).decisions["STOCK"].target
    assert found == target if target is not None else found == pytest.approx(wanted(night, "STOCK"), abs=2)


@given(
    held=st.lists(st.integers(-30, 30), min_size=4, max_size=4),
    most=st.integers(0, 12),
    step=st.integers(0, 8),
    capital=st.sampled_from([3e4, 1e5, 4e5]),
    sizing=st.sampled_from(["round", "optimise"]),
)
def test_no_list_breaks_a_limit_or_buys_only_to_sell(night, held, most, step, capital, sizing):
    for name in NAMES:
        night = with_instrument(night, name, max_contracts=most, max_trade=step)
    night = with_settings(night, sizing=sizing, max_shock_loss=0.1)
    values = [market.value for market in night.markets.values()]
    rows = [(name, night.markets[name].roll.contract.month, amount) for name, amount in zip(NAMES, held, strict=True)]
    orders = decide(night, holdings(*rows), capital, confirmed=True)
    found, caps = by_instrument(orders), 0.1 / pd.Series([0.25, 0.25, 0.2, 0.15], NAMES)
    assert (found["trade"].abs() <= step).all()
    beyond = (found["target"].abs() > most) | (found["target"].abs() * values > caps * capital + 1e-6)
    beyond |= found["target"] * found["weight"] < 0
    # What is still beyond a limit was so before, and is being left as fast as is allowed.
    assert (found["trade"][beyond] == -step * np.sign(found["held"][beyond])).all()
    assert len({line.contract for line in orders.lines}) == len(orders.lines)
    assert [sum(line.quantity for line in each.lines) for each in orders.decisions.values()] == list(found["trade"])


@pytest.mark.parametrize(
    ("factor", "asks"), [(0, False), (0.4, True), (0.7, False), (1.5, False), (3, True), (-1, True)]
)
def test_a_list_that_doubles_halves_or_turns_the_risk_needs_confirming(night, factor, asks):
    held = holdings(
        *((name, night.markets[name].roll.contract.month, round(factor * wanted(night, name))) for name in NAMES)
    )
    orders = decide(night, held)
    assert [doubt.kind for doubt in orders.at(Level.REVIEW)] == ["large_list"] * asks
    assert by_instrument(orders)["trade"].any() != asks


def test_accepting_one_figure_does_not_accept_another():
    doubts = [Problem(TONIGHT, "GOLD", "value_restated", "", value=value) for value in (5e4, 5e6)]
    assert Reviews([Review(TONIGHT, "GOLD", "value_restated", 5e4)]).remaining(doubts) == doubts[1:]


@pytest.mark.parametrize(
    ("currency", "rate", "warned", "doubted"),
    [("EUR", 1.08, 0, 0), ("GBP", 0.78, 1, 0), ("JPY", 150, 0, 1), ("JPY", 0.0065, 0, 0)],
)
def test_a_fixed_rate_that_is_upside_down_is_called_so(currency, rate, warned, doubted):
    book = BookSettings(rates={currency: rate})
    found = list(odd_rates(pd.Series({currency: rate}), pd.Series({"X": currency}), book, TONIGHT))
    assert [each.level for each in found] == [Level.WARNING] * warned + [Level.REVIEW] * doubted
    assert all("upside down" in str(each) for each in found)


def test_a_roll_and_a_rebalance_are_netted(night):
    target = wanted(night, "OIL")
    assert oil_tickets(night, (202107, target + 1)) == (
        {202107: (-target - 1, "roll"), 202108: (target, "roll and rebalance")},
        "",
    )


def test_a_roll_that_was_half_done_is_finished(night):
    target = wanted(night, "OIL")
    assert oil_tickets(night, (202107, 30), (202108, target - 30))[0] == {202107: (-30, "roll"), 202108: (30, "roll")}


def test_a_position_that_changes_sign_at_a_roll_is_closed_in_the_old_month_and_opened_in_the_new(night):
    found = oil_tickets(night, (202107, -7))[0]
    assert {month: trade for month, (trade, _) in found.items()} == {202107: 7, 202108: wanted(night, "OIL")}


@pytest.mark.parametrize("month", [202105, 202112])
def test_a_wrong_month_is_closed_loudly(night, month):
    found, said = oil_tickets(night, (month, 5))
    assert found[month] == (-5, "wrong month")
    assert f"+5 of {month} are held, where 202108 is the contract" in said


def test_a_late_run_that_finds_the_deadline_passed_rolls_even_what_is_held_back(night):
    late = with_market(replace(night, trade_on=pd.Timestamp("2021-06-22")), "OIL", paused="late")
    found, said = oil_tickets(late, (202107, 7))
    assert found == {202107: (-7, "expiring: roll now"), 202108: (7, "roll")}
    assert "had to be left before 2021-06-21. Close it AT ONCE" in said


def test_with_no_next_contract_a_position_is_only_reduced_and_at_the_deadline_closed(night):
    stranded = with_roll(night, "OIL", into=None)
    found, said = oil_tickets(stranded, (202107, 7))
    assert found == {}
    assert "no later contract has prices" in said
    assert oil_tickets(replace(stranded, trade_on=pd.Timestamp("2021-06-17")), (202107, 7))[0] == {
        202107: (-7, "close")
    }


def test_around_a_roll_a_holding_with_no_month_is_not_guessed(night):
    orders = decide(night, holdings(("OIL", 0, 80)), confirmed=True)
    assert [(doubt.instrument, doubt.kind) for doubt in orders.at(Level.REVIEW)] == [("OIL", "unknown_month")]
    assert "OIL" not in {ticket.contract.instrument for ticket in orders.tickets}
