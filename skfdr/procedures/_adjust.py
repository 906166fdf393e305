"""Adjusted p-values: Nguyen's (2005) step-up family, Bonferroni and Holm."""

import numpy as np
from numpy.typing import ArrayLike

from skfdr._rules import one_of
from skfdr.procedures._pi0 import fit_pi0
from skfdr.procedures._sorting import sort_pvalues, unsort
from skfdr.procedures._validation import Floats, check_pvalues

TWO_STAGE_METHODS = ("two_stage", "two_stage_modified")
METHODS = ("bh", "by", *TWO_STAGE_METHODS, "adaptive", "bonferroni", "holm")


def adjust_pvalues(
    p: ArrayLike, method: str = "bh", *, pi0: str | float = "smoother"
) -> Floats:
    """Adjust p-values for multiple testing.

    A feature's adjusted p-value is the smallest ``alpha`` at which the method selects
    it, capped at 1, so ``adjust_pvalues(p, method) <= alpha`` is the selection.

    Parameters
    ----------
    p : array-like of shape (n_features,)
        The p-values. Missing ones are not counted as tests.
    method : str, default="bh"
        The first five bound the false discovery rate. Each selects the ``k`` smallest
        of ``m`` p-values, for the largest ``k`` with ``p_(k) <= level * k / m``
        (Nguyen 2005, equation 2.2).

        - ``"bh"``: Benjamini and Hochberg; the level is ``alpha``. For independent or
          positively dependent tests.
        - ``"by"``: Benjamini and Yekutieli; ``alpha / (1 + 1/2 + ... + 1/m)``. For any
          dependence.
        - ``"two_stage"``: Benjamini, Krieger and Yekutieli;
          ``alpha / (1 + alpha) / pi0``, where ``pi0`` is the share of tests that
          ``"bh"`` leaves at ``alpha / (1 + alpha)``. For independent tests.
        - ``"two_stage_modified"``: the same, with the first stage at ``alpha``.
        - ``"adaptive"``: ``alpha / pi0``. With an estimated `pi0` the bound is
          approximate, and needs many weakly dependent tests.
        - ``"bonferroni"``, ``"holm"``: bound the chance of any false discovery, for any
          dependence. Holm's method selects all that Bonferroni's does.
    pi0 : str or float, default="smoother"
        For ``"adaptive"`` only: the share of true null hypotheses, or the method by
        which :func:`estimate_pi0` estimates it.

    Returns
    -------
    ndarray of shape (n_features,)
        The adjusted p-values in input order; NaN where `p` is missing.

    Examples
    --------
    >>> from skfdr.procedures import adjust_pvalues
    >>> adjust_pvalues([0.01, 0.04, None, 0.03, 0.5]).round(3)
    array([0.04 , 0.053,   nan, 0.053, 0.5  ])
    >>> adjust_pvalues([0.01, 0.04, 0.03, 0.5], "holm")
    array([0.04, 0.09, 0.09, 0.5 ])
    """
    one_of(METHODS).check("method", method)
    p = check_pvalues(p)
    if method == "bonferroni":
        return np.minimum(p * np.count_nonzero(~np.isnan(p)), 1.0)

    ordered, order = sort_pvalues(p)
    m = ordered.size
    if method == "holm":
        adjusted = np.maximum.accumulate(ordered * np.arange(m, 0, -1))
    else:
        adjusted = step_up(m * ordered)

    if method == "by":
        adjusted *= np.sum(1 / np.arange(1, m + 1))
    elif method == "adaptive":
        adjusted *= fit_pi0(ordered, pi0).pi0
    elif method in TWO_STAGE_METHODS:
        adjusted = _two_stage(adjusted, method)
    return unsort(np.minimum(adjusted, 1.0, out=adjusted), order, p.size)


def step_up(expected_nulls: Floats) -> Floats:
    """Return for each rank the least estimated FDR of a cut-off at or after it.

    ``expected_nulls[k - 1]`` is the number of discoveries expected by chance at the
    cut-off that makes ``k`` discoveries.
    """
    fdr = np.arange(1.0, expected_nulls.size + 1)
    np.divide(expected_nulls, fdr, out=fdr)
    np.minimum.accumulate(fdr[::-1], out=fdr[::-1])
    return fdr


def two_stage_pi0(p: ArrayLike, alpha: float, method: str) -> float:
    """Return the share of tests that the first stage leaves; 0 if it rejects all."""
    one_of(TWO_STAGE_METHODS).check("method", method)
    ordered, _ = sort_pvalues(check_pvalues(p))
    entry = _first_stage_entry(step_up(ordered.size * ordered), method)
    return float(np.mean(entry > alpha)) if entry.size else 1.0


def _two_stage(bh: Floats, method: str) -> Floats:
    """Turn rising BH-adjusted p-values into two-stage ones (Nguyen, equation 2.3).

    Once the first stage rejects r tests, the second rejects where
    ``bh * (m - r) / m <= alpha / (1 + alpha)``. A larger r needs a larger alpha in the
    first stage and a smaller one in the second, so the least alpha that satisfies both
    lies where the two needs cross.
    """
    m = bh.size
    entry = _first_stage_entry(bh, method)
    # The largest `bh` that the second stage rejects just as r reaches 1, ..., m - 1.
    # At r = m it rejects everything.
    level = bh if method == "two_stage" else bh / (1 + bh)
    reach = level[:-1] * m / np.arange(m - 1, 0, -1)
    r = np.searchsorted(reach, bh)
    return np.minimum(entry[r], _alpha_at_level(bh * ((m - r) / m)))


def _first_stage_entry(bh: Floats, method: str) -> Floats:
    """Return the least alpha at which the first stage rejects each test."""
    return _alpha_at_level(bh) if method == "two_stage" else bh


def _alpha_at_level(level: Floats) -> Floats:
    """Invert ``level = alpha / (1 + alpha)``."""
    with np.errstate(divide="ignore"):
        return level / (1 - level)
