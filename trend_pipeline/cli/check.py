"""`trend-pipeline check`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from trend_pipeline.cli.options import project_option
from trend_pipeline.cli.reading_options import given, reading_options
from trend_pipeline.errors import printable


@click.command()
@click.argument("path", type=click.Path(exists=True, path_type=Path))
@click.option("--csv", "as_csv", is_flag=True, help="Print only date,instrument,price. Warnings go to standard error.")
@reading_options
@project_option
def check(path: Path, as_csv: bool, folder: Path, **flags: Any) -> None:
    """Say how a price file, or a folder of them, is read.

    It needs no project. Where PATH is among a project's prices, that project's settings apply, and flags override them.
    """
    import pandas as pd

    from trend_pipeline.project import clock
    from trend_pipeline.reports.spreadsheet import to_csv
    from trend_pipeline.sources.inspection import describe, inspect, long_prices, warnings

    found = inspect(path, given(flags), _project_settings(folder, path))
    if day := clock.rehearsed():
        found = replace(found, feed=found.feed.until(pd.Timestamp(day)))
    if as_csv:
        # As bytes, so that the output is UTF-8 whatever the terminal's encoding.
        click.echo(to_csv(long_prices(found.feed)).encode(errors="replace"), nl=False)
    else:
        click.echo(printable(describe(found)))
    for warning in warnings(found.feed):
        click.echo(printable(warning), err=as_csv)


def _project_settings(folder: Path, path: Path) -> dict[str, Any]:
    from trend_pipeline.project import Project
    from trend_pipeline.sources.source import located

    project = Project(folder)
    if not project.settings_file.is_file():
        return {}
    prices = project.settings.prices
    applies = path.resolve().is_relative_to(located(prices, folder).resolve())
    return prices.model_dump(exclude_unset=True) if applies else {}
