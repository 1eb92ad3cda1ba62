from pathlib import Path

import click

from trend_pipeline.cli.options import project_option
from trend_pipeline.errors import UserError


@click.command()
@project_option
def account(folder: Path) -> None:
    """Show the account's holdings, open tickets, reconciliation, and profit against the book's."""
    from trend_pipeline.assets import stages_for
    from trend_pipeline.assets.tonight import Tonight
    from trend_pipeline.assets.views import account_view
    from trend_pipeline.cli.blocks import as_text
    from trend_pipeline.engine.inspection import inspecting
    from trend_pipeline.project import Project
    from trend_pipeline.reports.account import blocks
    from trend_pipeline.warehouse.table import END

    project = Project(folder)
    with inspecting(project, stages_for(project)) as (warehouse, inspection):
        tonight = Tonight(project, warehouse, afresh=True)
        if not tonight.books:
            raise UserError(
                f"There is no account. Put fills, holdings or a broker's statements in {folder / 'account'}, "
                "or set paper = true under [account] in trend.toml."
            )
        if inspection.outdated_from["book_positions"] < END or inspection.outdated_from["book_returns"] < END:
            raise UserError("The book is missing, or outdated by new prices or settings. Run `trend-pipeline run`.")
        click.echo(f"{project.source.label}.")
        click.echo(as_text(blocks(account_view(tonight))))
