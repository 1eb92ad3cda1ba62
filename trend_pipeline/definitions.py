"""What `workspace.yaml` loads: the definitions for the project in `$TREND_PIPELINE_PROJECT`, or else `./data`.

Importing this writes nothing there. Where there is no project yet, the first run writes the default one.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import dagster as dg

from trend_pipeline.engine.session import Say, Session, open_session, turn
from trend_pipeline.orchestration.library import definitions_of
from trend_pipeline.orchestration.specs import Names
from trend_pipeline.project import Project
from trend_pipeline.project.default import ensure_project


def definitions_for(project: Project) -> dg.Definitions:
    @contextmanager
    def sessions(say: Say) -> Iterator[Session]:
        with turn(project.folder, say):
            ensure_project(project.folder, say)
            with open_session(project.folder, say) as session:
                yield session

    with TemporaryDirectory() as scratch:
        described = project
        if not project.settings_file.exists():
            described = Project(Path(scratch))
            ensure_project(described.folder, lambda line: None)
        ours = definitions_of(described, project.folder, Names(), sessions)
    # A process of its own for the one step would only cost time.
    return dg.Definitions.merge(ours, dg.Definitions(executor=dg.in_process_executor))


defs = definitions_for(Project.from_environment())
