"""The stagewise rule against its definition."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfdr.procedures import adjust_pvalues
from skfdr.procedures._stagewise import log_simes, stagewise_qvalues, weighted_logs


def passes(p, level):
    """Benjamini and Hochberg's rule, among the p-values that are there."""
    known = sorted(p[~np.isnan(p)])
    cuts = [v for i, v in enumerate(known, 1) if v <= level * i / len(known)]
    return p <= max(cuts, default=-1)


def simes(row):
    known = sorted(row[~np.isnan(row)])
    return min((v * len(known) / i for i, v in enumerate(known, 1)), default=np.nan)


def slow_calls(p, alpha):
    features = np.array([simes(row) for row in p])
    selected = passes(features, alpha)
    level = alpha * selected.sum() / max(np.sum(~np.isnan(features)), 1)
    return selected[:, None] & np.array([passes(row, level) for row in p])


@given(st.integers(0, 10_000), st.integers(1, 12), st.integers(1, 5), st.booleans())
def test_a_qvalue_is_the_least_alpha_that_makes_the_call(seed, m, k, tied):
    rng = np.random.default_rng(seed)
    p = rng.random((m, k)) ** rng.choice([1, 6], (m, k))
    p = np.ceil(30 * p) / 30 if tied else p
    p[rng.random((m, k)) < 0.25] = np.nan
    q = stagewise_qvalues(np.log(p))
    assert_array_equal(np.isnan(q), np.isnan(p))
    for alpha in np.outer(np.unique(q[~np.isnan(q)]), [1 - 1e-9, 1 + 1e-9]).flat:
        assert_array_equal(q <= alpha, slow_calls(p, alpha))
    features = np.exp(log_simes(np.log(p)))
    assert_allclose(features, [simes(row) for row in p])
    assert_array_equal(np.fmin.reduce(q, axis=1), adjust_pvalues(features))


def test_pvalues_that_underflow_keep_their_order():
    logs = np.array([[-2000, 0], [-1000, -1000], [-np.inf, np.nan]])
    assert_allclose(log_simes(logs), [np.log(2) - 2000, -1000, -np.inf])
    assert_array_equal(stagewise_qvalues(logs), [[0, 1], [0, 0], [0, np.nan]])


def test_the_features_weights_have_mean_one_whatever_is_untested():
    p = np.array([[0.01, np.nan], [0.01, 0.6], [np.nan, np.nan]])
    weights = np.array([[3.0, 9], [0.5, 1.5], [9, 9]])
    found = np.exp(weighted_logs(np.log(p), weights))
    assert_allclose(found, [[0.02 / 3, np.nan], [0.04, 0.8], [np.nan, np.nan]])


def test_both_rates_are_near_alpha_for_independent_tests():
    """Each is alpha times the share that is null: of the features, or of the tests."""
    rng, true, rates = np.random.default_rng(0), np.zeros((500, 4), bool), []
    true[:100, 0] = True
    for _ in range(200):
        calls = stagewise_qvalues(np.log(rng.random(true.shape)) - 12 * true) <= 0.1
        kept = calls.any(axis=1)
        within = np.sum(calls & ~true, axis=1)[kept] / calls.sum(axis=1)[kept]
        rates.append([kept[100:].sum() / kept.sum(), within.mean()])
    assert_allclose(np.mean(rates, axis=0), [0.08, 0.095], atol=0.007)
