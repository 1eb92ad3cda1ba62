"""The account's folder as a whole, the folders in statements/, and tables of positions."""

import pandas as pd
import pytest

from trend_pipeline import UserError
from trend_pipeline.sources.account import account_files, read_account
from trend_pipeline.sources.positions import read_positions
from trend_pipeline_tests.conftest import ROOT
from trend_pipeline_tests.sources.accounts import (
    FLEX,
    INSTRUMENTS,
    POSITIONS,
    TODAY,
    account,
    activity,
    balances,
    counts,
    fills,
    flex_row,
    instruments,
    periods,
    sizes,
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
CRUDE = "FUT,CLG6,CL,1000,20260120,USD,-2,EXECUTION,20260106;093000,57.5,-4.7,SELL,a1\n"
BUND = "FUT,FGBL 20260306 M,GBL,1000,20260306,EUR,3,EXECUTION,20260108;110000,127.5,-3,BUY,b1\n"
CANCEL = "FUT,FGBL 20260306 M,GBL,1000,20260306,EUR,-3,EXECUTION,20260108;110000,127.5,3,BUY (Ca.),\n"
PLAIN = "date,instrument,quantity,price\n"
SIMULATED = instruments(
    ("SIM_EQ01", "equity", 250, "SIMEQ01", "USD"),
    ("SIM_FX01", "fx", 500, "SIMFX01", "USD"),
    ("SIM_BD01", "bond", 1000, "SIMBD01", "EUR"),
)


def case(name):
    return read_account(ROOT / "trend_pipeline_tests/sources/statements" / name, SIMULATED, "USD", TODAY)


@pytest.mark.parametrize(
    ("name", "traded", "held", "covered"),
    [
        ("trade_confirmation", [(13, -1, 49.15, 2.1)], {12: -30}, [(12, 12, None)]),
        ("short_trade_confirmation", [(13, -1, 49.15, 2.1)], {12: -30}, [(12, 12, None)]),
        ("transaction_history", [(12, -31, 48.31, 65.1), (12, -9, 87.05, 18.9)], {}, [(1, 13, None)]),
        (
            "history_beside_activity",
            [(12, -31, 48.31, 65.1), (12, -9, 87.05, 18.9)],
            {12: -31},
            [(1, 13, None), (12, 12, None)],
        ),
        ("evening_fill", [(13, -1, 48.4, 2.1)], {12: -30, 13: -31}, [(12, 12, None), (13, 13, None)]),
        ("flex_xml", [(13, -1, 49.15, 2.1)], {}, [(13, 13, None)]),
        ("ninjatrader", [(13, -2, 49.15, 4.2), (13, 1, 49.1, 2.1)], {}, [(13, 13, "SIM_EQ01")]),
        ("tradovate_orders", [(13, -2, 49.15, 0)], {}, [(13, 13, "SIM_EQ01")]),
    ],
)
def test_each_form_gives_its_fills_its_counts_and_its_periods(name, traded, held, covered):
    found = case(name)
    assert [(fill.day.day, fill.quantity, fill.price, fill.commission) for fill in found.fills] == traded
    assert str(found.fills[0].contract) == "SIM_EQ01 200108"
    assert {day: count["SIM_EQ01 200108"] for day, count in counts(found).items()} == held
    assert periods(found) == covered
    assert not any(secret in repr(found) for secret in ("U0000001", "Made", "MADE"))


def test_a_micro_contract_is_a_stranger_that_might_be_the_full_one():
    found = case("micro_position")
    assert counts(found) == {13: {"SIMEQ01 x10 200108": -25, "SIM_FX01 200109": -9, "SIM_BD01 200109": 3}}
    (stranger,) = found.strangers
    assert (stranger.name, stranger.might_be) == ("SIMEQ01 x10", ("SIM_EQ01",))
    assert "multiplier of 10, and SIM_EQ01 has 250" in stranger.why


def test_a_deposit_in_pounds_is_converted_by_the_statements_own_total():
    assert balances(case("foreign_deposit")) == [(12, 1_000_000, 0), (13, 1_050_000, 50_000)]


def test_round_trips_are_refused_by_that_name():
    with pytest.raises(UserError, match="round trips"):
        case("tradovate_round_trips")


def test_an_activity_statement_gives_fills_in_the_instruments_own_points_holdings_and_equity():
    found = account(statement=ACTIVITY)
    assert fills(found) == [(5, "CORN 202603", 1000), (6, "CRUDE 202602", -2)]
    assert [(round(fill.price, 6), fill.commission) for fill in found.fills] == [(445.25, 2500), (57.5, 4.7)]
    assert {(type(fill.quantity), type(fill.price), type(fill.commission)) for fill in found.fills} == {
        (int, float, float)
    }
    assert counts(found) == {7: {"CORN 202603": 1000, "CRUDE 202602": -2}}
    assert list(found.counts[0].prices.values()) == [450, 58]
    assert balances(found) == [(6, None, 100_000), (7, 1_002_500.5, 0)]
    assert found.notes == ("Left out of the account, as they are no futures: Stocks.",)
    assert not any(secret in repr(found) for secret in ("U0000001", "Made Up"))


def test_overlapping_statements_count_a_fill_once_and_a_cancelled_one_not_at_all():
    files = {"a": ACTIVITY, "b": ACTIVITY, "c": FLEX + CRUDE, "d": FLEX + CRUDE + BUND}
    assert fills(account(**files)) == [(5, "CORN 202603", 1000), (6, "CRUDE 202602", -2), (8, "BUND 202603", 3)]
    found = account(**files, e=FLEX + CANCEL)
    assert sizes(found) == [(5, 1000), (6, -2)]
    assert sum(balance.deposit for balance in found.balances) == 100_000


def test_a_future_that_no_instrument_stands_for_keeps_its_fills_and_counts_under_its_root():
    found = account(
        flex=FLEX + CRUDE.replace("CL", "NG"),
        fills=PLAIN + "2026-01-05,OLD_EQ01,1,5\n2026-01-05,/HGH6,1,5\n",
        holdings="date,instrument,contract,contracts\n2026-01-06,OIL,202603,4\n",
    )
    assert fills(found) == [(5, "HG 202603", 1), (5, "OLD_EQ01", 1), (6, "NG 202602", -2)]
    assert counts(found) == {6: {"OIL 202603": 4}}
    assert [stranger.name for stranger in found.strangers] == ["HG", "NG", "OIL", "OLD_EQ01"]


def test_a_stranger_might_be_an_unseen_instrument_with_no_symbol_or_a_like_one():
    of = instruments(
        ("BUND", "bond", 1000, "GBL"),
        ("GOLD", "commodity", 100),
        ("TIN", "commodity", 5),
        ("WHEAT", "commodity", 50, "ZW"),
    )
    found = account(fills=PLAIN + "2026-01-05,FGBL,1,127\n2026-01-05,TIN,1,9\n", of=of)
    assert found.strangers[0].might_be == ("BUND", "GOLD")


SILVERS = instruments(
    ("SILVER", "commodity", 5000, "SI", "USD", "SI"), ("MICRO", "commodity", 1000, "SI", "USD", "SIL")
)


@pytest.mark.parametrize(
    ("columns", "cells", "name"),
    [
        ("Symbol,Multiplier", "SI MAR 26,1000", "MICRO"),
        ("Symbol,Multiplier", 'SI MAR 26,"5,000"', "SILVER"),
        ("Symbol,UnderlyingSymbol", "SILH6,SI", "MICRO"),
        ("Symbol,UnderlyingSymbol", "SIH6,SI", "SILVER"),
        ("Symbol,UnderlyingSymbol", "QIH6,SI", "SI class QI"),
        ("Symbol,Multiplier", "SI MAR 26,2500", "SI x2500"),
    ],
)
def test_instruments_that_share_a_symbol_are_told_apart_by_multiplier_or_class(columns, cells, name):
    found = account(a=f"AssetClass,{columns},ReportDate,Quantity,MarkPrice\nFUT,{cells},20260106,2,30\n", of=SILVERS)
    assert counts(found) == {6: {f"{name} 202603": 2}}


def test_a_shared_symbol_with_neither_multiplier_nor_class_is_refused():
    with pytest.raises(UserError, match="could be MICRO or SILVER"):
        account(fills=PLAIN + "2026-01-05,SI,1,30\n", of=SILVERS)


@pytest.mark.parametrize(
    ("theirs", "declared", "name", "price"),
    [
        ('"12,500,000"', None, "YEN", 0.65),
        ("12500000", 12_500_000, "YEN", 0.65),
        ("125000", 12_500_000, "JPY x125000", 0.0065),
    ],
)
def test_a_multiplier_in_another_price_unit_is_ours_unless_another_is_declared(theirs, declared, name, price):
    of = instruments(("YEN", "fx", 125_000, "JPY", "USD", "", declared))
    (count,) = account(a=POSITIONS + f"U1,FUT,JPYH6,{theirs},20260106,2,0.0065\n", of=of).counts
    assert [(each.instrument, round(close, 9)) for each, close in count.prices.items()] == [(name, price)]


def test_backups_documents_and_notes_are_left_out_and_named(tmp_path, write):
    wrong = PLAIN + "2026-01-05,BUND,9,127\n"
    others = {
        "fills.csv.bak": wrong,
        "fills.csv~": wrong,
        "statement.pdf": "%PDF-1.7\n",
        "scan": b"\x89PNG\0\0",
        "empty.txt": "",
        "trades.txt": 'Check each contract and its size. I sold 3 BUND on "Monday\n',
        "phones.csv": "who,number\ndesk,5550100\n",
        "readme.txt": "Statements are downloaded every morning.\nCheck each contract and its size.\n",
    }
    for name, text in (others | {"fills.csv": PLAIN + "2026-01-05,BUND,2,127\n"}).items():
        write(text, name)
    found = read_account(tmp_path, INSTRUMENTS, "USD", TODAY)
    assert sizes(found) == [(5, 2)]
    assert all(name in " ".join(found.notes) for name in others)
    assert len(account_files(tmp_path)) == len(others) + 1


def test_what_is_later_than_today_is_left_out_in_silence_on_request():
    files = {
        "a": activity(5, 9, 3, [("06, 10:00:00", 1, 6000), ("08, 10:00:00", 2, 6000)]),
        "b": FLEX + CRUDE.replace("CL", "NG").replace("20260106", "20260112"),
        "equity": "date,equity\n2026-01-07,5\n2026-01-08,6\n",
    }
    found = account(**files, today=pd.Timestamp("2026-01-07"), leave_out_later=True)
    assert (sizes(found), counts(found), periods(found), balances(found)) == ([(6, 1)], {}, [(5, 7, None)], [(7, 5, 0)])
    assert found.notes == found.strangers == ()


def test_a_fill_of_this_evening_is_not_in_the_future():
    assert sizes(account(a=FLEX + flex_row("20260116;201900", 1))) == [(19, 1)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("holdings", "instrument,contracts\nBUND,2\n", "which day's holdings"),
        ("fills", PLAIN + "2062-01-05,BUND,2,127\n", "in the future"),
        ("statement", activity(19, held=1), "in the future"),
        ("fills", PLAIN + "2026-01-05,BUND,2.5,127\n", "line 2.*whole number"),
        ("export", PLAIN + "2026-01-05,BUND,2,127\n", "could be fills or holdings"),
        ("export", "date,instrument,quantity\n2026-01-05,BUND,2\n", "could be fills or holdings"),
        ("export", "Datum,Kontrakt,Menge\n2026-01-05,X,2\n", "may hold some"),
        ("fills", "date,contract,quantity,price\n2026-01-05,202603,2,127\n", "the instrument is missing"),
        ("export", "2026-01-05,BUND,2,127\n", "may hold some"),
        ("statement", ACTIVITY.replace("Trades,Header,DataDiscriminator", "Trades,DataDiscriminator,Header"), "moved"),
        ("statement", ACTIVITY.replace("Currency,USD", "Currency,CHF"), "is in CHF"),
        ("statement", ACTIVITY.replace("Quantity", "Menge").replace("Futures", "Terminkontrakte"), "in English"),
        ("statement", ACTIVITY.replace("Trades,", "Transaktionen,"), "in English"),
        ("statement", ACTIVITY[: ACTIVITY.index(",57.5")], "middle of a row"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_file_is_refused(name, text, message):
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
