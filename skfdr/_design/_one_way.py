"""Many classes and nothing to adjust for: a layout that the classes' sums decide."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

# With fewer classes, a product with the basis is as fast as their sums.
MANY_CLASSES = 50


def class_members(groups: NDArray, weights: NDArray, rows: NDArray) -> Any:
    """A sparse matrix that gives each class's weighted sum of ``values[rows]``."""
    return sparse.csr_array((weights, (groups, rows)), (groups.max() + 1, groups.size))


def helmert_contrasts(sums: NDArray, sizes: NDArray) -> NDArray:
    """The coordinates on a one-way design's contrast basis, from the classes' sums.

    Each compares a class with the later ones and the first, which is what making the
    classes' indicators orthogonal in turn comes to. It is 0 if either side is empty.
    """
    own, rest = sizes[1:], _later_and_first(sizes)
    scales = np.sqrt(own * rest * (own + rest))
    np.divide(1, scales, out=scales, where=scales > 0)
    contrasts = _later_and_first(sums)
    contrasts *= -own * scales
    contrasts += sums[1:] * (rest * scales)
    return contrasts


def _later_and_first(values: NDArray) -> NDArray:
    totals = np.empty_like(values[1:])
    totals[-1] = values[0]
    for j in range(len(totals) - 1, 0, -1):  # np.cumsum is slow down the rows.
        np.add(totals[j], values[j + 1], out=totals[j - 1])
    return totals
