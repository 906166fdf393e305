"""The null scores of one chunk of features, and their count against thresholds."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._execution._stored import is_tall_sparse
from skfdr._execution._tiles import as_dense, dense_tiles
from skfdr._model._projection import ranks
from skfdr._model._sparse_residuals import SparseResiduals
from skfdr.resampling._batch import Batch
from skfdr.resampling._resampler import Resampler
from skfdr.scoring._statistic import DataStatistic, Statistic

_TILE_WIDTH = 1024
# Null scores wait in a buffer, which is sorted and counted when full. Each count looks
# up every threshold, so the buffer grows with their number.
_MIN_BUFFER_SIZE = 2**17
_SCORES_PER_THRESHOLD = 16


def reads_stored_values(resampler: Resampler, statistic: Statistic) -> bool:
    """Whether a tall sparse chunk can be scored without making it dense."""
    design = resampler.design
    if isinstance(statistic, DataStatistic) or design.is_one_way:
        return False
    if design.subjects is not None or (design.block_means and design.is_weighted):
        return False
    return resampler.scheme != "bootstrap" and not statistic.on_ranks


class ChunkScorer:
    """One chunk of features, prepared once and then scored batch after batch."""

    def __init__(
        self, resampler: Resampler, statistic: Statistic, chunk: Any, features: slice
    ) -> None:
        self.resampler, self.statistic, self.features = resampler, statistic, features
        self.values: Any
        if isinstance(statistic, DataStatistic):
            self.values = as_dense(chunk)
        elif is_tall_sparse(chunk) and reads_stored_values(resampler, statistic):
            self.values = SparseResiduals(chunk, resampler.design, statistic.dtype)
        else:
            self.values = np.empty(chunk.shape, statistic.dtype)
            for columns, values in dense_tiles(chunk):
                values = ranks(values) if statistic.on_ranks else values
                self.values[:, columns] = resampler.source(values)
        self.dtype = self.values.dtype

    def tiles(self, batch: Batch) -> Iterator[NDArray]:
        """Yield the scores of each run of features, of shape (n_resamples, width)."""
        if isinstance(self.statistic, DataStatistic):
            resamples = self.resampler.null_data(self.values, batch)
            yield np.array([self.statistic(data) for data in resamples])
            return
        for directions, features in self.directions(batch):
            yield self.statistic(directions, features)

    def directions(self, batch: Batch) -> Iterator[tuple[NDArray, slice]]:
        """Yield the resampled directions of each run of features, and that run."""
        stored = isinstance(self.values, SparseResiduals)
        whole = batch.directions(self.values) if stored else None
        for start in range(0, max(self.values.shape[1], 1), _TILE_WIDTH):
            run = slice(start, start + _TILE_WIDTH)
            part = (
                batch.directions(self.values[:, run])
                if whole is None
                else whole[..., run]
            )
            first = self.features.start + start
            yield part, slice(first, first + part.shape[-1])


class Tally:
    """Counts against sorted thresholds. Sorting the scores beats searching each."""

    def __init__(self, thresholds: NDArray) -> None:
        self.thresholds = thresholds
        self.exceedances = np.zeros(len(thresholds), dtype=np.int64)
        self._n_waiting = 0
        size = max(_SCORES_PER_THRESHOLD * len(thresholds), _MIN_BUFFER_SIZE)
        self._buffer = np.empty(size, thresholds.dtype)

    def add(self, scores: NDArray) -> None:
        if self._n_waiting + scores.size > self._buffer.size:
            self.flush()
        if scores.size > self._buffer.size:
            self._buffer = np.empty(scores.size, self._buffer.dtype)
        self._buffer[self._n_waiting :][: scores.size] = scores.ravel()
        self._n_waiting += scores.size

    def flush(self) -> None:
        waiting = self._buffer[: self._n_waiting]
        waiting.sort()
        if waiting.size >= self.thresholds.size:
            n_below = waiting.searchsorted(self.thresholds)
        else:  # Searching for the fewer keeps the cost linear in the features.
            places = self.thresholds.searchsorted(waiting, side="right")
            n_below = np.bincount(places, minlength=self.thresholds.size + 1)
            n_below = n_below[:-1].cumsum()
        self.exceedances += waiting.size - n_below
        self._n_waiting = 0
