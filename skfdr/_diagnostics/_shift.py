"""Warnings for a shift of most features: one that is left in, or is in doubt."""

from typing import NamedTuple

from numpy.typing import NDArray
from scipy import special

from skfdr._diagnostics._samples import ENOUGH_FEATURES
from skfdr._model._projection import squared_length
from skfdr._noise._baseline_share import baseline_share
from skfdr._study._baseline import majority_of
from skfdr._study._data import Data, Sample
from skfdr._study._noise import Noise
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

# A shift of this many standard errors raises a small p-value's rate by half.
_HARMLESS = 0.35
# The samples' own overall levels shift the features that far in this share of studies.
_FALSE_ALARM_RATE = 0.001


class BaselineDoubt(NamedTuple):
    """The share of a doubtful shift that was taken out, and the errors either way."""

    share: float
    from_majority: NDArray
    from_zero: NDArray


def check_shift(data: Data) -> None:
    if not data.design.centred or len(data.sample.features) < ENOUGH_FEATURES:
        return
    # A few features are quick to clear. They are too few to tell two peaks from one.
    if _harmful_shift(data.sample.few) and (shift := _harmful_shift(data.sample)):
        warn(
            f"Most features are shifted together, by {shift:.2g} standard "
            "errors, as when most changes go one way or the samples differ in overall "
            "level. Unchanged features then pass for discoveries, and the error rate "
            'is above alpha. Use baseline="majority" with a test of means, unless such '
            "a shift is what you seek, as when one response moves many overlapping "
            "gene sets. Counts need skfdr.CountNormalizer first.",
            InputWarning,
        )


def _harmful_shift(sample: Sample) -> float:
    """The shift of most features, in standard errors; 0 if it does no harm."""
    k, df = sample.design.n_contrasts, sample.design.residual_df
    # A trend in the variances would take longer to fit than all the rest.
    majority = majority_of(noise := Noise.equal(sample), noise.flat_prior)
    square = squared_length(majority.shifts).mean() / k
    if square <= _HARMLESS**2:
        return 0.0
    levels = sample.directions.sum(axis=1) / len(sample.features)
    chance = special.fdtri(k, df, 1 - _FALSE_ALARM_RATE) * (levels @ levels)
    harms = baseline_share(majority).share ** 2 * square > _HARMLESS**2 + chance
    return square**0.5 if harms else 0.0


def check_doubt(doubt: BaselineDoubt | None, alpha: float) -> None:
    if doubt is None:
        return
    share, *errors = doubt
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
