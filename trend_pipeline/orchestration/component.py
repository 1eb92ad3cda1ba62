"""A project as a Dagster Component, for a few lines of `defs.yaml`."""

from pathlib import Path

import dagster as dg

from trend_pipeline.orchestration.library import build_definitions
from trend_pipeline.orchestration.resource import WarehouseResource


class TrendPipelineComponent(dg.Component, dg.Model, dg.Resolvable):
    """The assets, jobs and nightly schedule of a Trend Pipeline project."""

    project: str
    """The project's folder, as seen from the folder of defs.yaml."""
    key_prefix: str | None = None
    resource: str | None = None
    """A name under which to offer a `WarehouseResource` for the project."""

    def build_defs(self, context: dg.ComponentLoadContext) -> dg.Definitions:
        folder = (context.path / Path(self.project).expanduser()).resolve()
        resources = {self.resource: WarehouseResource(project=str(folder))} if self.resource else {}
        return dg.Definitions.merge(build_definitions(folder, self.key_prefix), dg.Definitions(resources=resources))
