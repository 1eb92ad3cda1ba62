"""A list of orders as text, and what is said around it."""

from collections.abc import Iterable, Iterator

import click

from trend_pipeline.assets.tonight import Tonight
from trend_pipeline.errors import printable
from trend_pipeline.reports.orders import about_margin, about_tickets, by_instrument, by_ticket, for_placing
from trend_pipeline.reports.spreadsheet import to_csv
from trend_pipeline.reports.tonight import origin
from trend_pipeline.reports.verdicts import about_held_back, about_rolls
from trend_pipeline.trading.orders import Orders
from trend_pipeline.trading.problems import Level

_MOST_LISTED, _MOST_ANSWERED = 20, 3


def say(lines: Iterable[str], err: bool = False) -> None:
    for line in filter(None, lines):
        click.secho(printable(line), err=err, bold=line.lstrip().startswith("WARNING"))


def remarks(tonight: Tonight, orders: Orders, tickets: bool, own: bool) -> Iterator[str]:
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
            f"{unknown} of {len(rows)} {fate} notional amounts in {currency}, not contracts. Give their future, or "
            "their multiplier, currency and adjustment, in instruments.csv, and exchange rates under [book]."
        )
    yield from trade_lines(tonight, orders)
    yield from attention_lines(tonight, orders, own)


def trade_lines(tonight: Tonight, orders: Orders) -> Iterator[str]:
    """What every command says around a list."""
    yield from tonight.about_size(orders)
    yield from about_margin(tonight.margin(orders), orders.night.settings)
    yield tonight.unknown_months
    yield from about_rolls(orders)
    yield from about_tickets(orders)
    yield from about_held_back(orders)


def attention_lines(tonight: Tonight, orders: Orders, own: bool = True) -> Iterator[str]:
    found = tonight.concerns(orders, own)
    doubts = [each for each in found if each.level == Level.REVIEW]
    yield from (f"WARNING: {each}" for each in found if each.level in (Level.ALARM, Level.WARNING))
    yield from (str(each) for each in found if each.level == Level.WAITING)
    for each in doubts[:_MOST_LISTED]:
        line = f"Look at {each if len(doubts) <= _MOST_ANSWERED else each.what}"
        yield line.replace("Look at The account", "Look at the account", 1)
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
    if tickets:
        rows = rows.assign(**{name: cells.to_numpy() for name, cells in for_placing(orders).items() if any(cells)})
    else:
        shown = [name for name in ("contract", "note") if (rows[name] != "").any()]
        rows = rows[["price_date", "weight", "unit", *amounts, *shown]]
    formats = {"weight": "{:+.3f}".format} | dict.fromkeys(amounts, "{:,.0f}".format)
    text = rows.rename_axis(None).to_string(formatters=formats, na_rep="?")
    return "\n".join(line.rstrip() for line in text.splitlines())
