"""``diagnostics_`` shows what was put into the data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from skfdr import BHSelector, ODPSelector
from skfdr.exceptions import InputWarning

Y = np.repeat([0, 1], 10)


def noise():
    return np.random.default_rng(0).normal(size=(20, 2000))


def test_a_clean_fit_reports_nothing_learnt(selector, study):
    X, y = study
    X[:, 7] = 0
    report = selector.fit(X, y).diagnostics_
    assert report.null in ("theoretical", "permutation")
    assert_array_equal(report.baseline, np.zeros(400))
    assert_array_equal(report.noise_levels, np.ones(20))
    assert_array_equal(report.trend, np.ones(400))
    assert report.n_factors == 0
    assert_allclose(report.sample_noise, np.ones(20), atol=0.15)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_a_noisy_sample_and_a_noisy_class_show(missing):
    X = noise() * np.where(Y, 2, 1)[:, None]
    X[np.random.default_rng(1).random(X.shape) < missing] = np.nan
    levels = ODPSelector(n_resamples=50).fit(X, Y).diagnostics_.noise_levels
    assert_allclose(levels, np.where(Y, 2**0.5, 0.5**0.5), rtol=0.03)
    X[3] *= 6
    with pytest.warns(InputWarning, match="samples 3 are up to"):
        spreads = BHSelector().fit(X, Y).diagnostics_.sample_noise
    assert spreads.argmax() == 3
    assert 2 < spreads[3] < 4


@pytest.mark.parametrize(
    "estimator", [ODPSelector(n_resamples=50), BHSelector("trend")]
)
def test_the_trend_shows(estimator):
    means = np.linspace(-10, 10, 2000)
    report = estimator.fit(means + noise() * np.exp(-means / 10), Y).diagnostics_
    assert np.std(np.log(report.trend) + means / 10) < 0.04
    assert np.median(report.trend) == pytest.approx(1)


def test_the_factors_are_counted():
    rng = np.random.default_rng(1)
    X = noise() + rng.normal(size=(20, 3)) @ rng.normal(size=(3, 2000))
    assert BHSelector(noise="correlated").fit(X, Y).diagnostics_.n_factors == 3


def test_given_pvalues_leave_no_report(study):
    selector = BHSelector().fit(*study)
    assert not hasattr(selector.fit_pvalues(selector.pvalues_), "diagnostics_")


@pytest.mark.parametrize("shape", [(1000, 60), (6000, 400)])
def test_the_noise_of_many_cells_is_the_same_from_a_sparse_matrix(shape):
    X, y = np.random.default_rng(0).normal(size=shape), np.arange(shape[0]) % 2
    X[X < 0.5] = 0
    dense, stored = (
        BHSelector().fit(data, y, covariates=np.sin(np.arange(y.size))).diagnostics_
        for data in (X, sparse.csr_array(X))
    )
    assert_allclose(stored.sample_noise, dense.sample_noise)
