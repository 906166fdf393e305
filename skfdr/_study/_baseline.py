"""``baseline``: the shift that the unchanged features share, taken out of a study."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._model._projection import squared_length
from skfdr._noise._baseline_share import baseline_share
from skfdr._noise._completion import moderated_deviations
from skfdr._noise._majority import QUIET, Majority, find_majority
from skfdr._noise._shrinkage import MIN_FEATURES
from skfdr._noise._variance_prior import VariancePrior
from skfdr._study._noise import Noise
from skfdr._study._study import Study
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning


def subtract_baseline(
    study: Study, *, automatic: bool
) -> tuple[Study, NDArray | float]:
    """The corrected study, and the variance that the baseline adds to each t-value."""
    noise, is_few = study.noise, len(study.features) < MIN_FEATURES
    if automatic and (is_few or not study.design.centred):
        return study, 0.0
    if is_few:
        warn(
            f'baseline="majority" rests on only {len(study.features)} features, so it '
            "can take their effects for the baseline. Pass all the features that were "
            'measured, or use baseline="zero".',
            InputWarning,
        )
    majority, share = majority_of(noise, noise.prior), 1.0
    if automatic:
        share, is_in_doubt = baseline_share(majority)
        study = replace(study, baseline_share=share, is_in_doubt=is_in_doubt)
    if share == 0:
        return study, 0.0
    shifts = share * majority.shifts * majority.deviations
    followed = _share_that_followed(study, shifts, np.median(majority.deviations))
    # A part of the shift is wrong on both readings, so what it may miss by is an error.
    doubt = share * (1 - share) * squared_length(majority.shifts) / len(shifts)
    errors = share**2 * majority.error_variances + doubt
    errors *= (followed * majority.widths) ** 2
    return study.less_baseline(study.design.effect_map @ (followed * shifts)), errors


def majority_of(noise: Noise, prior: VariancePrior) -> Majority:
    return find_majority(
        *_contrasts(noise, prior),
        noise.residual_df + float(np.min(prior.df)),
        noise.data.means,
        noise.reliability,
        lambda: noise.correlation,
        _squared_skewness(noise),
    )


def _contrasts(noise: Noise, prior: VariancePrior) -> tuple[NDArray, NDArray]:
    """The contrasts, and their moderated standard errors."""
    projection = noise.projection
    deviations = moderated_deviations(projection, prior)
    if not projection.n_missing.any():
        return projection.directions * projection.norms, deviations
    # Missing values leave the effects their meaning, but make them less precise.
    contrasts = np.linalg.inv(noise.design.effect_map) @ projection.effects
    ratios = squared_length(contrasts / projection.norms) / projection.explained.clip(
        1e-200
    )
    return contrasts, deviations * np.sqrt(np.fmax(ratios, 1))


def _squared_skewness(noise: Noise) -> float:
    """Of a contrast under permutation, over the features; 0 in a balanced design."""
    n, basis = noise.design.n_samples, noise.design.contrast_basis
    cubes = np.sum((squared_length(basis.T) @ basis) ** 2)
    if cubes < 1e-20 or len(noise.data.sample.features) == 0:
        return 0.0
    skews = np.einsum("ij,ij,ij->j", *[noise.directions] * 3)
    # Heavy tails skew each feature's values, but in both directions alike.
    return float(n * cubes * abs(np.mean(skews * np.abs(skews))))


def _share_that_followed(study: Study, shifts: NDArray, typical: float) -> NDArray:
    """A feature that is stuck, as at a detection limit, did not move with the others.

    It varies far less than they do, and lies nearer to zero than to the shift.
    """
    projection, df = (
        study.projection,
        study.noise.residual_df + study.design.n_contrasts,
    )
    variances = (projection.norms / typical).clip(0, 1e9) ** 2 / df
    is_quiet = np.clip(2 - 2 * variances / QUIET, 0, 1)
    steps = (shifts / projection.norms).clip(-1e9, 1e9)
    nearer_zero = df * np.sum(steps * (steps / 2 - projection.directions), axis=0)
    return 1 - is_quiet * special.expit(nearer_zero)
