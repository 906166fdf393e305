"""Features with tied values, whose noise the residuals understate.

When a class is all zeros, its spread is 0 because the scale stops there, and not
because the feature is precise.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr._execution._stored import MANY_SAMPLES
from skfdr._execution._tiles import dense_tiles
from skfdr._noise._study import Study

# The added variance is at most this share of a typical feature's.
_MAX_SHARE = 0.5


class Ties(NamedTuple):
    # Whether the lowest value fills a third of the feature.
    floored: NDArray
    # Shortens a direction as much as the added variance would.
    shrinkage: NDArray


def find_ties(study: Study) -> Ties:
    """A tied value stands for a range, whose variance is its width squared over 12."""
    projection, design = study.completed, study.design
    if design.n_samples >= MANY_SAMPLES:  # So many samples never separate by chance.
        return Ties(np.zeros(len(study.features), bool), np.ones(len(study.features)))
    n_lowest, gaps = np.hstack(list(study.features.map(_lowest_values)))
    logs = projection.log_variances - study.trend
    noisy = ~projection.separated
    typical = study.trend + (np.median(logs[noisy]) if noisy.any() else np.inf)
    most = np.exp((typical / 2 - np.log(projection.norms)).clip(-50, 50))
    added = np.minimum((gaps / projection.norms) ** 2 / 12, _MAX_SHARE * most**2)
    return Ties(
        n_lowest >= np.maximum(2, (design.n_samples - study.projection.n_missing) / 3),
        (1 + design.residual_df * added) ** -0.5,
    )


def _lowest_values(chunk: Any, _: slice) -> NDArray:
    """How often the lowest value occurs, and if more than once, the gap to the next."""
    found = np.zeros((2, chunk.shape[1]))
    for columns, values in dense_tiles(chunk):
        lowest = np.fmin.reduce(values, axis=0)
        found[0, columns] = counts = np.count_nonzero(values == lowest, axis=0)
        tied = np.flatnonzero(counts > 1)
        above = values[:, tied] - lowest[tied]
        found[1, columns.start + tied] = above.min(0, where=above > 0, initial=np.inf)
    return found
