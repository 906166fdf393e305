"""The null residuals of a tall sparse chunk, which are dense, kept in sparse form."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._design._nested import Design
from skfdr._execution._tiles import dense_tiles
from skfdr._model._projection import (
    Projection,
    squared_length,
    unit_residuals,
    whitened_sums,
)


class SparseResiduals:
    """Unit residuals as the stored values less their fit by the null model."""

    def __init__(self, chunk: Any, design: Design, dtype: type) -> None:
        self.design, self.shape, self.dtype = design, chunk.shape, np.dtype(dtype)
        fitted, raw = whitened_sums(chunk, design.null_basis.T, design)
        with np.errstate(all="ignore"):
            total = raw - squared_length(fitted)
            # The others would lose digits in that difference, or have missing values.
            accurate = (total > 0.01 * raw) & (raw > 1e-250) & (raw < 1e250)
            scales = np.where(accurate, total**-0.5, 0)
            fitted = fitted[len(fitted) - design.null_basis.shape[1] :]
            self._fitted: NDArray = np.where(accurate, fitted * scales, 0).astype(dtype)
            rows = sparse.csr_array(chunk)
            scaled = np.nan_to_num(rows.data * scales[rows.indices], copy=False)
        stored = scaled.astype(dtype, copy=False), rows.indices, rows.indptr
        self._transposed = sparse.csc_array(stored, shape=self.shape[::-1])
        self._others = np.flatnonzero(~accurate)
        self._chunk = chunk[:, self._others] if self._others.size else None

    def premultiply(self, weights: NDArray) -> NDArray:
        """``weights @ residuals``."""
        design, columns = self.design, self.design.within_blocks(weights.T)
        columns = design.row_map.apply_transposed(columns)
        product = (self._transposed @ np.ascontiguousarray(columns, self.dtype)).T
        product -= (weights @ design.null_basis).astype(self.dtype) @ self._fitted
        for part, values in () if self._chunk is None else dense_tiles(self._chunk):
            product[:, self._others[part]] = weights @ unit_residuals(values, design)[0]
        return np.ascontiguousarray(product)


def stored_squares(X: Any, basis: NDArray, projection: Projection) -> NDArray:
    """Each row's sum of squared unit residuals about this basis."""
    scales = 1 / projection.norms / np.sqrt(projection.unexplained)
    X = sparse.csr_array(X, dtype=float, copy=True)
    X.data *= scales[X.indices]
    fitted = X.T @ basis
    cross = np.sum(basis * (basis @ (fitted.T @ fitted) - 2 * (X @ fitted)), axis=1)
    X.data **= 2
    return (X @ np.ones(scales.size) + cross).clip(0)
