"""A plug-in cleaner. Name this file in `plugins` under [pipeline], and set cleaner = "power" under [model]."""

import trend_pipeline


@trend_pipeline.cleaner
def power(eigenvalues, q):
    """Pull the eigenvalues toward 1, and the more so the noisier the matrix is: ξ = λ^(1 / (1 + q))."""
    return eigenvalues ** (1 / (1 + q))
