"""Eigenvalues where there are about as many members as weeks, or more.

Many directions have then hardly been observed, and their λ is near 0 whatever their risk. Ledoit and Péché's formula
for the true variance along an eigenvector still holds if it is evaluated far enough from the real axis. At λ = 0 it
tends to Ledoit and Wolf's value for null eigenvalues, and it needs no rank, so it also serves a short memory.
"""

import numpy as np

from trend_pipeline.model.arrays import Floats

MOST_Q = 0.95
"""Up to this q, a cleaner's own formula is used."""
_RESOLVED = 0.6


def smoothed_oracle(eigenvalues: Floats, q: Floats) -> Floats:
    """ξₖ = Im[(z g − 1) / (1 − q + q z g)] / Im g, with g the mean of 1/(z − λⱼ), at z = λₖ − i (η + λₖ/√T).

    η is such that Σ λ/(λ + η), the number of directions that it resolves, is 0.6 T. Closer to T, the result depends
    on how the weeks are weighted.
    """
    weeks = eigenvalues.shape[1] / q
    low, high = np.full(q.shape, 1e-3), np.full(q.shape, 1e4)
    for _ in range(50):
        eta = np.sqrt(low * high)
        too_fine = (eigenvalues / (eigenvalues + eta)).sum(axis=1, keepdims=True) > _RESOLVED * weeks
        low, high = np.where(too_fine, eta, low), np.where(too_fine, high, eta)
    z = eigenvalues - 1j * (eta + eigenvalues / np.sqrt(weeks))
    g = (1 / (z[:, :, None] - eigenvalues[:, None, :])).mean(axis=2)
    return ((z * g - 1) / (1 - q + q * z * g)).imag / g.imag
