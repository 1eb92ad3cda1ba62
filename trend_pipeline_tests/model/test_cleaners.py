import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trend_pipeline import backtest
from trend_pipeline.model.cleaners import CLEANERS
from trend_pipeline.model.cleaners.rie import inverse_wishart_stieltjes
from trend_pipeline.model.cleaning import clean_matrices, unit_diagonal
from trend_pipeline.model.theory.simulation import simulated_market


def chain(n):
    return 0.6 ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))


N = 60
CHAIN = chain(N)
every_cleaner = pytest.mark.parametrize("cleaner", CLEANERS)


def samples(truth, observations, draws=12, seed=0):
    noise = np.random.default_rng(seed).standard_normal((draws, observations, len(truth)))
    returns = noise @ np.linalg.cholesky(truth).T
    return unit_diagonal(returns.mT @ returns)


def cleaned(matrices, q, cleaner):
    return clean_matrices(matrices, np.full(len(matrices), q), cleaner, 0.01)[0]


def estimates(cleaner, eigenvalues, q):
    eigenvalues = np.atleast_2d(eigenvalues)
    return CLEANERS[cleaner](eigenvalues, np.full((len(eigenvalues), 1), q))


def error(matrices, truth):
    return np.linalg.norm(matrices - truth, axis=(1, 2)).mean()


def true_over_predicted_risk(matrices, truth):
    inverse = np.linalg.inv(matrices)
    return np.sqrt(np.einsum("wij,wji->w", inverse @ truth, inverse) / np.einsum("wii->w", inverse)).mean()


def assert_valid(matrices):
    assert np.isfinite(matrices).all()
    np.testing.assert_allclose(matrices, matrices.mT, atol=1e-12)
    np.testing.assert_allclose(np.einsum("wii->wi", matrices), 1, atol=1e-12)
    assert np.linalg.eigvalsh(matrices).min() > 1e-4


@pytest.mark.parametrize("cleaner", ["rie", "linear_shrinkage", "nonlinear_shrinkage"])
@pytest.mark.parametrize("q", [0.25, 0.5, 0.9])
def test_cleaning_brings_a_noisy_estimate_closer_to_the_true_matrix(cleaner, q):
    raw = samples(CHAIN, round(N / q))
    assert error(cleaned(raw, q, cleaner), CHAIN) < 0.95 * error(raw, CHAIN)


@pytest.mark.parametrize("cleaner", ["rie", "nonlinear_shrinkage"])
def test_nonlinear_cleaning_predicts_the_risk_that_the_raw_matrix_understates_by_one_less_q(cleaner):
    raw = samples(CHAIN, 2 * N)
    assert true_over_predicted_risk(raw, CHAIN) == pytest.approx(1 / (1 - 0.5), rel=0.05)
    assert true_over_predicted_risk(cleaned(raw, 0.5, cleaner), CHAIN) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("observations", [200, 800])
def test_nonlinear_shrinkage_finds_the_true_variance_along_each_measured_eigenvector(observations):
    # The estimator is exact only in the limit of many members, hence the larger matrix.
    truth = chain(400)
    eigenvalues, vectors = np.linalg.eigh(samples(truth, observations, draws=6))
    oracle = np.einsum("wik,wik->wk", vectors, truth @ vectors).mean(axis=0)
    found = estimates("nonlinear_shrinkage", np.maximum(eigenvalues, 1e-8), min(400 / observations, 0.95)).mean(axis=0)
    assert np.abs(found / oracle - 1).mean() < 0.08


def test_linear_shrinkage_is_as_strong_as_knowing_the_truth_would_make_it():
    raw, identity = samples(CHAIN, 2 * N, draws=40), np.eye(N)
    best = ((raw - CHAIN) * (raw - identity)).sum() / ((raw - identity) ** 2).sum()
    found = 1 - cleaned(raw, 0.5, "linear_shrinkage")[:, 0, 1] / raw[:, 0, 1]
    assert found.mean() == pytest.approx(best, rel=0.05)


def test_clipping_averages_what_lies_under_the_noise_edge_and_keeps_the_rest():
    # At q = 1/4 the edge is 2.25.
    found = estimates("clipping", [0.1, 0.1, 0.1, 0.2, 2.2, 3.3], 0.25)
    np.testing.assert_allclose(found, [[0.54] * 5 + [3.3]])


def test_no_cleaning_returns_the_measured_matrix():
    raw = samples(CHAIN, 4 * N)
    np.testing.assert_allclose(cleaned(raw, 0.25, "none"), raw, atol=1e-12)


@pytest.mark.parametrize("cleaner", sorted(set(CLEANERS) - {"none"}))
def test_pure_noise_is_mostly_removed(cleaner):
    raw = samples(np.eye(N), 2 * N)
    assert error(cleaned(raw, 0.5, cleaner), np.eye(N)) < 0.35 * error(raw, np.eye(N))


@given(q=st.floats(0.01, 0.95), kappa=st.floats(0.05, 100), angle=st.floats(0.05, 3.1))
def test_the_stieltjes_transform_falls_as_one_over_z_with_a_mean_eigenvalue_of_one(q, kappa, angle):
    z = 1e5 * np.exp(-1j * angle)
    product = z * inverse_wishart_stieltjes(z, q, kappa)
    assert product == pytest.approx(1, abs=1e-4)
    assert z * (product - 1) == pytest.approx(1, abs=1e-3)


def test_the_stieltjes_transform_is_that_of_simulated_inverse_wishart_samples():
    n, q, kappa, random = 300, 0.5, 2.0, np.random.default_rng(0)
    root = random.standard_normal((n, round(n * (2 * kappa + 1))))
    truth = np.linalg.inv(root @ root.T / (2 * kappa * n))
    returns = np.linalg.cholesky(truth) @ random.standard_normal((n, round(n / q)))
    eigenvalues, z = np.linalg.eigvalsh(returns @ returns.T * q / n), np.array([0.2, 1, 3]) - 0.3j
    simulated = (1 / (z[:, None] - eigenvalues)).mean(axis=1)
    np.testing.assert_allclose(inverse_wishart_stieltjes(z, q, kappa), simulated, rtol=0.03)


@every_cleaner
@pytest.mark.parametrize("n", [2, 3, 40])
@pytest.mark.parametrize("q", [1e-4, 0.5, 0.95])
@pytest.mark.filterwarnings("error")
def test_degenerate_universes_give_a_valid_matrix(cleaner, n, q):
    signs, twins = (-1.0) ** np.arange(n), np.eye(n)
    twins[0, 1] = twins[1, 0] = 1
    assert_valid(cleaned(np.stack([np.eye(n), np.ones((n, n)), np.outer(signs, signs), twins]), q, cleaner))


@every_cleaner
@given(n=st.integers(2, 12), observations=st.integers(1, 40), q=st.floats(1e-4, 0.95), seed=st.integers(0, 999))
def test_any_sample_gives_a_valid_matrix_whatever_else_is_in_its_block(cleaner, n, observations, q, seed):
    raw = np.concatenate([samples(CHAIN[:n, :n], observations, 1, seed), samples(CHAIN[:n, :n], 50, 1)])
    together = clean_matrices(raw, np.array([q, 0.3]), cleaner, 0.01)[0]
    assert_valid(together)
    np.testing.assert_allclose(together[:1], cleaned(raw[:1], q, cleaner), atol=1e-9)


@every_cleaner
@given(order=st.permutations(range(8)), observations=st.integers(3, 40))
def test_the_order_of_the_instruments_makes_no_difference(cleaner, order, observations):
    raw, q = samples(CHAIN[:8, :8], observations, 1), min(8 / observations, 0.95)
    shuffled = cleaned(raw[:, order][:, :, order], q, cleaner)
    np.testing.assert_allclose(shuffled, cleaned(raw, q, cleaner)[:, order][:, :, order], atol=1e-9)


def test_each_cleaner_gives_its_own_finite_backtest_with_twins_and_fewer_weeks_than_members():
    prices, instruments = simulated_market(12, 200)
    prices.iloc[:, 1] = prices.iloc[:, 0]
    nets = [backtest(prices, instruments, {"cleaner": name, "min_weeks": 2}).net for name in CLEANERS]
    assert np.isfinite(nets).all()
    assert len({round(net["combined"].sum(), 9) for net in nets}) == len(CLEANERS)


@pytest.mark.parametrize("q", [0.97, 1.25, 2])
@pytest.mark.parametrize("short_memory", [False, True])
def test_with_more_members_than_weeks_the_default_still_predicts_the_risk(q, short_memory):
    decay = (N / q - 1) / (N / q + 1)  # So that (Σw)² / Σw² is N / q.
    weights = decay ** np.arange(8 * N) if short_memory else np.ones(round(N / q))
    draws = np.random.default_rng(0).standard_normal((10, len(weights), N)) @ np.linalg.cholesky(CHAIN).T
    raw = unit_diagonal(draws.mT * weights @ draws)
    assert 0.8 < true_over_predicted_risk(cleaned(raw, q, "rie"), CHAIN) < 1.25
    assert true_over_predicted_risk(cleaned(raw, q, "none"), CHAIN) > 2
