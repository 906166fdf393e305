"""``noise`` and ``baseline``: from a study as given to the one that is tested."""

import numpy as np

from skfdr._design._whitening import Whitening
from skfdr._model._projection import relative_norms, unit_residuals
from skfdr._noise._baseline import subtract_baseline
from skfdr._noise._completion import deflate
from skfdr._noise._factors import fit_factors
from skfdr._noise._null_levels import null_levels
from skfdr._noise._study import Study
from skfdr._warnings import warn
from skfdr.exceptions import FallbackWarning

# Factors are learnt from so many features, or values.
_FACTORS_SAMPLE = 6000, 2**22
_MIN_FEATURES, _MIN_RESIDUAL_DF = 50, 3
# Each round fills missing values in with the factors of the round before.
_N_ROUNDS_IF_INCOMPLETE = 3


def adjust(study: Study, noise: str, baseline: str) -> Study:
    """Weigh the samples, subtract the baseline, and take out the shared noise.

    Each step leaves an error, which in the end is held against the evidence.
    """
    if len(study.features) == 0:
        return study
    uncertainty, inflations = 0.0, None
    if noise != "equal":
        study, uncertainty = _with_levels(study)
    if baseline != "zero":
        study, inflations = subtract_baseline(study, automatic=baseline == "auto")
    if noise == "correlated":
        study, more = _without_factors(study)
        uncertainty += more
    if inflations is not None:
        study = study.refitted(projection=deflate(study.projection, inflations))
    return study.discounted(uncertainty)


def _with_levels(study: Study) -> tuple[Study, float]:
    levels = null_levels(study)
    if levels is None:
        return study, 0.0
    whitening = Whitening.from_weights(levels.variances**-0.5)
    return study.whitened(whitening), levels.uncertainty


def _without_factors(study: Study) -> tuple[Study, float]:
    sampled, design = study.sample(*_FACTORS_SAMPLE), study.design
    if sampled.sum() < _MIN_FEATURES or design.residual_df < _MIN_RESIDUAL_DF:
        warn(
            f'noise="correlated" needs {_MIN_FEATURES} features and {_MIN_RESIDUAL_DF} '
            f"residual degrees of freedom, but has {sampled.sum()} and "
            f'{design.residual_df}. Using noise="unequal".',
            FallbackWarning,
        )
        return study, 0.0
    levels = design.whitening or Whitening.from_weights(np.ones(design.n_samples))
    values, whitening = study.features.keep(sampled).dense(), levels
    for _ in range(1 if study.projection.is_complete else _N_ROUNDS_IF_INCOMPLETE):
        whitened = design.whitened(whitening)
        residuals, norms = unit_residuals(values, whitened, noisy_gaps=False)
        residuals = whitening.stretch(residuals, 0.5)
        residuals *= relative_norms(norms * np.exp(-study.trend[sampled] / 2))
        contrasts = design.contrast_basis.T @ residuals
        residuals = design.residuals(residuals)
        own_df = study.projection.residual_df[sampled]
        factors = fit_factors(contrasts, residuals, design.residual_df, own_df)
        if factors is None:
            return study, 0.0
        axes = np.hstack([design.contrast_basis, factors.axes])
        excess = factors.covariance - np.eye(axes.shape[1])
        whitening = levels.with_covariance(axes, excess)
        n_factors, uncertainty = factors.axes.shape[1], factors.uncertainty
    return study.whitened(whitening).refitted(n_factors=n_factors), uncertainty
