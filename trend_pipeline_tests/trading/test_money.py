import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trend_pipeline.model.instruments import universe
from trend_pipeline.trading.marks import Marks
from trend_pipeline.trading.money import daily_money, paper_fills

DAYS = pd.bdate_range("2024-03-04", periods=6)
MARCH, JUNE, SEPTEMBER = 202403, 202406, 202409
PRICES = {MARCH: [100, 101, 103, 102, 106, 105], JUNE: [110, 112, 113, 111, 116, 118]}


def bund(own_prices=PRICES, rate=1.0, **terms):
    """March is held up to the third close, and June from it."""
    held = np.array([MARCH] * 2 + [JUNE] * 4)
    returns = [np.nan] + [np.log(PRICES[c][day + 1] / PRICES[c][day]) for day, c in enumerate(held[:-1])]
    rows = [(day, "BUND", c, p) for c, prices in own_prices.items() for day, p in zip(DAYS, prices, strict=True)]
    return Marks(
        DAYS,
        universe(pd.DataFrame([{"instrument": "BUND", "asset_class": "bond", "multiplier": 10} | terms])),
        price=np.array([[PRICES[c][day]] for day, c in enumerate(held)], float),
        log_return=np.array(returns)[:, None],
        priced=np.ones((6, 1), bool),
        contract=held[:, None],
        rate=np.ones((6, 1)) * np.reshape(rate, (-1, 1)),
        others=pd.DataFrame(rows, columns=["date", "instrument", "contract", "price"]),
    )


def fills(*rows):
    rows = [(DAYS[day], "BUND", *rest) for day, *rest in rows]
    return pd.DataFrame(rows, columns=["date", "instrument", "contract", "quantity", "price", "commission"])


def test_each_days_money_is_converted_at_that_days_rate():
    traded = fills((0, MARCH, 2, 100.5, 3), (2, MARCH, -2, 103, 3), (2, JUNE, 2, 113.25, 3))
    money = daily_money(traded, bund(rate=[1, 2, 3, 4, 5, 6]))
    assert money.gross[:, 0] == pytest.approx([0, 20 * 2, 40 * 3, -40 * 4, 100 * 5, 40 * 6])
    assert money.slippage[:, 0] == pytest.approx([10, 0, 5 * 3, 0, 0, 0])
    assert money.commission[:, 0] == pytest.approx([3, 0, 6 * 3, 0, 0, 0])
    assert list(money.held[:, 0]) == [2] * 6


def test_a_contract_without_prices_of_its_own_follows_the_held_ones_points():
    money = daily_money(fills((3, MARCH, 1, np.nan, 0), (3, SEPTEMBER, 100, np.nan, 0)), bund({}))
    assert money.net[:, 0] == pytest.approx(1010 * np.array([0, 0, 0, 0, 5, 2]))


def test_a_price_far_from_the_held_contracts_is_not_believed():
    marks = bund({MARCH: [100, 101, 103, 10200, 106, 105]})
    assert daily_money(fills((0, MARCH, 1, 100, 0)), marks).net[:, 0] == pytest.approx([0, 10, 20, -20, 50, -10])


@given(
    st.lists(st.tuples(st.integers(0, 5), st.sampled_from([MARCH, JUNE]), st.integers(-3, 3), st.integers(90, 120))),
    st.sets(st.integers(0, 4)),
)
def test_the_days_add_up_to_what_was_received_less_what_was_paid_plus_what_is_left(trades, gaps):
    march = [np.nan if day in gaps else price for day, price in enumerate(PRICES[MARCH])]
    money = daily_money(fills(*[(*trade, 1) for trade in trades]), bund(PRICES | {MARCH: march}))
    expected = sum(10 * quantity * (PRICES[c][-1] - price) - 1 for _, c, quantity, price in trades)
    assert money.net.sum() == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("terms", "prices", "commissions"),
    [({"half_spread": 0.25, "commission": 2}, [101.75, 111.25], [6, 4]), ({"cost_bps": 100}, [100.98, 112.11], [0, 0])],
)
def test_a_paper_fill_pays_the_assumed_costs_on_its_own_contracts_mark(terms, prices, commissions):
    filled = paper_fills(fills((3, MARCH, -3, 0, 0), (3, JUNE, 2, 0, 0)), bund(**terms))
    assert list(filled["price"]) == pytest.approx(prices)
    assert list(filled["commission"]) == commissions
