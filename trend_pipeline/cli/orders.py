import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trend_pipeline.cli.options import project_option
from trend_pipeline.errors import UserError

if TYPE_CHECKING:
    import pandas as pd

    from trend_pipeline.engine.inspection import Inspection


@click.command()
@project_option
@click.option("--capital", type=float, metavar="N", help="The account's size. Default: capital under [book].")
@click.option(
    "--positions",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="What the account holds, with the columns instrument and contracts. Default: nothing.",
)
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, and send all remarks to standard error.")
@click.option("--anyway", is_flag=True, help="Print the list even on outdated data. The exit code is still 1.")
def orders(folder: Path, capital: float | None, positions: Path | None, as_csv: bool, anyway: bool) -> None:
    """List the target, held and trade for each instrument."""
    if capital is not None and not 0 < capital < math.inf:
        raise click.BadParameter("Give an amount above 0.", param_hint="--capital")
    import pandas as pd

    from trend_pipeline.assets import stages_for
    from trend_pipeline.engine.inspection import inspecting
    from trend_pipeline.model.validation.findings import ROUTINE
    from trend_pipeline.project import Project
    from trend_pipeline.sources.positions import read_positions
    from trend_pipeline.trading import risk as contracts
    from trend_pipeline.trading.orders import orders as list_orders
    from trend_pipeline.warehouse import analytics
    from trend_pipeline.warehouse.reads import latest_correlation

    project = Project(folder)
    with inspecting(project, stages_for(project)) as (warehouse, inspection):
        book = analytics.positions(warehouse)
        findings = warehouse.query("FROM data_issues WHERE date >= (SELECT max(date) FROM calendar) ORDER BY ALL")
        correlation = latest_correlation(warehouse)
    doubts = _doubts(inspection)
    for doubt in doubts:
        click.secho(f"WARNING: DO NOT TRADE. {doubt}", err=True, bold=True, fg="red")
    if doubts and (book.empty or not anyway):
        raise UserError("No orders were listed. Put that right" + ("." if book.empty else ", or pass --anyway."))

    capital = capital or project.settings.book.capital
    sized = contracts.size_positions(book, capital)
    nothing = pd.DataFrame(0.0, book.index, ["contracts", "notional"])
    table = list_orders(sized, read_positions(positions, book.index) if positions else nothing)
    risk = contracts.rounding_risk(sized, correlation)
    remarks = [
        f"{project.source.label}. {inspection.freshness.message}",
        *inspection.notes,
        f"Orders on the prices of {book['date'].max():%Y-%m-%d}, for {capital:,.0f} {project.settings.book.currency}"
        + ("." if positions else ", from an empty account (see --positions)."),
    ]
    remarks += [
        f"Look at {row.instrument} on {row.date:%Y-%m-%d}: {row.detail}"
        for row in findings.itertuples()
        if row.kind not in ROUTINE
    ]
    if not book["weight"].any():
        remarks.append("The book holds nothing: no instrument is a member yet, or the mix has no direction.")
    elif sized["contracts"].notna().any():
        remarks.append(
            f"Predicted volatility: {risk.wanted:.1%} wanted, {risk.held:.1%} in whole contracts, "
            f"which track the book with an error of {risk.error:.1%}."
        )
    if unknown := sized["contracts"].isna().sum():
        remarks.append(
            f"{unknown} of {len(sized)} are notional amounts in {project.settings.book.currency}, not contracts. Give "
            "multiplier, currency and adjustment in instruments.csv, and exchange rates under [book]."
        )
    click.echo("\n".join(remarks), err=as_csv)
    _print(table, as_csv)
    if doubts:
        raise SystemExit(1)


def _doubts(inspection: "Inspection") -> list[str]:
    from trend_pipeline.warehouse.table import END

    doubts = list(inspection.failures)
    if not inspection.freshness.fresh:
        doubts.append(inspection.freshness.message)
    if inspection.outdated_from["book_positions"] < END:
        doubts.append("The book is missing, or outdated by new prices or settings. Run `trend-pipeline run`.")
    return doubts


def _print(table: "pd.DataFrame", as_csv: bool) -> None:
    from trend_pipeline.reports.spreadsheet import to_csv

    amounts = ["target", "held", "trade"]
    table = table.assign(
        price_date=table["price_date"].dt.strftime("%Y-%m-%d").fillna(""), weight=table["weight"].round(6)
    )
    if as_csv:
        click.echo(
            to_csv(table.round(dict.fromkeys(amounts, 0)).astype(dict.fromkeys(amounts, "Int64")).reset_index()),
            nl=False,
        )
        return
    formats = {"weight": "{:+.3f}".format} | dict.fromkeys(amounts, "{:,.0f}".format)
    click.echo("\n" + table.rename_axis(None).to_string(formatters=formats, na_rep="?"))
