import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, special, stats

from skfdr import ODPSelector
from skfdr.scoring import odp_statistic


def equation_8(X, y, weights, *, centre=True):
    n = len(X)
    X = X - X.mean(axis=0) * centre
    fitted = np.array([X[y == label].mean(axis=0) for label in y])
    sd = np.sqrt(((X - fitted) ** 2).sum(axis=0) / (n - len(set(y))))
    null_sd = np.sqrt((X**2).sum(axis=0) / (n - centre))
    return [
        special.logsumexp(stats.norm.logpdf(x[:, None], fitted, sd).sum(axis=0))
        - special.logsumexp(stats.norm.logpdf(x[:, None], 0, null_sd).sum(0), b=weights)
        for x in X.T
    ]


def test_agrees_with_edge(golub, read_fixture):
    expected = read_fixture("odp_golub.csv.gz")["log_odp"]
    assert_allclose(odp_statistic(*golub), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("n_samples", [12, 600])
@pytest.mark.parametrize("weighted", [False, True])
def test_agrees_with_the_plain_formula_for_three_groups(n_samples, weighted):
    rng = np.random.default_rng(0)
    y = np.resize(["a", "b", "c", "c"], n_samples)
    X = rng.normal(5, rng.uniform(0.2, 3, 40), (n_samples, 40))
    X[y == "b", :10] += 2
    weights = rng.integers(2, size=40) if weighted else None
    expected = equation_8(X, y, weights)
    assert_allclose(odp_statistic(X, y, null_weights=weights), expected, atol=1e-8)


def test_one_sample_statistic_is_uncentred():
    X = np.random.default_rng(0).normal(
        np.r_[np.full(30, 1.5), np.zeros(170)], 1, (8, 200)
    )
    fitted = ODPSelector(method="storey", design="one_sample", pi0=1.0, n_resamples=10)
    fitted.fit(X)
    expected = equation_8(X, np.zeros(8), fitted.null_weights_, centre=False)
    assert_allclose(fitted.scores_, expected, atol=0.05)


def test_constant_features_sparsity_and_scale_change_nothing(study):
    X, y = study
    expected = odp_statistic(X, y)
    padded = odp_statistic(sparse.csr_array(1e-200 * np.c_[X, np.ones(20)]), y)
    assert_allclose(padded, [*expected, expected.min()], atol=1e-9)


def test_memory_is_linear_in_the_features():
    X = np.random.default_rng(0).normal(size=(6, 6000))
    tracemalloc.start()
    odp_statistic(X, [0, 1] * 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2 * 8 / 20


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, y: (X.T, y, None), r"X\.T"),
        (lambda X, y: (np.where(X > 5, np.nan, X), y, None), "NaN"),
        (lambda X, y: (X, np.where(y, np.nan, y), None), "missing labels"),
        (lambda X, y: (X, 0 * y, None), "1 class"),
        (lambda X, y: (X, y, [1, 0]), "shape"),
        (lambda X, y: (X, y, np.zeros(400)), "positive for at least one"),
    ],
)
def test_bad_input(study, change, message):
    X, y, weights = change(*study)
    with pytest.raises(ValueError, match=message):
        odp_statistic(X, y, null_weights=weights)
