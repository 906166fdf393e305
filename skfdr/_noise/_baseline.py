"""``baseline``: the shift that the unchanged features share, taken out of a study."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._model._projection import MIN_UNEXPLAINED, noise_directions, squared_length
from skfdr._noise._completion import moderated_deviations
from skfdr._noise._majority import Majority, find_majority
from skfdr._noise._readings import weigh_readings
from skfdr._noise._study import Study, project_features
from skfdr._noise._trend import rank_reliability
from skfdr._noise._variance_prior import VariancePrior
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

# Fewer features show no majority plainly.
MIN_FEATURES = 20
# A feature with less than this share of the typical variance may be stuck.
_QUIET = 0.1


def subtract_baseline(study: Study, *, automatic: bool) -> tuple[Study, NDArray | None]:
    """The corrected study, and how much the baseline's error widens each contrast."""
    is_few = len(study.features) < MIN_FEATURES
    if automatic and (is_few or not study.design.centred or study.common_scale == 0):
        return study, None
    if is_few:
        warn(
            f'baseline="majority" rests on only {len(study.features)} features, so it '
            "can take their effects for the baseline. Pass all the features that were "
            'measured, or use baseline="zero".',
            InputWarning,
        )
    majority, share = majority_of(study, study.prior), 1.0
    if automatic:
        share, is_in_doubt = weigh_readings(majority)
        share *= study.common_scale
        if is_in_doubt:
            study = study.refitted(doubtful_share=share)
    if share == 0:
        return study, None
    if automatic:
        study = study.refitted(unshifted=study.projection)
    shifts = share * majority.shifts * majority.deviations
    followed = _share_that_followed(study, shifts, np.median(majority.deviations))
    stretch = majority.deviations / _contrasts(study, study.prior)[1]
    errors = (
        share**2 * majority.error_variances * (followed * stretch.clip(1, 1e9)) ** 2
    )
    return _shifted(study, followed * shifts), 1 + errors


def majority_of(study: Study, prior: VariancePrior) -> Majority:
    contrasts, deviations = _contrasts(study, prior)
    return find_majority(
        contrasts,
        # A few narrow features must not outweigh all the others.
        np.maximum(deviations, _QUIET**0.5 * np.median(deviations)),
        study.design.residual_df + float(np.min(prior.df)),
        study.means,
        rank_reliability(study.projection, study.design, study.means),
        lambda: study.correlation,
        _squared_skewness(study),
    )


def _contrasts(study: Study, prior: VariancePrior) -> tuple[NDArray, NDArray]:
    """The contrasts, and their moderated standard errors."""
    projection = study.projection
    deviations = moderated_deviations(projection, prior)
    if projection.is_complete:
        return projection.directions * projection.norms, deviations
    # Missing values leave the effects their meaning, but make them less precise.
    contrasts = np.linalg.inv(study.design.effect_map) @ projection.effects
    ratios = squared_length(contrasts / projection.norms) / projection.explained.clip(
        1e-200
    )
    return contrasts, deviations * np.sqrt(np.fmax(ratios, 1))


def _squared_skewness(study: Study) -> float:
    """Of a contrast under permutation, over the features; 0 in a balanced design."""
    n, basis = study.design.n_samples, study.design.contrast_basis
    cubes = np.sum((squared_length(basis.T) @ basis) ** 2)
    if cubes < 1e-20 or study.sample_values.size == 0:
        return 0.0
    directions = noise_directions(study.sample_values, study.design)
    return float(n * cubes * np.mean(np.einsum("ij,ij,ij->j", *[directions] * 3) ** 2))


def _share_that_followed(study: Study, shifts: NDArray, typical: float) -> NDArray:
    """A feature that is stuck, as at a detection limit, did not move with the others.

    It varies far less than they do, and lies nearer to zero than to the shift.
    """
    projection, df = study.projection, study.design.null_df
    variances = (projection.norms / typical).clip(0, 1e9) ** 2 / df
    is_quiet = np.clip(2 - 2 * variances / _QUIET, 0, 1)
    steps = (shifts / projection.norms).clip(-1e9, 1e9)
    nearer_zero = df * np.sum(steps * (steps / 2 - projection.directions), axis=0)
    return 1 - is_quiet * special.expit(nearer_zero)


def _shifted(study: Study, shifts: NDArray) -> Study:
    """The study of X less these contrasts."""
    design, old = study.design, study.projection
    effects = design.effect_map @ shifts
    features = study.less_effects(effects)

    directions = old.directions - shifts / old.norms
    totals = old.unexplained + squared_length(directions)
    projection = replace(
        old,
        norms=old.norms * np.sqrt(totals),
        directions=directions / np.sqrt(totals),
        unexplained=np.maximum(old.unexplained / totals, MIN_UNEXPLAINED),
        effects=old.effects - effects,
    )
    if (incomplete := old.n_missing > 0).any():
        projection[incomplete] = project_features(features.keep(incomplete), design)
    return study.refitted(features=features, projection=projection)
