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
    above, n_if_all_null = pvalues > cut, pvalues.size * (1 - cut)

    def deficit(n_above: float) -> tuple[float, float]:
        """Of the log share, less one standard error, and its sampling variance."""
        share = (n_above + 1) / n_if_all_null
        sampling = 1 / (pvalues.size * share)
        # An estimate that is too low costs more than one that is too high.
        return max(-np.log(share) - sampling**0.5, 0), sampling

    # Real effects show in the learnt mixture as well as in Storey's count, so each
    # feature counts halfway between the two.
    halfway, sampling = deficit(np.sum(1 + null_probabilities[above]) / 2)
    # The logarithm also varies with the width of the null in this study.
    believed = halfway * garrote(halfway**2, _CHANCE * (sampling + correlation / 2))
    # The mixture takes many nulls for weak effects, so it may confirm Storey's estimate
    # but never go below it.
    return float(np.exp(-min(believed, deficit(above.sum())[0])))
