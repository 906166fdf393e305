"""``baseline``: the shift that the unchanged features share, taken out of a study."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skfdr._model._projection import MIN_UNEXPLAINED, squared_length
from skfdr._noise._completion import moderated_deviations
from skfdr._noise._majority import Majority, find_majority
from skfdr._noise._readings import weigh_readings
from skfdr._noise._study import Study, project_features
from skfdr._noise._variance_prior import VariancePrior
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

# Fewer features show no majority plainly.
MIN_FEATURES = 20
# A feature with less than this share of the typical variance may be stuck.
_STUCK = 0.1


def subtract_baseline(study: Study, *, automatic: bool) -> tuple[Study, NDArray | None]:
    """The corrected study, and how much the baseline's error widens each contrast."""
    is_few = len(study.features) < MIN_FEATURES
    if automatic and (is_few or not study.design.centred):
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
        if is_in_doubt:
            _warn_of_two_readings(share)
    if share == 0:
        return study, None
    shifts = share * majority.shifts * majority.deviations
    shifts *= _share_that_followed(study, shifts, np.median(majority.deviations))
    return _shifted(study, shifts), 1 + share**2 * majority.error_variances


def majority_of(study: Study, prior: VariancePrior) -> Majority:
    projection, design = study.projection, study.design
    deviations = moderated_deviations(projection, prior)
    contrasts = projection.directions * projection.norms
    if not projection.is_complete:
        # Missing values leave the effects their meaning, but make them less precise.
        contrasts = np.linalg.inv(design.effect_map) @ projection.effects
        ratios = squared_length(contrasts / projection.norms)
        deviations *= np.sqrt(np.fmax(ratios / projection.explained.clip(1e-200), 1))
    df = design.residual_df + float(np.min(prior.df))
    return find_majority(
        contrasts,
        deviations,
        df,
        study.means,
        study.reliability,
        lambda: study.correlation,
    )


def _share_that_followed(study: Study, shifts: NDArray, typical: float) -> NDArray:
    """A feature that is stuck, as at a detection limit, did not move with the others.

    It varies far less than they do, and less than the shift alone would make it.
    """
    norms = study.projection.norms
    least = np.sqrt(_STUCK * study.design.null_df) * typical
    return (
        norms / np.minimum(np.hypot.reduce(shifts, initial=0), least).clip(norms)
    ) ** 2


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


def _warn_of_two_readings(share: float) -> None:
    taken = "the second" if share < 0.1 else "the first" if share > 0.9 else "a mixture"
    warn(
        "Most features are shifted alike. Either the samples differ in overall level "
        "in a way that follows y, or most features really respond; the data cannot "
        f'tell which, and this fit assumes {taken}. Pass baseline="majority" if most '
        'features should be unchanged, or baseline="zero" if X is normalised on '
        "controls or needs no normalisation.",
        InputWarning,
    )
