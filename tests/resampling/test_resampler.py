from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skfdr._design._nested import group_design, nested_design
from skfdr._input._parameters import SCHEMES
from skfdr._model._projection import project
from skfdr.resampling._resampler import Resampler

GROUPS = np.resize([0, 1, 2], 12)
COVARIATE = np.sin(np.arange(12))[:, None]
DESIGNS = {
    "groups": group_design(GROUPS),
    "covariates": group_design(GROUPS, COVARIATE),
    "blocks": group_design(GROUPS, COVARIATE, np.arange(12) // 3),
    "one_sample": nested_design(np.ones((12, 1)), COVARIATE, centred=False),
}


def resample(resampler, values):
    batches = map(resampler.batch, range(resampler.n_batches))
    return np.array(
        [r for batch in batches for r in resampler.null_data(values, batch)]
    )


def draw(resampler, values):
    batches = map(resampler.batch, range(resampler.n_batches))
    return np.array([r for batch in batches for r in batch.resamples(values)])


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("name", DESIGNS)
def test_the_matrix_product_equals_refitting_each_resample(name, scheme):
    design = DESIGNS[name]
    X = np.random.default_rng(0).normal(3, 2, (12, 5))
    resampler = Resampler(design, scheme, 20, seed=1)
    refitted = [project(data, design) for data in resample(resampler, X)]
    directions = resampler.batch(0).directions(resampler.source(X))
    assert_allclose(
        directions, np.stack([r.directions for r in refitted], 1), atol=1e-10
    )
    assert_allclose([r.norms for r in refitted], [project(X, design).norms] * 20)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_all_features_get_the_same_resample(scheme):
    x = np.random.default_rng(0).normal(size=12)
    data = resample(Resampler(DESIGNS["groups"], scheme, 10, 0), np.c_[x, 1 - 2 * x])
    assert_allclose(data[..., 1], 1 - 2 * data[..., 0], atol=1e-12)


@pytest.mark.parametrize("blocks", [None, np.array([0, 1, 0, 1, 0, 1])])
def test_enumeration_gives_each_distinct_permutation_once(blocks):
    groups = np.array([0, 0, 1, 2, 0, 1])
    resampler = Resampler(group_design(groups, None, blocks), "permutation", 60, 0)
    rows = draw(resampler, np.arange(6)[:, None])[..., 0]
    found = sorted(tuple(groups[np.argsort(row)]) for row in rows)
    allowed = [
        list(p)
        for p in permutations(range(6))
        if blocks is None or np.array_equal(blocks[list(p)], blocks)
    ]
    assert resampler.exhaustive
    assert found == sorted({tuple(groups[p]) for p in allowed})


def test_sign_flips_are_enumerated():
    design = nested_design(np.ones((7, 1)), centred=False)
    signs = draw(Resampler(design, "permutation", 1000, 0), np.ones((7, 1)))[..., 0]
    assert len(signs) == len(np.unique(signs, axis=0)) == 2**7


def test_random_permutations_are_uniform_within_blocks():
    blocks = np.arange(24) % 6
    design = group_design(np.arange(24) // 12, None, blocks)
    rows = draw(Resampler(design, "permutation", 2000, 0), np.arange(24)[:, None])[
        ..., 0
    ]
    assert_array_equal(blocks[rows], [blocks] * 2000)
    assert_array_equal(np.sort(rows), [np.arange(24)] * 2000)
    assert stats.chisquare(np.bincount(rows[:, 5] // 6)).pvalue > 0.01


def test_rotation_gives_the_exact_normal_null_from_any_data():
    design = DESIGNS["blocks"]
    data = resample(
        Resampler(design, "rotation", 1500, 0), np.exp(np.arange(12.0))[:, None]
    )
    explained = project(data[..., 0].T, design).explained
    assert (
        stats.kstest(explained, stats.beta(1, design.residual_df / 2).cdf).pvalue > 0.01
    )


def test_bootstrap_corrects_for_leverage_and_skips_lone_samples():
    groups = np.array([0, 0, 1, 1, 1, 1, 2])
    x = np.array([1.0, 3, 0, 1, 2, 9, 50])
    resampler = Resampler(group_design(groups), "bootstrap", 100, 0)
    expected = np.r_[[-1, 1] / np.sqrt(1 / 2), [-3, -2, -1, 6] / np.sqrt(3 / 4)]
    source = resampler.source(x[:, None])[:6, 0]
    assert_allclose(source, expected / np.linalg.norm(expected))
    assert set(draw(resampler, np.arange(7)[:, None]).ravel()) == set(range(6))


def test_stratified_bootstrap_draws_are_uniform():
    # In 4 samples, all 256 draws can be counted. Resamples of one seed are dependent,
    # so each seed gives one.
    design, rows = group_design(np.array([0, 0, 1, 1])), []
    for seed in range(2500):
        rows.append(Resampler(design, "bootstrap", 1, seed).batch(0).rows[0])
    counts = np.bincount(np.array(rows) @ 4 ** np.arange(4), minlength=256)
    assert stats.chisquare(counts).pvalue > 0.01


def test_stratified_bootstrap_has_a_steady_tail():
    design = group_design(np.arange(12) % 2)
    X = np.random.default_rng(0).normal(size=(12, 1000))
    spreads = []
    for seed in range(20):
        resampler = Resampler(design, "bootstrap", 50, seed)
        directions = resampler.batch(0).directions(resampler.source(X))[0]
        spreads.append(np.mean(directions**4, axis=1))
    independent = np.std(spreads) / np.sqrt(50)
    assert np.std(np.mean(spreads, axis=1)) < 0.6 * independent
