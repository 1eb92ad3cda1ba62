import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trend_pipeline import UserError
from trend_pipeline.model.instruments import universe
from trend_pipeline.model.validation import validate

nan = np.nan


def checked(prices, contracts=None, corrections=(), start="2021-03-01", **columns):
    """One series' simple returns and findings, beside another series that keeps every weekday in the calendar."""
    dates = pd.bdate_range(start, periods=len(prices))
    frame = pd.DataFrame(
        {"X": prices, "CLOCK": 100.0 + np.random.default_rng(0).normal(0, 0.1, len(dates)).cumsum()}, dates
    )
    table = pd.DataFrame(
        [{"instrument": "X", "asset_class": "bond", **columns}, {"instrument": "CLOCK", "asset_class": "fx"}]
    )
    fixes = pd.DataFrame(
        [(dates[row], "X", *rest) for row, *rest in corrections], columns=["date", "instrument", "action", "price"]
    )
    real = None if contracts is None else pd.DataFrame({"X": contracts}, dates, dtype=float)
    result = validate(frame, universe(table), 10, real, fixes)
    found = [(dates.get_loc(row.date), row.kind) for row in result.issues.itertuples() if row.instrument == "X"]
    return np.expm1(result.log_returns["X"]).to_numpy(), found, result


def assert_returns(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_holiday_gives_no_return_and_the_next_one_spans_it():
    returns, found, _ = checked([100, nan, 110])
    assert_returns(returns, [nan, nan, 0.1])
    assert found == []


@pytest.mark.parametrize("tick", [1000, 400, 25, 10])
def test_a_price_off_by_a_factor_of_four_is_quarantined(tick):
    returns, found, _ = checked([100, tick, 110])
    assert_returns(returns, [nan, nan, 0.1])
    assert found == [(1, "quarantined")]


def test_a_level_that_persists_is_a_change_of_unit_with_no_return():
    returns, found, _ = checked([100, 1.01, 1.02, 1.00, 1.10])
    assert_returns(returns, [nan, nan, nan, nan, 0.1])
    assert found == [(1, "quarantined"), (2, "quarantined"), (3, "unit_change")]


def test_bad_ticks_that_disagree_are_no_change_of_unit():
    returns, found, _ = checked([100, 1000, 1, 1000, 110])
    assert_returns(returns, [nan, nan, nan, nan, 0.1])
    assert {kind for _, kind in found} == {"quarantined"}


def test_a_crash_is_flagged_and_kept():
    returns, found, _ = checked([100, 101] * 20 + [70.7])
    assert returns[-1] == pytest.approx(-0.3)
    assert found == [(40, "large_move")]


def test_a_frozen_price_is_stale_from_its_eleventh_day_until_it_moves():
    returns, found, result = checked([99, 100] + [100] * 12 + [110])
    assert list(np.flatnonzero(result.stale["X"])) == [12, 13]
    assert_returns(returns[11:], [0, nan, nan, 0.1])
    assert found == [(12, "stale")]


def test_more_than_a_week_without_a_price_is_a_gap():
    assert checked([100] + [nan] * 5 + [101])[1] == []
    assert checked([100] + [nan] * 6 + [101])[1] == [(7, "gap")]


@pytest.mark.parametrize("bad", [0, -37.6])
def test_a_lone_price_of_zero_or_less_counts_as_missing(bad):
    returns, found, _ = checked([100, 101] * 5 + [100, bad, 110])
    assert_returns(returns[-2:], [nan, 0.1])
    assert found == [(11, "non_positive")]


def test_weekend_prices_and_those_before_the_listing_are_left_out_and_counted():
    prices = pd.DataFrame(
        {"X": [1.0, 100, 500, 110]}, pd.to_datetime(["2021-03-04", "2021-03-05", "2021-03-06", "2021-03-08"])
    )
    result = validate(
        prices, universe(pd.DataFrame([{"instrument": "X", "asset_class": "fx", "listed": "2021-03-05"}])), 10
    )
    assert_returns(np.expm1(result.log_returns["X"]), [nan, 0.1])
    assert list(result.issues["kind"]) == ["before_listing", "weekend"]


@pytest.mark.parametrize("declared", [{"adjustment": "difference"}, {}])
def test_a_difference_adjusted_return_is_the_change_over_the_contracts_previous_price(declared):
    returns, found, _ = checked([-2, 0, 1, -1], [50, 52, 53, 51], **declared)
    assert_returns(returns, [nan, 2 / 50, 1 / 52, -2 / 53])
    assert found == []


def test_after_a_roll_the_change_is_over_the_price_of_the_contract_that_made_it():
    # The new contract rose by 1 to 60, so it stood at 59.
    assert_returns(checked([10, 11, 12], [50, 60, 61], adjustment="difference")[0], [nan, 1 / 59, 1 / 60])


def test_a_ratio_adjusted_series_with_contract_prices_keeps_its_own_ratios():
    assert_returns(checked([10, 11, 9.9], [50, 55, 49.5])[0], [nan, 0.1, -0.1])


def test_a_bad_or_absent_contract_price_never_becomes_a_denominator():
    returns, found, _ = checked([10, 11, 12, 13], [50, 5.1, nan, 53], adjustment="difference")
    assert_returns(returns, [nan, nan, nan, 3 / 50])
    assert found == [(1, "quarantined"), (2, "no_contract_price")]


@pytest.mark.parametrize(
    ("prices", "declared"),
    [([10, 11], {"adjustment": "difference"}), ([7, 6, 5, 4, 3, 2, 1, 0, 1], {}), ([-5, -6, -4], {})],
)
def test_a_difference_adjusted_series_without_contract_prices_is_refused(prices, declared):
    with pytest.raises(UserError, match=r"^X .* contract_price"):
        checked(prices, **declared)


def test_an_adjustment_that_cannot_be_told_is_refused():
    with pytest.raises(UserError, match="Set its adjustment"):
        checked([10, 15, 15 * 60 / 55], [50, 55, 60])


def test_corrections_replace_drop_and_accept():
    fixes = [(1, "replace", 110), (2, "drop", nan), (3, "accept", nan), (4, "drop", nan)]
    returns, found, _ = checked([100, 1100, 120, 11, nan], corrections=fixes)
    assert_returns(returns, [nan, 0.1, nan, -0.9, nan])
    assert found == [(1, "corrected"), (2, "corrected"), (3, "corrected"), (4, "unused_correction")]


def test_replacing_an_adjusted_price_leaves_its_contracts_price_alone():
    returns, _, result = checked([10, 470, 12], [50, 51, 52], [(1, "replace", 11)], adjustment="difference")
    assert_returns(returns, [nan, 1 / 50, 1 / 51])
    assert list(result.contract_prices["X"]) == [50, 51, 52]


def test_a_series_with_a_fifth_of_its_prices_on_sundays_is_no_routine_matter():
    days = pd.bdate_range("2021-01-04", periods=100) - pd.Timedelta(days=1)
    table = universe(pd.DataFrame({"instrument": ["X"], "asset_class": "bond"}))
    issues = validate(pd.DataFrame({"X": np.linspace(100, 110, 100)}, days), table, 10).issues
    assert issues["kind"].value_counts().to_dict() == {"weekend": 20, "weekend_days": 1}


@pytest.mark.parametrize(("rho", "flagged"), [(0.35, True), (0.0, False)])
def test_returns_that_follow_the_day_before_are_flagged_with_a_date_to_list_from(rho, flagged):
    noise = np.random.default_rng(1).normal(0, 0.01, 1201)
    _, _, result = checked(100 * np.exp((noise[1:] + rho * noise[:-1]).cumsum()))
    details = result.issues.query("kind == 'autocorrelation'")["detail"]
    assert details.str.contains(r"set listed to \d{4}-").any() == flagged


@given(st.lists(st.sampled_from([nan, 1.0, 1.1, 10, 11, 100, 105]), min_size=2, max_size=25), st.data())
def test_no_return_is_off_scale_and_none_depends_on_a_later_price(prices, data):
    returns, found, _ = checked(prices)
    assert not (np.abs(np.log1p(returns)) >= np.log(4)).any()
    days = data.draw(st.integers(1, len(prices)))
    early, early_found, _ = checked(prices[:days])
    assert_returns(early, returns[:days])
    assert early_found == [each for each in found if each[0] < days]
