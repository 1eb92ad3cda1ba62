"""The files of the project's `account/` folder."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd


@dataclass(frozen=True)
class Statements:
    """What the files say."""


def read_account(folder: Path, instruments: pd.DataFrame, currency: str, horizon: pd.Timestamp) -> Statements:
    return Statements()
