"""The four simulation scenarios of Storey, Dai and Leek (2005), section 12."""

import numpy as np
from numpy.typing import NDArray

from skfdr._rules import COUNT, one_of
from skfdr._seed import RandomStateLike, as_generator
from skfdr.datasets._settings import Simulation


def make_odp_scenario(
    scenario: str = "a",
    *,
    n_per_group: int = 8,
    n_features: int = 3000,
    random_state: RandomStateLike = None,
) -> Simulation:
    """Simulate a scenario of Storey, Dai and Leek (2005), section 12.

    Features are independent and normal. The first third are shifted, by about 1,
    in one group.

    Parameters
    ----------
    scenario : {"a", "b", "c", "d"}, default="a"
        - "a": two groups, as many shifts up as down.
        - "b": two groups, 80% of the shifts down, variances in three bands.
        - "c": three groups, shifts up in group 1 (60%) or 2, variances in one band.
        - "d": three groups, shifts up in group 1 (70%) or 2, variances as in "b".
    n_per_group : int, default=8
        Samples in each group.
    n_features : int, default=3000
        Number of features. Every part of the scenario keeps its share of them.
    random_state : int, Generator, RandomState or None, default=None
        Source of randomness. Pass an int for the same data in every call.

    Returns
    -------
    X : ndarray of shape (n_groups * n_per_group, n_features)
        Expression levels.
    y : ndarray of shape (n_groups * n_per_group,)
        Group of each sample, from 0.
    truth : ndarray of bool of shape (n_features,)
        True for the non-null features.

    Examples
    --------
    >>> from skfdr.datasets import make_odp_scenario
    >>> X, y, truth = make_odp_scenario("c", random_state=0)
    >>> X.shape, int(truth.sum())
    ((24, 3000), 1000)
    """
    one_of(("a", "b", "c", "d")).check("scenario", scenario)
    COUNT.check("n_per_group", n_per_group)
    COUNT.check("n_features", n_features)
    rng = as_generator(random_state)
    truth = np.arange(n_features) < round(n_features / 3)
    shifts, shifted_group = _shifts(scenario, int(truth.sum()), rng)
    y = np.repeat([0, 1] if scenario in ("a", "b") else [0, 1, 2], n_per_group)
    X = rng.standard_normal((y.size, n_features))
    X *= np.sqrt(_variances(scenario, n_features, rng))
    X[:, truth] += shifts * (y[:, None] == shifted_group)
    return X, y, truth


def _variances(scenario: str, size: int, rng: np.random.Generator) -> NDArray:
    if scenario == "c":
        return rng.uniform(0.5, 1.25, size)
    if scenario == "a":
        bands = [0.5 + rng.gamma(2, 1 / 4, size), rng.uniform(1.7, 2.2, size)]
        return rng.permutation(np.choose(_parts(size, [1500, 1500]), bands))
    limits = np.array([[0.5, 0.75], [1.2, 1.3], [1.7, 2.2]])
    low, high = limits[_parts(size, [1000, 500, 1500])].T
    return rng.permutation(rng.uniform(low, high))


def _shifts(
    scenario: str, size: int, rng: np.random.Generator
) -> tuple[NDArray, NDArray | int]:
    """Return the shift of each non-null feature, and the group it applies to."""
    laws = np.array([[1.0, 0.3], [-1.2, 0.0], [-1.0, 0.3], [-0.9, 0.0]])
    mean, std = laws[_parts(size, [200, 133, 467, 200])].T
    shifts = rng.normal(mean, std)
    if scenario == "a":
        return np.abs(shifts) * rng.permutation(1 - 2 * _parts(size, [500, 500])), 1
    if scenario == "b":
        return shifts, 1
    split = [600, 400] if scenario == "c" else [700, 300]
    return np.abs(rng.permutation(shifts)), 1 + _parts(size, split)


def _parts(size: int, counts: list[int]) -> NDArray:
    """Number `size` items by runs whose lengths are in proportion to `counts`."""
    ends = np.rint(np.cumsum(counts) * size / sum(counts))
    return np.searchsorted(ends, np.arange(size), side="right")
