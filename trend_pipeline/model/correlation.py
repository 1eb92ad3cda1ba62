"""Cleaned correlation matrices, and the linear algebra that applies each to the days on which it is in force."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import Self

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Counts, Dates, DaysByInstruments, Flags, Floats, positions


@dataclass(frozen=True)
class Correlations:
    """K for a block of consecutive weeks that have the same members."""

    dates: Dates
    known_on: Dates
    instruments: pd.Index
    """The members."""
    matrices: Floats
    q: Floats
    """Members over effective weeks: how noisy the estimate was."""
    raw_eigenvalues: Floats
    """Weeks × members, ascending: λ, as measured."""
    cleaned_eigenvalues: Floats
    """ξ. K's own eigenvalues differ slightly, as its diagonal is reset afterwards."""
    spectrum: tuple[Floats, Floats] | None = None
    """K's eigenvalues and eigenvectors, where they have been worked out."""

    def eigenmodes(self) -> tuple[Floats, Floats]:
        eigenvalues, eigenvectors = self.spectrum or np.linalg.eigh(self.matrices)
        return eigenvalues, eigenvectors

    def decomposed(self) -> Self:
        """The same block with its spectrum, so that all who need it share one eigendecomposition."""
        return replace(self, spectrum=self.eigenmodes())


@dataclass(frozen=True)
class DailyCorrelation:
    """K on each of a stretch of calendar rows. Every method takes and gives a vector for each row, over the members."""

    weeks: Correlations
    rows: slice
    columns: Counts
    """Where the members stand in the universe."""
    slots: Flags
    """Weeks × 5 or fewer: a flag for each row on which a week is the latest closed one."""

    def members_of(self, values: np.ndarray) -> np.ndarray:
        """This stretch of a calendar × universe array."""
        rows = values[self.rows]
        return rows if len(self.columns) == rows.shape[1] else rows.take(self.columns, axis=1)

    def risk(self, vectors: DaysByInstruments) -> Floats:
        """√(vᵀ K v)."""
        by_week = self._by_week(vectors)
        return np.sqrt(np.einsum("wdi,wdi->wd", by_week @ self.weeks.matrices, by_week)[self.slots])

    def unit(self, vectors: DaysByInstruments, negligible: float = 0.0) -> DaysByInstruments:
        """v / √(vᵀ K v), or 0 where v is 0."""
        risk = self.risk(vectors)
        return vectors / np.where(risk <= negligible, np.inf, risk)[:, None]

    def power(self, exponent: float, vectors: DaysByInstruments) -> DaysByInstruments:
        """K^exponent v."""
        by_week = self._by_week(vectors)
        if exponent == -1 and self.weeks.spectrum is None:
            return np.asarray(np.linalg.solve(self.weeks.matrices, by_week.mT), dtype=float).mT[self.slots]
        eigenvalues, eigenvectors = self.weeks.eigenmodes()
        return ((by_week @ eigenvectors * eigenvalues[:, None, :] ** exponent) @ eigenvectors.mT)[self.slots]

    def _by_week(self, vectors: DaysByInstruments) -> Floats:
        by_week = np.zeros((*self.slots.shape, len(self.columns)))
        by_week[self.slots] = vectors
        return by_week


def in_force(
    blocks: Iterable[Correlations], dates: pd.DatetimeIndex, instruments: pd.Index
) -> Iterator[DailyCorrelation]:
    """Pair each calendar row with the latest closed week. Rows before the first week have none, and are skipped."""
    days = dates.to_numpy().astype("datetime64[D]")
    for block, following in pairwise(chain(blocks, [None])):
        assert block is not None
        stop = len(days) if following is None else np.searchsorted(days, following.known_on[0])
        edges = np.append(np.searchsorted(days, block.known_on), stop)
        lengths = np.diff(edges)
        if lengths.any():
            slots = np.arange(lengths.max()) < lengths[:, None]
            yield DailyCorrelation(block, slice(edges[0], stop), positions(instruments, block.instruments), slots)
