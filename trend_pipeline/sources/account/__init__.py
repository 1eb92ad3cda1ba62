"""The files of the project's `account/` folder, as one set of statements."""

from pathlib import Path

import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account import interactive_brokers, plain
from trend_pipeline.sources.account.merging import merged
from trend_pipeline.sources.tables.opening import open_grids
from trend_pipeline.trading.account.statements import Statements

__all__ = ["account_files", "read_account"]


def account_files(folder: Path) -> list[Path]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    hidden = (".", "~$", "README", "Thumbs.db", "desktop.ini")
    return [path for path in files if not any(part.startswith(hidden) for part in path.relative_to(folder).parts)]


def read_account(folder: Path, instruments: pd.DataFrame, currency: str, horizon: pd.Timestamp) -> Statements:
    """Only dates, instruments and amounts are kept: no account number and no name."""
    parts = []
    for path in account_files(folder):
        for grid in open_grids(path):
            part = interactive_brokers.read(grid, instruments, currency) or plain.read(grid, instruments)
            if part.until is not None and part.until > horizon:
                raise UserError(f"{grid.place} has the date {part.until:%Y-%m-%d}, which is in the future. Correct it.")
            parts.append(part)
    return merged(parts, instruments)
