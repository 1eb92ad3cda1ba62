"""How the strategies combine: their correlations, and fixed, in-sample and walk-forward shares."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from trend_pipeline.model.bootstrap import MIN_DAYS
from trend_pipeline.model.mix import best_mix
from trend_pipeline.model.statistics import daily_sharpe, rows_a_year, sharpe_ratio
from trend_pipeline.model.strategies import COMBINED
from trend_pipeline.reports.charts import BLUE, GREY, Axis, Series, bars, heat_map, lines, with_marker
from trend_pipeline.reports.formats import day, number
from trend_pipeline.reports.page import Block, Chart, Columns, Section, Table, Text
from trend_pipeline.reports.portfolios import ARP, RP, TORP, WALK_FORWARD, Histories, colour, initials, key, label

TORP_SHARES = np.linspace(0, 1, 21)
SHARE_AXIS = Axis("Share of ToRP; the rest is ARP", ".0%", range=(-0.02, 1.02))
_TITLE = "Mixes"


def section(histories: Histories, fixed: Mapping[str, float], yearly_shares: pd.DataFrame) -> Section:
    names, first = histories.strategies, min(histories.starts.values())
    gross, net = histories.gross[names].iloc[first:], histories.net[names].iloc[first:]
    if len(net) < MIN_DAYS:
        return Section(_TITLE, [Text(f"Comparing mixes needs {MIN_DAYS} days of trading.")])
    charts: list[Block] = [_correlations(histories.live(histories.gross)[names])]
    if ARP in names and TORP in names:
        charts.insert(0, _torp_chart(gross, net, fixed))
    yearly_shares = yearly_shares.reindex(columns=list(histories.net), fill_value=0.0).loc[net.index[0].year :]
    table = _mix_table(histories, gross, net, fixed, yearly_shares)
    return Section(_TITLE, [table, Columns(charts), _shares_chart(yearly_shares)])


def mixed_sharpe(returns: pd.DataFrame, shares: Mapping[str, float] | pd.Series) -> float:
    """The Sharpe ratio of the strategies' returns, added up in these shares."""
    mixed = sum(share * returns[name].to_numpy() for name, share in shares.items())
    return sharpe_ratio(pd.Series(mixed, returns.index))


def sharpe_by_torp_share(returns: pd.DataFrame) -> list[float]:
    arp, torp = returns[ARP].to_numpy(), returns[TORP].to_numpy()
    annual = rows_a_year(returns.index) ** 0.5
    return [annual * daily_sharpe((1 - share) * arp + share * torp) for share in TORP_SHARES]


def _mix_table(
    histories: Histories, gross: pd.DataFrame, net: pd.DataFrame, fixed: Mapping[str, float], yearly: pd.DataFrame
) -> Table:
    names = [name for name in histories.net if name in net or fixed.get(name)]
    summary = histories.summary.reindex([COMBINED, WALK_FORWARD])

    def row(title: str, shares: pd.Series, *sharpe_ratios: float) -> list[str]:
        parts = shares.reindex(names, fill_value=0.0) / (shares.sum() or np.nan)
        return [title, *map(number, sharpe_ratios), *(number(part, ".0%") for part in parts)]

    def in_sample(title: str, candidates: pd.DataFrame) -> list[str]:
        shares = best_mix(candidates)
        return row(
            title, shares, *(mixed_sharpe(returns, shares) if shares.any() else np.nan for returns in (gross, net))
        )

    ratios = ["gross_sharpe", "net_sharpe"]
    rows = [
        row("Combined: fixed shares", pd.Series(fixed), *summary.loc[COMBINED, ratios]),
        row(
            f"Walk-forward (showing its {yearly.index[-1]} shares)", yearly.iloc[-1], *summary.loc[WALK_FORWARD, ratios]
        ),
        in_sample("Best in-sample (never traded)", net),
    ]
    if RP in net:
        rows.append(in_sample("Best in-sample without RP (never traded)", net.drop(columns=RP)))
    caption = (
        "The in-sample rows have the best net Sharpe ratio over these very days, which nobody could have known; "
        "dashes mean that no strategy made money. They add up the strategies' returns, whereas the first two rows "
        f"net their trades and are resized to the target risk every day. {key(names)}"
    )
    title = f"Shares and Sharpe ratios, {day(net.index[0])} to {day(net.index[-1])}"
    return Table(title, ["Mix", "Gross Sharpe", "Net Sharpe", *map(initials, names)], rows, caption)


def _torp_chart(gross: pd.DataFrame, net: pd.DataFrame, fixed: Mapping[str, float]) -> Chart:
    series = [
        Series("Before costs", TORP_SHARES, sharpe_by_torp_share(gross), GREY, width=2),
        Series("After costs", TORP_SHARES, sharpe_by_torp_share(net), BLUE, width=2),
    ]
    figure = lines(series, SHARE_AXIS, Axis("Sharpe ratio", ".2f"), 320)
    if {name for name, share in fixed.items() if share} == {ARP, TORP}:
        figure = with_marker(figure, "fixed shares", x=fixed[TORP] / sum(fixed.values()))
    caption = "In-sample: the two strategies' returns, added up in each proportion."
    return Chart("Sharpe ratio against the share of trend on risk parity", figure, caption)


def _correlations(gross: pd.DataFrame) -> Chart:
    matrix = gross.corr().rename(index=initials, columns=initials)
    figure = heat_map(matrix, height=320, centre=0, limits=(-1, 1))
    return Chart("Correlations between the strategies", figure, "Of daily returns before costs.")


def _shares_chart(yearly: pd.DataFrame) -> Chart:
    series = [Series(label(name), yearly.index, yearly[name], colour(name)) for name in yearly if yearly[name].any()]
    caption = (
        "Each year's shares were the best over all earlier years, after costs. The fixed shares stand in for the "
        "first three years, and while no strategy has made money."
    )
    return Chart("Walk-forward shares", bars(series, y=Axis(format=".0%"), height=280, stacked=True), caption)
