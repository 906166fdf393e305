"""How noisy each sample is."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._design._nested import Design
from skfdr._execution._features import Features
from skfdr._execution._stored import is_tall_sparse
from skfdr._model._projection import Projection, noise_directions


def sample_noise(features: Features, design: Design, projection: Projection) -> NDArray:
    """The root mean square of a sample's studentised residuals, over the median one."""
    noise = np.full(design.n_samples, np.nan)
    if projection.is_complete and design.blocks is None and is_tall_sparse(features.X):
        squares = _stored_squares(features, design.full_basis, projection)
        counts = np.full(noise.size, len(features))
    else:
        values = features.keep(~projection.separated).dense()
        observed = ~np.isnan(values)
        squares = np.sum(noise_directions(values, design) ** 2, axis=1, where=observed)
        counts = observed.sum(axis=1)
    known = design.has_residual & (counts > 0)
    if known.any():
        noise[known] = squares[known] / (counts * (1 - design.leverages))[known]
        noise /= max(np.median(noise[known]), 1e-300)
    return np.sqrt(noise)


def _stored_squares(
    features: Features, basis: NDArray, projection: Projection
) -> NDArray:
    """Each row's sum of squared unit residuals, without making a sparse X dense."""
    scales = ~projection.separated / projection.norms / np.sqrt(projection.unexplained)
    X = sparse.csr_array(features.gather().X, dtype=float) @ sparse.diags_array(scales)
    fitted = X.T @ basis
    cross = np.sum(basis * (basis @ (fitted.T @ fitted) - 2 * (X @ fitted)), axis=1)
    return (X.multiply(X).sum(axis=1) + cross).clip(0)
