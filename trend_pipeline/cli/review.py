from pathlib import Path

import click

from trend_pipeline.cli.options import project_option


@click.command()
@project_option
def review(folder: Path) -> None:
    """List what awaits review, or accept or correct it."""
    raise NotImplementedError
