"""One series of daily prices."""

from dataclasses import dataclass

import numpy as np

Issue = tuple[np.datetime64, str, str]
"""A date, a kind and a detail."""


@dataclass(frozen=True)
class Daily:
    """One series, by ascending day."""

    days: np.ndarray
    prices: np.ndarray
    contract_prices: np.ndarray | None = None
    issues: tuple[Issue, ...] = ()
