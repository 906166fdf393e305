"""``noise``: from a study to the same study with its rows whitened."""

import numpy as np
from numpy.typing import NDArray

from skfdr._design._whitening import Whitening
from skfdr._model._projection import relative_norms, unit_residuals
from skfdr._noise._levels import learn_levels, level_basis
from skfdr._noise._refitted_null import refit_null
from skfdr._noise._shared import (
    SharedNoise,
    fit_shared_noise,
    has_quiet_directions,
)
from skfdr._noise._study import Study
from skfdr._warnings import warn
from skfdr.exceptions import FallbackWarning, InputWarning

# The noise is learnt from about so many features, but not from more values than this.
_LEVELS_SAMPLE = 2000, 2**18
_FACTORS_SAMPLE = 6000, 2**23
_MIN_FEATURES = 50
_MIN_RESIDUAL_DF = 3
# Each round fills missing values in with the factors of the round before.
_N_ROUNDS_IF_INCOMPLETE = 3
_QUIET = (
    "finds a combination of the samples with hardly any noise, as when batches were "
    "already centred, or rows or features are near copies. Pass such batches as "
    "covariates=, and technical replicates as units="
)


def whiten(study: Study, noise: str) -> Study:
    if noise == "equal" or len(study.features) == 0:
        return study
    whitening, uncertainty = _learn_levels(study)
    if noise == "correlated":
        whitening, more = _learn_factors(study, whitening)
        uncertainty += more
    if whitening.variances.size == 0 and np.ptp(whitening.weights) == 0:
        return study
    return study.whitened(whitening).discounted(uncertainty)


def _sample(study: Study, size: int, max_values: int) -> NDArray:
    return study.sample(np.clip(max_values // study.design.n_samples, 100, size))


def _learn_levels(study: Study) -> tuple[Whitening, float]:
    """The weights, and the uncertainty of the contrasts' log variance under them."""
    basis = level_basis(study.design, study.y)
    if basis.size:
        values = study.features.keep(_sample(study, *_LEVELS_SAMPLE)).dense()
        levels = learn_levels(values, study.design, basis)
        if levels is not None and levels.matter:
            return Whitening.from_weights(levels.variances**-0.5), levels.uncertainty
    return Whitening.from_weights(np.ones(study.design.n_samples)), 0.0


def _learn_factors(study: Study, levels: Whitening) -> tuple[Whitening, float]:
    sampled, design = _sample(study, *_FACTORS_SAMPLE), study.design.whitened(levels)
    if sampled.sum() < _MIN_FEATURES or design.residual_df < _MIN_RESIDUAL_DF:
        return _without_factors(
            levels,
            f"needs {_MIN_FEATURES} features and {_MIN_RESIDUAL_DF} residual degrees "
            f"of freedom, but has {sampled.sum()} and {design.residual_df}",
        )
    values, whitening = study.features.keep(sampled).dense(), levels
    for _ in range(1 if study.projection.is_complete else _N_ROUNDS_IF_INCOMPLETE):
        residuals, norms = unit_residuals(values, design.whitened(whitening))
        residuals = whitening.stretch(residuals, 0.5)
        residuals *= relative_norms(norms * np.exp(-study.trend[sampled] / 2))
        contrasts = design.contrast_basis.T @ residuals
        residuals -= design.full_basis @ (design.full_basis.T @ residuals)
        if has_quiet_directions(residuals, design.residual_df):
            return _without_factors(levels, _QUIET)
        shared = fit_shared_noise(contrasts, residuals, design.residual_df)
        if shared.variances.size == 0:
            return levels, 0.0
        null = refit_null(residuals, design)
        axes = np.hstack([design.contrast_basis, shared.axes])
        covariance = shared.joint_covariance(null.scale)
        whitening = levels.with_covariance(axes, covariance - np.eye(len(covariance)))
        if not np.all(whitening.variances > 1e-4):
            return _without_factors(levels, _QUIET)
    _warn_of_effects_along_factors(shared, design.residual_df)
    return whitening, null.uncertainty


def _without_factors(levels: Whitening, cause: str) -> tuple[Whitening, float]:
    warn(f'noise="correlated" {cause}. Using noise="unequal".', FallbackWarning)
    return levels, 0.0


def _warn_of_effects_along_factors(shared: SharedNoise, df: int) -> None:
    ratio, most = shared.alignment(df)
    if ratio > most:
        warn(
            f"The effects of y run along the noise that the features share, "
            f"{ratio:.1f} times as far as chance would give, and that part is removed "
            'by noise="correlated". This is right if a batch is confounded with y. If '
            "y itself moves those features together, true effects are lost and false "
            'ones can appear: use noise="unequal" then.',
            InputWarning,
        )
