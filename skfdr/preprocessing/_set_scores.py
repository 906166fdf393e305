"""The scale of each feature, and each sample's score in each set."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from skfdr._execution._features import Features
from skfdr._execution._runner import Runner
from skfdr._execution._tiles import as_dense, dense_tiles
from skfdr._input._finite import check_finite
from skfdr._input._matrix import result_dtype

_BATCH_ELEMENTS = 2**19
# The kernel's width, as a share of the spread of the features' means.
_WIDTH = 0.1
_STEPS_PER_WIDTH, _MAX_STEPS = 4, 2**16


def learn_scales(matrix: Any, labels: NDArray | None) -> tuple[NDArray, NDArray]:
    """Each feature's mean and scale. The scale is NaN if the feature does not vary."""
    chunks = Features.of(matrix, Runner()).map(_chunk_moments)
    means, deviations, finite = np.hstack(list(chunks))
    check_finite(finite > 0, labels)
    scales = np.full(means.size, np.nan)
    if (varies := deviations > 0).any():
        scales[varies] = _trend(means[varies], deviations[varies])
    return means, scales


def _chunk_moments(chunk: Any, _: slice) -> NDArray:
    return np.hstack([_moments(values) for _, values in dense_tiles(chunk)])


def _moments(values: NDArray) -> NDArray:
    low, counts = np.fmin.reduce(values), np.sum(~np.isnan(values), axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        span = np.fmax.reduce(values) - low
        shares = (values - low) / span  # Squares must not overflow.
        means = np.nansum(shares, axis=0) / counts
        variances = np.nansum((shares - means) ** 2, axis=0) / (counts - 1)
        finite = ~np.isinf(values).any(axis=0)
        return np.array([low + span * means, span * np.sqrt(variances), finite])


def _trend(means: NDArray, deviations: NDArray) -> NDArray:
    """The average deviation of the features that have about the same mean.

    A feature's own deviation would hold its response too, and so mute the very features
    that respond, most of all among few samples.
    """
    typical = np.median(deviations)
    low, middle, high = np.quantile(means, [0.25, 0.5, 0.75])
    # Without the deviation, the rounding errors of centred data would make a trend.
    step = _WIDTH * (high - low + typical) / _STEPS_PER_WIDTH
    places = np.clip((means - middle) / step, -_MAX_STEPS, _MAX_STEPS)
    places -= np.floor(places.min())
    below, share = places.astype(int), places % 1
    grid = np.arange(below.max() + 2)

    def near(values: Any) -> NDArray:
        binned = np.bincount(below, values * (1 - share), grid.size)
        binned += np.bincount(below + 1, values * share, grid.size)
        smooth = ndimage.gaussian_filter1d(binned, _STEPS_PER_WIDTH, mode="constant")
        return np.interp(places, grid, smooth)

    return near(deviations) / near(1.0)


@dataclass(frozen=True)
class SetScores:
    """The function from samples to scores.

    Attributes
    ----------
    columns : ndarray of int
        The features that vary, to which the next three refer.
    means, scales : ndarray of shape (n_columns,)
    weights : CSR array of shape (n_sets + 1, n_columns)
        The last row is the set of all the features.
    relative : bool
    labels : ndarray of shape (n_features,) or None
    """

    columns: NDArray
    means: NDArray
    scales: NDArray
    weights: sparse.csr_array
    relative: bool
    labels: NDArray | None

    def __call__(self, matrix: Any) -> NDArray:
        matrix = matrix.tocsr() if sparse.issparse(matrix) else matrix
        sizes = abs(self.weights)
        # For equal weights, the root of the number of members.
        roots = (sizes.sum(axis=1) / np.sqrt(sizes.power(2).sum(axis=1)))[:-1]
        usual = self._averages((self.means / self.scales)[:, None], sizes)
        scores = np.empty((matrix.shape[0], roots.size), result_dtype(matrix))
        height = max(_BATCH_ELEMENTS // max(matrix.shape[1], roots.size), 1)
        for start in range(0, len(scores), height):
            values = as_dense(matrix[start : start + height])
            check_finite(~np.isinf(values).any(axis=0), self.labels)
            # Only departures are averaged, so that a gap does not move the level.
            values = (values.T[self.columns] - self.means[:, None]) / self.scales[
                :, None
            ]
            scores[start : start + height] = roots * (
                usual + self._averages(values, sizes)
            )
        return scores

    def _averages(self, values: NDArray, sizes: sparse.csr_array) -> NDArray:
        """From features x samples to samples x sets, over the observed members."""
        seen = ~np.isnan(values)
        sums = self.weights @ np.where(seen, values, 0)
        seen = (seen[:, :1] if seen.all() else seen).astype(float)
        totals = sizes @ seen
        with np.errstate(invalid="ignore"):
            averages = sums / totals
            if self.relative:
                averages -= averages[-1] * (self.weights @ seen / totals)
        return averages[:-1].T
