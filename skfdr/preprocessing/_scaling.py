"""Standardising and weighting the columns of dense, sparse and lazy data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._execution._features import Features
from skfdr._execution._tiles import dense_tiles
from skfdr._input._containers import chunk_example, is_dask_array
from skfdr._input._finite import check_finite
from skfdr._input._matrix import result_dtype


@dataclass(frozen=True)
class Scaling:
    """``(x - mean) * factor``, or only the product if the training data were sparse."""

    means: NDArray
    factors: NDArray
    centres: bool

    @staticmethod
    def learn(features: Features, weights: NDArray) -> "Scaling":
        """Give each feature's observed values the standard deviation ``weights``."""
        X = features.X
        means, deviations = np.hstack(list(features.map(_moments)))
        centres = not sparse.issparse(chunk_example(X) if is_dask_array(X) else X)
        return Scaling(means, weights / deviations, centres)

    def __call__(self, matrix: Any) -> Any:
        if not is_dask_array(matrix):
            return self._scale(matrix)
        example = chunk_example(matrix).astype(result_dtype(matrix))
        meta = (
            example.toarray() if self.centres and sparse.issparse(example) else example
        )
        return matrix.rechunk({1: -1}).map_blocks(self._scale, meta=meta)

    def _scale(self, matrix: Any) -> Any:
        dtype = result_dtype(matrix)
        if sparse.issparse(matrix) and not self.centres:
            scaled = matrix.tocsr().astype(dtype)
            values, columns = scaled.data, scaled.indices
            infinite = np.bincount(columns[np.isinf(values)], minlength=self.means.size)
            check_finite(infinite == 0, None)
            filled = np.where(np.isnan(values), self.means[columns], values)
            values[:] = filled * self.factors[columns]
            return scaled
        values = matrix.toarray() if sparse.issparse(matrix) else matrix
        check_finite(~np.isinf(values).any(axis=0), None)
        filled = np.where(np.isnan(values), self.means, values)
        return ((filled - self.centres * self.means) * self.factors).astype(dtype)


def _moments(chunk: Any, _: slice) -> NDArray:
    parts = []
    for _columns, values in dense_tiles(chunk):
        units = np.fmax.reduce(np.abs(values), axis=0)  # Squares must not overflow.
        values = values / units
        parts.append(units * [np.nanmean(values, axis=0), np.nanstd(values, axis=0)])
    return np.hstack(parts)
