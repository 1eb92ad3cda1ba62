import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from trend_pipeline.model.mix import best_mix, walk_forward_shares
from trend_pipeline.model.settings import ModelSettings
from trend_pipeline.trading.book import book_weights, earnings, risk_correction, tamed_gross
from trend_pipeline.trading.risk import risk_contributions
from trend_pipeline.trading.settings import BookSettings

MODEL = ModelSettings()
DAILY = 0.10 / np.sqrt(252)


def follow(wanted, caps=np.inf, **book):
    wanted = np.array(wanted, float)
    n = wanted.shape[1]
    return book_weights(
        wanted, np.full(wanted.shape, DAILY), np.full(n, caps), np.zeros(n), MODEL, BookSettings(**book)
    )


def noise(days, means, seed=0):
    values = np.random.default_rng(seed).normal(means, 0.01, (days, len(means)))
    return pd.DataFrame(values, pd.bdate_range("2000-01-03", periods=days), list("abc")[: len(means)])


def test_the_book_trades_only_to_the_edge_of_the_band_and_closes_in_full():
    # One instrument whose volatility is the target has a typical position of 1.
    found = follow([[1.0], [1.05], [0.85], [1.3], [0.5], [0.0]], band=0.1)
    np.testing.assert_allclose(found[:, 0], [0.9, 0.95, 0.95, 1.2, 0.6, 0.0])


def test_a_leverage_cap_keeps_the_proportions():
    np.testing.assert_allclose(follow([[6, -2]], band=0, max_leverage=4), [[3, -1]])


@given(
    seed=st.integers(0, 999),
    cap=st.floats(0, 3),
    leverage=st.floats(0.1, 8),
    band=st.floats(0, 2),
    days=st.integers(1, 29),
)
def test_the_book_stays_within_its_caps_and_never_looks_ahead(seed, cap, leverage, band, days):
    wanted = np.random.default_rng(seed).normal(0, 2, (30, 4))
    found = follow(wanted, cap, max_leverage=leverage, band=band)
    assert np.abs(found).max() <= cap
    assert np.abs(found).sum(axis=1).max() <= leverage * (1 + 1e-12)
    np.testing.assert_array_equal(follow(wanted[:days], cap, max_leverage=leverage, band=band), found[:days])


@pytest.mark.parametrize(("realised", "expected"), [(0.125, 0.8), (0.5, 0.5), (0.01, 1.5)])
def test_the_correction_is_target_over_realised_volatility_within_bounds(realised, expected):
    dates = pd.bdate_range("2000-01-03", periods=1500)
    gross = pd.Series(np.resize([1, -1], len(dates)) * realised / np.sqrt(365.25 * 5 / 7), dates)
    scale = risk_correction(gross, MODEL, BookSettings())
    assert (scale[:59] == 1).all()
    assert scale.iloc[-1] == pytest.approx(expected, rel=2e-3)


@given(days=st.integers(1, 1299))
def test_the_correction_and_the_walk_forward_mix_never_look_ahead(days):
    net = noise(1300, [0.001, 0.0005])
    other = pd.concat([net[:days], -3 * net[days:]])
    for result in (
        lambda returns: risk_correction(returns["a"], MODEL, BookSettings()),
        lambda returns: walk_forward_shares(returns, {"b": 1}, returns.index),
    ):
        np.testing.assert_array_equal(result(other)[:days], result(net)[:days])


def test_the_best_mix_is_the_tangency_portfolio_and_shorts_nothing():
    returns = noise(5000, [0.002, 0.001, -0.002])
    tangency = np.linalg.solve(returns[["a", "b"]].cov(), returns[["a", "b"]].mean())
    np.testing.assert_allclose(best_mix(returns), [*tangency / tangency.sum(), 0], atol=1e-5)


@given(seed=st.integers(0, 999))
def test_the_best_mix_agrees_with_non_negative_least_squares(seed):
    returns = noise(300, [0.001, 0, 0.0005], seed).cumsum(axis=1)
    expected = nnls(returns.to_numpy(), np.ones(300))[0]
    np.testing.assert_allclose(best_mix(returns), expected / (expected.sum() or 1), atol=1e-4)


def test_walking_forward_starts_on_the_fixed_shares_and_then_follows_the_past():
    net = noise(1300, [0.002, -0.002])
    shares = walk_forward_shares(net, {"b": 2}, net.index)
    assert shares[:"2002"].eq([0, 1]).all(axis=None)
    assert shares["2003":].eq([1, 0]).all(axis=None)


def test_the_parts_of_the_predicted_risk_add_up_and_a_hedge_has_a_negative_one():
    parts = risk_contributions(pd.Series([1.0, -0.4]), pd.Series([DAILY] * 2), pd.DataFrame([[1, 0.5], [0.5, 1]]))
    np.testing.assert_allclose(parts, 0.1 * np.array([0.8, -0.04]) / np.sqrt(0.76))


def test_the_band_of_a_capped_instrument_is_a_share_of_its_cap():
    np.testing.assert_allclose(follow([[1.0], [-1.0]], caps=0.05, band=0.1)[:, 0], [0.045, -0.045])


@pytest.mark.parametrize(
    "early", [pd.DatetimeIndex(["1990-01-03"]), pd.date_range("1990-01-31", "1999-12-31", freq="BME")]
)
def test_early_or_sparse_prices_do_not_change_the_size_of_the_book(early):
    gross = noise(600, [0])["a"] * 0.8
    longer = pd.concat([pd.Series(0.0, early), gross])
    scales = [risk_correction(each, MODEL, BookSettings()).iloc[-1] for each in (gross, longer)]
    assert scales[1] == pytest.approx(scales[0], rel=0.015)


def test_a_bad_tick_counts_as_five_volatilities_in_the_risk_correction_and_a_sharp_day_in_full():
    returns = np.log([[1], [1], [1.08], [3], [1 / 3]])
    found = tamed_gross(np.full((5, 1), 2.0), returns, np.full((5, 1), 0.01), MODEL)
    np.testing.assert_allclose(found, [0, 0, 0.16, 2 * np.expm1(0.05), 2 * np.expm1(-0.05)])


def test_a_shut_market_is_held_and_a_roll_pays_for_both_legs():
    due, is_open = np.array([[2.0], [0], [0], [1]]), np.array([[True], [False], [True], [True]])
    returns, rolled = np.array([[0.01], [0], [-0.35], [0]]), np.array([[True], [False], [False], [False]])
    found = earnings(due, np.array([1.5]), returns, is_open, np.full((4, 1), 0.001), rolled)
    np.testing.assert_allclose(found.gross[:, 0], [0.015, 0, -0.7, 0])
    np.testing.assert_allclose(found.cost[:, 0], [0.0035, 0, 0.002, 0.001])
