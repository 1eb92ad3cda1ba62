import datetime
import io

import pandas as pd
import pytest
from trend_pipeline.trading.orders import orders
from trend_pipeline.trading.terms import contract_terms

from trend_pipeline import UserError
from trend_pipeline.model.instruments import universe
from trend_pipeline.project import clock
from trend_pipeline.sources.positions import read_positions
from trend_pipeline.trading.risk import size_positions
from trend_pipeline.trading.settings import BookSettings
from trend_pipeline_tests import markets, projects
from trend_pipeline_tests.projects import cli

DAY = pd.Timestamp("2021-04-29")


def worked_example(tmp_path, rate_date=DAY, held="BUND,-2\nSP,5\n"):
    instruments = universe(
        pd.read_csv(
            io.StringIO(
                "instrument,asset_class,multiplier,currency,adjustment\n"
                "BUND,bond,1000,EUR,difference\nINDEX,equity,10,USD,\nSP,equity,50,USD,ratio"
            )
        )
    )
    latest = pd.DataFrame(
        {"date": DAY, "price": [-12.0, 7.0, 4000.0], "contract_price": [125.0, None, None]}, instruments.index
    )
    rates = pd.DataFrame({"EUR": [1.2, 9.9]}, [rate_date, DAY + pd.Timedelta(days=1)])
    book = contract_terms(instruments, latest, rates, DAY, BookSettings()).assign(weight=[-0.8, 0.1, 0.45])
    (tmp_path / "held.csv").write_text(f"instrument,contracts\n{held}")
    return orders(size_positions(book, 1e6), read_positions(tmp_path / "held.csv", instruments.index))


def test_orders_match_a_worked_example_in_two_currencies(tmp_path):
    # A Bund is 1,000 × €125 × 1.2 = $150,000, so −$800,000 is −5.33. An S&P is 50 × $4,000, so $450,000 is 2.25.
    # The index's level is not known to be a contract's price, so it stays an amount.
    assert worked_example(tmp_path)[["unit", "target", "held", "trade", "note"]].to_numpy().tolist() == [
        ["contracts", -5, -2, -3, ""],
        ["notional", 100_000, 0, 100_000, "unknown: real price"],
        ["contracts", 2, 5, -3, ""],
    ]


def test_an_old_exchange_rate_is_not_used_and_contracts_are_not_taken_for_money(tmp_path):
    bund = worked_example(tmp_path, rate_date=DAY - pd.Timedelta(days=8)).loc["BUND"]
    assert (bund["unit"], bund["target"]) == ("notional", -800_000)
    assert pd.isna(bund["trade"])
    assert bund["note"] == "give the holding as notional; unknown: exchange rate"


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ("BUNDS,1", 'line 2: "BUNDS" .* nearest is "BUND"'),
        ("SP,1\nSP,2", "line 3: SP is listed twice"),
        ("SP,1.5", "whole"),
        ("SP,", "no amount"),
    ],
)
def test_a_doubtful_row_of_positions_is_refused(tmp_path, held, message):
    with pytest.raises(UserError, match=message):
        worked_example(tmp_path, held=held)


def test_the_command_sizes_the_book_on_the_last_good_price_and_keeps_names_as_text(tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "today", lambda zone: DAY.date())
    name = "=cmd|'x'!A1"
    prices = markets.smooth_prices()[:DAY][["STOCK", "BOND"]].rename(columns={"STOCK": name})
    prices.loc[DAY, "BOND"] *= 100
    instruments = pd.DataFrame(
        {
            "instrument": prices.columns,
            "asset_class": "bond",
            "multiplier": [50, 10],
            "currency": ["USD", "EUR"],
            "adjustment": "none",
        }
    )
    projects.write_project(tmp_path, prices, instruments)
    with (tmp_path / "trend.toml").open("a") as settings:
        settings.write("[book.rates]\nEUR = 1.25\n")
    projects.build(tmp_path, ["book_positions"])
    (tmp_path / "held.csv").write_text("Instrument;Position\nBOND;-3\n")

    result = cli(tmp_path, "orders", "--capital", 5e6, "--csv", "--positions", tmp_path / "held.csv")
    found = pd.read_csv(io.StringIO(result.stdout))
    weights = projects.query(tmp_path, "FROM book_weights WHERE date = ? ORDER BY instrument", DAY)["weight"]
    targets = list((weights * 5e6 / [50 * prices[name].iloc[-1], 10 * prices["BOND"].iloc[-2] * 1.25]).round())
    assert list(found["instrument"]) == [f"'{name}", "BOND"]
    assert list(found["price_date"]) == ["2021-04-29", "2021-04-28"]
    assert list(found["target"]) == targets != [0, 0]
    assert list(found["trade"]) == [targets[0], targets[1] + 3]
    assert "in whole contracts" in result.stderr
    assert "Look at BOND on 2021-04-29" in result.stderr


@pytest.mark.parametrize(
    ("today", "last_price", "reason"), [("2021-06-01", DAY, "has stopped"), ("2021-05-03", "2021-05-03", "outdated")]
)
def test_outdated_orders_are_withheld_loudly(finished, monkeypatch, today, last_price, reason):
    monkeypatch.setattr(clock, "today", lambda zone: datetime.date.fromisoformat(today))
    projects.write_prices(finished, markets.ragged_prices()[:last_price])
    result = cli(finished, "orders", "--csv", exit_code=1)
    assert reason in result.stderr
    assert result.stdout == ""
    assert "STOCK" in cli(finished, "orders", "--anyway", exit_code=1).stdout
