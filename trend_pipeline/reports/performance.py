"""Equity curves, statistics, drawdowns, and returns by month and year."""

import calendar

import pandas as pd

from trend_pipeline.model.bootstrap import MIN_DAYS
from trend_pipeline.model.statistics import compounded, drawdowns, wealth
from trend_pipeline.model.strategies import COMBINED
from trend_pipeline.reports.charts import Axis, Figure, lines
from trend_pipeline.reports.formats import count, day, number
from trend_pipeline.reports.page import Block, Chart, Notice, Section, Table, Tabs, Text
from trend_pipeline.reports.portfolios import (
    BOOK,
    WALK_FORWARD,
    WHOLE,
    Histories,
    curves,
    initials,
    key,
    label,
    thinned,
)
from trend_pipeline.trading.costs import without_costs

_STATISTICS = {
    "net_sharpe": ("Net Sharpe", ".2f"),
    "net_return": ("Net return", ".1%"),
    "volatility": ("Volatility", ".1%"),
    "gross_sharpe": ("Gross Sharpe", ".2f"),
    "sortino": ("Sortino", ".2f"),
    "max_drawdown": ("Worst drawdown", ".1%"),
    "skew": ("Skew", ".2f"),
    "gross_return": ("Gross return", ".1%"),
    "cost": ("Costs", ".2%"),
    "turnover": ("Turnover", ",.1f"),
    "leverage": ("Leverage", ".1f"),
}
_RECENT_YEARS = (10, 3, 1)


def section(histories: Histories, costs: str = "", real_costs: int = 0) -> Section:
    """`costs` is the warning of `cost_warning`. `real_costs` instruments give a spread or a commission."""
    net = histories.live(histories.net)
    blocks: list[Block] = [
        Text(
            "Backtested excess returns. Combined is the ideal portfolio: the strategies in fixed shares. Walk-forward "
            "chooses its shares each year from earlier years alone. The book is what is traded: scaled to the target "
            "risk, capped, and left alone inside a no-trade band. Its backtest is not rounded to whole contracts."
        ),
        *_caveats(histories, costs),
        Tabs({name: _period(histories, start) for name, start in _periods(net.index).items()}),
        *_why_costs_differ(histories, real_costs),
        _drawdown_chart(net),
        Tabs(
            {"By year": [_yearly(net)]}
            | {f"{label(name)} by month": [_monthly(net[[name]])] for name in (BOOK, COMBINED) if name in net}
        ),
    ]
    return Section("Performance", blocks)


def cost_warning(instruments: pd.DataFrame) -> str:
    """Which net figures have no costs behind them, or ""."""
    free = without_costs(instruments)
    if not len(free):
        flat = instruments.index[instruments["cost_bps"] == 0]
        return (
            f"Only the book and whole contracts pay half_spread and commission. The other portfolios' net figures have "
            f"no costs for {len(flat)} of {len(instruments)} instruments: set cost_bps in instruments.csv."
        ) * bool(len(flat))
    cure = "Set cost_bps, or half_spread and commission, in instruments.csv."
    if len(free) == len(instruments):
        return f"No costs are charged, so net equals gross. {cure}"
    return f"Net figures include no costs for {', '.join(free[:8])}{' and others' * (len(free) > 8)}. {cure}"


def equity_figure(returns: pd.DataFrame, height: int = 460) -> Figure:
    """The growth of 1 in each portfolio, whose returns are missing before it starts."""
    level = pd.DataFrame(wealth(returns.fillna(0.0).to_numpy()), returns.index, returns.columns).where(returns.notna())
    shown = tuple(name for name in returns if name != WALK_FORWARD)
    return lines(curves(thinned(level), shown), Axis(hover="%Y-%m-%d"), Axis(hover=",.2f", log=True), height)


def _caveats(histories: Histories, costs: str) -> list[Block]:
    notes: list[Block] = []
    if idle := [label(name) for name in histories.net if name not in (*histories.starts, WHOLE)]:
        notes.append(Notice(f"Left out, having never held a position: {', '.join(idle)}."))
    if (days := len(histories.net) - min(histories.starts.values())) < MIN_DAYS:
        notes.append(
            Notice(f"The backtest has traded for {count(days, 'day')}: annual figures mean little.", "warning")
        )
    if costs:
        notes.append(Notice(costs, "warning"))
    return notes


def _why_costs_differ(histories: Histories, real_costs: int) -> list[Block]:
    if not {BOOK, COMBINED} <= histories.starts.keys() or not histories.summary["cost"].any():
        return []
    book, ideal = histories.summary.loc[BOOK], histories.summary.loc[COMBINED]
    rates = "Both pay the flat cost_bps on each trade, and nothing for rolls."
    if real_costs:
        rates = (
            f"They also pay different rates. In {count(real_costs, 'instrument')} the book pays the half_spread and "
            "commission of instruments.csv, on rolls too, wherever it has the contracts' real prices. Combined and "
            "the strategies always pay the flat cost_bps, and nothing for rolls."
        )
    text = (
        f"The book's costs are {book['cost']:.2%} a year, and Combined's {ideal['cost']:.2%}. The book trades "
        f"{book['turnover']:,.0f} times capital a year and Combined {ideal['turnover']:,.0f}, as the book has caps and "
        f"a no-trade band. {rates}"
    )
    return [Text(text)]


def _period(histories: Histories, start: pd.Timestamp) -> list[Block]:
    caption = "Compounded, on a log scale. Click a name to show or hide it, drag to zoom, and double-click to reset."
    charts = {
        basis.capitalize(): [
            Chart(f"Growth of 1 from {day(start)}, {basis}", equity_figure(histories.live(returns)[start:]), caption)
        ]
        for basis, returns in (("after costs", histories.net), ("before costs", histories.gross))
    }
    return [Tabs(charts), _statistics(histories, start)]


def _periods(dates: pd.DatetimeIndex) -> dict[str, pd.Timestamp]:
    periods = {"Whole history": dates[0]}
    for years in _RECENT_YEARS:
        if (before := dates[-1] - pd.DateOffset(years=years)) > dates[0]:
            periods[f"Last {years} years" if years > 1 else "Last 12 months"] = dates[dates > before][0]
    return periods


def _statistics(histories: Histories, start: pd.Timestamp) -> Table:
    summary, dates = histories.since(day(start)), histories.net.index
    rows = [
        [label(name), *(number(row[column], spec) for column, (_, spec) in _STATISTICS.items())]
        for name, row in summary.iterrows()
    ]
    late = [f"{label(name)} from {day(dates[row])}" for name, row in histories.starts.items() if dates[row] > start]
    caption = (
        "Returns, volatility and costs are a year's, and returns are arithmetic means. Turnover is the notional "
        "traded in a year and leverage the mean gross notional, both over capital. Volatility, Sortino ratio, "
        "drawdown and skew are of daily net returns." + (f" Later starts: {', '.join(late)}." if late else "")
    )
    header = ["Portfolio", *(heading for heading, _ in _STATISTICS.values())]
    return Table(f"Statistics, {day(start)} to {day(dates[-1])}", header, rows, caption)


def _drawdown_chart(net: pd.DataFrame) -> Chart:
    depth = pd.DataFrame(drawdowns(net.fillna(0.0).to_numpy()), net.index, net.columns)
    shown = (BOOK, COMBINED) if BOOK in net else None
    series = curves(thinned(depth, "min"), shown, width=1.1, filled=BOOK)
    return Chart("Drawdown, after costs", lines(series, Axis(hover="%Y-%m-%d"), Axis(format="~%", hover=".1%"), 320))


def _yearly(net: pd.DataFrame) -> Table:
    years = compounded(net, "Y")
    caption = f"Compounded. The first and last years may be partial. {key(list(net))}"
    return _calendar_table("Net return by year", years.set_axis(years.index.year).rename(columns=initials), caption)


def _monthly(net: pd.DataFrame) -> Table:
    name, net = net.columns[0], net.dropna()
    months = compounded(net, "M")[name]
    grid = months.set_axis([months.index.year, months.index.month]).unstack().reindex(columns=range(1, 13))
    grid = grid.set_axis(calendar.month_abbr[1:], axis=1).assign(Total=compounded(net, "Y")[name].to_numpy())
    return _calendar_table(f"{label(name)}: net return by month", grid, "Compounded. The last month may be partial.")


def _calendar_table(title: str, returns: pd.DataFrame, caption: str) -> Table:
    returns = returns.iloc[::-1]
    rows = [
        [str(year), *(number(value, ".1%") for value in values)]
        for year, values in zip(returns.index, returns.to_numpy().tolist(), strict=True)
    ]
    shades = (returns / (returns.abs().stack().quantile(0.95) or 1.0)).clip(-1, 1).fillna(0.0)
    return Table(title, ["Year", *returns.columns], rows, caption, shades=shades.to_numpy().tolist())
