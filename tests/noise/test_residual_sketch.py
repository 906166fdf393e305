import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skfdr._design._nested import group_design
from skfdr._execution._features import Features
from skfdr._execution._runner import Runner
from skfdr._model._projection import project
from skfdr._noise._residual_sketch import (
    mean_squared_correlation,
    residual_hashes,
    sketch_residuals,
)
from skfdr._noise._shared import fit_shared_noise


def sketch(X, size=64):
    design = group_design(np.arange(len(X)) % 2)
    return sketch_residuals(Features.of(X, Runner()), design, size)


@pytest.mark.parametrize("n_samples", [4, 9, 300])
def test_the_hashes_are_uniform_and_blind_to_effects_sign_and_scale(n_samples):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_samples, 2000))
    numbers = residual_hashes(sketch(X, 2))
    assert stats.kstest(numbers, "uniform").pvalue > 0.01
    changed = (X + np.outer(np.arange(n_samples) % 2, X[0])) * rng.normal(size=2000)
    assert_allclose(residual_hashes(sketch(changed, 2)), numbers, atol=1e-6)


@pytest.mark.parametrize("n_samples", [30, 400])
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_mean_squared_correlation_of_blocks(n_samples, correlation):
    rng = np.random.default_rng(0)
    shared = np.repeat(rng.normal(size=(n_samples, 50)), 40, axis=1)
    X = correlation**0.5 * shared + (1 - correlation) ** 0.5 * rng.normal(
        size=shared.shape
    )
    X[1::2, :500] += 5
    expected = correlation**2 * 39 / 1999
    assert_allclose(mean_squared_correlation(sketch(X)), expected, rtol=0.25, atol=1e-4)


def test_a_factor_that_lines_up_with_y_is_removed_but_real_effects_stay():
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    X = rng.normal(size=(40, 2000))
    X[:, :1000] += (rng.normal(size=40) + y)[:, None]
    X[:, -200:] += y[:, None]
    directions = project(X, group_design(y)).directions
    cleared = fit_shared_noise(directions, sketch(X), 38).remainders
    assert directions[0, :1000].mean() > 0.25
    assert abs(cleared[0, :1000].mean()) < 0.03
    assert_allclose(cleared[0, -200:].mean(), directions[0, -200:].mean(), atol=0.02)
