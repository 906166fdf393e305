"""Empirical Bayes screening of p-values (Datta and Datta 2005)."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from skfdr._rules import COUNT
from skfdr._seed import BATCH_SIZE, RandomStateLike, batches, draw_seed
from skfdr.procedures._empirical import pvalues_from_counts
from skfdr.procedures._sorting import unsort
from skfdr.procedures._tweedie import choose_bandwidth, posterior_means
from skfdr.procedures._validation import Floats, check_pvalues

Counts = NDArray[np.int64]

# Null z-values handled at a time, so that the work stays in the processor's cache.
_CHUNK_SIZE = 2**14
# The grid of the kernel sums grows as the bandwidth shrinks.
MIN_BANDWIDTH = 0.1
# A resample that repeats the data must count, whatever its rounding errors.
_TIE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class EBSResult:
    """The result of :func:`ebs`. Arrays are in input order, with NaN for missing.

    Attributes
    ----------
    adjusted_pvalues : ndarray of shape (n_features,)
        The smallest ``alpha`` at which each feature is selected; never 0.
    posterior_means : ndarray of shape (n_features,)
        The estimated mean of each ``z = Phi^-1(p)``: 0 for a null feature, and
        negative for a non-null one.
    bandwidth : float
        The bandwidth that was used.

    Examples
    --------
    >>> from skfdr.procedures import ebs
    >>> ebs([1e-9, 0.5], random_state=0).posterior_means.round(1) + 0
    array([-6.,  0.])
    """

    adjusted_pvalues: Floats
    posterior_means: Floats
    bandwidth: float


def ebs(
    p: ArrayLike,
    *,
    bandwidth: float | str = 0.8,
    max_nulls: int | None = None,
    n_resamples: int = 1000,
    random_state: RandomStateLike = None,
) -> EBSResult:
    """Screen p-values by the empirical Bayes method of Datta and Datta (2005).

    Each ``z = Phi^-1(p)`` is replaced by its posterior mean under a kernel estimate of
    the density of all of them, so that small p-values support one another. The
    posterior means are then tested by a step-down procedure against those of
    independent uniform p-values.

    This controls the familywise error rate **only under the complete null**, when no
    feature has an effect. Otherwise it bounds neither that rate nor the false discovery
    rate. It is a screen for candidates that will be confirmed by other means.

    Parameters
    ----------
    p : array-like of shape (n_features,)
        The p-values. Missing ones are not counted as tests. They must be close to
        uniform under the null: a test with very few possible p-values leaves gaps,
        and a small p-value beside a gap is taken for stronger than it is.
    bandwidth : float or "auto", default=0.8
        Standard deviation of the normal kernel, at least 0.1. Values from 0.7 to 1
        find the most. ``"auto"`` chooses it from the number and spread of the z-values,
        and anew in each resample, so that the error rate allows for the choice.
    max_nulls : int, default=None
        Makes the paper's variant with stronger control (``M0 + 1`` there). A feature
        then gets no support from those with smaller p-values, except among the
        `max_nulls` largest p-values. This lowers the familywise rate when some
        features have effects, but does not bound it. None stands for all the tests.
    n_resamples : int, default=1000
        Sets of null p-values to draw. No adjusted p-value is below
        ``1 / (n_resamples + 1)``.
    random_state : int, Generator, RandomState or None, default=None
        Source of the null p-values. Pass an int for the same result in every call.

    Returns
    -------
    EBSResult
        Select the features where ``adjusted_pvalues <= alpha``.

    Examples
    --------
    Fifty p-values, none of which stands out enough for Bonferroni's correction:

    >>> import numpy as np
    >>> from skfdr.procedures import ebs
    >>> p = np.r_[np.full(50, 1e-3), np.linspace(0.05, 1, 950)]
    >>> int(np.sum(ebs(p, random_state=0).adjusted_pvalues <= 0.05))
    50
    """
    COUNT.check("n_resamples", n_resamples)
    seed = draw_seed(random_state)
    p = check_pvalues(p)
    present = np.flatnonzero(~np.isnan(p))
    test = StepDown(probit(p[present]), bandwidth, max_nulls)
    counts = np.zeros(present.size, dtype=np.int64)
    for rng, size in batches(seed, n_resamples):
        counts += test.count_normal(rng, size)
    return EBSResult(
        unsort(test.adjusted_pvalues(counts, n_resamples), present, p.size),
        unsort(test.posterior_means, present, p.size),
        test.bandwidth,
    )


def probit(p: Floats) -> Floats:
    """Return ``Phi^-1(p)``, with 0 and 1 moved to the nearest floats between them."""
    return ndtri(np.clip(p, np.nextafter(0.0, 1.0), np.nextafter(1.0, 0.0)))


class StepDown:
    """Steps 1 to 5 of the paper, for finite z-values and any source of null ones.

    Counts are by rank, and add up over batches of resamples.
    """

    def __init__(
        self, z: Floats, bandwidth: float | str, max_nulls: int | None
    ) -> None:
        self._fixed_bandwidth = _check_bandwidth(bandwidth)
        self._n_peeled = 0
        if max_nulls is not None:
            COUNT.check("max_nulls", max_nulls)
            self._n_peeled = max(z.size - max_nulls, 0)
        self._n_rows = min(max(_CHUNK_SIZE // max(z.size, 1), 1), BATCH_SIZE)
        self._order = np.argsort(z, kind="stable")
        ranked = np.asarray(z[self._order], dtype=np.float64)
        means = self._posterior_means(ranked[None])[0]
        # With `max_nulls`, ties would otherwise be told apart by their input order.
        means = means[np.searchsorted(ranked, ranked)]
        self._thresholds = means + _TIE_TOLERANCE
        self.posterior_means = unsort(means, self._order, z.size)
        self.bandwidth = self._fixed_bandwidth or choose_bandwidth(ranked[None]).item()

    def count(self, null_z: Floats) -> Counts:
        """Count resamples as extreme as the data; `null_z` is (n_resamples, m)."""
        counts = np.zeros(self._order.size, dtype=np.int64)
        for start in range(0, len(null_z), self._n_rows):
            ranked = null_z[start : start + self._n_rows].take(self._order, axis=1)
            self._tally(ranked.astype(np.float64, copy=False), counts)
        return counts

    def count_normal(self, rng: np.random.Generator, n_resamples: int) -> Counts:
        """Do as `count` does, for independent standard normal z-values."""
        counts = np.zeros(self._order.size, dtype=np.int64)
        buffer = np.empty((self._n_rows, self._order.size))
        for start in range(0, n_resamples, self._n_rows):
            # Drawn by rank, so that the result does not depend on the input order.
            self._tally(rng.standard_normal(out=buffer[: n_resamples - start]), counts)
        return counts

    def adjusted_pvalues(
        self, counts: Counts, n_resamples: int, exhaustive: bool = False
    ) -> Floats:
        """Step 5. The data count as a resample, as they already do if `exhaustive`."""
        shares = pvalues_from_counts(counts, n_resamples, exhaustive=exhaustive)
        return unsort(np.maximum.accumulate(shares), self._order, self._order.size)

    def _posterior_means(self, ranked: Floats) -> Floats:
        bandwidth = self._fixed_bandwidth or choose_bandwidth(ranked)
        return posterior_means(ranked, bandwidth, self._n_peeled)

    def _tally(self, ranked: Floats, counts: Counts) -> None:
        means = self._posterior_means(ranked)
        np.fmin.accumulate(means[:, ::-1], axis=1, out=means[:, ::-1])
        counts += np.sum(means <= self._thresholds, axis=0, dtype=np.uint8)


def _check_bandwidth(bandwidth: object) -> float | None:
    """Return the bandwidth, or None if the data are to choose it."""
    if isinstance(bandwidth, str) and bandwidth == "auto":
        return None
    if isinstance(bandwidth, Real) and MIN_BANDWIDTH <= float(bandwidth) < np.inf:
        return float(bandwidth)
    raise ValueError(
        f"bandwidth must be 'auto' or a number of at least {MIN_BANDWIDTH}; got "
        f"{bandwidth!r}. The paper uses 0.8."
    )
