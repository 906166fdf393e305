"""Sums over the stored values of a sparse matrix, without a copy of the whole."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

# With fewer samples dense tiles are fast, and round exactly as a dense X does.
MANY_SAMPLES = 1000
_RUN_SIZE = 2**18


def is_tall_sparse(X: Any) -> bool:
    return sparse.issparse(X) and X.shape[0] >= MANY_SAMPLES


def stored_sums(
    X: Any, linear: NDArray, quadratic: NDArray | None = None
) -> tuple[NDArray, NDArray]:
    """``linear @ X`` and ``quadratic @ X ** 2``; the latter is 0 if not asked for."""
    sums, squares = np.zeros((X.shape[1], len(linear))), np.zeros(X.shape[1])
    for rows, columns, run in _transposed_runs(X):
        if len(linear) > 3:
            sums[columns] += run @ linear[:, rows].T
        else:  # scipy's product with a vector is much the faster for so few.
            for total, vector in zip(sums.T, linear, strict=True):
                total[columns] += run @ vector[rows]
        if quadratic is not None:
            run.data = np.square(run.data)
            squares[columns] += run @ quadratic[rows]
    return sums.T, squares


def stored_columns(X: Any, mask: NDArray) -> Any:
    """A few columns of a CSR matrix, in half of scipy's time."""
    kept = np.flatnonzero(mask[X.indices])
    stored = X.data[kept], np.cumsum(mask)[X.indices[kept]] - 1
    return type(X)((*stored, kept.searchsorted(X.indptr)), (X.shape[0], mask.sum()))


def _transposed_runs(X: Any) -> Iterator[tuple[slice, slice, Any]]:
    """Runs of a CSR matrix's rows, or of another's columns, transposed, as floats."""
    by_rows = X.format == "csr"
    X = X if by_rows else X.tocsc()
    kind = sparse.csc_array if by_rows else sparse.csr_array
    n_lines = len(X.indptr) - 1
    step = max(_RUN_SIZE, 4 * X.shape[1])
    cuts = X.indptr.searchsorted(np.arange(step, X.nnz, step))
    for start, stop in pairwise(np.unique(np.r_[0, cuts, n_lines])):
        stored = slice(X.indptr[start], X.indptr[stop])
        run = kind(
            (X.shape[1], stop - start) if by_rows else (stop - start, X.shape[0])
        )
        # The constructor would copy these views.
        run.data = X.data[stored].astype(float, copy=False)
        run.indices = X.indices[stored]
        run.indptr = X.indptr[start : stop + 1] - X.indptr[start]
        lines, whole = slice(start, stop), slice(None)
        yield (lines, whole, run) if by_rows else (whole, lines, run)
