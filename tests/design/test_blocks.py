"""Blocks are absorbed by their means, with the results that columns would give."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from skfdr import BHSelector, ODPSelector
from skfdr._design._nested import group_design
from skfdr._design._whitening import Whitening
from skfdr.resampling._resampler import Resampler


def blocked(n_blocks, size, n_features, missing):
    rng, rows = np.random.default_rng(0), np.arange(n_blocks * size)
    blocks, y = rows // size, rows % size < 2
    X = rng.normal(size=(rows.size, n_features)) * (1 + y[:, None])
    X += rng.normal(size=(n_blocks, n_features))[blocks]
    X += np.outer(rng.normal(size=rows.size), rng.normal(size=n_features))
    return np.where(rng.random(X.shape) < missing, np.nan, X), y, blocks


@pytest.mark.filterwarnings("ignore:The noise differs")
@pytest.mark.parametrize("noise", ["equal", "unequal", "correlated"])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_blocks_give_what_a_categorical_covariate_gives(missing, noise):
    X, y, blocks = blocked(6, 5, 300, missing)
    table = pd.DataFrame({"age": np.sin(np.arange(30))})
    absorbed, explicit = (BHSelector("moderated", noise=noise) for _ in range(2))
    absorbed.fit(X, y, covariates=table, blocks=blocks)
    explicit.fit(X, y, covariates=table.assign(block=pd.Categorical(blocks)))
    assert_allclose(absorbed.pvalues_, explicit.pvalues_, rtol=1e-5)
    pd.testing.assert_frame_equal(
        *(fit.effect_summary(selected=False) for fit in (absorbed, explicit)), atol=1e-6
    )
    assert (np.ptp(absorbed.diagnostics_.noise_levels) > 0) == (noise != "equal")


@pytest.mark.parametrize("scheme", ["permutation", "bootstrap"])
def test_a_resample_of_weighted_blocks_is_fitted_anew(scheme):
    X, y, blocks = blocked(4, 5, 7, 0)
    weights = 1 / (1 + y)
    design = group_design(y.astype(int), None, blocks)
    resampler = Resampler(
        design.whitened(Whitening.from_weights(weights)), scheme, 5, 0
    )
    source, batch = resampler.source(X), resampler.batch(0)
    null = np.eye(4)[blocks] * weights[:, None]
    for found, values in zip(
        batch.directions(source)[0], batch.resamples(source), strict=True
    ):
        total, left = (
            np.linalg.lstsq(m, values, rcond=None)[1]
            for m in (null, np.c_[null, y * weights])
        )
        assert_allclose(found**2, 1 - left / total)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_twenty_thousand_pairs_take_little_memory_and_give_the_paired_t_test(container):
    rng, rows = np.random.default_rng(0), np.arange(40_000)
    X = rng.normal(size=(40_000, 20))
    X[:, :10][rng.random((40_000, 10)) < 0.05] = np.nan
    given = container(X)
    tracemalloc.start()
    fitted = BHSelector().fit(given, rows % 2, blocks=rows // 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * X.nbytes
    expected = stats.ttest_rel(X[1::2], X[::2], nan_policy="omit").pvalue
    assert_allclose(fitted.pvalues_, expected, rtol=1e-6)


@pytest.mark.parametrize("noise", ["equal", "unequal"])
def test_sparse_blocks_are_resampled_as_dense_ones(noise):
    X, y, blocks = blocked(250, 4, 40, 0)
    X[np.abs(X) < 1] = 0
    found, expected = (
        ODPSelector(noise=noise, baseline="zero", n_resamples=100, random_state=0)
        .fit(given, y, blocks=blocks)
        .pvalues_
        for given in (sparse.csr_array(X), X)
    )
    assert_allclose(found, expected, atol=2e-3)
