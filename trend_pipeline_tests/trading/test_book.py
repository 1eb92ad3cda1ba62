import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from trend_pipeline.model.mix import best_mix, walk_forward_shares
from trend_pipeline.model.settings import ModelSettings
from trend_pipeline.trading.book import book_weights, risk_correction
from trend_pipeline.trading.risk import risk_contributions, rounding_risk, size_positions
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


def test_rounding_loses_the_risk_of_positions_under_half_a_contract():
    book = pd.DataFrame(
        {"weight": [1.0, -0.4], "volatility": DAILY, "multiplier": 10, "contract_price": 100.0, "exchange_rate": 1.0}
    )
    correlation = pd.DataFrame([[1, 0.5], [0.5, 1]])
    sized = size_positions(book, 1000)
    risk = rounding_risk(sized, correlation)
    assert list(sized["contracts"]) == [1, 0]
    assert (risk.wanted, risk.held, risk.error) == pytest.approx((0.1 * np.sqrt(1 + 0.16 - 0.4), 0.1, 0.04))
    parts = risk_contributions(book["weight"], book["volatility"], correlation)
    np.testing.assert_allclose(parts, 0.1 * np.array([0.8, -0.04]) / np.sqrt(0.76))
