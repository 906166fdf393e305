"""The beta-uniform mixture of p-values (Pounds and Morris 2003).

Its distribution function is ``F(p) = w p + (1 - w) p^a``. Its density at 1,
``w + (1 - w) a``, is taken for pi0, and the FDR of a cut-off is ``pi0 p / F(p)``.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from skfdr._warnings import warn_of_histogram
from skfdr.procedures._adjust import adjust_pvalues
from skfdr.procedures._histogram import histogram_defect
from skfdr.procedures._sorting import sort_pvalues, unsort
from skfdr.procedures._validation import Floats, check_pvalues

# P-values below this / m are only counted: one of 1e-300 would outweigh all the rest.
_CENSORING_LEVEL = 0.05
_N_BINS = 1000
_MIN_SHAPE = 1e-3
# A fit is judged on selections too large for chance to halve, at levels in use.
_MIN_SELECTED = 20
_LEVELS = (0.05, 0.1, 0.2)


@dataclass(frozen=True)
class BUMFit:
    """Q-values in input order, pi0, and ``w`` and ``a``; all three 1 on fallback."""

    qvalues: Floats
    pi0: float
    uniform_weight: float
    shape: float


def fit_bum(p: ArrayLike) -> BUMFit:
    """Fit the mixture and give its q-values; warn and use BH if it cannot be trusted.

    No q-value is below the one that counting the p-values gives (Storey 2002). On its
    own the mixture can promise more small p-values, and fewer nulls, than there are.
    """
    p = check_pvalues(p)
    ordered, order = sort_pvalues(p)
    defect = histogram_defect(ordered) if ordered.size else None
    if ordered.size and defect is None:
        limit = _CENSORING_LEVEL / ordered.size
        weight, shape = _maximise_likelihood(ordered, limit)
        pi0 = weight + (1 - weight) * shape
        # The fit says nothing of the censored p-values, so counting alone decides them.
        modelled = np.zeros_like(ordered)
        seen = ordered > limit
        modelled[seen] = pi0 / (weight + (1 - weight) * ordered[seen] ** (shape - 1))
        counted = adjust_pvalues(ordered, "adaptive", pi0="storey")
        defect = _misfit(modelled, counted)
        if defect is None:
            qvalues = unsort(np.clip(modelled, counted, 1.0), order, p.size)
            return BUMFit(qvalues, pi0, weight, shape)

    if defect is not None:
        warn_of_histogram(
            f"The beta-uniform mixture cannot be trusted: {defect}. Using Benjamini "
            "and Hochberg's procedure, with pi0 = 1. Use BHSelector to choose it with "
            "no warning."
        )
    return BUMFit(adjust_pvalues(p, "bh"), 1.0, 1.0, 1.0)


def _maximise_likelihood(ordered: Floats, limit: float) -> tuple[float, float]:
    """Return ``w`` and ``a``, from counts in narrow bins whose first is [0, limit]."""
    edges = np.geomspace(limit, 1, _N_BINS)
    counts = np.diff(np.searchsorted(ordered, edges, side="right"), prepend=0)
    widths = np.diff(edges, prepend=0)

    def loss(parameters: Floats) -> tuple[float, Floats]:
        weight, shape = parameters
        beta_cdf = edges**shape
        beta = np.diff(beta_cdf, prepend=0)
        beta_slope = np.diff(beta_cdf * np.log(edges), prepend=0)
        mixture = weight * widths + (1 - weight) * beta
        gradient = np.array([widths - beta, (1 - weight) * beta_slope]) / mixture
        return -counts @ np.log(mixture / widths), -gradient @ counts

    # The likelihood is flat along w = 1 and along a = 1, where a search can stall.
    starts = [np.array([w, a]) for w in (0.1, 0.5, 0.9, 0.999) for a in (0.1, 0.5, 0.9)]
    start = min(starts, key=lambda parameters: loss(parameters)[0])
    bounds = [(0, 1), (_MIN_SHAPE, 1)]
    weight, shape = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    return float(weight), float(shape)


def _misfit(modelled: Floats, counted: Floats) -> str | None:
    """Say where the mixture gives under half the FDR that counting does, if it does."""
    for level in _LEVELS:
        n_selected = np.searchsorted(modelled, level, side="right")
        if n_selected >= _MIN_SELECTED and counted[n_selected - 1] > 2 * level:
            return (
                f"it fits the p-values badly, giving an FDR of {level} to the "
                f"{n_selected} smallest where their number suggests "
                f"{counted[n_selected - 1]:.2g}"
            )
    return None
