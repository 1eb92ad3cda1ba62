from pathlib import Path

import click

from trend_pipeline.cli.options import project_option


@click.command()
@project_option
def account(folder: Path) -> None:
    """Show what the account holds and earned, against the tickets and the book."""
    raise NotImplementedError
