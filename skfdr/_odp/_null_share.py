"""The calibrated ODP's estimate of pi0, the share of null features."""

import numpy as np
from numpy.typing import NDArray

from skfdr._noise._shrinkage import garrote


def null_share(pvalues: NDArray, correlation: float) -> float:
    """Storey's estimate, less what chance and correlation could explain.

    Correlation lowers the estimate just in the studies where it inflates the null
    scores, so to believe it there would raise the FDR.
    """
    # A value that occurs is exceeded as often as it says, even by discrete p-values.
    cut = pvalues.max(where=pvalues <= 0.5, initial=0)
    estimate = (np.sum(pvalues > cut) + 1) / (pvalues.size * (1 - cut))
    # One standard error more, since an estimate that is too low costs the more.
    deficit = max(-np.log(estimate + pvalues.size**-0.5), 0)
    return float(np.exp(-deficit * garrote(deficit**2, correlation)))
