import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from trend_pipeline.sources.daily import Daily
from trend_pipeline.trading.rolls import roll

DAYS = pd.bdate_range("2021-01-01", "2021-07-30")
MONTHS = np.arange("2021-02", "2021-10", dtype="datetime64[M]")


def rolled(board, roll_days=5):
    contracts = {
        month: Daily(prices.index.to_numpy().astype("datetime64[D]"), prices.to_numpy())
        for month, column in zip(MONTHS, board, strict=False)
        if len(prices := board[column].dropna())
    }
    series = roll(contracts, roll_days)
    return pd.DataFrame({"price": series.prices, "real": series.contract_prices}, series.days), series.issues


def board_of(seed, holes=0.0, noise=0.0):
    """Contracts in steep contango that all follow one spot price, each until the 20th of its month."""
    random = np.random.default_rng(seed)
    spot = pd.Series(100 * np.exp(random.normal(0, 0.01, len(DAYS)).cumsum()), DAYS)
    board = pd.DataFrame({n: spot[: str(month) + "-20"] * 1.2**n for n, month in enumerate(MONTHS)})
    board *= np.exp(random.normal(0, noise, board.shape))
    return spot, board.mask(random.random(board.shape) < holes)


@given(st.integers(0, 999), st.sampled_from([0, 0.1, 0.3]), st.integers(0, 40))
def test_the_gap_between_contracts_never_shows_as_a_return(seed, holes, roll_days):
    spot, board = board_of(seed, holes)
    series, issues = rolled(board, roll_days)
    steps = np.log(series["price"] / spot).dropna().diff().dropna()
    # A roll that no day bridges loses one day's move of about 1%, and says so. The gap itself is 18%.
    assert (steps.abs() > 1e-12).sum() <= len(issues)
    assert steps.abs().max() < 0.1
    assert series["price"].iloc[-1] == series["real"].iloc[-1]


@given(st.integers(0, 999), st.sampled_from([0, 0.3, 0.7]), st.integers(5, 140))
def test_later_prices_change_no_earlier_return(seed, holes, cut):
    board = board_of(seed, holes, noise=0.01)[1]
    whole, early = rolled(board)[0].loc[: DAYS[cut]], rolled(board.iloc[: cut + 1])[0]
    np.testing.assert_allclose(np.log(whole["price"]).diff(), np.log(early["price"]).diff(), atol=1e-13, rtol=0)
    assert whole["real"].equals(early["real"])


def test_each_return_is_that_of_the_contract_held_the_evening_before():
    board = board_of(0, noise=0.01)[1]
    returns, own = rolled(board)[0]["price"].pct_change(), board.pct_change()
    # February begins on a Monday, so five weekdays before it is Monday 25 January.
    np.testing.assert_allclose(returns["2021-01-04":"2021-01-25"], own[0]["2021-01-04":"2021-01-25"])
    np.testing.assert_allclose(returns["2021-01-26":"2021-02-22"], own[1]["2021-01-26":"2021-02-22"])


def test_contracts_that_never_overlap_lose_the_day_of_the_roll_and_say_so():
    days = pd.bdate_range("2021-02-01", periods=4)
    series, issues = rolled(pd.DataFrame({0: [100, 101, None, None], 1: [None, None, 200, 204]}, days, dtype=float))
    np.testing.assert_allclose(series["price"].pct_change().dropna(), [0.01, 0.02])
    assert [(str(day), kind) for day, kind, _ in issues] == [("2021-02-03", "roll_gap")]


def test_a_negative_price_of_the_held_contract_passes_through():
    days = pd.bdate_range("2021-01-21", periods=4)
    series = rolled(pd.DataFrame({0: [20, -37, 10, 11], 1: [25, 20, 20, 22]}, days, dtype=float))[0]
    assert series["price"].tolist() == [40, -74, 20, 22]
