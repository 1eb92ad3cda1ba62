"""A resource with which other assets read a project's warehouse."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dagster as dg
import duckdb
import pandas as pd

from trend_pipeline.engine.session import reading
from trend_pipeline.project import Project


class WarehouseResource(dg.ConfigurableResource):
    """Reads the warehouse of the project in a folder. It waits for a run that is writing, and never writes itself."""

    project: str

    @contextmanager
    def connect(self) -> Iterator[duckdb.DuckDBPyConnection]:
        """A read-only connection. No run can write until it is closed."""
        with reading(Project(Path(self.project).expanduser())) as warehouse:
            yield warehouse.connection

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        with self.connect() as connection:
            return connection.execute(sql, parameters).df()
