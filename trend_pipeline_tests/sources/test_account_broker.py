"""Interactive Brokers' statements: what each table is, which day a fill belongs to, and the money."""

import pytest

from trend_pipeline import UserError
from trend_pipeline_tests.sources.accounts import (
    FLEX,
    POSITIONS,
    account,
    activity,
    balances,
    counts,
    fills,
    flex_row,
    periods,
    sizes,
    xml,
)

TRADE = (
    'assetCategory="FUT" symbol="ESH6" multiplier="50" dateTime="20260106;100000" tradePrice="6000" ibCommission="-2"'
)
SECTIONS = {
    "ACCT": (
        "Account Information",
        "ClientAccountID,CurrencyPrimary,Name,AccountType",
        "U0000001,USD,Made Up,Individual",
    ),
    "EQUT": ("Net Asset Value (NAV) in Base", "ClientAccountID,ReportDate,Total", "U0000001,20260106,500000"),
    "POST": ("Open Positions", POSITIONS.strip(), "U0000001,FUT,ESH6,50,20260106,5,6001"),
    "CORP": ("Corporate Actions", "AssetClass,Symbol,ReportDate,Quantity,Type", "STK,ABC,20260107,10,FS"),
    "TRNT": ("Trades; trade date basis", FLEX.strip(), flex_row("20260106;100000", 2).strip()),
    "CDIV": (
        "Change in Dividend Accruals",
        "AssetClass,Symbol,ReportDate,Quantity,ExDate",
        "STK,ABC,20260107,10,20260109",
    ),
    "PPPO": (
        "Prior Period Positions",
        "AssetClass,Symbol,Date,Quantity,Price,PriorMtmPnl",
        "FUT,ESH6,20260105,3,5990,7",
    ),
    "CTRN": (
        "Cash Transactions",
        "CurrencyPrimary,FXRateToBase,SettleDate,Amount,Type",
        "EUR,1.25,20260106,800,Deposits/Withdrawals",
        "USD,1,20260106,7,Dividends",
    ),
}
HISTORY = (
    "Statement,Header,Field Name,Field Value\nStatement,Data,Title,Transaction History\n"
    'Statement,Data,Period,"January 1, 2026 - January 9, 2026"\nSummary,Header,Field Name,Field Value\n'
    "Summary,Data,Base Currency,USD\nTransaction History,Header,Date,Account,Description,Transaction Type,Symbol,"
    "Quantity,Price,Price Currency,Gross Amount,Commission,Net Amount\n"
)


def history(*rows):
    return HISTORY + "".join(f"Transaction History,Data,2026-01-{row[:2]},U***0001{row[2:]}\n" for row in rows)


def flex_csv(framed, coded):
    lines = ["BOF,U0000001,Nightly,8,20260106,20260106,20260107;041500,100,100", "BOA,U0000001"] * framed
    for code, (title, header, *rows) in SECTIONS.items():
        table = [f"HEADER,{code},{header}", *(f"DATA,{code},{row}" for row in rows)] if coded else [header, *rows]
        lines += [f"BOS,{code},{title}", *table, f"EOS,{code},1,0"] if framed else table
    return "\n".join([*lines, *["EOA,U0000001", "EOF"] * framed, ""])


@pytest.mark.parametrize("coded", [False, True])
@pytest.mark.parametrize("framed", [False, True])
def test_each_section_of_a_flex_file_is_read_as_what_it_is_or_named(framed, coded):
    found = account(a=flex_csv(framed, coded))
    assert (sizes(found), counts(found), balances(found)) == ([(6, 2)], {6: {"STOCK 202603": 5}}, [(6, 500_000, 1000)])
    assert periods(found) == [(6, 6, None)] * framed
    (note,) = found.notes
    assert note.count(",") == 2 and "Made" not in repr(found)


def test_flex_xml_gives_executions_without_their_orders_and_a_summary_without_its_lots():
    position = 'assetCategory="FUT" symbol="ESH6" reportDate="20260106" markPrice="6001"'
    found = account({"a.xml": xml(f"""
        <AccountInformation currency="USD" name="Made Up" />
        <EquitySummaryInBase>
        <EquitySummaryByReportDateInBase reportDate="20260106" total="9000" /></EquitySummaryInBase>
        <Trades><Order {TRADE} quantity="3" /><Lot {TRADE} quantity="3" />
        <Trade {TRADE} quantity="1" orderReference="T260105-K3QF7A" /><Trade {TRADE} quantity="2" /></Trades>
        <OpenPositions><OpenPosition {position} position="3" levelOfDetail="SUMMARY" />
        <OpenPosition {position} position="3" levelOfDetail="LOT" /></OpenPositions>
        <CashTransactions /><CorporateActions />""")})  # fmt: skip
    assert [(fill.quantity, fill.reference) for fill in found.fills] == [(1, "T260105-K3QF7A"), (2, "")]
    assert (counts(found), balances(found)) == ({6: {"STOCK 202603": 3}}, [(6, 9000, 0)])
    assert found.notes == ("These sections of the broker's statements are not read: CorporateActions.",)


@pytest.mark.parametrize("between", [";", ",", " ", ", ", ""])
@pytest.mark.parametrize("time", ["201918", "20:19:18", "201918 EST"])
@pytest.mark.parametrize("date", ["20260106", "2026-01-06", "01/06/2026", "01/06/26", "06-Jan-26"])
def test_every_flex_format_of_an_evening_gives_the_next_day(date, between, time):
    assert sizes(account(a=FLEX + flex_row(f'"{date}{between}{time}"', 1))) == [(7, 1)]


def test_another_date_in_a_flex_file_can_show_that_the_day_comes_first():
    assert sizes(account(a=FLEX + flex_row("06/01/2026;100000", 1).replace("20260320", "20/03/2026"))) == [(6, 1)]


def test_the_trade_date_outranks_the_time():
    assert sizes(account(a="TradeDate," + FLEX + "20260106," + flex_row("20260106;173000", 1))) == [(6, 1)]


def test_a_fill_is_never_pushed_past_the_count_that_includes_it():
    found = account(a=activity(6, held=1, trades=[("06, 17:30:00", 1, 6000)]), b=FLEX + flex_row("20260106;173000", 1))
    assert sizes(found) == [(6, 1)]


def test_a_fill_of_a_night_session_belongs_to_the_day_whose_statement_lists_it():
    trades = [("06, 09:00:00", 1, 6000)]
    found = account(a=activity(6, held=0), b=activity(7, held=1, trades=trades), c=activity(5, 9, 1, trades))
    assert sizes(found) == [(7, 1)]


@pytest.mark.parametrize(
    "other",
    [
        "date,instrument,quantity,price,id\n2026-01-06,STOCK,2,6000,x\n",
        "time,instrument,quantity,price,id\n2026-01-06 19:19:18,ESH6,1,5999,x\n2026-01-06 19:19:20,ESH6,1,6001,y\n",
        history("06,ES 20MAR26,Buy,ESH6,2,6000,USD,-600000(1),-2,-2"),
        FLEX + flex_row("20260106;201918", 2),
    ],
    ids=["plain", "executions", "history", "flex"],
)
def test_an_evening_fill_in_two_forms_is_counted_once(other):
    found = account(
        a=activity(6, held=0, trades=[]), b=activity(7, held=2, trades=[("06, 20:19:18", 2, 6000)]), c=other
    )
    assert {day for day, _ in sizes(found)} == {7} and sum(size for _, size in sizes(found)) == 2


def test_equal_fills_of_an_afternoon_and_of_its_evening_are_two():
    found = account(a=activity(6, held=1, trades=[("06, 15:00:00", 1, 6000)]), b=FLEX + flex_row("20260106;200000", 1))
    assert sizes(found) == [(6, 1), (7, 1)]


@pytest.mark.parametrize(
    ("text", "counted", "covered"),
    [
        (activity(6, held=0), {6: {}}, [(6, 6, None)]),
        (activity(6, trades=[]), {}, [(6, 6, None)]),
        (activity(6, more="Net Asset Value,Header,Asset Class,Current Total\nNet Asset Value,Data,Total,5\n"), {}, []),
        (activity(5, 7, 1, [], made="07, 12:00:00"), {}, [(5, 6, None)]),
        (activity(7, None, 0, [], made="07, 18:00:00"), {7: {}}, [(7, 7, None)]),
        (xml("<OpenPositions />"), {6: {}}, []),
        (xml("<TradeConfirms />"), {}, [(6, 6, None)]),
        (xml("<TradeConfirms />", 'fromDate="20260106" toDate="20260106" whenGenerated="20260106;110000"'), {}, []),
        (FLEX + flex_row("20260106;100000", 1), {}, []),
        (history(), {}, [(1, 9, None)]),
    ],
    ids=range(10),
)
def test_a_statement_counts_and_covers_only_what_it_contains(text, counted, covered):
    found = account(a=text)
    assert (counts(found), periods(found)) == (counted, covered)


def test_a_history_gives_futures_and_deposits_and_notes_other_assets():
    found = account(a=history(
        "05,Electronic Fund Transfer,Deposit,-,-,-,-,5000,-,5000",
        "06,COLGATE,Buy,CL,10,80,USD,-800,-1,-801",
        "06,ES 20MAR26 6000 C,Buy,ESH6 C6000,1,80,USD,-4000,-1,-4001",
        "06,GBL 06MAR26,Sell,FGBL 20260306 M,-2,125,EUR,300000(1),-2.4,-2.4",
        "07,ZC 13MAR26,Buy,ZCH6,1,4.5,USD,-22500(1),-3,-3",
        "07,ZC 13MAR26,Position MTM,ZCH6,-,-,-,25,-,25",
    ))  # fmt: skip
    assert fills(found) == [(6, "BUND 202603", -2), (7, "CORN 202603", 1)]
    assert [(fill.price, round(fill.commission, 6)) for fill in found.fills] == [(125, 2), (450, 3)]
    assert balances(found) == [(5, None, 5000)] and "no futures" in found.notes[0]


def test_a_history_that_lacks_a_fill_does_not_delete_it():
    statement = activity(6, held=3, trades=[("06, 10:00:00", 1, 6000), ("06, 11:00:00", 2, 6001)])
    assert sizes(account(a=statement, b=history("06,ES 20MAR26,Buy,ESH6,1,6000,USD,-,-2,-2"))) == [(6, 1), (6, 2)]


def test_a_combination_is_its_legs():
    legs = flex_row("20260106;100000", -2) + flex_row("20260106;100000", 2, 6050, "a2").replace("ESH6", "ESM6")
    bag = "BAG,ES,ES,,,USD,2,EXECUTION,20260106;100000,50,0,BUY,a0\n"
    assert fills(account(a=FLEX + bag + legs)) == [(6, "STOCK 202603", -2), (6, "STOCK 202606", 2)]
    with pytest.raises(UserError, match=r"line 2.*spread"):
        account(a=FLEX + bag)


def test_accounts_and_segments_in_one_file_are_added():
    rows = "".join(f"{name},FUT,ESH6,50,20260106,2,6000\n" for name in ("U0000001", "U0000001F", "U0000002"))
    assert counts(account(a=POSITIONS + rows)) == {6: {"STOCK 202603": 6}}
    trades = [("06, 10:00:00", 1, 6000)]
    found = account(a=activity(6, held=1, trades=trades) + activity(6, held=4, trades=trades, account="U0000002"))
    assert (sizes(found), counts(found)) == ([(6, 1), (6, 1)], {6: {"STOCK 202603": 5}})


def test_a_statement_that_is_in_a_file_twice_is_not_added_to_itself():
    found = account(a=2 * activity(6, held=1, trades=[("06, 10:00:00", 1, 6000)]))
    assert (sizes(found), counts(found)) == ([(6, 1)], {6: {"STOCK 202603": 1}})


@pytest.mark.parametrize("day", [6, 7])
def test_files_of_two_accounts_are_refused_without_their_numbers(day):
    files = {
        f"{name}_2026.csv": activity(own, held=1, account=name) for name, own in (("U7654321", 6), ("U7654399", day))
    }
    with pytest.raises(UserError, match=r"U\*+21_2026.csv and .*U\*+99_2026.csv are of different accounts") as refusal:
        account(files)
    assert "76543" not in str(refusal.value)


def test_a_deposit_that_two_forms_date_differently_counts_once():
    section = (
        "Deposits & Withdrawals,Header,Currency,Settle Date,Amount\nDeposits & Withdrawals,Data,USD,2026-01-07,5000\n"
    )
    found = account(a=activity(7, more=section), b=history("05,Electronic Fund Transfer,Deposit,-,-,-,-,5000,-,5000"))
    assert balances(found) == [(7, None, 5000)]


def test_a_transfer_is_noted():
    section = "Transfers,Header,Asset Category,Symbol,Qty,Market Value\nTransfers,Data,Stocks,ABC,5,900\n"
    assert account(a=activity(6, held=0, more=section)).notes[0].startswith("Transfers in a.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POSITIONS + 2 * "U1,FUT,ESH6,50,20260106,2,6000\n", "summary and its lots. Add LevelOfDetail"),
        ("AssetClass,Symbol,ReportDate,Quantity\nFUT,ESH6,20260106,2\n", "may have trades or positions"),
        (FLEX + flex_row("20260106", 1).replace("EXECUTION", "SYMBOL_SUMMARY"), "level of detail"),
        (FLEX + flex_row("20260106", 1, side="HOLD"), "neither a purchase nor a sale"),
        (FLEX + flex_row("20260106", 1).replace("ESH6", "ESH6-ESM6"), "spread"),
        (FLEX + flex_row("20260106", 1).replace("FUT", ""), "no known kind of asset"),
        (FLEX + "FUT,CL,CL,1000,20260120,USD,1,EXECUTION,20260106,57,-2,BUY,a\n", "names no delivery month"),
        ("ReportDate,CurrencyPrimary,Total\n20260106,EUR,5000\n", "is in EUR"),
        (
            "ReportDate,Total\n20260106,5000\nCurrencyPrimary,FXRateToBase,Amount,Type\nUSD,0.8,5,Dividends\n",
            "another base",
        ),
        ("CurrencyPrimary,SettleDate,Amount,Type\nGBP,20260106,5,Deposits/Withdrawals\n", "deposit is in GBP"),
        (flex_csv(True, True).removesuffix("EOF\n"), "cut short"),
        (xml("<Trades>")[:-30], "damaged or cut short"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + xml(""), "not XML as a Flex query writes it"),
        ("<FlexStatementResponse><Status>Fail</Status></FlexStatementResponse>", "failed download"),
        (history("06,ES 20MAR26,Assignment,ESH6,2,6000,USD,-,-,-"), "neither a purchase nor a sale"),
    ],
    ids=lambda value: value[:20],
)
def test_a_statement_that_cannot_be_read_rightly_is_refused(text, message):
    with pytest.raises(UserError, match=message):
        account(a=text)


def test_a_flex_file_whose_headers_were_given_spaces_is_still_the_brokers():
    found = account(
        a=FLEX.replace("LevelOfDetail", "Level Of Detail").replace("Class", " Class") + flex_row("20260106", 1)
    )
    assert (sizes(found), periods(found)) == ([(6, 1)], [])
