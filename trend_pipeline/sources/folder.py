"""Every price table in a folder, or in one file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trend_pipeline.errors import UserError
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.sources.source import listing
from trend_pipeline.sources.tables.body import NoDatesError
from trend_pipeline.sources.tables.opening import is_archive, members
from trend_pipeline.sources.tables.quotes import Table, read_tables

_SUFFIXES = (
    ".csv",
    ".tsv",
    ".tab",
    ".txt",
    ".dat",
    ".gz",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".parquet",
    ".pq",
)
_PROJECT_FILES = (
    "instruments.csv", "corrections.csv", "expiries.csv", "reviews.csv", "trend.toml", "warehouse.duckdb", "reports",
    "dagster", "account",
)  # fmt: skip


@dataclass(frozen=True)
class Folder:
    path: Path
    tables: list[Table]
    notes: tuple[str, ...]


def read_folder(path: Path, settings: PriceSettings) -> Folder:
    if not path.exists():
        raise UserError(f"{path} does not exist. Put price files there, or change path under [prices] in trend.toml.")
    tables: list[Table] = []
    skipped = []
    for entry, content in _files(path):
        if entry != path and ((inner := content is None and entry.is_dir()) or entry.suffix.lower() not in _SUFFIXES):
            skipped.append(entry.name + "/" * inner)
            continue
        try:
            tables += read_tables(entry, settings, content)
        except NoDatesError:
            # A README is no fault, but an export that has lost its rows is.
            if entry == path or entry.suffix.lower() != ".txt":
                raise
            skipped.append(entry.name)
    if not tables:
        others = f" It has only {listing(skipped)}, and folders inside it are not read." if skipped else ""
        raise UserError(
            f"{path} has no price files.{others} Put CSV, Excel or Parquet files there, "
            "or change path under [prices] in trend.toml."
        )
    notes = tuple(note for table in tables for note in table.notes)
    return Folder(path, tables, notes + ((f"Not read in {path}: {listing(skipped)}.",) if skipped else ()))


def require_columns(found: Folder, settings: Mapping[str, Any]) -> None:
    """Refuse a setting that names a column which no file has. Each file alone may well do without it."""
    headers = {header for table in found.tables for header in table.headers}
    for name, value in settings.items():
        if name.endswith("_column") and value and not value.isdecimal():
            wanted = value.strip().casefold()
            # "Close" also names the price of "SPY.Close".
            if wanted not in headers and not (name == "price_column" and any(wanted in header for header in headers)):
                raise UserError(f'{found.path} has no column "{value}". Correct or remove the setting {name}.')


def _files(path: Path) -> Iterator[tuple[Path, bytes | None]]:
    """Each file, and for one inside a zip archive its content."""
    for entry in _entries(path) if path.is_dir() else [path]:
        if is_archive(entry):
            yield from (member for member in members(entry) if not member[0].name.startswith((".", "~$")))
        elif entry.suffix.lower() == ".zip" and entry != path:
            raise UserError(f"{entry} is no archive that can be read. Export it again, or remove it.")
        else:
            yield entry, None


def _entries(folder: Path) -> list[Path]:
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise UserError(f"{folder} cannot be read: {error.strerror}. Check its permissions.") from None
    # Excel keeps a lock file, "~$name", beside an open workbook.
    return [entry for entry in entries if not entry.name.startswith((".", "~$")) and entry.name not in _PROJECT_FILES]
