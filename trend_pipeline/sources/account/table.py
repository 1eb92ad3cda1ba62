"""One table of an account's file, whose columns go by many names."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.stamps import Stamp, read_stamps
from trend_pipeline.sources.tables.grid import Grid
from trend_pipeline.sources.tables.numbers import is_missing
from trend_pipeline.sources.tables.records import Records, column_names
from trend_pipeline.sources.tables.text import fold, is_error, quoted, tidy
from trend_pipeline.sources.tables.words import CURRENCIES

Row = tuple[str, ...]


@lru_cache(maxsize=2**12)
def key(header: str) -> str:
    """A column's name as the readers spell it: "Comm/Fee" gives "commfee", and "Commission (USD)" "commission".

    A leading underscore stays, as Tradovate has both "_price" and "Price".
    """
    bare = re.sub(rf"(?<=\S) ?[(\[].*[)\]]|(?<=\S)[ _](?:in )?(?:{'|'.join(CURRENCIES)})$", "", fold(header))
    return "_" * bare.startswith("_") + re.sub(r"[\W_]", "", bare)


def rows_of(grid: Grid) -> list[Row]:
    return [tuple(map(tidy, row)) for row in grid.rows()]


@dataclass(frozen=True)
class Table:
    header: Row
    grid: Grid
    """The rows below the header."""
    date_order: str | None = None
    """The order of day and month, where the rest of the file settles it."""
    decimal: str | None = None
    """The decimal mark, where the kind of file settles it."""

    def __len__(self) -> int:
        return len(self.grid)

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.header]

    def first(self, *names: str) -> str | None:
        """The first of these columns that it has."""
        return next((name for name in names if name in self.keys), None)

    def title(self, name: str) -> str:
        """A column's name as the file writes it."""
        return self.header[self.keys.index(name)]

    def currency_of(self, name: str) -> str:
        """The currency that a column's name gives, as in "Commission (USD)", or else ""."""
        return next((word.upper() for word in re.findall(r"[a-z]+", fold(self.title(name))) if word in CURRENCIES), "")

    def cells(self, column: int) -> list[str]:
        return [tidy(cell) for cell in self.grid.columns[column].to_pylist()]

    def text(self, *names: str) -> list[str]:
        """The cells of the first of these columns that it has, or else empty ones."""
        if not (name := self.first(*names)):
            return [""] * len(self)
        cells, *others = (self.cells(column) for column, each in enumerate(self.keys) if each == name)
        if any(other != cells for other in others):
            raise UserError(f'{self.grid.place}: two columns are called "{self.title(name)}". Keep one.')
        for row, cell in enumerate(cells):
            if cell.startswith("#") and is_error(cell):
                raise self.error(row, f"{quoted(cell)} is a spreadsheet's error. Correct or empty the cell.")
        return cells

    def numbers(self, *names: str | None) -> list[np.ndarray]:
        """Columns that share a decimal mark. NaN stands for an empty cell, and for a column that it lacks."""
        present = {name: self.keys.index(name) for name in names if name and any(self.text(name))}
        found = Records(self.grid, present).numbers(present, decimal=self.decimal)
        return [found.get(name or "", np.full(len(self), np.nan)) for name in names]

    def stamps(self, *names: str) -> list[Stamp | None]:
        """Each row's date and time, from the first of these columns in which it has one."""
        found: list[Stamp | None] = [None] * len(self)
        for name in names:
            if None in found and not all(map(is_missing, cells := self.text(name))):
                stamps = read_stamps(self.grid, cells, self.date_order)
                found = [earlier or stamp for earlier, stamp in zip(found, stamps, strict=True)]
        return found

    def dated(self, *names: str) -> list[Stamp]:
        """As `stamps`, where every row must have a date."""
        stamps = self.stamps(*names)
        self.refuse((stamp is None for stamp in stamps), "the date is missing. Write it as 2027-03-05.")
        return [stamp for stamp in stamps if stamp]

    def only(self, wanted: Iterable[object]) -> "Table":
        rows = np.flatnonzero([bool(each) for each in wanted])
        return self if len(rows) == len(self) else replace(self, grid=self.grid.take(rows))

    def records(self) -> Records:
        return Records(self.grid, {name: column for column, name in enumerate(column_names(self.header)) if name})

    def error(self, row: int, message: str) -> UserError:
        return UserError(f"{self.grid.where(row)}: {message}")

    def refuse(self, faulty: Iterable[object], message: str) -> None:
        for row, fault in enumerate(faulty):
            if fault:
                raise self.error(row, message)


def table_under(grid: Grid, rows: Sequence[Row], header: int, body: Sequence[int]) -> Table:
    """The table of these rows. One whose cells cannot be in the header's columns is refused."""
    width = max(column for column, name in enumerate(rows[header]) if name) + 1
    if grid.widths is not None and body:
        # A row may be longer than the header only by empty cells, and only if all the others are too.
        usual = max(grid.widths[header], grid.widths[list(body)].min() if len(body) > 1 else 0)
        for row in body:
            if any(rows[row][width:]) or grid.widths[row] > usual:
                raise grid.too_many_cells(row)
        last, whole = body[-1], min(width, *grid.widths[[header, *body[:-1]]])
        if grid.ends_mid_line and last == len(rows) - 1 and grid.widths[last] < whole:
            raise UserError(f"{grid.where(last)}: the file ends in the middle of a row. Export it again.")
    return Table(rows[header][:width], grid.select(slice(width)).take(np.array(body, int)))
