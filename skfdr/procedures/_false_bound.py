"""Bounds on the false features of every set at once (Blanchard et al. 2020).

If for no k the k-th smallest null p-value is below a threshold t_k, then a set holds at
most k - 1 null features with p < t_k. The thresholds are scaled so that this is so in a
chosen share of the resamples.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr.procedures._empirical import pvalues_from_counts

# Beyond the first few, only ranks this far apart get a threshold. That costs a bound at
# most the same share of its value.
_RANK_STEP = 1.03
# Simes' thresholds k / m are set by the luck of the first few ranks. Lowering those, to
# half at this rank, raises all the others, and a short list still has a bound.
_HALF_RANK = 4


class Thresholds(NamedTuple):
    """Rising ranks k, and the threshold t_k of each."""

    ranks: NDArray
    values: NDArray

    def max_false(self, pvalues: NDArray) -> int:
        """The bound for the set with these p-values. NaN is never below a threshold."""
        n_below = np.sort(pvalues).searchsorted(self.values)
        return int(pvalues.size - np.max(n_below - self.ranks + 1, initial=0))

    def max_false_of_top_lists(self, rising: NDArray) -> NDArray:
        """``max_false`` of the first 1, 2, ... of these rising p-values."""
        lengths, n_below = (
            np.arange(1, rising.size + 1),
            rising.searchsorted(self.values),
        )
        # The thresholds that the whole list is below, and those that only a part is.
        n_passed = n_below.searchsorted(lengths)
        whole = np.r_[self.ranks - 1, rising.size][n_passed]
        n_true = np.maximum.accumulate(np.r_[0, n_below - self.ranks + 1])[n_passed]
        return np.minimum(whole, lengths - n_true)

    def least_shares(self, rising: NDArray) -> NDArray:
        """The least bound on the false share, among the top lists that hold each."""
        shares = self.max_false_of_top_lists(rising) / np.arange(1, rising.size + 1)
        shares[:-1][rising[1:] == rising[:-1]] = 1  # No list ends among equal p-values.
        return np.minimum.accumulate(shares[::-1])[::-1]


def simes_thresholds(n_tests: int, confidence: float) -> Thresholds:
    ranks = np.arange(1, n_tests + 1)
    return Thresholds(ranks, (1 - confidence) * ranks / max(n_tests, 1))


def calibrated_thresholds(
    n_tests: int, ratios: NDArray, exhaustive: bool, confidence: float
) -> Thresholds:
    """``ratios`` holds each resample's least ratio of p-value to shape, rising."""
    # The data are one more resample, unless they are among the resamples already.
    place = int((1 - confidence) * (ratios.size + (not exhaustive)) + 1e-9) + exhaustive
    scale = np.r_[0, ratios][min(place, ratios.size)] * (1 - 1e-9)
    ranks = bounded_ranks(n_tests)
    return Thresholds(ranks, scale * _shape(ranks))


def bounded_ranks(n_tests: int) -> NDArray:
    if n_tests == 0:
        return np.empty(0, dtype=np.intp)
    size = int(np.log(n_tests) / np.log(_RANK_STEP)) + 1
    return np.union1d(_RANK_STEP ** np.arange(size) // 1, n_tests).astype(np.intp)


def order_statistics(null: NDArray) -> list[NDArray]:
    """Each resample's k-th largest scores, in a list so that batches add up."""
    null.sort(axis=1)
    return [null[:, -bounded_ranks(null.shape[1])]]


def calibrate(
    scores: NDArray, largest: NDArray, exhaustive: bool
) -> tuple[NDArray, NDArray]:
    """The pooled p-values of the scores, and the resamples' least ratios, rising.

    ``largest`` holds the ``order_statistics`` of all the resamples.
    """
    m, ranks, n_resamples = scores.size, bounded_ranks(scores.size), len(largest)
    # Between two of those, a resample's count is taken to be midway.
    own = (ranks + np.r_[ranks[1:], m + 1] - 1) / 2
    order = np.argsort(largest, axis=None)
    weights = np.tile(np.diff(own, prepend=0), n_resamples)[order]
    rising, counts = largest.ravel()[order], np.r_[weights[::-1].cumsum()[::-1], 0]
    reached = np.empty(order.size)
    reached[order] = counts[rising.searchsorted(rising)]
    # Like the data, a resample is compared with the others, unless the data are one.
    null_pvalues = pvalues_from_counts(
        reached.reshape(largest.shape) - own * (not exhaustive),
        m * (n_resamples - (not exhaustive)),
        exhaustive=exhaustive,
    )
    pvalues = pvalues_from_counts(
        counts[rising.searchsorted(scores)], m * n_resamples, exhaustive=exhaustive
    )
    return pvalues, np.sort(
        np.min(null_pvalues / _shape(ranks), axis=1, initial=np.inf)
    )


def _shape(ranks: NDArray) -> NDArray:
    return ranks / (1 + (_HALF_RANK / ranks) ** 2)
