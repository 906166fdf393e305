"""``baseline``, against shifts that were put in, and where it was needed."""

import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from calibration_cells import CELLS
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.feature_selection import f_classif

from skfdr import BHSelector, CountNormalizer, ODPSelector, QValueEstimator
from skfdr._input._parameters import NOISES, NULLS
from skfdr.exceptions import InputWarning
from skfdr.metrics import false_discovery_proportion

Y, TRUTH = np.repeat([0, 1], 10), np.arange(1000) < 250


def one_sided(y=Y, seed=0):
    """A quarter of the features rise by 4 a unit of y, and then each row is centred."""
    X = np.random.default_rng(seed).normal(size=(len(y), 1000)) + 4 * np.outer(y, TRUTH)
    return X - X.mean(axis=1, keepdims=True)


def majority(score_func="moderated", **parameters):
    return BHSelector(
        score_func, baseline="majority", n_resamples=100, random_state=0, **parameters
    )


def odp(**parameters):
    return ODPSelector(n_resamples=500, random_state=0, **parameters)


def assert_right(fitted):
    selected = fitted.get_support()
    assert selected[TRUTH].mean() > 0.9
    assert false_discovery_proportion(TRUTH, selected) < 0.08


def simulate(name, selector, n_runs):
    """The FDR and the true discoveries."""
    cell, outcomes = CELLS[name], []
    for run in range(n_runs):
        X, y, truth = cell.simulate(np.random.default_rng(run))
        if cell.are_counts:
            normalizer = CountNormalizer(**cell.normalizer)
            X = normalizer.fit_transform(X)
            truth = truth[
                normalizer.get_feature_names_out(range(truth.size)).astype(int)
            ]
        selected = selector.fit(X, y, **cell.arguments).get_support()
        outcomes.append(
            (false_discovery_proportion(truth, selected), selected[truth].sum())
        )
    fdr, found = np.mean(outcomes, axis=0)
    return fdr, found


@pytest.mark.parametrize(
    ("cell", "least"),
    [
        ("nb-20-up-6v6", 320),
        ("nb-fifth-of-the-depth", 150),
        ("nb-sums-of-cells", 80),
        ("cells-induced", 48),
        ("normal-30-up-100-genes", 21),
    ],
)
@pytest.mark.parametrize("selector", [odp(), majority("trend")], ids=["odp", "bh"])
def test_the_fdr_holds_though_the_unchanged_genes_have_moved(cell, least, selector):
    fdr, found = simulate(cell, selector, 12)
    assert 0.015 < fdr < 0.07
    assert found > least


def test_every_selector_takes_the_shift_out(selector):
    fitted = selector.set_params(baseline="majority").fit(one_sided(), Y)
    assert_right(fitted)
    assert_allclose(fitted.diagnostics_.baseline, -1, atol=0.05)
    assert fitted.effects_[TRUTH].mean() == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("missing", [0, 0.2])
def test_null_pvalues_are_uniform_again(null, noise, missing):
    X = one_sided()
    X[np.random.default_rng(1).random(X.shape) < missing] = np.nan
    p = majority("f", null=null, noise=noise).fit(X, Y).pvalues_[~TRUTH]
    assert stats.kstest(p, "uniform").statistic < 0.06


def test_the_fit_is_that_of_x_less_the_baseline(golub, golub_designs):
    """Apart from the allowance for the baseline's error, which is tiny here."""
    X = golub[0] + np.random.default_rng(0).normal(0, 0.5, (38, 1))
    for name, (y, parameters, arguments) in golub_designs.items():
        plain = BHSelector(**parameters)
        fitted = clone(plain).set_params(baseline="majority").fit(X, y, **arguments)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            plain.fit(X, y, **arguments)
        assert fitted.diagnostics_.baseline.any()
        assert_allclose(
            fitted.effects_ + fitted.diagnostics_.baseline, plain.effects_, atol=1e-9
        )
        if name == "groups":
            corrected = X - np.outer(y, fitted.diagnostics_.baseline)
            assert_allclose(fitted.scores_, f_classif(corrected, y)[0], rtol=0.01)


@pytest.mark.parametrize(
    ("y", "parameters", "arguments"),
    [
        (np.linspace(0, 1.5, 20), {}, {}),
        (np.linspace(0, 1.5, 20), {"design": "spline"}, {}),
        (np.arange(21) % 3, {}, {}),
        (np.arange(21) % 3, {"contrast": (1, 0)}, {}),
        (Y, {}, {"blocks": np.arange(20) % 10}),
        (Y, {}, {"covariates": np.sin(np.arange(20))}),
        (
            Y,
            {"design": ("y + g", "g")},
            {"covariates": pd.DataFrame({"g": ["a", "b"] * 10})},
        ),
        (np.repeat(Y, 2), {}, {"units": np.arange(40) // 2}),
    ],
)
@pytest.mark.parametrize("selector", [odp(), majority()], ids=["odp", "bh"])
def test_every_design_has_a_baseline(y, parameters, arguments, selector):
    assert_right(
        clone(selector).set_params(**parameters).fit(one_sided(y), y, **arguments)
    )


def test_one_sample_is_corrected_only_on_request():
    X = (one_sided()[10:] + one_sided()[:10]) / 2
    assert_right(majority(design="one_sample").fit(X))
    assert not odp(design="one_sample").fit(X).diagnostics_.baseline.any()


@pytest.mark.parametrize("n_samples", [20, 1000])
@pytest.mark.parametrize(
    "selector", [odp(), majority(null="permutation"), majority("welch")], ids=repr
)
def test_containers_do_not_matter(n_samples, selector):
    y = np.arange(n_samples) % 2
    X = one_sided(y * (20 / n_samples) ** 0.5)[:, ::5]
    X[np.abs(X) < 0.05] = 0
    expected = clone(selector).fit(X, y)
    assert expected.diagnostics_.baseline.all()
    for data in (sparse.csr_array(X), da.from_array(X, (n_samples, 70))):
        assert_allclose(
            clone(selector).fit(data, y).pvalues_, expected.pvalues_, rtol=1e-3
        )


def test_the_jackknife_keeps_the_baseline():
    fitted = QValueEstimator(baseline="majority", pi0="jackknife").fit(one_sided(), Y)
    assert 0.7 < fitted.pi0_ < 0.8


def test_few_features_allow_for_the_baselines_error():
    rng, shares = np.random.default_rng(0), []
    for _ in range(150):
        X = rng.normal(size=(20, 20)) + np.outer(Y, 2 + 3 * (np.arange(20) < 6))
        shares.append(np.mean(majority("f").fit(X, Y).pvalues_[6:] < 0.05))
    assert 0.025 < np.mean(shares) < 0.055


def test_too_few_features_for_a_majority():
    X = one_sided()[:, 245:255]
    with pytest.warns(InputWarning, match="only 10 features"):
        majority().fit(X, Y)


@pytest.mark.parametrize(
    "cell", ["normal-half-one-way", "normal-70-one-way", "scenario-b"]
)
def test_zero_stands_where_it_is_right(cell):
    automatic, zero = (simulate(cell, odp(baseline=b), 10)[1] for b in ("auto", "zero"))
    assert automatic >= 0.97 * zero


@pytest.mark.parametrize("effect", [1, 2])
def test_a_second_peak_warns_and_zero_wins(effect):
    X = np.random.default_rng(0).normal(size=(20, 2000))
    X[Y == 1, :1400] += effect
    with pytest.warns(InputWarning, match="cannot tell which.*assumes the second"):
        fitted = odp().fit(X, Y)
    assert_array_equal(fitted.pvalues_, odp(baseline="zero").fit(X, Y).pvalues_)


@pytest.mark.parametrize("size", [0.6, 1, 2])
def test_twin_peaks_on_both_sides_of_zero_are_no_majority(size):
    X = np.random.default_rng(0).normal(size=(20, 2000))
    X[Y == 1] += size * np.resize([-1, 1], 2000)
    fitted = odp(min_effect=size).fit(X, Y)
    assert not fitted.diagnostics_.baseline.any()
    assert fitted.get_support().sum() <= 1


def test_a_shift_of_nearly_all_features_warns_and_is_taken_out():
    X = one_sided() + 3 * Y[:, None]
    with pytest.warns(InputWarning, match="cannot tell which.*assumes the first"):
        assert_right(odp().fit(X, Y))


@pytest.mark.filterwarnings("ignore::skfdr.exceptions.FallbackWarning")
def test_zero_warns_of_a_shift_that_matters(selector):
    with pytest.warns(InputWarning, match='shifted together.*baseline="majority"'):
        selector.set_params(baseline="zero").fit(one_sided(), Y)


def test_a_feature_that_is_stuck_at_a_limit_is_not_shifted_into_the_list():
    X = one_sided()
    X[:, -20:] = np.random.default_rng(1).normal(0, 1e-3, (20, 20))
    assert odp().fit(X, Y).get_support()[-20:].sum() <= 2


@pytest.mark.parametrize("score_func", ["kruskal", f_classif])
def test_a_score_that_compares_no_means_refuses_a_baseline(score_func):
    with pytest.raises(ValueError, match="cannot honour baseline='majority'"):
        majority(score_func).fit(one_sided(), Y)


def test_cptac_as_supplied(real_study):
    X, y = real_study("prot_cptac")
    truth = real_study("prot_cptac.truth", table=True).iloc[:, 0].reindex(X.columns)
    labs, rows = real_study("prot_cptac", table=True)["meta_lab"], y != "6B"
    with pytest.warns(InputWarning, match="no value in some class"):
        fitted = ODPSelector(random_state=0).fit(
            X[rows], y[rows], covariates=labs[rows].astype("category")
        )
    found = truth[fitted.get_support()].dropna()
    assert found.sum() >= 22
    assert found.mean() >= 0.9
