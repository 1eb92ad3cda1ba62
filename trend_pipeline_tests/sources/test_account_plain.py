"""Plain tables of an account, as they are typed and as trading platforms export them."""

import pytest

from trend_pipeline import UserError
from trend_pipeline_tests.sources.accounts import account, balances, counts, fills, periods, sizes

PLAIN = "date,instrument,quantity,price"
ORDERS = "date,instrument,side,quantity,filled qty,avg price,status,order id\n"
PLATFORMS = {
    "by hand": "date,instrument,contract,buy,sell,price,Commission (USD)\n2026-01-06,STOCK,202603,,2,6000.25,4.5\n",
    "two prices": "date,symbol,buy qty,sell qty,buy price,sell price,fee\n2026-01-06,/ESH6,0,2,,6000.25,4.5\n",
    "NinjaTrader": "Instrument,Action,Quantity,Price,Time,ID,E/X,Position,Commission,\n"
    "ES 03-26,Sell short,2,6000.25,1/6/2026 3:58:01 PM,aa01,Entry,2 S,$4.50,\n",
    "Tradovate": "_id,_tradeDate,_action,_qty,_price,_active,Fill ID,Timestamp,Date,B/S,Quantity,Price,_priceFormat,"
    "Contract,Product,commission\n"
    "7,2026-01-06,1,2,6000.25,true,7,01/05/2026 19:00:00,1/5/26, Sell,2,6000.25,-2,ESH6,ES,4.5\n"
    "8,2026-01-06,1,9,6000.25,false,8,01/05/2026 19:01:00,1/5/26, Sell,9,6000.25,-2,ESH6,ES,4.5\n",
    "Trader Workstation": "Fin Instrument,Symbol,Security Type,Last Trading Day,Action,Quantity,Price,Time,Date,"
    "Commission\nES Mar20'26,ES,FUT,20260320,SLD,2,6000.25,15:43:05,20260106,4.5\n"
    "CL,CL,STK,,BOT,9,80,15:43:05,20260106,1\n",
    "Rithmic": "Working Orders\nAccount,Status,Buy/Sell,Qty To Fill,Symbol,Limit Price\n\nCompleted Orders\n"
    "Account,Status,Buy/Sell,Qty To Fill,Symbol,Qty Filled,Avg Fill Price,Order Number,Update Time (CST),Commission\n"
    "A-1,Filled,S,0,ESH6,2,6000.25,1,2026-01-06 09:30:00,4.5\nA-1,Cancelled,B,1,ESH6,0,,2,2026-01-06 09:31:00,\n",
    "Sierra Chart": "ActivityType\tDateTime\tSymbol\tQuantity\tBuySell\tPrice\tOrderStatus\t"
    "FillPrice\tFilledQuantity\tFee\n"
    "Orders\t2026-01-06  09:30:00.5\tESH26_FUT_CME\t2\tSell\t6000\tFilled\t6000.25\t2\t\n"
    "Fills\t2026-01-06  09:30:00.5\tESH26_FUT_CME\t2\tSell\t6000\tFilled\t6000.25\t2\t4.5\n",
}  # fmt: skip


@pytest.mark.parametrize("platform", PLATFORMS)
def test_each_platforms_list_gives_the_same_sale(platform):
    found = account({"Export 2026-01-06.csv": PLATFORMS[platform]})
    assert fills(found) == [(6, "STOCK 202603", -2)]
    assert (found.fills[0].price, found.fills[0].commission) == (6000.25, 4.5)


@pytest.mark.parametrize("symbol", ["/ESH6", "ESH26", "@ESH26", "/ESH26:XCME", "ES MAR26", "CME_MINI:ESH2026", "esh6"])
def test_a_code_names_its_instrument_and_its_month(symbol):
    assert fills(account(fills=f"{PLAIN}\n2026-01-06,{symbol},1,6000\n")) == [(6, "STOCK 202603", 1)]


@pytest.mark.parametrize("column", ["reference", "Order Ref.", "order_ref", "ticket", "OrderReference", "id"])
def test_a_tickets_id_is_the_fills_reference(column):
    assert (
        account(fills=f"{PLAIN},{column}\n2026-01-06,BUND,1,127,T260105-K3QF7A\n").fills[0].reference
        == "T260105-K3QF7A"
    )


def test_a_fill_of_a_weekend_belongs_to_monday_and_an_evenings_date_is_as_written():
    assert sizes(account(fills=f"{PLAIN}\n2026-01-06 21:00,BUND,1,127\n2026-01-11,BUND,2,127\n")) == [(6, 1), (12, 2)]


def test_an_order_gives_what_was_filled_of_it():
    rows = "buy,5,3,127,Cancelled,1", "sell,4,,,Rejected,2", "sell,2,2,128,Filled,3", "buy,9,0,,Expired,4"
    assert sizes(account(a=ORDERS + "".join(f"2026-01-06,BUND,{row}\n" for row in rows))) == [(6, -2), (6, 3)]


@pytest.mark.parametrize("name", ["77001", ""])
def test_a_working_order_gives_way_to_its_later_state(name):
    found = account(
        a=f"{ORDERS}2026-01-06,BUND,buy,5,3,127,Working,{name}\n",
        b=f"{ORDERS}2026-01-06,BUND,buy,5,5,128,Filled,{name}\n",
    )
    assert sizes(found) == [(6, 5)]


def test_a_list_covers_its_last_day_only_for_the_instruments_that_it_has_on_that_day():
    rows = (
        "05,BUND,1,127,Filled",
        "06,CORN,0,,Filled",
        "12,CRUDE,1,,Rejected",
        "12,STOCK,1,6000,Filled",
        "12,STOCK,1,,Working",
    )
    found = account(fills=f"{PLAIN},status\n" + "".join(f"2026-01-{row}\n" for row in rows))
    assert periods(found) == [(5, 9, "BUND"), (5, 9, "CORN"), (5, 9, "STOCK"), (5, 12, "CRUDE")]
    assert sizes(found) == [(5, 1), (12, 1)]


def test_a_file_with_no_commissions_says_so():
    assert (
        account(fills=f"{PLAIN}\n2026-01-06,BUND,1,127\n")
        .notes[0]
        .startswith("Commissions are taken as 0 in fills.csv")
    )


def test_a_header_of_holdings_says_that_nothing_is_held_only_on_a_known_day():
    assert counts(account({"holdings-2026-01-06.csv": "instrument,contract,contracts\n"})) == {6: {}}
    assert counts(account(holdings="date,instrument,contracts\n")) == {}


def test_the_holdings_and_the_equity_of_two_accounts_in_one_file_are_added():
    found = account(
        holdings="date,account,instrument,contracts\n2026-01-06,a,BUND,2\n2026-01-06,b,BUND,-5\n",
        equity="date,account,equity,withdrawal\n2026-01-06,a,100,\n2026-01-06,b,200,50\n",
    )
    assert (counts(found), balances(found)) == ({6: {"BUND": -3}}, [(6, 300, -50)])


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("status", "Parked", 'the status "Parked" is not known'),
        ("status", "Partially filled", "no column says how far"),
        ("status,avg price", "Cancelled,127", "no column says how far"),
        ("status,filled", "Filled,1", "only in part"),
        ("status,filled", "Rejected,1", "rejected, and yet filled"),
        ("filled", "1", "may mean yes"),
        ("outcome", "Rejected", "may say that this is no fill"),
        ("limit price", "126", "does not say which were filled"),
        ("side", "Hedge", 'the side "Hedge" is not known'),
        ("side", "", "the side is missing"),
        ("side,action", "Buy,Sell", "disagree"),
        ("side,effect", "Long,Close", "side is in doubt"),
        ("buy,sell", "2,1", "a purchase and a sale"),
        ("exit price", "128", "round trips"),
        *(
            ("contract", cell, "is a date")
            for cell in ("2026-03-27", "27-Mar", "3/1/2026", "2026-03-01 00:00:00", "46108")
        ),
        *(("contract", cell, "spread") for cell in ("GBLH6-GBLM6", "H6/M6", "202603-202606", "Mar26/Jun26")),
    ],
)
def test_a_row_that_may_not_be_the_fill_that_it_seems_is_refused(columns, cells, message):
    with pytest.raises(UserError, match=message):
        account(fills=f"{PLAIN},{columns}\n2026-01-06,BUND,2,127,{cells}\n")


def test_a_date_that_could_be_read_in_two_ways_is_refused():
    with pytest.raises(UserError, match="no row settles it"):
        account(fills=f"{PLAIN}\n01/06/2026,BUND,2,127\n")


@pytest.mark.parametrize(
    "text", ["Equity (EUR)\n2026-01-06,5", "equity,currency\n2026-01-06,5,EUR", "deposit\n2026-01-06,€5"]
)
def test_money_in_another_currency_is_refused(text):
    with pytest.raises(UserError, match="the account is in USD"):
        account(money=f"date,{text}\n")
