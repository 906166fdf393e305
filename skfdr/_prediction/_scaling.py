"""Standardising and weighting the columns of dense, sparse and lazy data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._input._containers import chunk_example, is_dask_array
from skfdr._input._finite import check_finite
from skfdr._input._matrix import result_dtype
from skfdr._prediction._moments import Moments


@dataclass(frozen=True)
class Scaling:
    """``(x - mean) * factor``, or only the product if the training data were sparse."""

    means: NDArray
    factors: NDArray
    centres: bool
    # The mean of the output, if it is centred on anything but 0.
    levels: NDArray | float = 0.0

    @staticmethod
    def learn(X: Any, moments: Moments, weights: NDArray) -> "Scaling":
        """Give each feature's observed values the standard deviation ``weights``."""
        centres = not sparse.issparse(chunk_example(X) if is_dask_array(X) else X)
        return Scaling(moments.means, weights / moments.deviations, centres)

    def adapted(self, moments: Moments, weights: NDArray) -> "Scaling":
        """The same output from other data. What does not vary there has no weight."""
        levels = self.levels if self.centres else self.means * self.factors
        deviations = np.where(moments.deviations > 0, moments.deviations, np.inf)
        return Scaling(np.nan_to_num(moments.means), weights / deviations, True, levels)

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
        centred = filled - self.centres * self.means
        return (centred * self.factors + self.levels).astype(dtype)
