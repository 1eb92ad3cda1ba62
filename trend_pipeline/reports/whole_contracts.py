"""The backtest in whole contracts beside the book, and the capital that the universe needs."""

from dataclasses import dataclass

import pandas as pd

from trend_pipeline.reports.charts import BLUE, GREY, Axis, Series, lines, with_marker
from trend_pipeline.reports.formats import day, number
from trend_pipeline.reports.page import Block, Chart, Columns, Notice, Section, Table, Tile, Tiles
from trend_pipeline.reports.performance import equity_figure
from trend_pipeline.reports.portfolios import BOOK, WHOLE, Histories
from trend_pipeline.trading.settings import BookSettings

_TILES = (("Net Sharpe", "net_sharpe", ".2f"), ("Volatility", "volatility", ".1%"), ("Costs", "cost", ".2%"))
_MOST_LISTED = 10


@dataclass(frozen=True)
class Capacity:
    errors: pd.DataFrame
    """As `tracking_by_capital` gives them."""
    contracts: pd.DataFrame
    """By instrument: name, value, and its `typical` weight."""
    settings: BookSettings
    months: int = 12
    """In how many of the last twelve a contract had a value."""
    first_valued: pd.Timestamp | None = None
    """Before this day some of the book could not be held in contracts, as a history gives only returns."""


def section(capacity: Capacity, histories: Histories) -> Section:
    settings, contracts = capacity.settings, capacity.contracts
    blocks: list[Block] = []
    if WHOLE in histories.starts and (left_out := int(contracts["value"].isna().sum())):
        blocks.append(
            Notice(
                f"This backtest leaves out {left_out} of the book's instruments, whose contracts have no known value."
            )
        )
    if {WHOLE, BOOK} <= histories.starts.keys():
        net = histories.live(histories.net)[[BOOK, WHOLE]].dropna(how="all")
        if capacity.first_valued and capacity.first_valued > net.index[0]:
            # The book was already running, so they are compared once whole contracts have had a close to catch up.
            net = net.dropna()
            net = net.iloc[min(net.index.searchsorted(capacity.first_valued, "right") + 1, len(net) - 1) :]
        summary = histories.since(f"{net.index[0]:%Y-%m-%d}")
        error = (net[WHOLE].fillna(0.0) - net[BOOK]).resample("W").sum().std() * 52**0.5
        tiles = [
            Tile(title, number(summary[column][WHOLE], form), f"the book has {number(summary[column][BOOK], form)}")
            for title, column, form in _TILES
        ]
        caption = (
            f"Backtested from {day(net.index[0])} on a fixed {settings.capital:,.0f} {settings.currency}, with sizing "
            f"= {settings.sizing}. Each night's tickets are filled at the next priced close, and every roll pays its "
            "costs."
        )
        blocks += [
            Tiles([Tile("Tracking error", number(error, ".1%"), "a year's, from weekly returns"), *tiles]),
            Chart("Whole contracts beside the book, after costs", equity_figure(net, height=340), caption),
        ]
    elif capacity.months == 1:
        blocks.append(
            Notice("There is no backtest in whole contracts, as only the latest prices are known to be real.")
        )
    return Section("Whole contracts", [*blocks, Columns([_errors(capacity), _too_large(capacity)])])


def _errors(capacity: Capacity) -> Chart:
    errors, settings = capacity.errors, capacity.settings
    series = [
        Series(name, errors.index, errors[column], colour, "line+markers")
        for name, column, colour in (("Rounded", "round", GREY), ("Optimised", "optimise", BLUE))
    ]
    axes = Axis(f"Capital, {settings.currency}", "~s", ",.0f", log=True), Axis("Tracking error a year", "~%", ".2%")
    figure = with_marker(lines(series, *axes, height=340), "yours", x=settings.capital)
    books = f"a book from each of the last {capacity.months} months" if capacity.months > 1 else "tonight's book"
    caption = f"Predicted with tonight's correlations, on {books}, before any cost."
    return Chart("Tracking error against capital", figure, caption)


def _too_large(capacity: Capacity) -> Table:
    settings, contracts = capacity.settings, capacity.contracts.dropna()
    needed = (contracts["value"] / contracts["typical"]).nlargest(_MOST_LISTED)
    columns = {
        "Instrument": contracts["name"][needed.index],
        "Contracts": settings.capital / needed,
        "Capital for one": needed,
        "One contract": contracts["value"][needed.index],
    }
    caption = (
        f"A typical position in contracts at your capital, and the capital in {settings.currency} at which it is one. "
        "Below half a contract, look for a smaller one in that market."
    )
    formats = {"Contracts": ",.1f", "Capital for one": ",.0f", "One contract": ",.0f"}
    return Table.of("The largest contracts", pd.DataFrame(columns), formats, caption)
