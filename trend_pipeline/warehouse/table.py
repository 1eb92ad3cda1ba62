"""What a table's description consists of, and the pandera model that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

_IS_OF_TYPE = {
    "DATE": pd.api.types.is_datetime64_dtype,
    "TIMESTAMP": pd.api.types.is_datetime64_dtype,
    "VARCHAR": lambda dtype: isinstance(dtype, pd.CategoricalDtype) or pd.api.types.is_string_dtype(dtype),
    "DOUBLE": pd.api.types.is_float_dtype,
    "DOUBLE[]": lambda dtype: dtype == pd.ArrowDtype(pa.list_(pa.float64())),
    "INTEGER": pd.api.types.is_integer_dtype,
    "BOOLEAN": pd.api.types.is_bool_dtype,
}
_DTYPES = {
    "DATE": "datetime64[us]", "TIMESTAMP": "datetime64[us]", "VARCHAR": "str", "DOUBLE": "float64", "INTEGER": "int64",
    "BOOLEAN": "bool",
}  # fmt: skip


class BadRows(Exception):
    """Rows that do not satisfy their table's model."""


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str
    nullable: bool = False
    minimum: float = -np.inf

    def admits(self, values: pd.Series) -> bool:
        if not _IS_OF_TYPE[self.type](values.dtype):
            return False
        if self.type == "DOUBLE[]":
            return (
                pc.all(pc.is_finite(pc.list_flatten(pa.array(values))), skip_nulls=False, min_count=0).as_py() is True
            )
        if self.type in ("DOUBLE", "INTEGER"):
            numbers = values.to_numpy()
            return not (np.isinf(numbers).any() or (numbers < self.minimum).any())
        return True


@dataclass(frozen=True)
class Table:
    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    """The columns that identify a row. None where rows may repeat."""
    dated_by: str = "date"
    """The column that places a row in a partition."""
    part: tuple[str, str] | None = None
    """A column and its value, where several assets share the table and this is one asset's part of it."""

    def where(self, column: str, value: str) -> Self:
        return replace(self, part=(column, value))

    def frame(self, rows: Sequence[tuple]) -> pd.DataFrame:
        """From rows of plain values, in the order of the columns."""
        types = {column.name: _DTYPES[column.type] for column in self.columns}
        return pd.DataFrame(rows, columns=list(types)).astype(types)

    def validate(self, frame: pd.DataFrame) -> None:
        """Raise pandera's error for rows that break the model. Sound rows are spared its import and its overhead."""
        sound = sorted(frame.columns) == sorted(column.name for column in self.columns) and all(
            column.admits(values := frame[column.name]) and (column.nullable or not values.hasnans)
            for column in self.columns
        )
        if not sound:
            from pandera.errors import SchemaError, SchemaErrors

            try:
                self.model.validate(frame, inplace=True)
            except (SchemaError, SchemaErrors) as error:
                raise BadRows(" ".join(str(error).split())[:300]) from error

    @cached_property
    def model(self) -> "DataFrameSchema":
        """The pandera model that rows must satisfy before they are written."""
        import pandera.pandas as pandera

        def rule(column: Column) -> pandera.Column:
            claim = f"{column.type}, finite" + (f", at least {column.minimum:g}" if column.minimum > -np.inf else "")
            check = pandera.Check(column.admits, error=claim, ignore_na=False)
            return pandera.Column(checks=check, nullable=column.nullable, description=column.description)

        return pandera.DataFrameSchema(
            {column.name: rule(column) for column in self.columns}, strict=True, name=self.name
        )


@dataclass(frozen=True)
class Span:
    """The dates from `start` up to, but not including, `stop`."""

    start: pd.Timestamp
    stop: pd.Timestamp

    def holds(self, dates: pd.Index | pd.Series) -> np.ndarray:
        return np.asarray((dates >= self.start) & (dates < self.stop))

    def since(self, start: pd.Timestamp) -> "Span":
        return Span(start, self.stop)


DAY = pd.Timedelta(days=1).as_unit("s")
BEGINNING = pd.Timestamp("1000-01-01")
END = pd.Timestamp("9999-01-01")
ALWAYS = Span(BEGINNING, END)
