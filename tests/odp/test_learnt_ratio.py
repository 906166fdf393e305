"""The calibrated ODP's densities, against brute force and against known truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from skfdr._design._nested import group_design
from skfdr._model._projection import project
from skfdr._odp._learnt_ratio import learn_ratio
from skfdr._odp._variances import _BACKGROUND


def learn(X, y, correlation=0.0):
    design = group_design(y)
    projection = project(X, design)
    hashes = np.random.default_rng(0).random(X.shape[1])
    everyone = np.ones(X.shape[1], dtype=bool)
    ratio = learn_ratio(
        projection,
        hashes,
        everyone,
        projection.directions,
        design.null_df,
        correlation,
        shrinkage=np.ones(X.shape[1]),
    )
    return ratio, projection


def shifted_study(n_classes, n_features=1000, size=6):
    """Variances of 1 or 9, and a shift of 3 in class 1 for the first 30%."""
    rng, y = np.random.default_rng(1), np.repeat(np.arange(n_classes), size)
    X = rng.normal(size=(y.size, n_features)) * rng.choice([1, 1, 1, 3], n_features)
    X[y == 1, : 3 * n_features // 10] += 3
    return X, y


def summed_normal_densities(ratio, projection, j):
    """Feature j's log ratio, from one normal density per variance and component."""
    fold, noise, effects = ratio.folds[j], ratio.variances, ratio.effects
    flat = np.arange(-30, 30, 0.05)
    deviations = np.exp(np.r_[noise.log_variances, flat] / 2)[:, None]
    weights = np.r_[noise.weights[fold], np.full(flat.size, _BACKGROUND * 0.05)]
    contrasts = projection.directions[:, j] * ratio.norms[j]
    df = noise.null_df - contrasts.size
    residuals = np.full(df, ratio.norms[j] * np.sqrt(projection.unexplained[j] / df))

    def log_density(mean, width):
        logs = stats.norm.logpdf(residuals, 0, deviations).sum(axis=1)
        logs += stats.norm.logpdf(contrasts, mean, deviations * width**0.5).sum(axis=1)
        return special.logsumexp(logs, b=weights)

    alternatives = list(map(log_density, effects.means[fold], effects.widths[fold]))
    return special.logsumexp(alternatives, b=effects.weights[fold]) - log_density(0, 1)


@pytest.mark.parametrize("n_classes", [2, 3, 5])
def test_the_score_is_a_ratio_of_summed_normal_densities(n_classes):
    X, y = shifted_study(n_classes)
    X[:, [0, 400]] *= [1e3, 1e-3]
    ratio, projection = learn(X, y)
    features = np.arange(0, 1000, 40)
    expected = [summed_normal_densities(ratio, projection, j) for j in features]
    assert np.ptp(expected) > 8
    # What differs is linear interpolation: of the null density, then of the ratio.
    point = projection.directions, projection.unexplained, ratio.norms, ratio.folds
    assert_allclose(ratio.direct(*point)[features], expected, rtol=0.005, atol=0.01)
    tabulated = ratio.observed(projection)[features]
    assert_allclose(tabulated, expected, rtol=0.01, atol=0.05)


@pytest.mark.parametrize(("n_classes", "size"), [(2, 6), (3, 6), (5, 6), (5, 2000)])
def test_float32_null_scores_match_the_observed_ones(n_classes, size):
    ratio, projection = learn(*shifted_study(n_classes, 200, size))
    null = ratio(projection.directions[:, None].astype(np.float32), slice(None))[0]
    assert_allclose(null, ratio.observed(projection), rtol=1e-5, atol=1e-4)


def test_the_variances_and_the_effect_are_recovered():
    X, y = shifted_study(2, 4000)
    ratio, projection = learn(X, y)
    unit = projection.norms[0] / ratio.norms[0]
    variances = np.exp(ratio.variances.log_variances) * unit**2
    for variance, share in [(1, 0.75), (9, 0.25)]:
        near = np.abs(np.log(variances / variance)) < 0.6
        assert_allclose(ratio.variances.weights[:, near].sum(axis=1), share, atol=0.04)
    main = np.arange(5), ratio.effects.weights.argmax(axis=1)
    shifts = ratio.effects.means[main] * unit * group_design(y).effect_map
    assert_allclose(shifts, 3, atol=0.1)
    assert_allclose(ratio.effects.weights.sum(axis=1), 1)


def test_correlation_shrinks_the_mixture_to_the_default():
    X, y = shifted_study(2)
    learnt = [learn(X, y, c)[0].effects.weights[:, :2].sum(1) for c in (0, 0.1, 1)]
    assert np.all(learnt[0] > 0.8)
    assert np.all(np.diff(learnt, axis=0) < -0.2)
    assert np.all(learnt[2] < 0.15)


def test_a_feature_has_no_say_in_the_scores_of_its_fold():
    X, y = shifted_study(2)
    before, projection = learn(X, y)
    own_fold = before.folds == before.folds[0]
    # Mirror the effects of one fold, which leaves the common unit as it was.
    X[:, own_fold] *= -1
    after, _ = learn(X, y)
    change = np.abs(after.observed(projection) - before.observed(projection))
    assert_array_equal(change < 1e-9, own_fold)
