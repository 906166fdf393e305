import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfdr._design._nested import group_design
from skfdr._model._projection import noise_directions
from skfdr._noise._correlation import mean_squared_correlation


@pytest.mark.parametrize("n_samples", [30, 400])
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_mean_squared_correlation_of_blocks(n_samples, correlation):
    rng = np.random.default_rng(0)
    shared = np.repeat(rng.normal(size=(n_samples, 50)), 40, axis=1)
    X = correlation**0.5 * shared
    X += (1 - correlation) ** 0.5 * rng.normal(size=shared.shape)
    X[1::2, :500] += 5
    directions = noise_directions(X, group_design(np.arange(n_samples) % 2))
    found = mean_squared_correlation(directions, n_samples - 2)
    assert_allclose(found, correlation**2 * 39 / 1999, rtol=0.25, atol=1e-4)
