"""Estimators of the true eigenvalues of a correlation matrix from the measured ones.

A cleaner takes weeks × N eigenvalues, ascending, with N ≥ 2, and each week's q = N / observations as a column.
It returns weeks × N estimates. Sorting, scaling and flooring are common to all, and done by the caller.
"""

from collections.abc import Callable

from trend_pipeline.model.arrays import Floats
from trend_pipeline.model.cleaners.clipping import clipped
from trend_pipeline.model.cleaners.few_weeks import MOST_Q
from trend_pipeline.model.cleaners.linear import linear_shrinkage
from trend_pipeline.model.cleaners.none import as_measured
from trend_pipeline.model.cleaners.nonlinear import nonlinear_shrinkage
from trend_pipeline.model.cleaners.rie import rotationally_invariant

Cleaner = Callable[[Floats, Floats], Floats]

CLEANERS: dict[str, Cleaner] = {
    "rie": rotationally_invariant,
    "none": as_measured,
    "clipping": lambda eigenvalues, q: clipped(eigenvalues, q.clip(max=MOST_Q)),
    "linear_shrinkage": lambda eigenvalues, q: linear_shrinkage(eigenvalues, q.clip(max=MOST_Q)),
    "nonlinear_shrinkage": lambda eigenvalues, q: nonlinear_shrinkage(eigenvalues, q.clip(max=MOST_Q)),
}
