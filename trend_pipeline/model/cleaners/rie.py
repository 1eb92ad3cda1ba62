"""The rotationally invariant estimator of Bun, Bouchaud and Potters, Physics Reports 666 (2017)."""

import numpy as np

from trend_pipeline.model.arrays import Floats
from trend_pipeline.model.cleaners.few_weeks import MOST_Q, smoothed_oracle

_MAX_KAPPA = 1e6


def rotationally_invariant(eigenvalues: Floats, q: Floats) -> Floats:
    """The estimator itself up to q = 0.95. Beyond, `smoothed_oracle`, which it only raises for large eigenvalues."""
    xi, few = _estimate(eigenvalues, q), q[:, 0] > MOST_Q
    if few.any():
        smooth = smoothed_oracle(eigenvalues[few], q[few])
        # At such a q the estimator has poles, and a large eigenvalue is never measured too small.
        large = np.where(eigenvalues[few] > 1, np.minimum(xi[few], eigenvalues[few]), 0.0)
        # The null space has no basis of its own. Were any ξ below theirs, sorting would give it to an arbitrary vector.
        xi[few] = np.maximum(np.maximum(large, smooth), smooth[:, :1])
    return xi


def _estimate(eigenvalues: Floats, q: Floats) -> Floats:
    """ξₖ = λₖ / |1 − q + q zₖ gₖ|², with zₖ = λₖ − i/√N and gₖ the mean of 1/(zₖ − λⱼ) over j ≠ k.

    Small eigenvalues, which that underestimates, are then raised by the inverse-Wishart correction.
    """
    n = eigenvalues.shape[1]
    offset = n**-0.5
    z = eigenvalues - 1j * offset
    # 1/(d − iε) = (d + iε)/(d² + ε²) keeps the N × N work real. The term j = k is i/ε, and is taken out again.
    gaps = eigenvalues[:, :, None] - eigenvalues[:, None, :]
    damping = 1 / (gaps * gaps + offset**2)
    g = (np.einsum("wkj,wkj->wk", gaps, damping) + 1j * (offset * damping.sum(axis=2) - 1 / offset)) / (n - 1)
    xi = eigenvalues / np.abs(1 - q + q * z * g) ** 2

    smallest = eigenvalues[:, :1]
    d = (1 - q - smallest) ** 2 - 4 * q * smallest
    kappa = np.minimum(np.divide(2 * smallest, d, out=np.full_like(d, _MAX_KAPPA), where=d > 0), _MAX_KAPPA)
    shrunk = 1 + (eigenvalues - 1) / (1 + 2 * q * kappa)
    gamma = shrunk * np.abs(1 - q + q * z * inverse_wishart_stieltjes(z, q, kappa)) ** 2 / eigenvalues
    return np.where((gamma > 1) & (eigenvalues < 1), gamma * xi, xi)


def inverse_wishart_stieltjes(z: np.ndarray, q: Floats, kappa: Floats) -> np.ndarray:
    """G(z) of a sample matrix whose true matrix is inverse Wishart with parameter κ."""
    centre = (1 + q) * kappa + 1
    spread = np.sqrt((2 * kappa + 1) * (2 * q * kappa + 1))
    # The root of the product would be the wrong branch, and only with κ before the roots does z G(z) tend to 1.
    roots = np.sqrt(z - (centre + spread) / kappa) * np.sqrt(z - (centre - spread) / kappa)
    return (z * (1 + kappa) - kappa * (1 - q) - kappa * roots) / (z * (z + 2 * q * kappa))
