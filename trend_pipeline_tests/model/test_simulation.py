import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from trend_pipeline.errors import UserError
from trend_pipeline.model.instruments import universe
from trend_pipeline.model.theory.simulation import simulated_market


def test_the_default_universe_has_the_papers_shape_and_says_that_it_is_simulated():
    prices, table = simulated_market(days=5)
    assert universe(table)["asset_class"].value_counts().to_dict() == {"equity": 24, "bond": 14, "fx": 9}
    assert list(prices.columns) == list(table["instrument"])
    assert table["instrument"].str.startswith("SIM_").all()


@pytest.mark.parametrize("size", [1, 2, 3, 10, 230])
def test_any_size_keeps_each_class_within_one_instrument_of_its_share(size):
    prices, table = simulated_market(size, days=3)
    assert prices.shape == (3, size)
    assert table["instrument"].is_unique
    for asset_class, in_paper in {"equity": 24, "bond": 14, "fx": 9}.items():
        assert abs((table["asset_class"] == asset_class).sum() - size * in_paper / 47) < 1


def test_dates_are_the_weekdays_from_the_start_on():
    prices, _ = simulated_market(2, days=12, start="2021-01-02")
    assert list(prices.index) == list(pd.bdate_range("2021-01-04", periods=12))


@pytest.mark.parametrize("days", [1, 255, 257])
def test_more_days_extend_the_same_history_to_the_last_bit(days):
    longer, _ = simulated_market(days=600, seed=3)
    pd.testing.assert_frame_equal(simulated_market(days=days, seed=3)[0], longer.iloc[:days], check_exact=True)


def test_another_seed_gives_an_unrelated_history():
    first, second = (np.log(simulated_market(1, seed=seed)[0]).diff().iloc[:, 0] for seed in (0, 1))
    assert abs(first.corr(second)) < 4 / np.sqrt(len(first))


def test_volatilities_and_correlations_look_like_those_of_futures():
    returns = np.log(simulated_market()[0]).diff()
    equity, bond = returns.filter(like="_EQ"), returns.filter(like="_BD")
    assert (equity.std() * np.sqrt(261)).between(0.12, 0.3).all()
    assert (bond.std() * np.sqrt(261)).between(0.01, 0.13).all()
    assert 0.4 < equity.corr().to_numpy().mean() < 0.8
    assert -0.4 < returns.corr().loc[equity.columns, bond.columns].to_numpy().mean() < 0


def test_four_centuries_of_prices_stay_finite_and_positive():
    prices, _ = simulated_market(3, days=107_000)
    assert np.isfinite(np.log(prices)).all(axis=None)
    assert prices.index[-1].year == 2410


@pytest.mark.parametrize(
    "fault", [{"instruments": 0}, {"days": 0}, {"days": 2.5}, {"seed": -1}, {"start": "03/04/2021"}, {"start": ""}]
)
def test_a_faulty_argument_is_named(fault):
    with pytest.raises(UserError, match=f"^{next(iter(fault))} cannot be"):
        simulated_market(**fault)


def test_importing_it_leaves_the_slow_parts_of_scipy_alone():
    script = "import sys, trend_pipeline.model.theory.simulation; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "trend_pipeline.model.theory.simulation" in loaded
    assert not {"scipy.signal", "scipy.optimize", "scipy.stats"} & set(loaded)
