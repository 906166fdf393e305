"""P-values from other tools, for every selector that takes them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone

from skfdr import BHSelector, BUMSelector, EBSScreener, LocalFDR, QValueEstimator
from skfdr.exceptions import FallbackWarning
from skfdr.procedures._ebs import ebs


@pytest.fixture(
    params=[
        BHSelector(),
        BUMSelector(),
        EBSScreener(n_resamples=100, random_state=0),
        LocalFDR(),
        QValueEstimator(),
    ],
    ids=lambda selector: type(selector).__name__,
)
def selector(request):
    return clone(request.param)


@pytest.fixture
def p():
    z = np.random.default_rng(0).normal(np.repeat([4, 0], [100, 900]))
    return 2 * stats.norm.sf(np.abs(z))


def test_a_series_names_the_features(selector, p):
    names = [f"g{j}" for j in range(1000)]
    fitted = selector.fit_pvalues(pd.Series(p, index=names))
    X = pd.DataFrame(np.ones((2, 1000)), columns=names)
    reduced = fitted.set_output(transform="pandas").transform(X)
    assert set(reduced) == set(fitted.summary().query("selected").index)
    assert 70 <= reduced.shape[1] <= 120
    assert "effect" not in fitted.summary()
    with pytest.raises(ValueError, match="same order"):
        fitted.transform(X.iloc[:, ::-1])


def test_nan_is_not_a_test(selector, p):
    expected = selector.fit_pvalues(p).summary()
    table = selector.fit_pvalues(pd.array([*p, *[None] * 500])).summary()
    pd.testing.assert_frame_equal(table[:1000], expected)
    assert table.iloc[1000:, :3].isna().all(axis=None)
    assert selector.set_params(min_features=1500).get_support().sum() == 1000


@pytest.mark.filterwarnings("ignore::skfdr.exceptions.FallbackWarning")
def test_all_missing(selector):
    assert not selector.fit_pvalues([np.nan] * 3).get_support().any()


@pytest.mark.parametrize("value", [-0.1, 1.1, np.inf])
def test_out_of_range(selector, p, value):
    p[[3, 777]] = value
    with pytest.raises(ValueError, match=r"\[0, 1\].*2.*3.*777"):
        selector.fit_pvalues(p)


def test_zero_and_one_are_accepted(selector, p):
    before = selector.fit_pvalues(p).get_support().sum()
    table = selector.fit_pvalues([*p, 0, 1]).summary()
    assert np.isfinite(table.to_numpy(dtype=float)).all()
    assert table.index[0] == "x1000"
    assert list(table.loc[["x1000", "x1001"], "selected"]) == [True, False]
    assert abs(table["selected"].sum() - before) <= 4


def test_a_refit_drops_what_only_x_gives(selector, study, p):
    selector.fit(pd.DataFrame(study[0]).add_prefix("g"), study[1]).fit_pvalues(p)
    assert set(vars(selector)) == set(vars(clone(selector).fit_pvalues(p)))


@pytest.mark.parametrize("selector", [QValueEstimator(), BHSelector(method="adaptive")])
@pytest.mark.parametrize(
    "awkward",
    [
        [0.001, 0.02, 0.6],
        np.linspace(0, 0.4, 1000),
        stats.beta.ppf(np.linspace(0, 1, 1000), 0.3, 0.3),
        np.resize([0.1, 0.4, 0.7, 1], 1000),
    ],
    ids=["few", "truncated", "u_shaped", "coarse"],
)
def test_an_awkward_histogram_falls_back_to_bh(selector, awkward):
    with pytest.warns(FallbackWarning):
        fitted = clone(selector).fit_pvalues(awkward)
    assert fitted.pi0_ == 1
    assert_allclose(fitted.qvalues_, stats.false_discovery_control(awkward))


@pytest.mark.parametrize("needs_x", [{"null": "permutation"}, {"pi0": "jackknife"}])
def test_options_that_need_x_say_so(p, needs_x):
    with pytest.raises(ValueError, match=r"fit\(X, y\)"):
        QValueEstimator(**needs_x).fit_pvalues(p)


def test_the_screener_is_the_procedure(p):
    options = {
        "bandwidth": "auto",
        "max_nulls": 950,
        "n_resamples": 120,
        "random_state": 4,
    }
    fitted, expected = EBSScreener(**options).fit_pvalues(p), ebs(p, **options)
    assert_array_equal(fitted.adjusted_pvalues_, expected.adjusted_pvalues)
    assert_array_equal(fitted.posterior_means_, expected.posterior_means)
