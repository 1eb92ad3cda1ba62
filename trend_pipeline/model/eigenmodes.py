"""Where in the spectrum of K each strategy makes and loses its money."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import DaysByInstruments, positions, zero_where_missing
from trend_pipeline.model.correlation import Correlations
from trend_pipeline.model.covariance import closed_weeks
from trend_pipeline.model.settings import ModelSettings
from trend_pipeline.model.signals import Signals
from trend_pipeline.model.weights import to_positions

_NONE = pd.DataFrame({"date": pd.DatetimeIndex([])})


def eigenmode_returns(
    blocks: Iterable[Correlations], weights: Mapping[str, DaysByInstruments], signals: Signals, settings: ModelSettings
) -> pd.DataFrame:
    """Split each week's standardised profit vᵀy into (uₖᵀv)(uₖᵀy) over the eigenvectors uₖ of K.

    v and K are those that closed the week before, so the spread of a mode's profit is its realised risk out of
    sample. Weeks, not days, because K is weekly. Mode 1 has the largest eigenvalue.
    """
    first_rows, last_rows, fridays, known_on = closed_weeks(signals.dates)
    parts = []
    if len(fridays) < 2:
        return _NONE
    sums = np.add.reduceat(zero_where_missing(signals.standardised[: last_rows[-1] + 1]), first_rows)
    for block in blocks:
        followed = np.isin(block.dates, fridays[:-1])
        before = np.searchsorted(fridays, block.dates[followed])
        columns = positions(signals.instruments, block.instruments)
        eigenvalues, vectors = (part[followed] for part in block.eigenmodes())
        cells = np.ix_(last_rows[before], columns)
        moves = np.einsum("wi,wik->wk", sums[np.ix_(before + 1, columns)], vectors)
        for code, w in enumerate(weights.values()):
            exposures = np.einsum("wi,wik->wk", to_positions(w[cells], signals.volatility[cells], settings), vectors)
            parts.append(
                {
                    "date": np.repeat(known_on[before + 1], len(columns)),
                    "week": np.repeat(fridays[before + 1], len(columns)),
                    "strategy": np.full(moves.size, code),
                    "mode": np.tile(np.arange(len(columns), 0, -1), len(before)),
                    "members": np.full(moves.size, len(columns)),
                    "eigenvalue": eigenvalues.ravel(),
                    "profit": (exposures * moves).ravel(),
                }
            )
    if not parts:
        return _NONE
    rows = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, copy=False)
    return rows.assign(strategy=pd.Categorical.from_codes(rows["strategy"], list(weights)))
