"""Made-up statements on the made-up desk. It opens its book on `D0`, and should roll OIL on `D1`."""

import pandas as pd
import pytest

from trend_pipeline.trading.account.shortfall import PARTS
from trend_pipeline_tests import projects
from trend_pipeline_tests.desk import TONIGHT, Desk, before

D0, D1, D2 = pd.bdate_range(TONIGHT, periods=3)
ALL = ("tickets", *projects.LAST)
HEADER = "date,instrument,contract,contracts\n"


def count(desk, day, held):
    rows = "".join(f"{day:%F},{name},{int(month) or ''},{amount}\n" for (name, month), amount in held.items())
    desk.write(f"account/holdings-{day:%F}.csv", HEADER + rows)


@pytest.fixture(scope="module")
def _opened(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("opened") / "desk")
    count(desk, before(1), {("STOCK", 0): 0})
    desk.night(before(1), ALL)
    desk.first, desk.day = desk.tickets(), D0
    desk.held = {key: trade for key, (trade, _) in desk.first.items()}
    return desk


@pytest.fixture
def opened(_opened, tmp_path):
    """Its `first` tickets are out, and today is `D0`. `held` is what they lead to."""
    return _opened.copy(tmp_path / "desk")


def test_a_partial_fill_a_bad_price_a_missed_roll_and_a_deposit_give_the_shortfall_worked_out_by_hand(opened):
    desk, held = opened, opened.held | {("STOCK", 0): opened.held["STOCK", 0] - 100}
    desk.fill({key: (amount, "") for key, amount in held.items()})
    fills = pd.read_csv(desk.folder / "account/fills.csv", dtype={"contract": "Int64"})
    fills.loc[fills["instrument"] == "YEN", "price"] += 0.5
    desk.write("account/fills.csv", fills.to_csv(index=False))
    desk.night(D0, ALL)
    target = desk.listed()["target"]
    count(desk, D2, held)
    desk.write("account/equity.csv", f"date,equity,deposit\n{D0:%F},10000000,\n{D2:%F},10501234,500000\n")
    desk.night(D2, ALL)

    stock, oil = desk.prices["STOCK"].diff(), desk.oil.pivot(columns="contract", values="close").diff()
    gold, rate = held["GOLD", 202108] * 100 * desk.gold["contract price"].diff(), desk.rates["EURUSD"]
    rows = desk.query("FROM account_shortfall")
    parts = rows.groupby("instrument").sum(numeric_only=True)
    short_by = target["STOCK"] - held["STOCK", 0]
    assert parts["missed"]["STOCK"] == pytest.approx(-50 * (100 * stock[D1] + short_by * stock[D2]))
    unrolled = held["OIL", 202107] * oil[202107][D2] - target["OIL"] * oil[202108][D2]
    assert parts["missed"]["OIL"] == pytest.approx(100 * unrolled)
    assert list(parts["slippage"]) == pytest.approx([0, 0, 0, -0.5 * 100 * held["YEN", 0]], abs=1e-6)
    assert list(parts["commission"]) == pytest.approx([-2 * rate[D0], -2, -2, -2])
    assert list(parts["currency"]) == pytest.approx([(gold * rate.diff())[D1:D2].sum(), 0, 0, 0])
    assert parts["account"]["GOLD"] == pytest.approx((gold * rate)[D1:D2].sum() - 2 * rate[D0])
    assert parts["assumed_commission"]["STOCK"] == -2 * held["STOCK", 0]
    book = desk.query("FROM book_returns WHERE portfolio = 'book' AND date > ?", D0)["gross"].sum()
    assert parts["book"].sum() == pytest.approx(1e7 * book)
    assert list(rows[["book", *PARTS]].sum(axis=1)) == pytest.approx(list(rows["account"]), abs=1e-6)

    statuses = desk.query("FROM account_reconciliation").set_index(["date", "instrument", "contract"])["status"]
    assert (statuses[D0, "STOCK", 0], statuses[D0, "YEN", 0]) == ("partial", "filled")
    assert statuses[D1, "OIL", 202107] == statuses[D1, "OIL", 202108] == "missed"
    assert "it has made +1,234.00, not counting deposits of +500,000.00" in desk.cli("account").output
    assert desk.tickets()["OIL", 202107] == (-held["OIL", 202107], "overdue roll")


def test_holdings_from_before_the_last_tickets_do_not_repeat_the_trades(opened):
    listed = opened.orders()
    assert (listed["trade"].any(), opened.exit_code) == (False, 0)
    assert "awaits the statement of 2021-06-10" in opened.said


@pytest.mark.slow
def test_a_break_holds_that_instrument_until_the_missing_fill_comes_and_restates_as_a_rebuild_would(opened):
    opened.fill(opened.first)
    count(opened, D0, opened.held | {("YEN", 0): opened.held["YEN", 0] + 3})
    opened.night(D0, ALL)
    assert list(opened.listed()["gate"]) == ["trade", "trade", "trade", "no_trade"]
    assert "Add the missing fill" in opened.said
    opened.fill({("YEN", 0): (3, "")})
    opened.night(D0, ALL)
    assert (opened.listed()["held"]["YEN"], opened.exit_code) == (opened.held["YEN", 0] + 3, 0)
    with opened.clock():
        rebuilt = projects.rebuilt(opened.folder)
    # The other two rest on the tickets, which only the ledger has.
    names = ["account_fills", "account_holdings", "account_equity"]
    projects.assert_same(projects.contents(opened.folder), {name: rebuilt[name] for name in names})


def test_capital_follows_equity_and_a_sudden_change_needs_confirming(opened):
    opened.fill(opened.first)
    opened.more = "[account]\nfollow_equity = true\n"
    opened.write("account/equity.csv", f"date,equity\n{D0:%F},11000000\n")
    listed = opened.orders()
    assert listed["target"]["STOCK"] == round(listed["weight"]["STOCK"] * 11e6 / 50 / opened.close("STOCK", 0))
    opened.write("account/equity.csv", f"date,equity\n{D0:%F},15000000\n")
    assert not opened.orders()["trade"].any()
    assert "Its equity went from 10,000,000 to 15,000,000" in opened.said


@pytest.mark.parametrize("writes", [0, 2])
@pytest.mark.slow
def test_a_run_that_dies_while_storing_the_account_ends_as_one_that_did_not(opened, tmp_path, writes):
    opened.fill(opened.first)
    calm = opened.copy(tmp_path / "calm")
    calm.night(D1, ALL)
    opened.night(D1, ["book_positions"])
    with projects.crashing_after(writes, "account_"):
        opened.night(D1, ALL)
    opened.night(D1, ALL)
    projects.assert_same(projects.contents(opened.folder), projects.contents(calm.folder))
