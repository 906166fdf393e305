"""The calibrated ODP's densities, against brute force and against known truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from skfdr._design._nested import group_design
from skfdr._model._projection import project
from skfdr._noise._variance_prior import VariancePrior
from skfdr._odp._learnt_ratio import LearntRatio
from skfdr._odp._own_test import OwnTest
from skfdr._odp._variances import _BACKGROUND, learn_variances


def learn(X, y, correlation=0.0):
    projection, width = project(X, group_design(y)), X.shape[1]
    everyone = np.ones(width, dtype=bool)
    own = OwnTest.of(projection, VariancePrior())
    return LearntRatio(
        projection, np.zeros(width), everyone, correlation, own, 1
    ), projection


def shifted_study(n_classes, n_features=1000, size=6, power=0):
    """Variances of 1 or 9, and a shift of 3 in class 1 for the first 30%."""
    rng, y = np.random.default_rng(1), np.repeat(np.arange(n_classes), size)
    deviations = rng.choice([1, 1, 1, 3], n_features)
    X = rng.normal(size=(y.size, n_features)) * deviations
    X[y == 1] += 3 * deviations**power * (np.arange(n_features) < 0.3 * n_features)
    return X, y


def summed_normal_densities(ratio, projection, j):
    """Feature j's score, from one normal density per variance and component."""
    df, unit = projection.residual_df[j], np.median(projection.log_variances)
    grid, weights = learn_variances(projection.log_variances - unit, df)
    flat = np.arange(-30, 30, 0.05)
    deviations = np.exp(np.r_[grid, flat] / 2)[:, None]
    weights = np.r_[weights, np.full(flat.size, _BACKGROUND * 0.05)]

    def residual_logs(residual_ss):
        return stats.norm.logpdf(
            np.full(df, (residual_ss / df) ** 0.5), 0, deviations
        ).sum(1)

    def moderated(residual_ss):
        posterior = special.softmax(
            residual_logs(residual_ss) + np.log(weights + 1e-300)
        )
        return (posterior @ deviations[:, 0] ** -2) ** -0.5

    own = np.exp(projection.log_variances[j] - unit)
    contrasts = projection.directions[:, j] * (own / projection.unexplained[j]) ** 0.5
    components, shares, _ = ratio.effects
    relative = np.clip(moderated(own) / moderated(1), np.exp(-2), np.exp(2))
    scale = relative ** (components.power - 1)

    def log_density(mean, variance):
        spread = deviations * (1 + variance * scale**2) ** 0.5
        logs = stats.norm.logpdf(contrasts, mean * scale * moderated(own), spread)
        return special.logsumexp(residual_logs(own) + logs.sum(axis=1), b=weights)

    alternatives = list(map(log_density, components.means, components.variances))
    prior = components.power / 2 * np.log(relative)
    learnt = special.logsumexp(alternatives, b=shares) - log_density(0, 0) + prior
    k = len(contrasts)
    f = contrasts @ contrasts / k / (own / df)
    plain = stats.f.logpdf(f, k, df, scale=f) - stats.f.logpdf(f, k, df)
    return np.logaddexp(learnt, np.log(0.05) + np.sign(f - 1) * plain)


@pytest.mark.parametrize(("n_classes", "power"), [(2, 0), (2, 1), (3, 0), (5, 1)])
def test_the_score_is_a_ratio_of_summed_normal_densities(n_classes, power):
    X, y = shifted_study(n_classes, power=power)
    X[:, [0, 400]] *= [1e3, 1e-3]
    ratio, projection = learn(X, y)
    features = np.arange(0, 1000, 40)
    expected = [summed_normal_densities(ratio, projection, j) for j in features]
    assert np.ptp(expected) > 8
    # What differs is the linear interpolation of the null density.
    assert_allclose(
        ratio.observed(projection)[features], expected, rtol=0.005, atol=0.02
    )


@pytest.mark.parametrize(("n_classes", "size"), [(2, 6), (3, 6), (5, 6), (5, 2000)])
def test_float32_null_scores_match_the_observed_ones(n_classes, size):
    ratio, projection = learn(*shifted_study(n_classes, 200, size))
    null = ratio(projection.directions[:, None].astype(np.float32), slice(None))[0]
    assert_allclose(null, ratio.observed(projection), rtol=1e-5, atol=1e-4)


def test_the_variances_are_recovered():
    X, y = shifted_study(2, 4000)
    logs = project(X, group_design(y)).log_variances + np.log(10)
    grid, weights = learn_variances(logs, 10)
    for variance, share in [(1, 0.75), (9, 0.25)]:
        near = np.abs(grid - np.log(variance)) < 0.6
        assert weights[near].sum() == pytest.approx(share, abs=0.04)


@pytest.mark.parametrize("power", [0, 1])
def test_the_effect_and_its_growth_with_the_noise_are_recovered(power):
    components, weights, odds = learn(*shifted_study(2, 4000, power=power))[0].effects
    assert components.power == pytest.approx(power, abs=0.25)
    assert components.means[weights.argmax(), 0] == pytest.approx(3 * 3**0.5, rel=0.1)
    assert odds / (1 + odds) == pytest.approx(0.3, abs=0.04)
    assert weights.sum() == pytest.approx(1)


def test_correlation_shrinks_the_mixture_to_the_default():
    X, y = shifted_study(2)
    learnt = [learn(X, y, c)[0].effects.weights[3:].sum() for c in (0, 0.15, 1)]
    assert learnt[0] > 0.9
    assert 0.1 < learnt[1] < 0.7
    assert learnt[2] == 0


@pytest.mark.parametrize("n_classes", [2, 6])
def test_no_pattern_is_learnt_from_noise(n_classes):
    rng, y = np.random.default_rng(0), np.arange(24) % n_classes
    fits = [learn(rng.normal(size=(24, 1000)), y)[0] for _ in range(10)]
    assert max(fit.effects.weights[3:].sum() for fit in fits) < 0.1
