"""Each feature's test as a z-value, standard normal under the null (Efron, 1.1)."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri_exp

from skfdr._study._data import project_features
from skfdr._study._study import Study
from skfdr.procedures._empirical import pvalues_from_counts
from skfdr.resampling._null import NullScores
from skfdr.resampling._pvalues import Tests, pooled_pvalues, run_tests
from skfdr.resampling._resampler import Resampler
from skfdr.scoring._score_func import Score, Scores
from skfdr.scoring._statistic import DirectionStatistic, VarianceRatio


def from_zvalues(z: NDArray) -> Tests:
    tests = Tests.from_pvalues(np.minimum(np.exp(np.log(2) + log_ndtr(-np.abs(z))), 1))
    return replace(tests, zvalues=z, strength=np.abs(z))  # p underflows before z does.


def theoretical_zvalues(study: Study, score: Score) -> Tests:
    tests = run_tests(study, score)
    if score.func or not study.is_signed:
        return tests
    projection = study.projection
    if score.on_ranks:  # a rank test has the direction of the mean ranks
        projection = project_features(study.features, study.design, on_ranks=True)
    size = upper_quantile(tests.log_pvalues - np.log(2))
    return replace(tests, zvalues=np.copysign(size, projection.effects[0]))


def permutation_zvalues(study: Study, score: Score, n_resamples: int) -> Tests:
    """Normal scores in the pooled permutation distribution.

    A ratio of densities is unchanged by a monotone map, so the local fdr of these
    is that of the scores against their permutation null (Efron et al. 2001).
    """
    scores = score(study)
    resampler = Resampler(study.design, "permutation", n_resamples, study.seed)
    if study.is_signed and isinstance(scores.statistic, VarianceRatio):
        return _signed_normal_scores(study, scores, scores.statistic, resampler)
    pvalues, _ = pooled_pvalues(study, scores.statistic, scores.thresholds, resampler)
    return Tests.resampled(scores.values, pvalues, None)


def _signed_normal_scores(
    study: Study, scores: Scores, statistic: VarianceRatio, resampler: Resampler
) -> Tests:
    """Count each tail on its own: skewed data in unequal groups have a skewed null."""
    null = NullScores(study.features, resampler, _Signed(statistic))
    above, below = null.count_tails(
        scores.thresholds, np.nextafter(-scores.thresholds, np.inf)
    )
    directions = statistic.projection.directions
    own = np.where(np.signbit(directions[0]), below, above)
    one_tail, two_tails = pvalues_from_counts(
        [own, np.minimum(above + below, null.size)],
        null.size,
        exhaustive=resampler.exhaustive,
    )
    signs = np.copysign(1, directions[0]) * np.sign(study.design.effect_map[0, 0])
    tests = Tests(scores.values, two_tails, np.log(two_tails))
    return replace(tests, zvalues=signs * upper_quantile(np.log(one_tail)))


class _Signed(DirectionStatistic):
    """A score of one contrast, with the sign of that contrast."""

    def __init__(self, statistic: VarianceRatio) -> None:
        self.statistic, self.on_ranks = statistic, statistic.on_ranks

    def __call__(self, directions: NDArray, features: slice) -> NDArray:
        return np.copysign(self.statistic(directions, features), directions[0])


def upper_quantile(log_tail: NDArray) -> NDArray:
    """Finite also for tails of exactly 0, which come first, and of 1."""
    floor = log_tail.min(where=np.isfinite(log_tail), initial=-745.0) - 1
    return -ndtri_exp(np.clip(log_tail, floor, -np.finfo(float).epsneg))
