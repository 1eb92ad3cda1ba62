import datetime

import pandas as pd
import pytest

from trend_pipeline.project import clock
from trend_pipeline_tests import markets, projects
from trend_pipeline_tests.desk import TONIGHT, before
from trend_pipeline_tests.projects import cli


def test_a_target_is_the_weight_times_capital_over_multiplier_price_and_rate(desk):
    weights = desk.query("FROM book_weights WHERE date = ?", TONIGHT).set_index("instrument")["weight"]
    values = {
        "GOLD": 100 * desk.gold["contract price"][TONIGHT] * desk.rates["EURUSD"][TONIGHT],
        "OIL": 100 * desk.close("OIL", 202107),
        "STOCK": 50 * desk.prices["STOCK"][TONIGHT],
        "YEN": 100 * desk.prices["YEN"][TONIGHT],
    }
    listed = desk.listed("--capital", 5e6, "--positions", desk.write("held.csv", "Instrument;Position\nstock;300\n"))
    targets = (weights * 5e6 / pd.Series(values)).round()
    assert listed["target"].to_dict() == targets.to_dict()
    assert listed["trade"]["STOCK"] == targets["STOCK"] - 300
    assert list(listed.columns[:7]) == ["price_date", "weight", "unit", "target", "held", "trade", "note"]
    assert desk.exit_code == 0
    assert "Roll OIL" not in desk.said, "it is due, but none is held"
    assert "The held contract is unknown for STOCK, YEN" in desk.said
    assert "No max_shock_loss is set" in desk.said


def test_an_old_exchange_rate_is_not_used_and_contracts_are_not_taken_for_money(desk):
    desk.rates = desk.rates[: before(7)]
    gold = desk.orders(*desk.holding(("GOLD", "", -2))).loc["GOLD"]
    assert gold["unit"] == "notional"
    assert pd.isna(gold["trade"])
    assert gold["note"].startswith("give the holding as notional; unknown: exchange rate")


def test_tickets_name_each_contract_go_into_the_ledger_once_and_make_a_basket(desk):
    targets, held = desk.clean["target"], desk.holding(("OIL", 202107, 85), ("GOLD", 202108, -130), ("STOCK", "", 600))
    tickets = desk.tickets(*held)
    assert tickets["OIL", 202107] == (-85, "roll")
    assert tickets["OIL", 202108] == (targets["OIL"], "roll and rebalance")
    assert "meant for the close of Friday 2021-06-11" in desk.said

    assert "A basket needs delivery months" in desk.cli("orders", "--basket", *held).stderr
    ledger = desk.query("FROM published_tickets WHERE trade != 0")
    assert {(row.instrument, row.contract): (row.trade, row.reason) for row in ledger.itertuples()} == tickets
    assert set(ledger["list"]) == {1}

    held = desk.holding(("OIL", 202107, 85), *((name, "", targets[name]) for name in ("GOLD", "STOCK", "YEN")))
    lines = desk.cli("orders", "--basket", *held).stdout.splitlines()[:3]
    assert [line.rsplit(",", 3)[0] for line in lines] == [
        "Action,Quantity,Symbol,SecType,LastTradingDayOrContractMonth,Exchange,Currency,TimeInForce,OrderType",
        "SELL,85,CL,FUT,202107,NYMEX,USD,DAY,MKT",
        f"BUY,{targets['OIL']},CL,FUT,202108,NYMEX,USD,DAY,MKT",
    ]


def test_a_forgotten_capital_needs_confirming(desk):
    held = desk.holding(*((name, "", amount // 10) for name, amount in desk.clean["target"].items()))
    assert not desk.listed(*held)["trade"].any()
    assert desk.exit_code == 3
    assert "Look at the account on" in desk.said and "pass --confirm" in desk.said
    assert desk.listed(*held, "--confirm")["target"].equals(desk.clean["target"])
    assert desk.exit_code == 0


def test_money_in_a_column_of_contracts_is_refused(desk):
    assert desk.listed(*desk.holding(("STOCK", "", 690000))) is None
    assert "call the column notional" in desk.said


@pytest.mark.parametrize("capital", ["1e30", "0", "nan", "-5"])
def test_an_absurd_capital_is_refused(tmp_path, capital):
    assert "Give an amount from 1 to" in cli(tmp_path, "orders", "--capital", capital, exit_code=2).output


def test_names_stay_text_in_a_spreadsheet(tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "today", lambda zone: datetime.date(2021, 6, 7))
    name = "=cmd|'x'!A1"
    prices = markets.smooth_prices()[["STOCK", "BOND"]].rename(columns={"STOCK": name})
    projects.write_project(tmp_path, prices, pd.DataFrame({"instrument": prices.columns, "asset_class": "bond"}))
    projects.night(tmp_path)
    assert cli(tmp_path, "orders", "--csv").stdout.splitlines()[1].startswith(f"'{name},")


@pytest.mark.parametrize(
    ("today", "last_price", "reason"),
    [("2021-06-01", "2021-04-29", "has stopped"), ("2021-05-03", "2021-05-03", "outdated")],
)
def test_outdated_orders_are_withheld_loudly(finished, monkeypatch, today, last_price, reason):
    monkeypatch.setattr(clock, "today", lambda zone: datetime.date.fromisoformat(today))
    projects.write_prices(finished, markets.ragged_prices()[:last_price])
    result = cli(finished, "orders", "--csv", exit_code=1)
    assert reason in result.stderr
    assert result.stdout == ""
    assert "STOCK" in cli(finished, "orders", "--anyway", exit_code=1).stdout
