"""A list of orders as text, and what is said around it."""

from collections.abc import Iterable, Iterator

import click
import numpy as np
import pandas as pd

from trend_pipeline.assets.tonight import Tonight
from trend_pipeline.errors import UserError, printable
from trend_pipeline.project import Project
from trend_pipeline.reports.orders import by_instrument, by_ticket
from trend_pipeline.reports.spreadsheet import to_csv
from trend_pipeline.reports.tonight import origin
from trend_pipeline.sources.source import listing
from trend_pipeline.trading.orders import Orders
from trend_pipeline.trading.problems import Level
from trend_pipeline.warehouse.connection import HeldOpen, open_warehouse
from trend_pipeline.warehouse.tickets import publish_tickets

_MOST_LISTED = 20


def say(lines: Iterable[str], err: bool = False) -> None:
    for line in filter(None, lines):
        click.secho(printable(line), err=err, bold=line.startswith("WARNING"))


def remarks(tonight: Tonight, orders: Orders, tickets: bool) -> Iterator[str]:
    night, rows, risks = orders.night, by_instrument(orders), orders.risks
    currency = night.settings.currency
    size = f"{orders.capital:,.0f} {currency}"
    yield f"Orders on the prices of {night.date:%Y-%m-%d}, for {size}, {origin(orders.holdings)}."
    yield f"They are meant for the close of {night.trade_on:%A %Y-%m-%d}, or of each market's next day of trading."
    yield from orders.holdings.notes
    if not rows["weight"].any():
        yield "The book holds nothing: no instrument is a member yet, or the mix has no direction."
    elif (rows["unit"] == "contracts").any():
        yield (
            f"Predicted volatility: {risks.wanted:.1%} wanted, {risks.after:.1%} in whole contracts, "
            f"which track the book with an error of {risks.error:.1%}."
        )
    if unknown := (rows["unit"] != "contracts").sum():
        fate = "have no tickets, as they are" if tickets else "are"
        yield (
            f"{unknown} of {len(rows)} {fate} notional amounts in {currency}, not contracts. Give multiplier, currency "
            "and adjustment in instruments.csv, and exchange rates under [book]."
        )
    yield from gate_lines(tonight, orders)


def gate_lines(tonight: Tonight, orders: Orders) -> Iterator[str]:
    """The rolls, the warnings and the gate's verdicts, as `run`, `status` and `orders` all print them."""
    yield tonight.unknown_months
    for roll in tonight.rolls:
        into = roll.into.month if roll.into else "a contract that is not known"
        yield f"Roll {roll.contract.instrument} from {roll.contract.month} to {into}: {roll.when}."
    yield from (f"WARNING: {warning}" for warning in [*tonight.warnings, *orders.at(Level.WARNING)])
    yield from (f"Note on {notice}" for notice in tonight.notices[-_MOST_LISTED // 4 :])
    for reason in sorted({each.reason for each in orders.held_back.values()}):
        names = [name for name, each in orders.held_back.items() if each.reason == reason]
        yield f"Held back ({reason}): {listing(names)}."
    doubts = orders.at(Level.REVIEW)
    yield from (f"Look at {doubt}" for doubt in doubts[-_MOST_LISTED:])
    if doubts:
        yield f"WARNING: {len(doubts)} to review. `trend-pipeline review` lists, accepts and corrects them."


def table(orders: Orders, tickets: bool, as_csv: bool) -> str:
    if tickets:
        rows = by_ticket(orders)
    else:
        rows = by_instrument(orders).round({"weight": 6})
        rows["price_date"] = rows["price_date"].dt.strftime("%Y-%m-%d").fillna("")
    amounts = ["target", "held", "trade"]
    rows = rows.assign(contract=rows["contract"].astype("str").replace("0", ""))
    if as_csv:
        return to_csv(rows.round(dict.fromkeys(amounts, 0)).astype(dict.fromkeys(amounts, "Int64")).reset_index())
    if rows.empty:
        return "There is nothing to trade."
    if not tickets:
        shown = [name for name in ("contract", "note") if (rows[name] != "").any()]
        rows = rows[["price_date", "weight", "unit", *amounts, *shown]]
    formats = {"weight": "{:+.3f}".format} | dict.fromkeys(amounts, "{:,.0f}".format)
    text = rows.rename_axis(None).to_string(formatters=formats, na_rep="?")
    return "\n".join(line.rstrip() for line in text.splitlines())


def basket(orders: Orders) -> str:
    """Market orders for the day, in the columns of BasketTrader."""
    tickets = (
        by_ticket(orders)
        .reset_index()
        .join(orders.night.instruments[["broker_symbol", "exchange", "currency"]], on="instrument")
    )
    if len(lacking := tickets["instrument"][(tickets[["broker_symbol", "exchange"]] == "").any(axis=1)].unique()):
        raise UserError(
            f"A basket needs broker_symbol and exchange in instruments.csv, for {listing(lacking)}. Add them."
        )
    if len(undated := tickets["instrument"][tickets["contract"] == 0].unique()):
        raise UserError(f"A basket needs delivery months, and the prices of {listing(undated)} name none. Add them.")
    columns = {
        "Action": np.where(tickets["trade"] > 0, "BUY", "SELL"),
        "Quantity": tickets["trade"].abs().astype(int),
        "Symbol": tickets["broker_symbol"],
        "SecType": "FUT",
        "LastTradingDayOrContractMonth": tickets["contract"],
        "Exchange": tickets["exchange"],
        "Currency": tickets["currency"],
        "TimeInForce": "DAY",
        "OrderType": "MKT",
    }
    return to_csv(pd.DataFrame(columns))


def record(project: Project, orders: Orders, own: bool) -> str:
    """Put the tickets in the ledger. Those for another capital are not the account's `own`."""
    if not orders.lines:
        return ""
    try:
        with open_warehouse(project.warehouse, wait_seconds=2) as warehouse, warehouse.transaction():
            number = publish_tickets(warehouse, orders, "orders", orders.holdings.origin if own else "positions")
    except HeldOpen:
        return "WARNING: These tickets are not in the ledger, as another program has the warehouse open."
    return f"This is list {number} in the ledger. If you have traded it already, bring the holdings up to date first."
