"""What an account holds, and the doubts that keep an instrument from being traded."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

NO_CONTRACT = 0
"""Stands for the delivery month where that is unknown."""
EVERYTHING = "*"
"""Stands for the instrument in a doubt about the whole account."""


@dataclass(frozen=True)
class Doubt:
    """Something to be looked at. It is in force until its cause goes, or a row of reviews.csv accepts it."""

    date: pd.Timestamp
    instrument: str
    kind: str
    detail: str
    allows: Literal["reduce_only", "no_trade"] = "no_trade"
    value: float = np.nan
    """The figure in doubt. Accepting one figure does not accept another."""


@dataclass(frozen=True)
class Holdings:
    rows: pd.DataFrame
    """instrument, contract, contracts, notional: a row for each contract held. Shorts are negative; 0 is none."""
    origin: str
    """For a reader: where they come from, as in "the paper account"."""
    capital: float | None = None
    """The capital to size on, where it follows the account's equity."""
    doubts: tuple[Doubt, ...] = ()
    paper: bool = False
