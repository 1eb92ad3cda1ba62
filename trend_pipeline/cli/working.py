"""What the commands that launch runs share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click
import dagster as dg

from trend_pipeline.cli.refusing import naming_deadlines
from trend_pipeline.engine.cluster import mapper_for
from trend_pipeline.engine.session import Session, open_session, turn
from trend_pipeline.orchestration.instance import open_instance
from trend_pipeline.project import Project
from trend_pipeline.project.default import ensure_project


@contextmanager
def working_on(folder: Path, accept_shorter: bool, scheduler: str = "") -> Iterator[tuple[Session, dg.DagsterInstance]]:
    with turn(folder, click.echo), naming_deadlines(Project(folder)):
        ensure_project(folder, click.echo)
        with (
            open_session(folder, click.echo) as session,
            mapper_for(scheduler, click.echo) as mapper,
            open_instance(session.project) as instance,
        ):
            session.accept_shorter, session.mapper = accept_shorter, mapper
            yield session, instance
