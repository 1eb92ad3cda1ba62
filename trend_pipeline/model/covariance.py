"""The exponentially weighted covariance of weekly standardised returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Counts, Dates, Flags, Floats, positions, zero_where_missing
from trend_pipeline.model.settings import ModelSettings
from trend_pipeline.model.signals import Signals

_FRIDAY = 4


@dataclass(frozen=True)
class Covariances:
    """A block of consecutive weeks that have the same instruments and members."""

    dates: Dates
    """Each week's Friday."""
    known_on: Dates
    """The first calendar row that may use each week: its Friday's, or else the first later one."""
    instruments: pd.Index
    """Those that have had a return. The rest have nothing but zeros to add."""
    members: Flags
    """Which of the instruments may be held."""
    matrices: Floats
    """Ĉ: weeks × instruments × instruments."""
    weeks_seen: Counts
    """Weeks × instruments: in how many weeks each has had a return."""
    updates: Counts
    """How many weeks have gone into each Ĉ."""


def weeks_in_a_block(instruments: int) -> int:
    """Enough to spare Python's overhead, and few enough to stay near the cache and share among the cores."""
    return min(max(2**20 // max(instruments, 1) ** 2, 1), 128)


def _block_slices(keys: Flags, instruments: int) -> Iterator[slice]:
    """Cut weeks into blocks within which the row of `keys` is constant."""
    longest = weeks_in_a_block(instruments)
    edges = [0, *(np.flatnonzero((keys[1:] != keys[:-1]).any(axis=1)) + 1), len(keys)]
    for start, stop in pairwise(edges):
        for first in range(start, stop, longest):
            yield slice(first, min(first + longest, stop))


def weekly_covariance(
    signals: Signals, settings: ModelSettings, previous: Covariances | None = None
) -> Iterator[Covariances]:
    """Ĉ ← (1 − η′) Ĉ + η′ y yᵀ for each closed week, y being the week's sum of x.

    With `previous`, carry on from its last week; `signals` must then start with the first row after that week.
    """
    first_rows, last_rows, fridays, known_on = closed_weeks(signals.dates)
    if not len(fridays):
        return
    x = signals.standardised[: last_rows[-1] + 1]
    instruments = signals.instruments
    sums = np.add.reduceat(zero_where_missing(x), first_rows)
    weeks_seen = np.logical_or.reduceat(~np.isnan(x), first_rows).cumsum(axis=0)
    updates = np.arange(1, len(fridays) + 1)
    matrix = np.zeros((len(instruments), len(instruments)))
    if previous is not None:
        columns = positions(instruments, previous.instruments)
        matrix[np.ix_(columns, columns)] = previous.matrices[-1]
        weeks_seen[:, columns] += previous.weeks_seen[-1]
        updates += previous.updates[-1]

    seen = weeks_seen > 0
    has_variance = np.logical_or.accumulate(sums != 0) | (matrix.diagonal() > 0)
    members = (weeks_seen >= settings.min_weeks) & has_variance & ~signals.stale[last_rows]
    rate = 1 / settings.covariance_weeks
    for weeks in _block_slices(np.hstack([seen, members]), len(instruments)):
        columns = np.flatnonzero(seen[weeks.start])
        y = np.sqrt(rate) * sums[weeks][:, columns]
        matrices = np.multiply(y[:, :, None], y[:, None, :], order="C")
        last = matrix[np.ix_(columns, columns)]
        for current in matrices:
            current += (1 - rate) * last
            last = current
        matrix[np.ix_(columns, columns)] = last
        yield Covariances(
            fridays[weeks],
            known_on[weeks],
            instruments[columns],
            members[weeks.start, columns],
            matrices,
            weeks_seen[weeks][:, columns],
            updates[weeks],
        )


def closed_weeks(dates: pd.DatetimeIndex) -> tuple[Counts, Counts, Dates, Dates]:
    """The first and last row, the Friday and the day of closing of each week that has closed."""
    days = dates.to_numpy().astype("datetime64[D]")
    fridays, first_rows, lengths = np.unique(
        days + (_FRIDAY - dates.day_of_week.to_numpy()), return_index=True, return_counts=True
    )
    closing_rows = np.searchsorted(days, fridays)
    closed = closing_rows < len(days)
    return first_rows[closed], (first_rows + lengths - 1)[closed], fridays[closed], days[closing_rows[closed]]
