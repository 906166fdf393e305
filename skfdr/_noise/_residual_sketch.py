"""What residuals tell of the features without telling anything of their effects.

For a normal feature, the direction of its residuals is independent of its contrasts
and of its sum of squares. A sketch is that direction in a few fixed coordinates.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._execution._features import Features
from skfdr._execution._stored import is_tall_sparse
from skfdr._execution._tiles import dense_tiles
from skfdr._model._projection import (
    squared_length,
    unit_residuals,
)
from skfdr._model._sparse_residuals import SparseResiduals


def residual_directions(design: Design, size: int) -> NDArray:
    """At most ``size`` orthonormal columns that are orthogonal to the full model."""
    basis, size = design.full_basis, min(size, design.residual_df)
    columns = arbitrary_columns(len(basis), size)
    if 4 * size > design.residual_df:
        return np.linalg.qr(np.hstack([basis, columns]))[0][:, -size:]
    # So few columns are far from dependent, which allows a much faster way.
    columns -= basis @ (basis.T @ columns)
    return columns @ np.linalg.inv(np.linalg.cholesky(columns.T @ columns)).T


def arbitrary_columns(n_rows: int, n_columns: int) -> NDArray:
    """Numbers in (-1, 1) without a pattern, and the same in every fit."""
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(0xA5,)))
    return rng.uniform(-1, 1, (n_columns, n_rows)).T


def sketch_residuals(features: Features, design: Design, size: int) -> NDArray:
    """Each feature's unit residuals along ``size`` directions, one column a feature."""
    directions = residual_directions(design, size).T
    parts = features.map_stored(partial(_sketch_chunk, design, directions))
    return np.hstack([np.empty((len(directions), 0)), *parts])


def _sketch_chunk(design: Design, directions: NDArray, chunk: Any, _: slice) -> NDArray:
    if is_tall_sparse(chunk):
        return SparseResiduals(chunk, design, float).premultiply(directions)
    return np.hstack(
        [directions @ unit_residuals(tile, design)[0] for _, tile in dense_tiles(chunk)]
    )


def residual_hashes(sketch: NDArray) -> NDArray:
    """A uniform number in [0, 1) for each feature, blind to order, sign and scale."""
    return np.arctan2(sketch[0], sketch[-1]) * (17 / np.pi) % 1


def mean_squared_correlation(sketch: NDArray, df: int | None = None) -> float:
    """Over pairs of features, less what chance gives; 1 if it cannot be measured.

    ``df`` is the dimension that the columns span, if less than their length.
    """
    df, n_features = df or len(sketch), sketch.shape[1]
    if min(df, n_features) < 2:
        return 1.0
    unit = sketch / np.sqrt(np.maximum(squared_length(sketch), 1e-300))
    gram = unit @ unit.T if len(unit) <= n_features else unit.T @ unit
    pairs = (np.sum(gram**2) - n_features) / (n_features**2 - n_features)
    return max(float(df * pairs - 1) / (df - 1), 0.0)
