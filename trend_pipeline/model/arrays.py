"""Names for the shapes that the mathematics passes around, and the recursion that most of it rests on."""

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Counts = NDArray[np.int64]
Dates = NDArray[np.datetime64]
DaysByInstruments = Floats

_CHUNK = 32


def decayed_sum(values: DaysByInstruments, decay: float, before: Floats | None = None) -> DaysByInstruments:
    """s(t) = decay s(t − 1) + values(t), from s = `before` (or 0). The values must be finite.

    Within a chunk of rows, that is a triangular matrix product. From chunk to chunk it is the same recursion again,
    with a decay of a whole chunk. So there is no Python loop.
    """
    days, width = values.shape
    kernel = _kernel(decay)
    chunks = np.zeros((days // _CHUNK + 1, _CHUNK, width))
    chunks.reshape(len(chunks) * _CHUNK, width)[:days] = values
    if before is not None:
        chunks[0, 0] += decay * before
    if days > _CHUNK:
        chunks[1:, 0] += decay * decayed_sum(kernel[-1] @ chunks[:-1], decay**_CHUNK)
    return (kernel @ chunks).reshape(len(chunks) * _CHUNK, width)[:days]


@lru_cache(maxsize=64)
def _kernel(decay: float) -> Floats:
    lags = np.subtract.outer(np.arange(_CHUNK), np.arange(_CHUNK))
    return np.tril(decay ** np.abs(lags).astype(float))


def zero_where_missing(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0.0, values)


def positions(instruments: pd.Index, wanted: pd.Index) -> Counts:
    """Where each wanted instrument stands. An absent one is a fault, where pandas would give the last column."""
    found = instruments.get_indexer(wanted)
    if (found < 0).any():
        raise LookupError(f"No signals for {list(wanted[found < 0])}")
    return found
