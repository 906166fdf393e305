"""The calibrated ODP. docs/methods.md gives the method."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._noise._shrinkage import MANY_FEATURES
from skfdr._noise._trend import robust_prior
from skfdr._noise._variance_prior import VariancePrior
from skfdr._odp._error_rates import ODPTests, odp_tests
from skfdr._odp._learnt_ratio import LearntRatio
from skfdr._odp._null_pvalues import choose_null, null_pvalues
from skfdr._odp._own_test import OwnTest, least_pvalues
from skfdr._seed import batch_generator
from skfdr._study._study import Study

# Fewer features than this make no null distribution.
_MIN_POOL = 10


def calibrated_odp(study: Study, null: str, n_resamples: int) -> ODPTests:
    correlation = study.noise.least_correlation
    # Only some of the features have an effect to teach.
    sampled = study.data.spread(2 * MANY_FEATURES) & ~study.projection.separated
    sampled |= not sampled.any()  # Perfect fits must do, if there is nothing else.
    own = study.completed
    # A joint test's evidence is a moderated F, and leaves no variance to learn from.
    is_joint, prior = bool(study.noise.parts), study.noise.complete_prior
    if not is_joint:  # One far noisier feature must not borrow the others' variance.
        noisy, df = ~own.separated, study.noise.residual_df
        robust = robust_prior(own.log_variances[noisy], df, noisy, study.noise.trend)
        prior = VariancePrior(np.minimum(prior.df, robust.df), prior.log_variance)
    statistic = LearntRatio(
        own,
        study.noise.trend,
        sampled,
        correlation,
        OwnTest.of(own, prior),
        study.noise.common_scale,
        not study.min_effect,
    )
    statistic.is_learnt = not is_joint
    scores = statistic.observed(own)

    null_probabilities = special.expit(-scores - np.log(statistic.effects.odds))
    order = statistic.by_size(np.ones_like(sampled))
    pool = _likely_nulls(null_probabilities, order, study.seed)
    if pool.sum() < _MIN_POOL:  # The weakest others stand in.
        pool = np.lexsort((scores, ~pool)).argsort() < _MIN_POOL
    pvalues = null_pvalues(study, statistic, scores, pool, null, n_resamples)
    least = least_pvalues(study.projection, study.noise.prior)
    tests = odp_tests(scores, np.maximum(pvalues, least))
    score = "moderated" if is_joint else "odp"
    return ODPTests(tests, pool.astype(float), score, choose_null(study, null), least)


def _likely_nulls(probabilities: NDArray, order: NDArray, seed: int) -> NDArray:
    """Each feature with the probability that it is null, by systematic sampling.

    An effect inflates a feature's sum of squares, and so would distort the null scores.
    Those depend on the sums of squares, so the features are taken in their ``order``.
    """
    totals = np.cumsum(probabilities[order])
    pool = np.empty(order.size, dtype=bool)
    pool[order] = np.diff((totals + batch_generator(seed, 0).random()) // 1, prepend=0)
    return pool
