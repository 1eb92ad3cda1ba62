"""The nightly report: its sections in order, and its main figures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from trend_pipeline.model.settings import MethodSettings
from trend_pipeline.model.statistics import compounded, drawdowns
from trend_pipeline.reports import (
    attribution,
    benchmark,
    data_quality,
    mixes,
    performance,
    replication,
    spectrum,
    uncertainty,
)
from trend_pipeline.reports.formats import count, day, number
from trend_pipeline.reports.page import Notice, Page, Section, Tile, Tiles
from trend_pipeline.reports.portfolios import BOOK, WHOLE, Histories, label
from trend_pipeline.trading.settings import BookSettings

_BACKTEST = "Backtest"


@dataclass(frozen=True)
class Report:
    """What the page shows of the data and the backtest."""

    source: str
    simulated: bool
    method: MethodSettings
    book: BookSettings
    positions: pd.DataFrame
    """`book_positions` by instrument, with each one's name and asset_class."""
    data: data_quality.DataQuality
    histories: Histories
    attribution: attribution.Attribution
    yearly_shares: pd.DataFrame
    spectrum: spectrum.Spectrum
    replication: replication.Replication | None
    benchmark: pd.Series | None
    cost_warning: str = ""
    real_costs: int = 0
    """How many instruments give a spread or a commission."""


def page(
    report: Report, opening: Sequence[Section] = (), notices: Sequence[Notice] = (), later: Sequence[Section] = ()
) -> Page:
    """`opening` and `notices` head the page, and `later` follows the performance section."""
    dates, instruments = report.histories.net.index, len(report.positions)
    research = _backtest_sections(report, later) if report.histories.starts else later
    return Page(
        title=f"Trend portfolio, {day(dates[-1])}",
        subtitle=count(instruments, "instrument"),
        sections=[
            *opening,
            data_quality.section(report.data),
            *([_introduction(report.histories)] if research else []),
            *(replace(section, under=_BACKTEST) for section in research),
        ],
        notices=[*notices, *_why_empty(report)],
        label=report.source,
        stamp="Simulated data" if report.simulated else "",
    )


def main_figures(report: Report) -> dict[str, float | int | str]:
    held = report.positions[report.positions["weight"] != 0]
    figures: dict[str, float | int | str] = {
        "source": report.source,
        "date": day(report.histories.net.index[-1]),
        "positions": len(held),
        "gross_leverage": round(float(held["weight"].abs().sum()), 4),
        "predicted_volatility": round(float(held["risk"].sum()), 4),
        "data_findings": report.data.total(),
        "recent_data_findings": report.data.total("recent"),
    }
    for name, row in report.histories.summary.iterrows():
        extra = ["net_return", "volatility", "max_drawdown", "turnover"] if name == BOOK else []
        figures |= {
            f"{name}_{column}": round(float(row[column]), 4) for column in ["gross_sharpe", "net_sharpe", *extra]
        }
    return figures


def _introduction(histories: Histories) -> Section:
    dates, name = histories.net.index, WHOLE if WHOLE in histories.starts else BOOK
    text = (
        f"All that follows is a backtest, on the prices from {day(dates[0])} to {day(dates[-1])}. It is what today's "
        "settings would have earned, and none of it is your account's result."
    )
    if name not in histories.starts:
        return Section(_BACKTEST, [Notice(text)])
    net = histories.net[[name]]
    year, drawdown = compounded(net, "Y")[name].iloc[-1], drawdowns(net[name].to_numpy())[-1]
    since = f", from {day(histories.late_starts[name])}" if name in histories.late_starts else ""
    sharpe = number(histories.summary["net_sharpe"][name])
    tiles = [
        Tile("Backtested Sharpe ratio", sharpe, f"{label(name)}, after costs{since}"),
        Tile("Backtested year to date", number(year, "+.1%"), f"last day {number(net[name].iloc[-1], '+.2%')}"),
        Tile("Backtested drawdown", number(drawdown, ".1%"), "from the backtest's peak"),
    ]
    return Section(_BACKTEST, [Notice(text), Tiles(tiles)])


def _backtest_sections(report: Report, later: Sequence[Section]) -> list[Section]:
    histories, target = report.histories, report.method.model.target_volatility
    sections = [performance.section(histories, report.cost_warning, report.real_costs), *later]
    if BOOK in histories.starts:
        sections.append(attribution.section(report.attribution, histories, target, report.book))
    sections += [
        uncertainty.section(histories),
        mixes.section(histories, report.method.portfolio.mix, report.yearly_shares),
        spectrum.section(report.spectrum, target),
    ]
    if report.replication:
        sections.append(replication.section(report.replication))
    if report.benchmark is not None:
        sections += benchmark.sections(histories.live(histories.net), report.benchmark)
    return sections


def _why_empty(report: Report) -> list[Notice]:
    histories = report.histories
    if not histories.leverage.to_numpy().any():
        text = (
            f"Nothing can be held yet. The prices cover {count(len(histories.net), 'trading day')}, and an instrument "
            f"needs 20 returns and then {count(report.method.model.min_weeks, 'week')} in which its price moves. "
            "Supply a longer history, or lower min_weeks under [model] in trend.toml."
        )
    elif not histories.starts:
        text = "The first positions have yet to be traded, so there is no backtest to show."
    elif not histories.leverage[BOOK].any():
        text = "The book has never held a position. Check [portfolio.mix] and the caps under [book] in trend.toml."
    else:
        return []
    return [Notice(text, "warning")]
