"""The calibrated ODP. docs/calibration.md gives the method and the evidence for it."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._warnings import warn_of_no_pi0
from skfdr.procedures._empirical import pvalues_from_counts
from skfdr.procedures._pi0 import fit_pi0
from skfdr.resampling._null import NullScores
from skfdr.resampling._resampler import Resampler
from skfdr.scoring._odp_learnt import LearntRatio, learn_ratio
from skfdr.scoring._residual_sketch import (
    lottery_numbers,
    mean_squared_correlation,
    sketch_design,
    without_factors,
)
from skfdr.selectors._odp_storey import odp_result
from skfdr.selectors._result import Result
from skfdr.selectors._study import Study, project_features

# With fewer residual degrees of freedom the bootstrap's heavy tails cost power.
_MIN_BOOTSTRAP_DF = 8
# Effects and correlation are learnt from about this many features at most.
_MAX_TEACHERS = 8000
_SKETCH_SIZE = 64
# More than the float32 rounding of a null score, so that ties count.
_TIE_TOLERANCE = 2e-4


def calibrated_odp(study: Study, resampler: Resampler, pi0: str | float) -> Result:
    statistic, correlation = _learn(study)
    scores = statistic.observed(study.projection)

    # The features with an F-test p-value above 1/2 are a random half of the nulls. An
    # effect inflates a feature's norm, so the others would distort the null scores.
    quiet = _quieter_than(0.5, study)
    # Not so for counts, where that half lacks the patterns that score high by chance.
    pool = _quieter_than(0.01, study) if study.projection.is_discrete else quiet
    if not _is_enough(pool):
        pool = np.ones_like(pool)
    null = NullScores(study.features.keep(pool), resampler, statistic.keep(pool))
    counts = null.count(scores - _TIE_TOLERANCE)
    pvalues = pvalues_from_counts(counts.exceedances, null.size)
    if pi0 == "auto":
        pi0 = _cautious_pi0(
            study.projection.n_tied, quiet, study.design.n_contrasts, correlation
        )
    return odp_result(scores, pvalues, fit_pi0(pvalues, pi0).pi0, pool.astype(float))


def automatic_null(study: Study) -> str:
    if study.projection.is_discrete:
        # Only permutations keep the few values that a feature's score can take.
        return "permutation"
    return "rotation" if study.design.residual_df < _MIN_BOOTSTRAP_DF else "bootstrap"


def _quieter_than(pvalue: float, study: Study) -> NDArray:
    """The features whose F-test p-value is larger."""
    halves = study.design.n_contrasts / 2, study.design.residual_df / 2
    return study.projection.explained < special.betaincinv(*halves, 1 - pvalue)


def _learn(study: Study) -> tuple[LearntRatio, float]:
    """The cross-fitted statistic, and the mean squared correlation of the features."""
    features, projection, design = study.features, study.projection, study.design
    noisy = ~projection.separated  # The others' residuals are rounding error.
    lottery = noisy * lottery_numbers(
        project_features(features, sketch_design(design, 2)).directions
    )
    # The leading digits choose the fold, so later ones choose the teachers.
    teachers = noisy & (lottery * 100 % 1 < _MAX_TEACHERS / lottery.size)
    sketch = project_features(
        features.keep(teachers), sketch_design(design, _SKETCH_SIZE)
    ).directions
    correlation = mean_squared_correlation(sketch)
    directions = without_factors(projection.directions[:, teachers], sketch)
    statistic = learn_ratio(
        projection, lottery, teachers, directions, design.null_df, correlation
    )
    return statistic, correlation


def _is_enough(quiet: NDArray) -> bool:
    return bool(quiet.sum() >= max(3, quiet.size / 100))


def _cautious_pi0(
    n_tied: int, quiet: NDArray, n_contrasts: int, correlation: float
) -> float:
    """Storey's estimate at lambda = 1/2, raised for chance and for correlation."""
    if not _is_enough(quiet):
        defect = f"only {quiet.sum()} of {quiet.size} F-test p-values are above 0.5"
    elif n_tied > quiet.size / 5:
        defect = (
            f"{n_tied} of {quiet.size} features have the same F statistic, as when "
            "they are zero in all samples but one"
        )
    else:
        estimate = 2 * (quiet.sum() + 1) / quiet.size * (1 + quiet.size**-0.5)
        # Correlation lowers the estimate just when it inflates the null scores. So
        # the share of non-nulls is cut by the non-negative garrote: to nothing if
        # correlation could explain it, and hardly at all if it is far beyond that.
        signal, doubt = 1 - estimate, 2 * _quiet_variance(n_contrasts) * correlation
        return float(estimate + doubt / signal) if signal > np.sqrt(doubt) else 1.0
    warn_of_no_pi0(defect)
    return 1.0


def _quiet_variance(n_contrasts: int) -> float:
    """Variance of twice the quiet share of nulls, per unit of squared correlation.

    It is the leading term of the Laguerre series for correlated chi-squares.
    """
    shape = n_contrasts / 2
    median = special.gammaincinv(shape, 0.5)
    log_slope = shape * np.log(median) - median - special.gammaln(shape)
    return float(4 * np.exp(2 * log_slope) / shape)
