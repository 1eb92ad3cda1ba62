"""The book over time: its risk and leverage, and where its profit came from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.model.statistics import rows_a_year
from trend_pipeline.model.strategies import COMBINED
from trend_pipeline.reports.charts import BLUE, RED, Axis, Series, bars, lines, with_marker
from trend_pipeline.reports.formats import asset_class, short_names
from trend_pipeline.reports.page import Block, Chart, Columns, Folded, Section, Table
from trend_pipeline.reports.portfolios import BOOK, WALK_FORWARD, Histories, curves, thinned
from trend_pipeline.trading.settings import BookSettings

_WINDOW = 250
_EXTREMES = 6
_DAYS = Axis(hover="%Y-%m-%d")


@dataclass(frozen=True)
class Attribution:
    """Sums of the book's daily profits, as fractions of capital."""

    by_instrument: pd.DataFrame
    """name, asset_class, gross, cost, and this_year for the net profit of the last calendar year."""
    by_class: pd.DataFrame
    """Month × asset class, net."""


def section(profit: Attribution, histories: Histories, target_volatility: float, settings: BookSettings) -> Section:
    ideal = WALK_FORWARD if settings.mix == WALK_FORWARD else COMBINED
    pair = [name for name in (BOOK, ideal) if name in histories.starts]
    net = histories.live(histories.net)[pair]
    dates = net[BOOK].dropna().index
    parts = _yearly_parts(profit.by_instrument, dates)
    blocks: list[Block] = [
        Columns([*_volatility(net, target_volatility), _leverage(histories.live(histories.leverage)[pair], settings)]),
        Columns([*_class_chart(profit.by_class), _class_table(parts, profit.by_instrument)]),
        Columns([_extremes(parts[column], profit.by_instrument["name"]) for column in parts.columns[-2:]]),
        Folded("Every instrument", [_instrument_table(parts, profit.by_instrument)]),
    ]
    return Section("Risk and attribution", blocks)


def _volatility(net: pd.DataFrame, target: float) -> list[Block]:
    realised = (net.rolling(_WINDOW).std() * np.sqrt(rows_a_year(net.index))).dropna(how="all")
    if len(realised) < 2:
        return []
    axis = Axis(format="~%", hover=".1%", range=(0, 1.1 * max(realised.max().max(), target)))
    figure = with_marker(lines(curves(thinned(realised), width=1.3), _DAYS, axis, 300), "", y=target)
    return [
        Chart(
            "Realised volatility", figure, f"Annualised, over the last {_WINDOW} days. The dotted line is the target."
        )
    ]


def _leverage(leverage: pd.DataFrame, settings: BookSettings) -> Chart:
    figure = lines(curves(thinned(leverage, "max"), width=1.0), _DAYS, Axis(hover=".1f"), 300)
    if leverage.max().max() >= settings.max_leverage:
        figure = with_marker(figure, "cap", y=settings.max_leverage)
    return Chart("Gross leverage", figure, f"Notional over capital. The book's peak is {leverage[BOOK].max():.1f}×.")


def _yearly_parts(sums: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """On the basis of the statistics table, so that the parts add up to the book's return there."""
    years = len(dates) / rows_a_year(dates)
    return pd.DataFrame(
        {
            "Gross, a year": sums["gross"] / years,
            "Costs, a year": sums["cost"] / years,
            "Net, a year": (sums["gross"] - sums["cost"]) / years,
            f"Net in {dates[-1].year}": sums["this_year"],
        }
    )


def _class_chart(by_class: pd.DataFrame) -> list[Block]:
    if len(by_class) < 2:
        return []
    sums = by_class.cumsum()
    series = [
        Series(asset_class(name), sums.index, sums[name], style="line" if len(sums) > 12 else "line+markers")
        for name in sums
    ]
    figure = lines(series, _DAYS, Axis(format="~%", hover=".1%"), 320)
    return [Chart("The book's net profit by asset class", figure, "Daily profits added up, not compounded.")]


def _class_table(parts: pd.DataFrame, instruments: pd.DataFrame) -> Table:
    sums = parts.groupby(instruments["asset_class"].map(asset_class)).sum()
    sums.loc["Total"] = sums.sum()
    caption = "As fractions of capital. Sums of daily profits differ a little from the compounded returns above."
    return Table.of("Attribution by asset class", sums.rename_axis("Class").reset_index(), ".2%", caption)


def _extremes(net: pd.Series, names: pd.Series) -> Chart:
    ranked = net.sort_values(ascending=False, kind="stable")
    ranked = ranked.drop(ranked.index[_EXTREMES:-_EXTREMES])
    labels = short_names(names[ranked.index])
    series = [
        Series("Profit", labels, ranked.where(ranked >= 0), BLUE, legend=False),
        Series("Loss", labels, ranked.where(ranked < 0), RED, legend=False),
    ]
    figure = bars(series, y=Axis(format="~%", hover=".2%"), horizontal=True, stacked=True)
    return Chart(f"Best and worst instruments: {str(net.name).lower()}", figure)


def _instrument_table(parts: pd.DataFrame, instruments: pd.DataFrame) -> Table:
    words = pd.DataFrame({"Instrument": instruments["name"], "Class": instruments["asset_class"].map(asset_class)})
    rows = words.join(parts).sort_values("Net, a year", ascending=False, kind="stable")
    caption = "The best first. Each is averaged over the book's whole history, however long it was held."
    return Table.of("Attribution by instrument", rows, ".2%", caption, text_columns=2)
