"""The calibrated ODP's estimate of pi0, the share of null features."""

import numpy as np
from numpy.typing import NDArray

from skfdr._warnings import warn_of_no_pi0

# Two normal scores with the correlation rho both lie within the quartiles, +-z, more
# often than by chance: by rho^2 times 8 (z phi(z))^2, to the first order.
_VARIANCE_PER_CORRELATION = 0.367
# The normal deviate that is exceeded in 1 study of 5.
_MARGIN = 0.84


def null_share(pvalues: NDArray, correlation: float) -> float:
    """Storey's estimate at 1/2, over the 20% quantile of its relative error.

    Correlation lowers the estimate just in the studies where it inflates the null
    scores, so an estimate that is too low costs more than one that is too high.
    """
    # A value that occurs is exceeded as often as it says, even by discrete p-values.
    cut = pvalues.max(where=pvalues <= 0.5, initial=0)
    share = (np.sum(pvalues > cut) + 1) / (pvalues.size * (1 - cut))
    variance = 1 / (pvalues.size * share) + _VARIANCE_PER_CORRELATION * correlation
    return float(min(share * np.exp(_MARGIN * variance**0.5), 1))


def looks_all_true(least: NDArray) -> bool:
    """Whether every feature's own p-value is under 0.05, as these bounds show."""
    if no_nulls := bool(least.max() < 0.05**3):
        warn_of_no_pi0(
            f"0 of {least.size} features look null, with a p-value above 0.05"
        )
    return no_nulls
