"""The account: what it holds, whether that reconciles, and why it earned something other than the book."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from trend_pipeline.reports.charts import BLUE, INK, Axis, Series, lines
from trend_pipeline.reports.formats import count, day, month, number
from trend_pipeline.reports.page import Block, Chart, Columns, Notice, Section, Table, Text
from trend_pipeline.trading.positions import Holdings, Origin
from trend_pipeline.trading.problems import EVERYTHING, Level, Problem
from trend_pipeline.trading.tickets import State

_MOST_LISTED = 20
_PARTS = {
    "book": "The book, before costs",
    "rounding": "Rounding and limits",
    "missed": "Missed or late trades",
    "slippage": "Slippage",
    "commission": "Commissions",
    "currency": "Currency",
    "account": "The account",
}


@dataclass(frozen=True)
class AccountView:
    holdings: Holdings
    problems: Sequence[Problem]
    """Those of the holdings that are not accepted."""
    tickets: pd.DataFrame
    """The rows of account_tickets."""
    reconciled: pd.DataFrame
    shortfall: pd.DataFrame
    equity: pd.DataFrame
    currency: str
    names: Mapping[str, str]
    """What to call each instrument."""

    def name(self, instrument: str) -> str:
        return self.names.get(instrument, instrument)

    @property
    def paper(self) -> bool:
        return self.holdings.origin == Origin.PAPER


def section(account: AccountView) -> Section:
    return Section("Account", blocks(account))


def blocks(account: AccountView) -> list[Block]:
    found: list[Block] = [Notice("PAPER TRADING: no fill here is real.", "warning")] * account.paper
    found += [Text(note) for note in account.holdings.notes]
    found += _problems(account.problems)
    found += [
        *_equity(account),
        *_chart(account),
        Columns([_holdings(account), *_shortfall(account)]),
        *_reconciliation(account),
        *_open_tickets(account),
    ]
    return [*found, *_costs(account)]


def _problems(problems: Sequence[Problem]) -> list[Block]:
    blocks: list[Block] = [Notice(str(each), "warning") for each in problems if each.level == Level.ALARM]
    blocks += [Notice(f"To review: {each}", "warning") for each in problems if each.level == Level.REVIEW]
    waiting = [each for each in problems if each.level == Level.WAITING]
    for reason in sorted({each.reason for each in waiting}):
        names = sorted({each.instrument for each in waiting if each.reason == reason})
        subject = "The account" if EVERYTHING in names else f"The position in {', '.join(names)}"
        blocks.append(Notice(f"{subject} is not proven, and {reason}."))
    return blocks


def _open_tickets(account: AccountView) -> list[Block]:
    cells = [
        [
            account.name(row.instrument),
            day(row.date),
            row.id,
            month(row.contract),
            number(row.trade, "+g"),
            number(row.filled, "+g"),
        ]
        for row in account.tickets[account.tickets["state"] == State.OPEN].itertuples()
    ]
    header = ["Instrument", "For", "Ticket", "Contract", "Trade", "Filled"]
    return [Table(_titled(account, "Open tickets"), header, cells, text_columns=3)] if cells else []


def _titled(account: AccountView, title: str) -> str:
    return title + " (paper)" * account.paper


def _equity(account: AccountView) -> list[Block]:
    known = account.equity.dropna(subset="equity")
    if known.empty:
        return []
    first, last = known.iloc[0], known.iloc[-1]
    text = f"Equity on {day(last['date'])}: {number(last['equity'], ',.2f')} {account.currency}."
    if len(known) > 1:
        later = account.equity[account.equity["date"].between(first["date"], last["date"], "right")]
        paid_in = later["deposit"].sum()
        text += f" Since {day(first['date'])} it has made {number(last['equity'] - first['equity'] - paid_in, '+,.2f')}"
        text += f", not counting deposits of {number(paid_in, '+,.2f')}." if paid_in else "."
    return [Text(text)]


def _holdings(account: AccountView) -> Block:
    held, as_of = account.holdings.held, account.holdings.as_of
    if not held:
        is_known = not account.holdings.unproven
        return Text("The account holds nothing." if is_known else "What the account holds is not known.")
    cells = [
        [account.name(each.instrument), month(each.month), number(amount, "+,.0f")] for each, amount in held.items()
    ]
    title = _titled(account, f"Holdings on {day(as_of)}" if as_of else "Holdings")
    return Table(title, ["Instrument", "Contract", "Held"], cells)


def _reconciliation(account: AccountView) -> list[Block]:
    rows = account.reconciled
    odd = rows[rows["status"] != "filled"]
    if rows.empty:
        return [Text("No ticket has been settled yet.")]
    if odd.empty:
        return [Text(f"Reconciled: {count(len(rows), 'ticket')} filled in full, and no break.")]
    counts = ", ".join(f"{size} {status}" for status, size in rows["status"].value_counts().sort_index().items())
    cells = [
        [
            account.name(row.instrument),
            day(row.date),
            row.status,
            month(row.contract),
            number(row.expected, "+g"),
            number(row.actual, "+g"),
        ]
        for row in odd[::-1][:_MOST_LISTED].itertuples()
    ]
    header = ["Instrument", "Date", "Status", "Contract", "Expected", "Actual"]
    caption = (
        "A break compares the position that the fills imply with the broker's. The rest compare tickets with fills."
    )
    return [
        Text(f"Reconciliation: {counts}."),
        Table(_titled(account, "The latest differences"), header, cells, caption, 3),
    ]


def _shortfall(account: AccountView) -> list[Block]:
    rows = account.shortfall
    if rows.empty:
        return []
    cells = [[title, number(rows[name].sum(), "+,.2f")] for name, title in _PARTS.items()]
    title = _titled(account, f"Profit from {day(rows['date'].min())} to {day(rows['date'].max())}")
    caption = "The last line is the sum of the others. Interest, other assets and deposits are not in it."
    return [Table(title, ["Part", account.currency], cells, caption)]


def _costs(account: AccountView) -> list[Block]:
    names = {
        "slippage": "Slippage", "assumed_slippage": "assumed",
        "commission": "Commission", "assumed_commission": "assumed ",
    }  # fmt: skip
    if account.shortfall.empty:
        return []
    paid = -account.shortfall.groupby("instrument", observed=True)[list(names)].sum().rename(columns=names)
    paid = paid[paid.any(axis=1)].rename(index=account.name).rename_axis("Instrument").reset_index()
    caption = f"In {account.currency}. Slippage is against the day's close. What is assumed comes from instruments.csv."
    return [Table.of(_titled(account, "Costs paid"), paid, ",.2f", caption)] if len(paid) else []


def _chart(account: AccountView) -> list[Block]:
    if account.shortfall["date"].nunique() < 2:
        return []
    sums = account.shortfall.groupby("date")[["book", "account"]].sum().cumsum()
    series = [
        Series(_PARTS[name], sums.index, sums[name], colour) for name, colour in (("book", INK), ("account", BLUE))
    ]
    figure = lines(series, Axis(hover="%Y-%m-%d"), Axis(account.currency, ",.0f"), 320)
    return [Chart(_titled(account, "Profit so far"), figure)]
