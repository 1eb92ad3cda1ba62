"""The report's opening: what the book holds, what changed, and where its risk lies."""

from dataclasses import dataclass

import pandas as pd

from trend_pipeline.model.statistics import compounded, drawdowns
from trend_pipeline.reports.charts import BLUE, INK, ORANGE, Axis, Series, bars
from trend_pipeline.reports.formats import asset_class, count, day, number, short_names
from trend_pipeline.reports.page import Block, Chart, Columns, Notice, Section, Table, Text, Tile, Tiles
from trend_pipeline.reports.portfolios import BOOK, WALK_FORWARD, Histories
from trend_pipeline.trading.risk import Rounding
from trend_pipeline.trading.settings import BookSettings

_MOST_CHANGES = 8
_MOST_BARS = 14
# Beyond this share of the book's risk, whole contracts make a noticeably different portfolio.
_COARSE = 0.25
_RISK = Axis("Contribution to annual volatility", "~%", ".2%")


@dataclass(frozen=True)
class Tonight:
    date: pd.Timestamp
    positions: pd.DataFrame
    """`book_positions` by instrument, with each one's name and asset_class."""
    rounding: Rounding
    scale: float
    """The book's size over the ideal portfolio's, before caps."""
    target_volatility: float
    settings: BookSettings

    @property
    def held(self) -> pd.DataFrame:
        return self.positions[self.positions["weight"] != 0]


def section(tonight: Tonight, histories: Histories) -> Section:
    book = tonight.positions.assign(change=lambda rows: rows["weight"] - rows["previous_weight"])
    book = book[(book["weight"] != 0) | (book["change"] != 0)]
    if book.empty:
        return Section("Tonight", [Text(f"The book holds nothing after the close of {day(tonight.date)}.")])
    return Section(
        "Tonight",
        [
            Tiles([*_book_tiles(tonight, book), *_result_tiles(histories)]),
            Columns([_changes(book, tonight.settings), _by_class(book)]),
            *([] if tonight.held.empty else [Columns([_risk_by_instrument(tonight.held), _risk_by_class(book)])]),
            _positions(book, tonight.settings),
            *_contract_notes(tonight),
        ],
    )


def _book_tiles(tonight: Tonight, book: pd.DataFrame) -> list[Tile]:
    weights = book["weight"]
    return [
        Tile("Positions", f"{len(tonight.held):,}", f"{(weights > 0).sum()} long, {(weights < 0).sum()} short"),
        Tile("Gross leverage", f"{weights.abs().sum():.1f}×", f"capped at {tonight.settings.max_leverage:g}×"),
        Tile(
            "Predicted volatility",
            f"{book['risk'].sum():.1%}",
            f"{tonight.target_volatility:.1%} target × {tonight.scale:.2f} for realised risk, before caps",
        ),
        Tile("To trade", f"{book['change'].abs().sum():.1%}", f"of capital, in {count(_traded(book), 'instrument')}"),
    ]


def _result_tiles(histories: Histories) -> list[Tile]:
    if BOOK not in histories.starts:
        return []
    net = histories.net[[BOOK]]
    year, drawdown = compounded(net, "Y")[BOOK].iloc[-1], drawdowns(net[BOOK].to_numpy())[-1]
    return [
        Tile("Year to date", number(year, "+.1%"), f"net, backtested; last day {number(net[BOOK].iloc[-1], '+.2%')}"),
        Tile("Drawdown", number(drawdown, ".1%"), "from the backtest's peak"),
    ]


def _traded(book: pd.DataFrame) -> int:
    return int((book["change"] != 0).sum())


def _changes(book: pd.DataFrame, settings: BookSettings) -> Block:
    if not _traded(book):
        return Text("No weight has changed since the day before.")
    largest = book.loc[book["change"].abs().nlargest(min(_MOST_CHANGES, _traded(book))).index]
    trade = f"Trade, {settings.currency}"
    columns = {
        "Instrument": largest["name"],
        "Before": largest["previous_weight"],
        "Now": largest["weight"],
        trade: largest["change"] * settings.capital,
    }
    caption = "Against the book of the day before. For orders against your own holdings, run trend-pipeline orders."
    return Table.of("Largest changes", pd.DataFrame(columns), {"Before": ".1%", "Now": ".1%", trade: "+,.0f"}, caption)


def _by_class(book: pd.DataFrame) -> Table:
    weight = book["weight"]
    columns = {"Long": weight.clip(lower=0), "Short": weight.clip(upper=0), "Net": weight, "Risk": book["risk"]}
    sums = pd.DataFrame(columns).groupby(book["asset_class"].map(asset_class)).sum()
    sums.loc["Total"] = sums.sum()
    caption = (
        "Notional over capital. Risk is the contribution to the predicted annual volatility: the parts add up to "
        "it, and a hedge has a negative one."
    )
    return Table.of("Exposure by asset class", sums.rename_axis("Class").reset_index(), ".1%", caption)


def _risk_by_class(book: pd.DataFrame) -> Chart:
    sides = {"Long": (book["weight"] > 0, BLUE), "Short": (book["weight"] < 0, ORANGE)}
    classes = book["asset_class"].map(asset_class)
    series = []
    for side, (chosen, colour) in sides.items():
        risk = book["risk"].where(chosen, 0.0).groupby(classes).sum()
        series.append(Series(side, risk.index, risk, colour))
    total = book["risk"].groupby(classes).sum()
    series.append(Series("Together", total.index, total, INK))
    return Chart("Risk by asset class", bars(series, y=_RISK, height=_bars_height(book)))


def _risk_by_instrument(held: pd.DataFrame) -> Chart:
    largest = held.loc[held["risk"].abs().nlargest(_MOST_BARS).index]
    names = short_names(largest["name"])
    series = [
        Series("Long", names, largest["risk"].where(largest["weight"] > 0), BLUE),
        Series("Short", names, largest["risk"].where(largest["weight"] < 0), ORANGE),
    ]
    return Chart("Largest risks", bars(series, y=_RISK, height=_bars_height(held), horizontal=True, stacked=True))


def _bars_height(book: pd.DataFrame) -> int:
    return max(240, 100 + 21 * min(len(book), _MOST_BARS))


def _positions(book: pd.DataFrame, settings: BookSettings) -> Table:
    book = book.sort_values("risk", key=abs, ascending=False, kind="stable")
    notional = f"Notional, {settings.currency}"
    words = {"Instrument": book["name"], "Code": book.index, "Class": book["asset_class"].map(asset_class)}
    if (book["name"] == book.index).all():
        del words["Code"]
    numbers = {
        "Weight": book["weight"],
        "Change": book["change"],
        "Combined": book["ideal_weight"],
        "Risk": book["risk"],
        notional: book["notional"],
        **({"Contracts": book["contracts"]} if book["contracts"].notna().any() else {}),
        "Priced on": book["price_date"],
    }
    formats = {"Weight": ".1%", "Change": "+.1%", "Combined": ".1%", "Risk": ".2%", notional: ",.0f"}
    caption = (
        f"The largest risk first, for a capital of {settings.capital:,.0f} {settings.currency}. A weight is notional "
        "over capital. Combined is the ideal portfolio's weight, before the book's scaling, caps and no-trade band."
    )
    if settings.mix == WALK_FORWARD:
        caption += " This book follows the walk-forward mix instead."
    return Table.of("Positions", pd.DataFrame(words | numbers), formats | {"Contracts": ",.0f"}, caption, len(words))


def _contract_notes(tonight: Tonight) -> list[Block]:
    held, risk = tonight.held, tonight.rounding
    unknown = held[held["contracts"].isna()]
    notes: list[Block] = []
    if len(unknown) < len(held):
        text = (
            f"In whole contracts the book's predicted volatility is {risk.held:.1%}, against {risk.wanted:.1%} "
            f"unrounded. The difference between the two has a volatility of {risk.error:.1%}."
        )
        if lost := int((held["contracts"] == 0).sum()):
            text += f" Too small for one contract: {lost} of {count(len(held), 'position')}."
        notes.append(Notice(text, "warning" if risk.error > _COARSE * risk.wanted else "info"))
    if len(unknown):
        reasons = "; ".join(f"{why} ({n})" for why, n in unknown["unknown"].value_counts().head(5).items())
        share = f"{len(unknown)} of {count(len(held), 'position')}"
        notes.append(
            Notice(f"Only notional amounts are given for {share}, as contract details are unknown: {reasons}.")
        )
    return notes
