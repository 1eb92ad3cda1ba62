"""What a command still says when it stops with an error."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from trend_pipeline.assets.last_calls import last_calls
from trend_pipeline.cli.listing import say
from trend_pipeline.errors import UserError
from trend_pipeline.project import Project
from trend_pipeline.warehouse.connection import open_warehouse


@contextmanager
def naming_deadlines(project: Project, positions: Path | None = None) -> Iterator[None]:
    """No error may hide a contract that is about to reach its deadline. Enter this before the warehouse is opened."""
    try:
        yield
    except (UserError, OSError):
        with (
            suppress(UserError, OSError),
            open_warehouse(project.warehouse, read_only=True, wait_seconds=0) as warehouse,
        ):
            say((f"WARNING: {alarm}" for alarm in last_calls(project, warehouse, positions)), err=True)
        raise
