"""The list does not move when the data barely do."""

from itertools import combinations

import numpy as np
import pytest
import steadiness
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone

import skfdr
from skfdr._input._parameters import NOISES
from skfdr.datasets import load_golub

GOLUB, LABELS = load_golub(return_X_y=True)
THEORETICAL = [
    skfdr.BHSelector("moderated", baseline="majority"),
    skfdr.QValueEstimator("trend"),
    skfdr.BUMSelector(),
    skfdr.LocalFDR(),
    skfdr.EBSScreener(n_resamples=100, random_state=0),
]
RESAMPLED = [
    skfdr.ODPSelector(n_resamples=500),
    skfdr.ODPSelector(method="storey", n_resamples=100),
    skfdr.BHSelector(null="bootstrap", n_resamples=100),
    skfdr.SAMSelector(n_resamples=100),
    skfdr.WestfallYoungSelector(n_resamples=200),
]


def disturbed(X, rng):
    """The rows in another order, and the values to six digits."""
    rows = rng.permutation(len(X))
    units = 10.0 ** (np.floor(np.log10(np.abs(X) + 1e-300)) - 5)
    return (np.round(X / units) * units)[rows], LABELS[rows]


def some_genes(rng, missing):
    X = GOLUB[:, rng.choice(GOLUB.shape[1], 600, replace=False)]
    X = X + rng.normal(0, 0.01, X.shape)  # Golub has only five decimals of its own.
    return np.where(rng.random(X.shape) < missing, np.nan, X)


def listed(selector, X, y, **parameters):
    return clone(selector).set_params(**parameters).fit(X, y).get_support()


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("estimator", THEORETICAL, ids=lambda e: type(e).__name__)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**16), missing=st.sampled_from([0, 0.1]))
def test_order_and_rounding_leave_a_theoretical_list_alone(
    estimator, noise, seed, missing
):
    rng = np.random.default_rng(seed)
    X = some_genes(rng, missing)
    before = listed(estimator, X, LABELS, noise=noise)
    after = listed(estimator, *disturbed(X, rng), noise=noise)
    assert before.any()
    assert np.sum(before != after) <= (
        0.02 * before.sum() if before.sum() >= 100 else 1
    )


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("estimator", RESAMPLED, ids=repr)
@settings(max_examples=1)
@given(seed=st.integers(1, 2**16))
def test_order_and_rounding_do_no_more_than_a_seed(estimator, noise, seed):
    rng = np.random.default_rng(seed)
    X, estimator = some_genes(rng, 0), clone(estimator).set_params(noise=noise)
    by_seed = [listed(estimator, X, LABELS, random_state=s) for s in range(12)]
    by_order = [
        listed(estimator, *disturbed(X, rng), random_state=0) for _ in range(12)
    ]
    assert by_seed[0].any()
    by_seed, by_order = (
        np.mean([np.sum(a != b) for a, b in combinations(lists, 2)])
        for lists in (by_seed, by_order)
    )
    # Twelve draws measure each typical change only roughly.
    assert by_order <= 2 * by_seed + 2


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("missing", [0, 0.1])
def test_the_odps_scores_ignore_the_order_of_the_rows(noise, missing):
    rng = np.random.default_rng(0)
    X, selector = (
        some_genes(rng, missing),
        skfdr.ODPSelector(noise=noise, n_resamples=50),
    )
    before, after = (
        selector.fit(*data).scores_ for data in [(X, LABELS), disturbed(X, rng)]
    )
    np.testing.assert_allclose(after, before, rtol=0.01, atol=0.01)


@pytest.mark.parametrize(("n_true", "counts"), [(200, (20, 21)), (1000, (500, 501))])
def test_nearly_empty_columns_cost_the_others_nothing(n_true, counts):
    without, *others = (
        steadiness.selected(
            skfdr.ODPSelector(), *steadiness.empty_columns(k, n_true), 0
        )
        for k in (0, *counts)
    )
    assert without[:n_true].mean() > 0.75
    assert all(steadiness.change(without, other) < 0.04 for other in others)


@pytest.mark.parametrize(
    ("simulate", "steps"),
    [
        (steadiness.trend, np.linspace(0.05, 0.2, 16)),
        (steadiness.noise_ratio, np.linspace(1, 1.06, 13)),
        (steadiness.sample_count, (999, 1000, 1001)),
    ],
)
def test_no_step_of_a_sweep_makes_the_list_jump(simulate, steps):
    by_step, by_seed = steadiness.sweep(skfdr.ODPSelector(), simulate, steps)
    assert by_step <= by_seed + 0.05
