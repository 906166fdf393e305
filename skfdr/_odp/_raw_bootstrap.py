"""The null scores of Storey, Dai and Leek (2005), section 8, step 2, to the letter.

Every other null keeps a feature's sum of squares. Here each resample has its own, so
the ratio is tabulated on a grid of norms and read at the nearest.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._execution._features import Features
from skfdr._execution._tiles import dense_tiles
from skfdr._model._projection import (
    Projection,
    squared_length,
    unexplained_share,
)
from skfdr._odp._plug_in_ratio import PlugInRatio
from skfdr.resampling._batch import RowBatch
from skfdr.resampling._resampler import Resampler
from skfdr.resampling._scorer import Tally

_TILE_WIDTH = 512
# The grid's step, in standard errors of a log variance.
_STEP = 0.005
# The grid holds the log norms this close to that of some feature's residuals.
_BELOW, _ABOVE = 1.5, 0.7


class RatioAtAnyNorm:
    """The statistic of ``ratio`` for points whose norms are not the features' own."""

    def __init__(self, ratio: PlugInRatio, projection: Projection) -> None:
        self.step = _STEP / np.sqrt(2 * ratio.dimension)
        noisy = ~projection.separated
        residual_norms = ratio.norms * np.sqrt(projection.unexplained)
        logs = np.sort(np.log(residual_norms[noisy] if noisy.any() else ratio.norms))
        self.lowest = logs[0] - _BELOW - self.step
        grid = np.arange(self.lowest, logs[-1] + _ABOVE + 2 * self.step, self.step)
        near = logs.searchsorted(grid + _BELOW) > logs.searchsorted(grid - _ABOVE)
        near[[0, -1]] = False  # These stand for all that lies beyond the grid.
        self.places = np.where(near, near.cumsum() - 1, -1)
        self.ratio = PlugInRatio(ratio.numerator, ratio.denominator, np.exp(grid[near]))
        origin = np.zeros((ratio.n_contrasts, 1))
        self.constant_score = self._direct(origin, np.zeros(1))[0]

    def __call__(self, directions: NDArray, norms: NDArray) -> NDArray:
        """Map (n_contrasts, n_points) and (n_points,) to the points' scores."""
        if self.ratio.table is None:
            return self._direct(directions, norms).astype(directions.dtype)
        with np.errstate(divide="ignore"):
            position = (np.log(norms) - self.lowest) / self.step + 0.5
        places = self.places[position.clip(0, self.places.size - 1).astype(np.intp)]
        (scores,) = self.ratio(directions[:, None], places)
        if (off_grid := np.flatnonzero(places < 0)).size:
            scores[off_grid] = self.constant_score
            rest = off_grid[norms[off_grid] > 0]
            scores[rest] = self._direct(directions[:, rest], norms[rest])
        return scores

    def _direct(self, directions: NDArray, norms: NDArray) -> NDArray:
        unexplained = unexplained_share(squared_length(directions))
        return self.ratio.direct(directions, unexplained, norms)


def count_raw_scores(
    features: Features,
    projection: Projection,
    resampler: Resampler,
    ratio: PlugInRatio,
    thresholds: NDArray,
) -> NDArray:
    """How many null scores of the features reach each threshold."""
    levels, place = np.unique(thresholds, return_inverse=True)
    statistic = RatioAtAnyNorm(ratio, projection)
    count = partial(
        _count, resampler, statistic, ratio.norms, levels.astype(ratio.dtype)
    )
    return sum(features.map(count), np.zeros(levels.size, np.int64))[place]


def _count(
    resampler: Resampler,
    statistic: RatioAtAnyNorm,
    norms: NDArray,
    thresholds: NDArray,
    chunk: Any,
    features: slice,
) -> NDArray:
    residuals = np.empty(chunk.shape, thresholds.dtype)
    for columns, values in dense_tiles(chunk):
        residuals[:, columns] = resampler.source(values)
    norms, tally = norms[features], Tally(thresholds)
    for index in range(resampler.n_batches):
        batch = resampler.bootstrap_batch(index)
        for start in range(0, norms.size, _TILE_WIDTH):
            run = slice(start, start + _TILE_WIDTH)
            directions, lengths = _project(batch, residuals[:, run])
            points = directions.reshape(len(directions), -1)
            tally.add(statistic(points, (lengths * norms[run]).ravel()))
    tally.flush()
    return tally.exceedances


def _project(batch: RowBatch, residuals: NDArray) -> tuple[NDArray, NDArray]:
    """The resamples' directions, and their norms about the null model."""
    assert batch.multiplicities is not None
    coordinates = batch.coordinates(residuals)
    raw = batch.multiplicities.astype(residuals.dtype) @ residuals**2
    total = raw - batch.fitted_squares(coordinates[batch.n_contrasts :], residuals)
    varies = total > 100 * np.finfo(residuals.dtype).eps * raw
    lengths = np.sqrt(total * varies)
    return coordinates[: batch.n_contrasts] / np.where(varies, lengths, np.inf), lengths
