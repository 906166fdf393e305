"""Warnings for a shift of most features: one that is left in, or is in doubt."""

from scipy import special

from skfdr._model._projection import noise_directions, squared_length
from skfdr._noise._baseline import majority_of
from skfdr._noise._readings import weigh_readings
from skfdr._noise._study import Study
from skfdr._noise._variance_prior import fit_prior
from skfdr._result import Readings
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

_MIN_FEATURES = 100
# A shift of this many standard errors raises a small p-value's rate by half.
_HARMLESS = 0.35
# The samples' own overall levels shift the features that far in this share of studies.
_CHANCE = 0.001


def check_shift(study: Study) -> None:
    if not study.design.centred or len(study.features) < _MIN_FEATURES:
        return
    subset, k = study.subset, study.design.n_contrasts
    # A trend in the variances would take longer to fit than all the rest.
    noisy = subset.projection[~subset.projection.separated]
    majority = majority_of(subset, fit_prior(noisy.log_variances, noisy.residual_df))
    square = squared_length(majority.shifts).mean() / k
    if square <= _HARMLESS**2:
        return
    levels = noise_directions(subset.features.dense(), study.design).mean(axis=1)
    chance = special.fdtri(k, study.design.residual_df, 1 - _CHANCE) * (levels @ levels)
    limit = _HARMLESS**2 + chance
    if (subset.common_scale * weigh_readings(majority).share) ** 2 * square > limit:
        warn(
            f"Most features are shifted together, by {square**0.5:.2g} standard "
            "errors, as when most changes go one way or the samples differ in overall "
            "level. Unchanged features then pass for discoveries, and the error rate "
            'is above alpha. Use baseline="majority" with a test of means, unless such '
            "a shift is what you seek. Counts need skfdr.CountNormalizer first.",
            InputWarning,
        )


def check_readings(readings: Readings | None, alpha: float) -> None:
    if readings is None:
        return
    share, *errors = readings
    taken = "the second" if share < 0.1 else "the first" if share > 0.9 else "a mixture"
    n_majority, n_zero = (int((error <= alpha).sum()) for error in errors)
    warn(
        "Most features are shifted alike. Either the samples differ in overall level "
        "in a way that follows y, or most features really respond; the data cannot "
        f'tell which, and this fit assumes {taken}. Pass baseline="majority" if most '
        f"features should be unchanged, which finds {n_majority} at alpha={alpha:g}. "
        'Pass baseline="zero" if X is normalised on controls or needs no '
        f"normalisation, which finds {n_zero}.",
        InputWarning,
    )
