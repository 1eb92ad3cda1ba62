"""Excel and OpenDocument workbooks."""

import datetime
import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from trend_pipeline.errors import UserError
from trend_pipeline.sources.tables import limits
from trend_pipeline.sources.tables.grid import Grid, to_columns


def read_workbook(path: Path, content: bytes, only: str | None) -> list[Grid]:
    """The sheet called `only`, or else every visible sheet that is not empty."""
    try:
        if zipfile.is_zipfile(io.BytesIO(content)):
            _enforce_limits(path, content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
            if only:
                names = [sheet.name for sheet in sheets if sheet.name.casefold() == only.casefold()]
                if not names:
                    raise UserError(f'{path} has no sheet "{only}". Set sheet to one of {", ".join(book.sheet_names)}.')
            grids = [_grid(sheet, path) for sheet in map(book.get_sheet_by_name, names) if sheet.height]
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise UserError(
            f"{path} cannot be opened as a workbook ({error}). "
            "Save it again without a password or, if it is an archive, unpack it."
        ) from None
    if not grids:
        raise UserError(f"{path} is empty. Export it again.")
    return grids


def _enforce_limits(path: Path, content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.enforce(unpacked, limits.WORKBOOK_BYTES, "bytes unpacked", path, "Save its sheets as CSV.")
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                with archive.open(name) as sheet:
                    _enforce_cells(_extent(sheet), path)


def _enforce_cells(cells: int, path: Path) -> None:
    cure = "Clear any stray cells far from the table, or save it as CSV."
    limits.enforce(cells, limits.SHEET_CELLS, "cells in a sheet", path, cure)


def _extent(sheet: IO[bytes]) -> int:
    """Rows times columns up to the farthest cell with a value. The reader would allocate all of them at once."""
    height = width = 0
    carried = b""
    while block := sheet.read(2**22):
        if cells := re.findall(rb' r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', carried + block):
            letters, rows = zip(*cells, strict=True)
            height = max(height, *map(int, set(rows)))
            last = max(set(letters), key=lambda name: (len(name), name))
            width = max(width, sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last))))
        carried = block[-200:]
    return height * width


def _grid(sheet: CalamineSheet, path: Path) -> Grid:
    _enforce_cells(sheet.height * sheet.width, path)
    rows = sheet.to_python()
    typed = np.array([[type(cell) in (int, float) for cell in row] for row in rows])
    columns = to_columns([[_text(cell) for cell in row] for row in rows], sheet.width)
    return Grid(
        f'{path}, sheet "{sheet.name}"',
        [pa.chunked_array([column]) for column in columns],
        np.arange(len(rows)) + (sheet.start or (0, 0))[0] + 1,
        "a workbook",
        sheet=sheet.name,
        typed=list(typed.T),
    )


def _text(cell: object) -> str:
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
