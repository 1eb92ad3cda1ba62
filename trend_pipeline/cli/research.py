"""The backtest and the book's largest risks, which a first run shows."""

import click
import pandas as pd

from trend_pipeline.assets.reporting import stored_histories
from trend_pipeline.assets.tonight import Tonight
from trend_pipeline.cli.listing import say
from trend_pipeline.model.statistics import summarise
from trend_pipeline.project import Project
from trend_pipeline.reports import paper
from trend_pipeline.reports.performance import cost_warning
from trend_pipeline.reports.portfolios import label
from trend_pipeline.trading.risk import risk_contributions
from trend_pipeline.warehouse.connection import Warehouse

_LARGEST = 5


def show_largest_risks(tonight: Tonight) -> None:
    """In whole contracts where they have a value, so a position that rounds to none is not among them."""
    night, book = tonight.night, tonight.book
    if not book["weight"].any():
        click.echo("\nThe book holds nothing today: no instrument is a member, or the mix has no direction.")
        return
    wanted, leverage = (book["weight"] != 0).sum(), book["weight"].abs().sum()
    click.echo(f"\nThe book on {night.date:%Y-%m-%d}: {wanted} positions, {leverage:.1f} times capital.")
    risks = risk_contributions(book["rounded_weight"], book["volatility"], night.correlation)
    largest = book.loc[risks[book["rounded_weight"] != 0].abs().nlargest(_LARGEST).index]
    if largest.empty:
        click.echo("At this capital, every one of them rounds to no contract.")
        return
    whole = largest["contracts"].notna()
    months = {name: each.roll.contract_for(night.day_of(each)).month for name, each in night.markets.items()}
    heads = f"{'contracts':>11}" * bool(whole.any()) + f"{'month':>8}" * any(
        months[name] for name in largest.index[whole]
    )
    click.echo(f"{'Largest risks':<34}{'of capital':>12}{heads}")
    for row in largest.itertuples():
        name = tonight.project.instruments["name"][row.Index][:31]
        contracts = f"{row.contracts:+11,.0f}{months[row.Index] or '':>8}" if whole[row.Index] else ""
        say([f"  {name:<32}{row.rounded_weight:+12.1%}{contracts}".rstrip()])


def show_backtest(project: Project, warehouse: Warehouse) -> None:
    histories = warehouse.remembered(stored_histories, project)
    dates = histories.net.index
    if not histories.starts:
        return
    columns = {"gross": histories.summary["gross_sharpe"], "net": histories.summary["net_sharpe"]}
    start = dates[min(histories.starts.values())]
    if project.settings.prices.source == "sample" and start < pd.Timestamp(paper.END) < dates[-1]:
        after = f"{pd.Timestamp(paper.END) + pd.Timedelta(days=1):%F}"
        later = summarise(histories.gross, histories.net, histories.turnover, after)
        columns[f"net, since the paper ({paper.END[:7]})"] = later["net_sharpe"]
    click.echo(
        f"\nSharpe ratios of the backtest, {start:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. The book is what is traded."
    )
    click.echo(" " * 26 + "".join(f"  {title:>6}" for title in columns))
    for name in histories.starts:
        figures = "".join(f"  {values[name]:{max(len(title), 6)}.2f}" for title, values in columns.items())
        since = f"  from {histories.late_starts[name]:%Y-%m-%d}" if name in histories.late_starts else ""
        click.echo(f"  {label(name):<24}{figures}{since}")
    say([f"WARNING: {warning}" for warning in filter(None, [cost_warning(project.instruments)])])
