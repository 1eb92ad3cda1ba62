import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trend_pipeline.trading.roll_rule import Rule, draft_rule
from trend_pipeline.trading.rolls import roll
from trend_pipeline.trading.series import Board

DAYS = pd.bdate_range("2021-01-01", "2021-07-30")
MONTHS = np.arange("2021-02", "2021-10", dtype="datetime64[M]")


def as_board(prices, volumes=None):
    """From day × contract, where column 0 is February 2021."""
    rows = prices.T.stack().dropna()
    contracts, days = (rows.index.get_level_values(level).to_numpy() for level in (0, 1))
    sizes = np.full(len(rows), np.nan) if volumes is None else volumes.T.stack()[rows.index].to_numpy(float)
    return Board(days.astype("datetime64[D]"), 202102 + contracts, rows.to_numpy(), sizes, sizes)


def rolled(board, roll_days=5, volumes=None, **rule):
    series = roll(as_board(board, volumes), Rule(roll_days, **rule))[0]
    return pd.DataFrame({"price": series.prices, "real": series.contract_prices}, series.days), series.issues


def roll_dates(board, roll_days=5, volumes=None, **rule):
    """{day: the contract that is taken up at its close}"""
    held = roll(as_board(board, volumes), Rule(roll_days, **rule))[1]
    changes = np.flatnonzero(np.diff(held.contract)) + 1
    return {str(held.days[at]): held.contract[at] for at in changes}


def volumes_of(board, last_day=12):
    """Each contract is the most traded until that day of its month."""
    front = np.searchsorted(MONTHS.astype("datetime64[D]") + last_day - 1, board.index.to_numpy("datetime64[D]"))
    return pd.DataFrame(1000 * 0.5 ** np.abs(board.columns.to_numpy() - front[:, None]), board.index)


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


@given(st.integers(0, 999), st.sampled_from([0, 0.3, 0.7]), st.integers(5, 140), st.sampled_from(["", "volume"]))
def test_later_prices_change_no_earlier_return_and_no_roll_goes_back(seed, holes, cut, by):
    board = board_of(seed, holes, noise=0.01)[1]
    rule = {"volumes": volumes_of(board) * np.random.default_rng(seed).lognormal(0, 0.5, board.shape), "by": by}
    whole, early = rolled(board, **rule)[0].loc[: DAYS[cut]], rolled(board.iloc[: cut + 1], **rule)[0]
    assert (np.diff(list(roll_dates(board, **rule).values())) > 0).all()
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
    assert [(str(day), kind) for day, kind, _ in issues][-1] == ("2021-02-03", "roll_gap")


def test_a_negative_price_of_the_held_contract_passes_through():
    days = pd.bdate_range("2021-01-21", periods=4)
    series = rolled(pd.DataFrame({0: [20, -37, 10, 11], 1: [25, 20, 20, 22]}, days, dtype=float))[0]
    assert series["price"].tolist() == [40, -74, 20, 22]


@pytest.mark.parametrize(
    ("days", "months", "first"),
    [(5, "", ("2021-01-25", 202103)), (-8, "", ("2021-02-11", 202103)), (50, "HMU", ("2021-03-23", 202109))],
    ids=["before the month", "inside the month", "far ahead"],
)
def test_a_rule_names_the_months_and_the_day(days, months, first):
    board = as_board(board_of(0)[1])
    rule = Rule(days, months)
    held = roll(board.where(rule.holds(board.contracts)), rule)[1]
    at = np.flatnonzero(np.diff(held.contract))[0] + 1
    assert (str(held.days[at]), held.contract[at]) == first


def test_a_roll_that_falls_on_a_holiday_is_made_at_the_next_close():
    board = board_of(0)[1].drop(pd.Timestamp("2021-01-25"))
    assert next(iter(roll_dates(board).items())) == ("2021-01-26", 202103)


def test_by_liquidity_the_roll_comes_the_day_after_the_volume_has_moved():
    board = board_of(0)[1]
    # Friday 12 February is the last day on which February leads, so Monday shows it and Tuesday trades it.
    assert next(iter(roll_dates(board, None, volumes_of(board), by="volume").items())) == ("2021-02-16", 202103)


@pytest.mark.parametrize("rule", [{"roll_days": -12}, {"roll_days": None, "by": "volume"}])
def test_a_deadline_outranks_the_calendar_and_liquidity(rule):
    board, deadlines = board_of(0)[1], {202102: np.datetime64("2021-01-29")}
    found = roll_dates(board, volumes=volumes_of(board), deadlines=deadlines, margin=4, **rule)
    assert next(iter(found.items())) == ("2021-01-25", 202103)


def test_a_contract_held_to_its_last_price_is_a_finding_that_names_the_setting():
    issues = rolled(board_of(0)[1], roll_days=-20)[1]
    assert {kind for _, kind, _ in issues} == {"held_to_expiry"}
    assert "202102 was held up to its last price, on 2021-02-19. To leave in time, set its roll_days" in issues[0][2]


def test_a_drafted_rule_leaves_before_contracts_stop_trading_ahead_of_their_month():
    spot = board_of(0)[0]
    like_crude = pd.DataFrame({n: spot[: f"{month - 1}-20"] * 1.01**n for n, month in enumerate(MONTHS)})
    assert rolled(like_crude)[1]
    assert not rolled(like_crude, draft_rule(as_board(like_crude), 5).days)[1]


def test_a_drafted_rule_leaves_out_the_months_that_were_never_liquid():
    days = pd.bdate_range("2019-01-01", "2021-12-31")
    months = pd.period_range("2019-02", "2022-03", freq="M")
    rows = [
        (day, int(month.strftime("%Y%m")), 100.0, 20.0 if month.month % 2 else 9000.0)
        for month in months
        for day in days[(days > month.start_time - pd.Timedelta(days=100)) & (days < month.start_time)]
    ]
    days, contracts, prices, volumes = map(np.array, zip(*rows, strict=True))
    assert draft_rule(Board(days.astype("datetime64[D]"), contracts, prices, volumes, volumes), 5).months == "GJMQVZ"
