"""A simulated RNA-seq study."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skfdr._rules import COUNT
from skfdr._seed import RandomStateLike, as_generator
from skfdr.datasets._settings import feature_means

# Standard deviations of natural logarithms: of the genes' abundances, of the samples'
# depths, and of the dispersions about their trend.
_ABUNDANCE_SPREAD = 1.8
_DEPTH_SPREAD = 0.4
_DISPERSION_SPREAD = 0.4
# The mean count at which the trend is twice as high as for abundant genes.
_TREND_KNEE = 20


def make_counts(
    *,
    n_per_group: int = 5,
    n_features: int = 2000,
    pi0: float = 0.9,
    effect: ArrayLike = 1.5,
    mean_count: float = 300.0,
    dispersion: float = 0.05,
    random_state: RandomStateLike = None,
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.bool_]]:
    """Simulate the raw counts of an RNA-seq study of two groups.

    Counts are independent and negative binomial, with variance ``mu + phi * mu**2``.
    The genes' abundances are log-normal and span about four orders of magnitude. The
    samples' depths are log-normal too, and differ about threefold among ten samples.
    The dispersion ``phi`` of a gene with mean count ``m`` is scattered about the trend
    ``dispersion * (1 + 20 / m)``.

    Parameters
    ----------
    n_per_group : int, default=5
        Samples in each group.
    n_features : int, default=2000
        Number of genes.
    pi0 : float, default=0.9
        Share of null genes. The non-null ones come first.
    effect : float or array-like of shape (n_nonnull,), default=1.5
        Log2 fold change of group 1 over group 0. One number sends the non-null genes
        up and down in turn; an array gives each its own change, with its sign.
    mean_count : float, default=300.0
        Mean count of a gene at the median depth, before the effects. Values near 1
        give mostly zeros, as in single cells.
    dispersion : float, default=0.05
        Dispersion of the abundant genes: the square of their biological coefficient
        of variation. 0 gives Poisson counts.
    random_state : int, Generator, RandomState or None, default=None
        Source of randomness. Pass an int for the same data in every call.

    Returns
    -------
    X : ndarray of int of shape (2 * n_per_group, n_features)
        Raw counts.
    y : ndarray of shape (2 * n_per_group,)
        Group of each sample, 0 or 1.
    truth : ndarray of bool of shape (n_features,)
        True for the non-null genes, including any with too few reads to be found.

    See Also
    --------
    skfdr.CountNormalizer : Prepares counts for a selector.

    Examples
    --------
    >>> from skfdr.datasets import make_counts
    >>> X, y, truth = make_counts(random_state=0)
    >>> X.shape, X.dtype.name, int(truth.sum())
    ((10, 2000), 'int64', 200)
    """
    COUNT.check("n_per_group", n_per_group)
    COUNT.check("n_features", n_features)
    if not (isinstance(mean_count, Real) and 0 < mean_count < np.inf):
        raise ValueError(f"mean_count must be a positive number; got {mean_count!r}.")
    if not (isinstance(dispersion, Real) and 0 <= dispersion < np.inf):
        raise ValueError(
            f"dispersion must be a number of at least 0; got {dispersion!r}."
        )
    log_fold_changes = feature_means(n_features, pi0, effect)
    if np.ndim(effect) == 0:
        log_fold_changes[1::2] *= -1
    rng = as_generator(random_state)
    y = np.repeat([0, 1], n_per_group)
    abundances = rng.lognormal(0, _ABUNDANCE_SPREAD, n_features)
    abundances *= mean_count / abundances.mean()
    depths = rng.lognormal(0, _DEPTH_SPREAD, y.size)
    # Each group moves by half, so that a rise is as easy to find as a fall.
    means = np.outer(depths, abundances) * 2 ** np.outer(y - 0.5, log_fold_changes)
    if dispersion > 0:
        dispersions = dispersion * (1 + _TREND_KNEE / abundances)
        dispersions *= rng.lognormal(0, _DISPERSION_SPREAD, n_features)
        means = rng.gamma(1 / dispersions, means * dispersions)
    return rng.poisson(means).astype(np.int64, copy=False), y, log_fold_changes != 0
