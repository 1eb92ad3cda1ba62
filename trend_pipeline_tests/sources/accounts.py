"""Made-up files of an account, and short ways to say what was read from them."""

import tempfile
from pathlib import Path

import pandas as pd

from trend_pipeline.model.instruments import universe
from trend_pipeline.sources.account import read_account

TODAY = pd.Timestamp("2026-01-16")


def instruments(*rows):
    columns = ["instrument", "asset_class", "multiplier", "broker_symbol", "currency", "trading_class"]
    return universe(pd.DataFrame([dict(zip([*columns, "broker_multiplier"], row, strict=False)) for row in rows]))


INSTRUMENTS = instruments(
    ("BUND", "bond", 1000, "GBL", "EUR"),
    ("CORN", "commodity", 50, "ZC", "USD"),
    ("CRUDE", "commodity", 1000, "CL", "USD"),
    ("STOCK", "equity", 50, "ES", "USD"),
)
FLEX = (
    "AssetClass,Symbol,UnderlyingSymbol,Multiplier,Expiry,CurrencyPrimary,Quantity,LevelOfDetail,DateTime,TradePrice,"
    "IBCommission,Buy/Sell,IBExecID\n"
)
POSITIONS = "ClientAccountID,AssetClass,Symbol,Multiplier,ReportDate,Quantity,MarkPrice\n"


def account(files=None, *, of=INSTRUMENTS, today=TODAY, leave_out_later=False, **named):
    """What is read from a folder of these files. One given by keyword is a CSV file of that name."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in ((files or {}) | {f"{name}.csv": text for name, text in named.items()}).items():
            (Path(folder) / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return read_account(Path(folder), of, "USD", today, leave_out_later)


def flex_row(when, quantity, price=6000, name="a1", side=""):
    side = side or ("BUY" if quantity > 0 else "SELL")
    return f"FUT,ESH6,ES,50,20260320,USD,{quantity},EXECUTION,{when},{price},-2,{side},{name}\n"


def activity(first, last=None, held=None, trades=None, account="U0000001", made="", more=""):
    """An activity statement of days in January 2026. A trade is (time, quantity, price, code), all in ESH6."""
    period = " - ".join(f"January {day}, 2026" for day in (first, last) if day)
    lines = ["Statement,Header,Field Name,Field Value", f'Statement,Data,Period,"{period}"']
    lines += [f'Statement,Data,WhenGenerated,"2026-01-{made} EST"'] if made else []
    lines += ["Account Information,Header,Field Name,Field Value", f"Account Information,Data,Account,{account}"]
    lines += ["Account Information,Data,Base Currency,USD"]
    if held is not None:
        lines += ["Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Close Price"]
        lines += [f"Open Positions,Data,Summary,Futures,USD,ESH6,{held},50,6000"] if held else []
    if trades is not None:
        lines += [
            "Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Comm/Fee,Code"
        ]
        for when, quantity, price, *code in trades:
            lines += [f'Trades,Data,Order,Futures,USD,ESH6,"2026-01-{when}",{quantity},{price},-2,{"".join(code)}']
    return "\n".join(lines) + "\n" + more


def xml(body, heading='accountId="U0000001" fromDate="20260106" toDate="20260106"'):
    statement = f"<FlexStatement {heading}>\n{body}\n</FlexStatement>"
    return f'<FlexQueryResponse type="AF">\n<FlexStatements>\n{statement}\n</FlexStatements>\n</FlexQueryResponse>\n'


def fills(found):
    """(day of the month, contract, quantity)"""
    return [(fill.day.day, str(fill.contract), fill.quantity) for fill in found.fills]


def sizes(found):
    """(day of the month, quantity)"""
    return [(fill.day.day, fill.quantity) for fill in found.fills]


def counts(found):
    return {count.day.day: {str(each): amount for each, amount in count.held.items()} for count in found.counts}


def periods(found):
    return [(period.first.day, period.last.day, period.instrument) for period in found.periods]


def balances(found):
    return [(balance.day.day, balance.equity, round(balance.deposit, 2)) for balance in found.balances]
