"""Counting and listing the distinct permutations of a design."""

from collections import Counter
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
    sizes = [Counter(design.cells[rows].tolist()) for rows in exchangeable_sets(design)]
    log_count = sum(
        gammaln(size.total() + 1) - gammaln(np.add(list(size.values()), 1)).sum()
        for size in sizes
    )
    return prod(map(_multinomial, sizes)) if log_count < 40 else np.inf


def list_permutations(design: Design, numbers: range) -> NDArray:
    """Those of the distinct permutations with these numbers, one a row."""
    permutations = np.empty((len(numbers), design.n_samples), dtype=np.intp)
    sets = exchangeable_sets(design)
    for permutation, number in zip(permutations, numbers, strict=True):
        for rows in sets:
            cells = design.cells[rows]
            sizes = Counter(sorted(cells.tolist()))
            number, own = divmod(number, _multinomial(sizes))
            dealt = np.argsort(_arrangement(sizes, own), kind="stable")
            permutation[rows[np.argsort(cells, kind="stable")]] = rows[dealt]
    return permutations


def list_sign_flips(n_samples: int, numbers: range) -> NDArray:
    return 1 - 2 * (np.array(numbers)[:, None] >> np.arange(n_samples) & 1)


def _multinomial(sizes: Counter) -> int:
    return factorial(sizes.total()) // prod(map(factorial, sizes.values()))


def _arrangement(sizes: Counter, number: int) -> list[int]:
    """The arrangement of a multiset with this place in dictionary order."""
    left, count, arrangement = sizes.copy(), _multinomial(sizes), []
    for n_left in range(sizes.total(), 0, -1):
        for cell, size in left.items():
            starting_with_cell = count * size // n_left
            if number < starting_with_cell:
                arrangement.append(cell)
                left[cell] -= 1
                count = starting_with_cell
                break
            number -= starting_with_cell
    return arrangement
