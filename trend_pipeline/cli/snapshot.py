from pathlib import Path

import click

from trend_pipeline.cli.options import project_option
from trend_pipeline.errors import UserError


@click.command()
@project_option
@click.argument("destination", required=False, type=click.Path(dir_okay=False, path_type=Path))
def snapshot(folder: Path, destination: Path | None) -> None:
    """Copy the warehouse, as a backup or for queries that never block a run.

    The copy goes to DESTINATION, or to snapshot.duckdb in the project.
    """
    from trend_pipeline.engine.session import turn
    from trend_pipeline.project import Project
    from trend_pipeline.warehouse.connection import copy_warehouse

    project = Project(folder)
    wait = project.settings.pipeline.wait_seconds
    destination = destination or folder / "snapshot.duckdb"
    if destination.suffix != ".duckdb" or destination.resolve() == project.warehouse.resolve():
        raise UserError(
            f"{destination} cannot take the copy. Name a file that ends in .duckdb, other than the warehouse."
        )
    with turn(folder, click.echo):
        copy_warehouse(project.warehouse, destination, wait)
    click.echo(f"Snapshot: {destination}")
