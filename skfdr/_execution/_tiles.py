"""Dense, cache-sized tiles of columns out of any kind of matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

_TILE_ELEMENTS = 2**19
_MIN_WIDTH = 32


def dense_tiles(X: Any, size: int = _TILE_ELEMENTS) -> Iterator[tuple[slice, NDArray]]:
    """Yield each tile's columns and values. A tile may be a view: do not write."""
    n_samples, n_features = X.shape
    X = X.tocsc() if sparse.issparse(X) else X
    width = max(_MIN_WIDTH, size // n_samples)
    for start in range(0, max(n_features, 1), width):
        columns = slice(start, min(start + width, n_features))
        yield columns, as_dense(X[:, columns])


def as_dense(values: Any) -> NDArray:
    return np.asarray(
        values.toarray() if sparse.issparse(values) else values, dtype=float
    )
