from pathlib import Path

import click

from trend_pipeline.cli.options import project_option
from trend_pipeline.errors import UserError

AWAITS_REVIEW = 3


@click.command()
@project_option
@click.option("--capital", type=float, metavar="N", help="The account's size. Default: capital under [book].")
@click.option(
    "--positions",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="What is held: instrument, contracts and perhaps contract. Default: the project's account, else nothing.",
)
@click.option("--tickets", is_flag=True, help="List the trade in each contract, rolls included, and record it.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, and send all remarks to standard error.")
@click.option("--basket", is_flag=True, help="Print the tickets as a basket file of Interactive Brokers.")
@click.option("--confirm", is_flag=True, help="Confirm a list that halves or doubles the account's risk.")
@click.option("--anyway", is_flag=True, help="Print the list even on outdated data. The exit code is still 1.")
def orders(
    folder: Path,
    capital: float | None,
    positions: Path | None,
    tickets: bool,
    as_csv: bool,
    basket: bool,
    confirm: bool,
    anyway: bool,
) -> None:
    """List the target, held and trade for each instrument, or the tickets.

    It exits 0 if the list is safe as printed, 3 if it is safe and some instruments are held back until you review
    them, and 1 if there is no list.
    """
    from trend_pipeline.assets import stages_for
    from trend_pipeline.assets.tonight import Tonight
    from trend_pipeline.cli import listing
    from trend_pipeline.engine.inspection import inspecting
    from trend_pipeline.project import Project
    from trend_pipeline.trading.problems import Level
    from trend_pipeline.trading.settings import MOST_CAPITAL

    if capital is not None and not 1 <= capital <= MOST_CAPITAL:
        raise click.BadParameter(f"Give an amount from 1 to {MOST_CAPITAL:,.0f}.", param_hint="--capital")
    project, tickets, as_csv = Project(folder), tickets or basket, as_csv or basket
    with inspecting(project, stages_for(project)) as (warehouse, inspection):
        refusals, empty = inspection.refusals, "book_positions" in inspection.empty
        for refusal in refusals:
            click.secho(f"WARNING: DO NOT TRADE. {refusal}", err=True, bold=True, fg="red")
        if refusals and (empty or not anyway):
            raise UserError("No orders were listed. Put that right" + ("." if empty else ", or pass --anyway."))
        tonight = Tonight(project, warehouse, anyway=bool(refusals))
        found = tonight.orders_for(positions, capital, confirm, by_month=tickets)
        text = listing.basket(found) if basket else listing.table(found, tickets, as_csv)
        remarks = [f"{project.source.label}. {inspection.freshness.message}", *inspection.notes]
        listing.say([*remarks, *listing.remarks(tonight, found, tickets)], err=as_csv)
    if tickets and not refusals:
        listing.say([listing.record(project, found, own=capital is None)], err=as_csv)
    click.echo(text if as_csv else f"\n{text}", nl=not as_csv)
    if refusals or found.at(Level.REVIEW):
        raise SystemExit(1 if refusals else AWAITS_REVIEW)
