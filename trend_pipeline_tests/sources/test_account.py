"""Made-up files of an account: plain tables, and the two forms of Interactive Brokers."""

import pandas as pd
import pytest

from trend_pipeline import UserError
from trend_pipeline.model.instruments import universe
from trend_pipeline.sources.account import read_account
from trend_pipeline.sources.positions import read_positions
from trend_pipeline_tests.conftest import ROOT

TODAY = pd.Timestamp("2026-01-09")
INSTRUMENTS = universe(
    pd.DataFrame(
        [("BUND", "bond", 1000, "GBL"), ("CORN", "commodity", 50, "ZC"), ("CRUDE", "commodity", 1000, "CL")],
        columns=["instrument", "asset_class", "multiplier", "broker_symbol"],
    )
)
ACTIVITY = """\
Statement,Header,Field Name,Field Value
Statement,Data,Period,"January 5, 2026 - January 7, 2026"
Account Information,Header,Field Name,Field Value
Account Information,Data,Name,Made Up
Account Information,Data,Account,U0000001
Account Information,Data,Base Currency,USD
Net Asset Value,Header,Asset Class,Prior Total,Current Long,Current Short,Current Total,Change
Net Asset Value,Data,Total,"900,000","1,002,500.5",0,"1,002,500.5",2500.5
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Close Price
Open Positions,Data,Summary,Stocks,USD,SPY,10,1,600
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Close Price
Open Positions,Data,Summary,Futures,USD,ZC   MAR 26,"1,000","5,000",4.5
Open Positions,Data,Lot,Futures,USD,ZC   MAR 26,"1,000","5,000",4.5
Open Positions,Data,Summary,Futures - Held with a partner,USD,CLG6,-2,"1,000",58
Open Positions,Total,,Futures,USD,,,,
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Comm/Fee,Code
Trades,Data,Order,Futures,USD,ZC   MAR 26,"2026-01-05, 10:00:00","1,000",4.4525,"-2,500",O
Trades,Data,Trade,Futures,USD,ZC   MAR 26,"2026-01-05, 10:00:00","1,000",4.4525,"-2,500",O
Trades,Data,Order,Futures,USD,CLG6,"2026-01-06, 09:30:00",-2,57.5,-4.7,O
Trades,SubTotal,,Futures,USD,CLG6,,-2,,-4.7,
Deposits & Withdrawals,Header,Currency,Settle Date,Description,Amount
Deposits & Withdrawals,Data,USD,2026-01-06,Transfer,"100,000"
Deposits & Withdrawals,Data,Total,,,"100,000"
Financial Instrument Information,Header,Asset Category,Symbol,Underlying,Multiplier,Expiry,Delivery Month
Financial Instrument Information,Data,Futures,ZC   MAR 26,ZC,"5,000",2026-03-13,2026-03
Financial Instrument Information,Data,Futures,CLG6,CL,"1,000",2026-01-20,2026-02
"""
FLEX = (
    "AssetClass,Symbol,UnderlyingSymbol,Multiplier,Expiry,CurrencyPrimary,Quantity,LevelOfDetail,DateTime,TradePrice,"
    "IBCommission,Buy/Sell,IBExecID\n"
)
CRUDE = "FUT,CLG6,CL,1000,20260120,USD,-2,EXECUTION,20260106;093000,57.5,-4.7,SELL,a1\n"
BUND = "FUT,FGBL 20260306 M,GBL,1000,20260306,EUR,3,EXECUTION,20260108;110000,127.5,-3,BUY,b1\n"
CANCEL = "FUT,FGBL 20260306 M,GBL,1000,20260306,EUR,-3,EXECUTION,20260108;110000,127.5,3,BUY (Ca.),\n"


@pytest.fixture
def account(write, tmp_path):
    def account(**files):
        for name, text in files.items():
            write(text, f"account/{name}.csv")
        return read_account(tmp_path / "account", INSTRUMENTS, "USD", TODAY)

    return account


def rows(table):
    return [tuple(row) for row in table.assign(date=table["date"].dt.day).round(6).to_numpy().tolist()]


def test_an_activity_statement_gives_fills_in_the_instruments_own_points_holdings_and_equity(account):
    found = account(statement=ACTIVITY)
    assert rows(found.fills) == [(5, "CORN", 202603, 1000, 445.25, 2500), (6, "CRUDE", 202602, -2, 57.5, 4.7)]
    assert rows(found.holdings) == [(7, "CORN", 202603, 1000), (7, "CRUDE", 202602, -2)]
    assert rows(found.equity.fillna(0)) == [(6, 0, 100_000), (7, 1_002_500.5, 0)]
    assert found.notes == ("Left out of the account, as they are no futures: Stocks.",)
    assert not any(secret in repr(found) for secret in ("U0000001", "Made Up"))


def test_overlapping_statements_count_a_fill_once_and_a_cancelled_one_not_at_all(account):
    found = account(a=ACTIVITY, b=ACTIVITY, c=FLEX + CRUDE, d=FLEX + CRUDE + BUND)
    assert [row[:4] for row in rows(found.fills)] == [
        (5, "CORN", 202603, 1000),
        (6, "CRUDE", 202602, -2),
        (8, "BUND", 202603, 3),
    ]
    assert list(account(e=FLEX + CANCEL).fills["instrument"]) == ["CORN", "CRUDE"]
    assert found.equity["deposit"].sum() == 100_000


def test_a_later_plain_file_corrects_a_fill_by_its_id_and_equal_fills_in_one_file_are_two(account):
    header, twin = "date,instrument,quantity,price,id\n", "2026-01-05,corn,1,440,\n"
    found = account(
        fills1=header + "2026-01-05,BUND,2,127,x\n" + 2 * twin,
        fills2=header + "2026-01-05,BUND,1,128,x\n2026-01-06,CRUDE,1,57,y\n" + 2 * twin,
    )
    assert [row[1:5:2] for row in rows(found.fills)] == [("BUND", 1), ("CORN", 1), ("CORN", 1), ("CRUDE", 1)]


def test_an_unknown_symbol_is_named_with_its_cure(account):
    found = account(flex=FLEX + CRUDE + CRUDE.replace("CL", "NG").replace("a1", "a2"))
    assert found.notes == ("Left out, as no instrument has that broker_symbol in instruments.csv: NG.",)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("holdings", "instrument,contracts\nBUND,2\n", "which day's holdings"),
        ("fills", "date,instrument,quantity,price\n2062-01-05,BUND,2,127\n", "in the future"),
        ("fills", "date,instrument,quantity,price\n2026-01-05,BUND,2.5,127\n", "line 2.*whole number"),
        ("export", "date,instrument,quantity,price\n2026-01-05,BUND,2,127\n", "could be fills or holdings"),
        ("statement", ACTIVITY.replace("Trades,Header,DataDiscriminator", "Trades,DataDiscriminator,Header"), "moved"),
        ("statement", ACTIVITY.replace("Currency,USD", "Currency,CHF"), "is in CHF"),
        ("statement", ACTIVITY.replace("Quantity", "Menge").replace("Futures", "Terminkontrakte"), "in English"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_file_is_refused(account, name, text, message):
    with pytest.raises(UserError, match=message):
        account(**{name: text})


@pytest.mark.parametrize(
    "text",
    [
        "instrument,contracts\nbund,-3\nCORN,2\n",
        "Instrument;Position;Richtung\nBUND;3;Verkauf\nCORN;2;Kauf\n",
        "instrument,quantity,方向\nBUND,3,卖\nCORN,2,买\n",
        "instrument,qty,L/S\nGBL,3,S\nZC,2,L\n",
        "instrument,contract,contracts\nBUND,202603,-1\nBUND,2026-06,-2\nZCH6,,2\n",
    ],
)
def test_positions_are_read_with_their_side_in_any_language(write, text):
    held = read_positions(write(text), INSTRUMENTS, TODAY)[0]
    assert held.groupby("instrument")["contracts"].sum().to_dict() == {"BUND": -3, "CORN": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instrument,contracts,suunta\nBUND,3,myynti\nCORN,2,osto\n", "may tell long from short"),
        ("instrument,contracts,side\nBUND,-3,long\n", "side and its sign disagree"),
        ("instrument,contracts\nBUND,1\nbund,2\n", "line 3.*listed twice"),
        ("instrument,contracts\nBUND,1.5\n", "no whole number"),
        ("instrument,contracts\nBUND,\nCORN,1\n", "has no amount"),
        ("instrument,contracts\nBUND,$3000\n", "called notional"),
        ("instrument,contracts\nBUDN,1\n", 'the nearest is "BUND"'),
        ("date,instrument,contracts\n2026-01-05,BUND,1\n2026-01-06,CORN,1\n", "several dates"),
        ((ROOT / "trend_pipeline_tests/sources/vendors/trades_not_positions.csv").read_text(), "trades"),
    ],
    ids=lambda value: value[-20:],
)
def test_positions_that_may_be_something_else_are_refused(write, text, message):
    with pytest.raises(UserError, match=message):
        read_positions(write(text), INSTRUMENTS, TODAY)
