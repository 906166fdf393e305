"""``noise`` and ``baseline``: from a study as given to the one that is tested."""

from dataclasses import replace

import numpy as np

from skfdr._design._whitening import Whitening
from skfdr._model._projection import relative_norms, unit_residuals
from skfdr._noise._completion import deflate
from skfdr._noise._factors import fit_factors
from skfdr._study._baseline import subtract_baseline
from skfdr._study._data import Data
from skfdr._study._noise import Noise
from skfdr._study._null_levels import all_samples, null_levels
from skfdr._study._study import Study
from skfdr._study._subject_levels import with_subject_levels
from skfdr._study._subjects import with_subject_variances
from skfdr._warnings import warn
from skfdr.exceptions import FallbackWarning

# Factors are learnt from so many features, or values.
_FACTORS_SAMPLE = 6000, 2**22
_MIN_FEATURES, _MIN_RESIDUAL_DF = 50, 3
# Each round fills missing values in with the factors of the round before.
_N_ROUNDS_IF_INCOMPLETE = 3


def adjust(data: Data, model: str, baseline: str, seed: int) -> Study:
    """Weigh the samples, subtract the baseline, and take out the shared noise.

    Each step leaves an error, which in the end is held against the evidence.
    """
    noise, inflations = Noise.equal(data), np.ones(len(data.features))
    if len(data.features) == 0:
        return Study(noise, noise.projection, seed)
    if data.design.subjects is not None:
        noise = with_subject_variances(noise)
    if model != "equal":
        noise, withheld = _with_levels(noise)
        inflations *= np.exp(withheld)
    study = Study(noise, noise.projection, seed)
    if baseline != "zero":
        study, errors = subtract_baseline(study, automatic=baseline == "auto")
        inflations += errors
    if model == "correlated":
        study = _without_factors(study)
    if np.any(inflations > 1):
        study = replace(study, projection=deflate(study.projection, inflations))
    return study.discounted()


def _with_levels(noise: Noise) -> tuple[Noise, float]:
    if noise.design.subjects is not None:
        return with_subject_levels(noise)
    if (levels := null_levels(noise, all_samples(noise))) is None:
        return noise, 0.0
    weights = Whitening.from_weights(levels.variances**-0.5)
    return noise.whitened(weights, levels.uncertainty), levels.withheld


def _without_factors(study: Study) -> Study:
    design, trend = study.design, study.noise.trend
    sampled = study.data.spread(*_FACTORS_SAMPLE) & ~study.projection.separated
    if sampled.sum() < _MIN_FEATURES or design.residual_df < _MIN_RESIDUAL_DF:
        warn(
            f'noise="correlated" needs {_MIN_FEATURES} features and {_MIN_RESIDUAL_DF} '
            f"residual degrees of freedom, but has {sampled.sum()} and "
            f'{design.residual_df}. Using noise="unequal".',
            FallbackWarning,
        )
        return study
    values, whitened = study.features.keep(sampled).dense(), design
    for _ in range(1 if study.projection.is_complete else _N_ROUNDS_IF_INCOMPLETE):
        residuals, norms = unit_residuals(values, whitened, noisy_gaps=False)
        residuals = whitened.row_map.decorrelate(residuals, -1)
        residuals *= relative_norms(norms * np.exp(-trend[sampled] / 2))
        contrasts = design.contrast_basis.T @ residuals
        residuals = design.residuals(residuals)
        own_df = study.projection.residual_df[sampled]
        factors = fit_factors(contrasts, residuals, design.residual_df, own_df)
        if factors is None:
            return study
        axes = np.hstack([design.contrast_basis, factors.axes])
        shared = Whitening.from_covariance(
            axes, factors.covariance - np.eye(axes.shape[1])
        )
        whitened = design.whitened(shared)
    assert factors is not None
    noise = study.noise.whitened(shared, factors.uncertainty)
    noise = replace(noise, n_factors=factors.axes.shape[1])
    whole = replace(study, noise=noise, projection=noise.projection, offset=None)
    return whole if study.offset is None else whole.less_baseline(study.offset)
