"""Error rates of tests that have weights with mean 1.

``pi0`` is the share of null tests, or the name of a way to estimate it.
"""

import numpy as np

from skfdr.procedures._histogram import histogram_defect
from skfdr.procedures._validation import Floats


def weighted_pvalues(p: Floats, weights: Floats, pi0: str | float) -> Floats:
    """What takes the place of `p`. A test that Storey's share counts cannot gain."""
    relative = weights / _null_weight(p, weights, pi0)
    return np.clip(p / relative, np.where(p > 0.5, p, 0), 1)


def weighted_lfdr(lfdr: Floats, p: Floats, weights: Floats, pi0: str | float) -> Floats:
    """With each test's odds of an effect multiplied by its weight over the nulls'."""
    return lfdr / (lfdr + (1 - lfdr) * weights / _null_weight(p, weights, pi0))


def _null_weight(p: Floats, weights: Floats, pi0: str | float) -> float:
    """The null tests' mean weight: Storey's weighted share at 1/2 over his plain one.

    It is 1 if pi0 is not estimated, or cannot be.
    """
    if not isinstance(pi0, str) or histogram_defect(np.sort(p)):
        return 1.0
    large, half = p > 0.5, p.size / 2
    weighted = (weights.max() + weights[large].sum()) / half
    return float(min(weighted, 1) / min((1 + large.sum()) / half, 1))
