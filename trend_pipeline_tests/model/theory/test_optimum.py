import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from trend_pipeline import theory
from trend_pipeline.errors import UserError
from trend_pipeline.model.theory import optimum
from trend_pipeline.model.theory.moments import joint_law
from trend_pipeline.model.theory.simulation import gaussian_market
from trend_pipeline_tests.model.theory.markets import direction, quick, random_market, seeds
from trend_pipeline_tests.model.theory.paper import gain_and_risk


@pytest.mark.parametrize("t", [3, 9, None])
@pytest.mark.parametrize("assets", range(1, 7))
def test_the_matrix_free_optimum_equals_a_dense_solve(assets, t):
    market = random_market(assets, assets)
    gain, risk = gain_and_risk(market, t or 110)
    dense = np.linalg.solve(risk, gain).reshape(assets, assets)
    assert_allclose(theory.exact_optimum(market, t), dense, atol=1e-9 * abs(dense).max())


@quick
@given(seeds, st.integers(1, 6), st.sampled_from([2, 3, 20, None]), st.floats(-2, 1))
def test_no_perturbation_or_approximation_beats_the_optimum(seed, assets, t, log_size):
    market = random_market(seed, assets).scaled(10**log_size, 10**log_size)
    best = theory.exact_optimum(market, t)
    steps = np.random.default_rng(seed).standard_normal((4, assets, assets)) * abs(best).max()
    rivals = [best + size * step for step in steps for size in (1, 1e-2, -1e-2, 1e-4, -1e-4)]
    rivals += [theory.factored_approximation(market, t), theory.main_approximation(market, t)]
    highest = max(theory.profit(market, rival, t).sharpe for rival in rivals)
    assert highest <= theory.profit(market, best, t).sharpe * (1 + 1e-11)


@quick
@given(seeds)
def test_the_optimum_does_not_depend_on_each_assets_units(seed):
    market = random_market(seed, 4)
    units = 10 ** np.random.default_rng(seed).uniform(-6, 6, 4)
    both = np.outer(units, units)
    rescaled = theory.GaussianMarket(
        market.noise_covariance * both,
        market.trend_covariance * both,
        market.drift * units,
        market.trend_rate,
        market.signal_rate,
    )
    assert_allclose(theory.exact_optimum(rescaled) * both, theory.exact_optimum(market), atol=1e-8)


def test_with_drifts_alone_the_optimum_is_the_outer_product_of_the_markowitz_weights():
    market = random_market(0, 5, trend_covariance=np.zeros((5, 5)), signal_rate=0.1)
    markowitz = np.linalg.solve(market.noise_covariance, market.drift)
    assert_allclose(direction(theory.exact_optimum(market)), direction(np.outer(markowitz, markowitz)), atol=1e-10)


def test_a_hundred_assets_are_solved_in_the_memory_of_a_few_dozen_matrices():
    market = gaussian_market(100).scaled(trends=8, drifts=8)
    tracemalloc.start()
    try:
        omega = theory.exact_optimum(market)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    law = joint_law(market)
    assert_allclose(law.risk(omega), law.gain, atol=1e-9 * abs(law.gain).max())
    assert peak < 40 * omega.nbytes


@pytest.mark.parametrize("solve", [theory.exact_optimum, theory.factored_approximation, theory.main_approximation])
def test_a_market_with_nothing_to_earn_has_no_optimum(solve):
    with pytest.raises(UserError, match="No portfolio earns anything"):
        solve(random_market(0, drift=0, trend_rate=1))
    with pytest.raises(UserError, match="t cannot be 1"):
        solve(random_market(0), t=1)


def test_a_solve_that_has_not_converged_is_not_returned(monkeypatch):
    monkeypatch.setattr(optimum, "_MOST_ITERATIONS", 2)
    with pytest.raises(UserError, match="not reached in 2 steps"):
        theory.exact_optimum(random_market(0))
