"""Counting and listing the distinct permutations of a design."""

from collections import Counter
from collections.abc import Collection
from math import factorial, prod

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from skfdr._design._nested import Design


def exchangeable_sets(design: Design) -> list[NDArray]:
    """The samples of each block, among which permutation is allowed."""
    if design.blocks is None:
        return [np.arange(design.n_samples)]
    order = np.argsort(design.blocks, kind="stable")
    return np.split(order, np.cumsum(np.bincount(design.blocks))[:-1])


def count_permutations(design: Design) -> float:
    """The number of distinct permutations or sign flips; inf if it is vast."""
    if not design.centred:
        return 2**design.n_samples if design.n_samples < 60 else np.inf
    blocks = np.zeros(design.n_samples, int) if design.blocks is None else design.blocks
    alike = np.unique(
        blocks * design.n_samples + design.replicates, return_counts=True
    )[1]
    if gammaln(np.bincount(blocks) + 1).sum() - gammaln(alike + 1).sum() >= 40:
        return np.inf
    sizes = [
        Counter(design.replicates[rows].tolist()) for rows in exchangeable_sets(design)
    ]
    return prod(_multinomial(size.values()) for size in sizes)


def list_permutations(design: Design, numbers: NDArray) -> NDArray:
    """Those of the distinct permutations with these numbers, one a row."""
    permutations = np.empty((len(numbers), design.n_samples), dtype=np.intp)
    for rows in exchangeable_sets(design):
        replicates = design.replicates[rows]
        sizes = np.unique(replicates, return_counts=True)[1]
        numbers, own = np.divmod(numbers, _multinomial(sizes.tolist()))
        dealt = np.argsort(_arrangements(sizes, own), axis=1, kind="stable")
        permutations[:, rows[np.argsort(replicates, kind="stable")]] = rows[dealt]
    return permutations


def list_sign_flips(n_samples: int, numbers: NDArray) -> NDArray:
    return 1 - 2 * (numbers[:, None] >> np.arange(n_samples) & 1)


def _multinomial(sizes: Collection[int]) -> int:
    return factorial(sum(sizes)) // prod(map(factorial, sizes))


def _arrangements(sizes: NDArray, numbers: NDArray) -> NDArray:
    """The arrangements of a multiset with these places in dictionary order."""
    each, length = np.arange(numbers.size), sizes.sum()
    left = np.tile(sizes[:, None], numbers.size)
    counts = np.full(numbers.size, _multinomial(sizes.tolist()))
    arrangements = np.empty((numbers.size, length), dtype=np.intp)
    for place in range(length):
        starting_with = counts * left // (length - place)
        passed = starting_with.cumsum(axis=0) <= numbers
        arrangements[:, place] = replicates = passed.sum(axis=0)
        numbers = numbers - (starting_with * passed).sum(axis=0)
        counts = starting_with[replicates, each]
        left[replicates, each] -= 1
    return arrangements
