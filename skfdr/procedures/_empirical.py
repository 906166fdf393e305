"""p-values from a pooled sample of null statistics."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skfdr.procedures._validation import (
    Floats,
    as_numbers,
    as_vector,
    drop_missing,
    skipping_missing,
)

# A resample that repeats the observed arrangement adds in another order, and must
# still count as a tie.
_TIE_TOLERANCE = 1e-9


def empirical_pvalues(statistics: ArrayLike, null_statistics: ArrayLike) -> Floats:
    """Compute p-values against null statistics pooled over features.

    The p-value is ``(count + 1) / (N + 1)``, where ``count`` of the ``N`` null
    statistics are at least as large as the observed one, up to rounding. It is never
    0. Pooling assumes that all features have the same null distribution.

    Parameters
    ----------
    statistics : array-like of shape (n_features,)
        The observed statistics; larger is more extreme. For two-sided tests, pass
        absolute values here and in `null_statistics`.
    null_statistics : array-like of any shape
        Statistics simulated under the null hypothesis. Missing ones are left out.

    Returns
    -------
    ndarray of shape (n_features,)
        The p-values in input order; NaN where `statistics` is missing.

    Examples
    --------
    >>> from skfdr.procedures import empirical_pvalues
    >>> empirical_pvalues([9.0, 2.0, 0.1], [[0.5, 2.0], [1.0, 0.3]])
    array([0.2, 0.4, 1. ])
    """
    statistics = as_vector(statistics, "statistics")
    null = drop_missing(as_numbers(null_statistics, "null_statistics").ravel())
    if null.size == 0 and drop_missing(statistics).size:
        raise ValueError("null_statistics must hold at least one number; got none.")
    null = np.sort(null)

    def pvalues(observed: Floats) -> Floats:
        counts = null.size - np.searchsorted(null, lowest_tie(observed))
        return pvalues_from_counts(counts, null.size)

    return skipping_missing(pvalues, statistics)


def pvalues_from_counts(
    counts: ArrayLike, n_null: int, *, exhaustive: bool = False
) -> Floats:
    """Turn counts of null statistics at least as extreme into p-values, never 0.

    The observed statistic is one more draw from the null (Phipson and Smyth 2010),
    unless the null is `exhaustive` and so holds the observed arrangement already.
    """
    counts = np.asarray(counts, dtype=np.float64)
    if exhaustive:
        return np.maximum(counts, 1) / max(n_null, 1)
    return (counts + 1) / (n_null + 1)


def lowest_tie(statistics: Floats, tolerance: float = _TIE_TOLERANCE) -> Floats:
    """Return the least values that equal `statistics` up to rounding."""
    return statistics * (1 - tolerance * np.sign(statistics))


def weights_above(scores: Floats, weights: NDArray, levels: Floats) -> Floats:
    """The summed weights of the scores that reach each of the rising levels."""
    order = np.argsort(scores)
    totals = np.r_[np.cumsum(weights[order][::-1])[::-1], 0]
    return totals[scores[order].searchsorted(levels.astype(scores.dtype))]
