"""Parquet files."""

import ast
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from trend_pipeline.errors import UserError
from trend_pipeline.sources.tables import limits
from trend_pipeline.sources.tables.grid import Grid


def read_parquet(path: Path, content: bytes) -> Grid:
    """The columns as text under their names, so that they are understood exactly as those of a CSV file are."""
    try:
        with parquet.ParquetFile(pa.BufferReader(content)) as file:
            limits.enforce(file.metadata.num_columns, limits.COLUMNS, "columns", path)
            limits.enforce(file.metadata.num_columns * file.metadata.num_rows, limits.TABLE_CELLS, "cells", path)
            table = file.read()
        fields = [(place, field) for place, field in enumerate(table.schema) if not pa.types.is_nested(field.type)]
        # A timestamp with a zone is written in local time with its offset, and so keeps its local date.
        cells = [pc.fill_null(table.column(place).cast(pa.string()), "") for place, _ in fields]
    except (pa.ArrowException, OSError) as error:
        raise UserError(f"{path} cannot be read as Parquet ({error}). Export it again.") from None
    headers = [_levels(field.name) for _, field in fields]
    depth = max(map(len, headers), default=1)
    columns = [
        pa.chunked_array([pa.array(header + [""] * (depth - len(header))), *column.chunks])
        for header, column in zip(headers, cells, strict=True)
    ]
    height = depth + len(table)
    numeric = (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal)
    typed = [np.broadcast_to(any(test(field.type) for test in numeric), height) for _, field in fields]
    return Grid(str(path), columns, np.arange(height) - depth + 1, "Parquet", typed=typed)


def _levels(name: str) -> list[str]:
    """Undo how pandas names an unnamed index, and columns with several levels: "('Close', 'SPY')"."""
    if name.startswith("__index_level_"):
        return [""]
    try:
        return [str(level) for level in ast.literal_eval(name)] if name.startswith("('") else [name]
    except (ValueError, SyntaxError):
        return [name]
