"""Simulated studies with standard normal noise and a chosen share of null features."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skfdr._rules import COUNT, one_of
from skfdr._seed import RandomStateLike, as_generator
from skfdr.datasets._settings import Simulation, feature_means

# Storey and Tibshirani, (45): the variance of the term that features share.
_SHARED_VARIANCE = {"independent": 0.0, "clumpy": 0.04, "general": 0.25}
_CLUMP_SIZE = 50


def make_storey_tibshirani(
    dependence: str = "independent",
    *,
    n_per_group: int = 10,
    n_features: int = 1000,
    pi0: float = 0.95,
    effect: ArrayLike = 3.0,
    correlation: float | None = None,
    random_state: RandomStateLike = None,
) -> Simulation:
    """Simulate two groups as in Storey and Tibshirani (2001), equation 45.

    A value is standard normal noise, plus `effect` for a non-null feature in
    group 1, plus a normal term that dependent features share within a sample.
    The defaults are those of the paper's Table 2.

    Parameters
    ----------
    dependence : {"independent", "clumpy", "general"}, default="independent"
        Which features share a term: none, each run of 50, or all.
    n_per_group : int, default=10
        Samples in each group.
    n_features : int, default=1000
        Number of features.
    pi0 : float, default=0.95
        Share of null features. The non-null ones come first.
    effect : float or array-like of shape (n_nonnull,), default=3.0
        Shift of the non-null features.
    correlation : float in [0, 1), default=None
        Correlation of the features that share a term, whose variance is then
        ``correlation / (1 - correlation)``. None gives the variances of Table 2:
        0.04 for "clumpy" and 0.25 for "general".
    random_state : int, Generator, RandomState or None, default=None
        Source of randomness. Pass an int for the same data in every call.

    Returns
    -------
    X : ndarray of shape (2 * n_per_group, n_features)
        Expression levels.
    y : ndarray of shape (2 * n_per_group,)
        Group of each sample, 0 or 1.
    truth : ndarray of bool of shape (n_features,)
        True for the non-null features.

    Examples
    --------
    The first row of the paper's Table 3:

    >>> from skfdr.datasets import make_storey_tibshirani
    >>> X, y, truth = make_storey_tibshirani(
    ...     "clumpy", n_per_group=20, pi0=0.8, effect=0.3, correlation=0.1
    ... )
    >>> X.shape, int(truth.sum())
    ((40, 1000), 200)
    """
    one_of(_SHARED_VARIANCE).check("dependence", dependence)
    COUNT.check("n_per_group", n_per_group)
    COUNT.check("n_features", n_features)
    shared_variance = _SHARED_VARIANCE[dependence]
    if correlation is not None:
        if not 0 <= correlation < 1:
            raise ValueError(f"correlation must lie in [0, 1); got {correlation!r}.")
        if correlation > 0 and dependence == "independent":
            raise ValueError(
                f"Independent features cannot have correlation={correlation}. Pass "
                "dependence='clumpy' or 'general'."
            )
        shared_variance = correlation / (1 - correlation)
    means = feature_means(n_features, pi0, effect)
    rng = as_generator(random_state)
    y = np.repeat([0, 1], n_per_group)
    clump_size = _CLUMP_SIZE if dependence == "clumpy" else n_features
    clumps = np.arange(n_features) // clump_size
    X = rng.standard_normal((y.size, n_features)) + np.outer(y, means)
    X += np.sqrt(shared_variance) * _shared_noise(y.size, clumps, rng)
    return X, y, means != 0


def make_nguyen(
    pi0: float = 0.7,
    *,
    n_per_group: int = 8,
    n_features: int = 1000,
    random_state: RandomStateLike = None,
) -> Simulation:
    """Simulate two groups of unequal variance as in Nguyen (2005), section 4.1.

    Values are independent and standard normal, except those of the non-null
    features in group 1. Their mean is one of 1, 2, 3, 4 and their variance one
    of 1, 2, 4, 6, both drawn once for the whole data set.

    Parameters
    ----------
    pi0 : float, default=0.7
        Share of null features. The non-null ones come first.
    n_per_group : int, default=8
        Samples in each group.
    n_features : int, default=1000
        Number of features.
    random_state : int, Generator, RandomState or None, default=None
        Source of randomness. Pass an int for the same data in every call.

    Returns
    -------
    X : ndarray of shape (2 * n_per_group, n_features)
        Expression levels.
    y : ndarray of shape (2 * n_per_group,)
        Group of each sample, 0 or 1.
    truth : ndarray of bool of shape (n_features,)
        True for the non-null features.

    Examples
    --------
    >>> from skfdr.datasets import make_nguyen
    >>> X, y, truth = make_nguyen(pi0=0.4, random_state=0)
    >>> X.shape, int(truth.sum())
    ((16, 1000), 600)
    """
    COUNT.check("n_per_group", n_per_group)
    COUNT.check("n_features", n_features)
    rng = as_generator(random_state)
    means = feature_means(n_features, pi0, rng.choice([1, 2, 3, 4]))
    truth = means != 0
    y = np.repeat([0, 1], n_per_group)
    X = rng.standard_normal((y.size, n_features))
    X[np.ix_(y == 1, truth)] *= np.sqrt(rng.choice([1, 2, 4, 6]))
    return X + np.outer(y, means), y, truth


def make_datta(
    *,
    n_samples: int = 3,
    n_features: int = 2000,
    pi0: float = 0.9,
    effect: ArrayLike = 6.0,
    n_clusters: int | None = None,
    random_state: RandomStateLike = None,
) -> tuple[NDArray[np.float64], None, NDArray[np.bool_]]:
    """Simulate a one-sample study as in Datta and Datta (2005).

    Values are normal with variance 1, and null features have mean 0. The defaults
    come close to the paper's simulation 4, and ``pi0=0.975, effect=9`` to its
    simulation 3.

    Parameters
    ----------
    n_samples : int, default=3
        Number of replicates.
    n_features : int, default=2000
        Number of features.
    pi0 : float, default=0.9
        Share of null features. The non-null ones come first.
    effect : float or array-like of shape (n_nonnull,), default=6.0
        Mean of the non-null features.
    n_clusters : int, default=None
        Deal the features in turn into this many clusters, with a correlation of
        0.5 within each (equation 2). None makes them independent.
    random_state : int, Generator, RandomState or None, default=None
        Source of randomness. Pass an int for the same data in every call.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        Differences in expression.
    y : None
        There are no groups: analyse X with ``design="one_sample"``.
    truth : ndarray of bool of shape (n_features,)
        True for the non-null features.

    Examples
    --------
    >>> from skfdr.datasets import make_datta
    >>> X, y, truth = make_datta(n_samples=5, n_clusters=50, random_state=0)
    >>> X.shape, y, int(truth.sum())
    ((5, 2000), None, 200)
    """
    COUNT.check("n_samples", n_samples)
    COUNT.check("n_features", n_features)
    means = feature_means(n_features, pi0, effect)
    rng = as_generator(random_state)
    noise = rng.standard_normal((n_samples, n_features))
    if n_clusters is not None:
        COUNT.check("n_clusters", n_clusters)
        clusters = np.arange(n_features) % n_clusters
        noise = (noise + _shared_noise(n_samples, clusters, rng)) / np.sqrt(2)
    return means + noise, None, means != 0


def _shared_noise(
    n_samples: int, clusters: NDArray, rng: np.random.Generator
) -> NDArray:
    """Standard normal noise that is the same for all the features of a cluster."""
    return rng.standard_normal((n_samples, clusters.max() + 1))[:, clusters]
