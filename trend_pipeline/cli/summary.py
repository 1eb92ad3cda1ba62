"""The few lines that end a run, and the parts of them that `status` repeats."""

import click
import pandas as pd

from trend_pipeline.engine.freshness import Freshness, stored_freshness
from trend_pipeline.model.backtest import too_short
from trend_pipeline.model.cleaning import too_noisy
from trend_pipeline.model.statistics import summarise
from trend_pipeline.model.validation.findings import ROUTINE
from trend_pipeline.project import Project
from trend_pipeline.warehouse import analytics, ledger, reads, tables
from trend_pipeline.warehouse.connection import Warehouse

_LARGEST = 5


def show_summary(project: Project, warehouse: Warehouse) -> None:
    click.echo(f"\n{project.source.label}.")
    for note in project.feed.notes:
        click.echo(note)
    show_freshness(stored_freshness(project, warehouse))
    if warning := too_noisy(reads.latest_q(warehouse)):
        click.secho(f"WARNING: {warning}", bold=True)
    positions = warehouse.query("SELECT * FROM book_positions WHERE weight != 0 ORDER BY abs(risk) DESC")
    if warehouse.count(tables.PORTFOLIO_WEIGHTS) == 0:
        click.echo(too_short(warehouse.count(tables.CALENDAR), project.settings.model))
    else:
        _show_positions(positions)
        _show_backtest(warehouse)
    counts = issue_counts(warehouse).drop(list(ROUTINE), errors="ignore")
    if len(counts):
        listed = ", ".join(f"{count} {kind}" for kind, count in counts.items())
        click.echo(f"\nData issues: {listed}. `trend-pipeline status` lists them.")
    restatement = ledger.latest_restatement(warehouse)
    if restatement and restatement.publication == ledger.next_publication(warehouse) - 1:
        show_restatement(restatement)
    click.echo(f"\nReport: {project.report}")


def show_freshness(freshness: Freshness) -> None:
    click.secho(
        ("" if freshness.fresh else "WARNING: freshness check failed. ") + freshness.message, bold=not freshness.fresh
    )


def issue_counts(warehouse: Warehouse) -> pd.Series:
    rows = warehouse.query("SELECT kind, count(*) AS findings FROM data_issues GROUP BY kind ORDER BY kind")
    return rows.set_index("kind")["findings"]


def show_restatement(restatement: ledger.Restatement) -> None:
    prices, weights = restatement.prices, restatement.weights
    click.echo(f"\nRestated on {restatement.published_at:%Y-%m-%d %H:%M} UTC, in run {restatement.run_id}:")
    if restatement.settings:
        click.echo(f"  Changed settings: {', '.join(restatement.settings)}")
    for row in prices[:_LARGEST].itertuples():
        values = " to ".join(f"{value:.10g}" for value in (row.old, row.new) if pd.notna(value))
        click.echo(f"  {row.instrument}, {row.date:%Y-%m-%d}: {row.field.replace('_', ' ')} {row.kind}, {values}")
    if len(prices) > _LARGEST:
        click.echo(f"  and {len(prices) - _LARGEST} more prices: see the table price_changes")
    if weights.empty:
        click.echo("  The weights published before did not move.")
        return
    click.echo(
        f"  The weights published for {weights['date'][0]:%Y-%m-%d} moved by {weights['move'].abs().sum():.3g} in all:"
    )
    for row in weights[:_LARGEST].itertuples():
        click.echo(f"    {row.instrument}: {row.published:+.6f} to {row.restated:+.6f}")


def _show_positions(positions: pd.DataFrame) -> None:
    if positions.empty:
        click.echo("\nThe book holds nothing today: no instrument is a member, or the mix has no direction.")
        return
    date, leverage = positions["date"][0], positions["weight"].abs().sum()
    click.echo(f"\nThe book on {date:%Y-%m-%d}: {len(positions)} positions, {leverage:.1f} times capital. Most risk:")
    for row in positions[:_LARGEST].itertuples():
        click.echo(f"  {row.instrument:<24}{row.weight:+8.3f}")


def _show_backtest(warehouse: Warehouse) -> None:
    daily = analytics.portfolio_returns(warehouse)
    click.echo(f"\n{'Backtest Sharpe ratio':<26}{'gross':>8}{'net':>8}")
    for name, row in summarise(daily["gross"], daily["net"], daily["turnover"]).iterrows():
        click.echo(f"  {name:<24}{row['gross_sharpe']:8.2f}{row['net_sharpe']:8.2f}")
