"""``diagnostics_``: what a fit chose and learnt."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._execution._stored import is_tall_sparse
from skfdr._model._projection import noise_directions
from skfdr._noise._study import Study

_MAX_VALUES = 2**20


def describe_fit(
    plain: Study, study: Study, null: str, trend: NDArray | None
) -> dict[str, Any]:
    """``plain`` is the study before its noise and its baseline were adjusted for."""
    tested, design = study.features.columns, study.design
    baseline = np.zeros((tested.size, design.n_contrasts))
    if study.features.offset is not None:
        baseline[tested] = study.features.offset[1].T
    deviations = np.ones(tested.size)
    if trend is not None and trend.size:
        deviations[tested] = np.exp((trend - np.median(trend)) / 2)
    whitening = design.whitening
    return {
        "null": null,
        "baseline": baseline[:, 0] if design.n_contrasts == 1 else baseline,
        "noise_levels": 1 / whitening.weights
        if whitening
        else np.ones(design.n_samples),
        "n_factors": study.n_factors,
        "trend": deviations,
        "sample_noise": _sample_noise(plain),
    }


def _sample_noise(study: Study) -> NDArray:
    """The root mean square of a sample's studentised residuals, over the median one."""
    design, noise = study.design, np.full(study.design.n_samples, np.nan)
    if len(study.features) == 0:
        return noise
    subset = study.subset
    is_plain = subset.projection.is_complete and design.blocks is None
    if is_plain and is_tall_sparse(subset.features.X):
        squares, counts = _stored_squares(subset), np.ones(noise.size)
    else:
        sampled = subset.sample(len(subset.features), _MAX_VALUES)
        values = subset.features.keep(sampled).dense()
        observed = ~np.isnan(values)
        squares = np.sum(noise_directions(values, design) ** 2, axis=1, where=observed)
        counts = observed.sum(axis=1)
    known = design.has_residual & (counts > 0)
    if known.any():
        noise[known] = squares[known] / (counts * (1 - design.leverages))[known]
        noise /= max(np.median(noise[known]), 1e-300)
    return np.sqrt(noise)


def _stored_squares(study: Study) -> NDArray:
    """Each row's sum of squared unit residuals, without making a sparse X dense."""
    projection, basis = study.projection, study.design.full_basis
    scales = ~projection.separated / projection.norms / np.sqrt(projection.unexplained)
    X = sparse.csr_array(study.features.X, dtype=float) @ sparse.diags_array(scales)
    fitted = X.T @ basis
    cross = np.sum(basis * (basis @ (fitted.T @ fitted) - 2 * (X @ fitted)), axis=1)
    return (X.multiply(X).sum(axis=1) + cross).clip(0)
