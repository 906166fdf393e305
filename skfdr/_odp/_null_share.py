"""The calibrated ODP's estimate of pi0, the share of null features."""

import numpy as np
from numpy.typing import NDArray

from skfdr._noise._shrinkage import garrote

# The square of a normal deviate that is exceeded upwards in 1 study of 200.
_CHANCE = 6.6


def null_share(
    pvalues: NDArray, null_probabilities: NDArray, correlation: float
) -> float:
    """Storey's estimate, less what chance and correlation could explain.

    Correlation lowers the estimate just in the studies where it inflates the null
    scores, so to believe it there would raise the FDR.
    """
    # A value that occurs is exceeded as often as it says, even by discrete p-values.
    cut = pvalues.max(where=pvalues <= 0.5, initial=0)
    # Storey counts the weak effects above the cut as null, and the learnt mixture takes
    # some nulls for weak effects. So each feature counts halfway between the two.
    n_above = np.sum(1 + null_probabilities[pvalues > cut]) / 2
    estimate = (n_above + 1) / (pvalues.size * (1 - cut))
    # One standard error is added, since an estimate that is too low costs the more.
    sampling = 1 / (pvalues.size * estimate)
    deficit = max(-np.log(estimate) - sampling**0.5, 0)
    # The logarithm also varies with the width of the null in this study.
    variance = sampling + correlation / 2
    return float(np.exp(-deficit * garrote(deficit**2, _CHANCE * variance)))
