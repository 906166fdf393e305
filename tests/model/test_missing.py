"""A feature is tested on the samples that it has."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.feature_selection import f_classif

from skfdr import BHSelector, ODPSelector, SAMSelector, WestfallYoungSelector
from skfdr._design._nested import group_design
from skfdr._design._whitening import Whitening
from skfdr._input._parameters import SCHEMES
from skfdr._model._projection import project
from skfdr.exceptions import InputWarning

one_class_allowed = pytest.mark.filterwarnings("ignore:.*no value in some class")


def with_gaps(X, share=0.2, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


@one_class_allowed
@pytest.mark.parametrize("score_func", ["f", "moderated"])
def test_agrees_with_limma(linear_models, score_func):
    data, r = linear_models, linear_models.r
    fitted = BHSelector(score_func).fit(
        data.incomplete[:12], data.y[:12], covariates=data.samples["sex"][:12]
    )
    # limma also reports a coefficient that only stands in for a confounded one.
    tested = r["incomplete_f"].notna()
    assert 400 < tested.sum() < 500
    assert_allclose(
        fitted.pvalues_[tested], r[f"incomplete_{score_func}"][tested], 1e-8
    )
    assert_allclose(fitted.effects_[tested], r["incomplete_effect"][tested], atol=1e-9)
    assert (fitted.pvalues_[~tested] == 1).all()


@one_class_allowed
@pytest.mark.parametrize("name", ["trend", "incomplete_trend"])
def test_the_trend_follows_limma(linear_models, name):
    data = linear_models
    X = data.X if name == "trend" else data.incomplete
    tested = data.r["incomplete_f"].notna() | (name == "trend")
    trend, plain = (
        BHSelector(score_func).fit(
            X[:12], data.y[:12], covariates=data.samples["sex"][:12]
        )
        for score_func in ("trend", "moderated")
    )
    z = stats.norm.isf(np.array([data.r[name], trend.pvalues_, plain.pvalues_]) / 2)
    _, with_trend, without = np.corrcoef(z[:, tested])[0]
    assert with_trend > 0.999 > 0.995 > without
    assert np.std(z[1, tested]) == pytest.approx(np.std(z[0, tested]), rel=0.02)


@one_class_allowed
@pytest.mark.parametrize(
    "name", ["groups", "three", "covariates", "blocks", "continuous", "one_sample"]
)
def test_every_design_equals_a_fit_on_the_observed_rows(golub, golub_designs, name):
    y, parameters, arguments = golub_designs[name]
    X = with_gaps(golub[0][:, :12], 0.3)
    fitted = BHSelector(**parameters).fit(X, y, **arguments)
    for j, rows in enumerate(~np.isnan(X.T)):
        alone = BHSelector(**parameters).fit(
            X[rows, j, None],
            None if y is None else y[rows],
            **{key: value[rows] for key, value in arguments.items()},
        )
        assert_allclose(fitted.pvalues_[j], alone.pvalues_[0], rtol=1e-8)
        assert_allclose(fitted.effects_[j], alone.effects_[0], rtol=1e-8)


@given(seed=st.integers(0, 1000))
def test_correlated_noise_gives_generalised_least_squares(seed):
    rng, y = np.random.default_rng(seed), np.arange(14) % 2
    axes = np.linalg.qr(rng.normal(size=(14, 3)))[0]
    whitening = Whitening(rng.uniform(0.5, 2, 14), axes, np.array([9, 2.5, 0.4]))
    root = np.linalg.inv(whitening.apply(np.eye(14)))
    x = rng.normal(size=(14, 1))
    x[rng.choice(14, seed % 5, replace=False)] = np.nan
    found = project(x, group_design(y).whitened(whitening))

    rows = ~np.isnan(x[:, 0])
    white = np.linalg.inv(np.linalg.cholesky((root @ root.T)[np.ix_(rows, rows)]))
    model = white @ np.c_[np.ones(14), y][rows]
    coefficients, residual_ss, *_ = np.linalg.lstsq(model, white @ x[rows], None)
    assert_allclose(found.effects[0], coefficients[1])
    assert_allclose(found.unexplained * found.norms**2, residual_ss)


@pytest.mark.parametrize(
    ("score_func", "peer"),
    [
        ("welch", lambda a, b: stats.ttest_ind(a, b, equal_var=False)),
        ("kruskal", stats.kruskal),
        (f_classif, stats.f_oneway),
    ],
)
def test_the_other_scores_agree_with_scipy(study, score_func, peer):
    X, y = with_gaps(study[0][:, 25:60]), study[1]
    expected = [
        peer(*(part[~np.isnan(part)] for part in np.split(x, 2))).pvalue for x in X.T
    ]
    assert_allclose(BHSelector(score_func).fit(X, y).pvalues_, expected, rtol=1e-6)


def test_welch_needs_two_values_in_a_class(study):
    X, y = study
    X[1:10, 0] = np.nan
    fitted = BHSelector("welch").fit(X, y)
    assert_allclose(fitted.qvalues_[1:], BHSelector("welch").fit(X[:, 1:], y).qvalues_)
    assert fitted.ranking_[0] == 400


@one_class_allowed
def test_a_class_that_is_absent_costs_a_contrast(study):
    X, y = study[0][:18], np.arange(18) % 3
    X[y == 0, 0] = X[y == 2, 1] = np.nan
    fitted = BHSelector().fit(X, y)
    assert_allclose(fitted.pvalues_[0], stats.f_oneway(X[1::3, 0], X[2::3, 0]).pvalue)
    difference = X[1::3, 1].mean() - X[::3, 1].mean()
    assert_allclose(fitted.effects_[:2], [[np.nan, np.nan], [difference, np.nan]])


@one_class_allowed
@pytest.mark.parametrize("null", SCHEMES)
@pytest.mark.parametrize(
    "estimator",
    [BHSelector(), BHSelector("trend"), ODPSelector(), SAMSelector(pi0=1.0)],
    ids=repr,
)
def test_resampled_pvalues_are_uniform_however_much_is_missing(estimator, null):
    rng, y = np.random.default_rng(0), np.arange(16) % 2
    X = rng.normal(size=(16, 4000)) * np.sqrt(5 / rng.chisquare(5, 4000))
    X[:, 2000:] = with_gaps(X[:, 2000:], 0.55)
    estimator = clone(estimator).set_params(null=null, n_resamples=100, random_state=0)
    p = estimator.fit(X, y).pvalues_
    for part in (p[:2000], p[2000:][p[2000:] < 1]):
        assert stats.kstest(part, "uniform").statistic < 0.04
        assert 0.003 < np.mean(part < 0.01) < 0.018


@one_class_allowed
@pytest.mark.parametrize("null", SCHEMES)
@pytest.mark.parametrize("score_func", ["f", "welch", "shrunken", "kruskal"])
def test_the_joint_null_takes_missing_values(study, score_func, null):
    selector = WestfallYoungSelector(
        score_func, null=null, n_resamples=100, random_state=0
    )
    selected = selector.fit(with_gaps(study[0]), study[1]).get_support()
    assert selected[:40].sum() >= (5 if score_func == "kruskal" else 12)
    assert selected[40:].sum() <= 1


def test_every_container_gives_the_same_selection(selector, study):
    X, y = with_gaps(study[0]), study[1]
    expected = selector.fit(X, y).summary()
    assert expected["selected"].sum() >= 15
    masked = np.ma.array(np.nan_to_num(X, nan=-999), mask=np.isnan(X))
    for data in (
        masked,
        da.from_array(masked, 130, asarray=False),
        sparse.csr_array(X),
    ):
        pd.testing.assert_frame_equal(selector.fit(data, y).summary(), expected)
    assert_array_equal(selector.transform(X), X[:, selector.get_support()])


def test_a_feature_seen_in_one_class_is_no_test_but_is_shown(selector, study):
    X, y = pd.DataFrame(study[0]).add_prefix("g"), np.array(["a", "b"])[study[1]]
    expected = clone(selector).fit(X, y)
    X = X.assign(only_b=np.where(y == "b", X["g50"], np.nan), never=np.nan)
    with pytest.warns(
        InputWarning, match="1 features have no value.*'only_b'"
    ) as caught:
        table = selector.set_params(min_features=402).fit(X, y).summary()
    assert len(caught) == 1
    assert_allclose(selector.pvalues_[:400], expected.pvalues_, rtol=1e-4)
    shown = table.loc["only_b"]
    assert list(shown[["n_observed", "n_observed_a", "n_observed_b"]]) == [10, 0, 10]
    assert np.isnan(shown["effect"])
    assert not table.loc[["only_b", "never"], "selected"].any()
    assert "n_observed" not in selector.fit(study[0], y).summary()


def test_missing_values_among_many_sparse_samples(selector):
    rng, y = np.random.default_rng(0), np.arange(1200) % 3 == 0
    X = rng.normal(size=(1200, 150)) * (rng.random((1200, 150)) < 0.3)
    X[y, :15] += 0.3
    X[:40, 10:30] = np.nan
    found, expected = (
        clone(selector).fit(data, y) for data in (sparse.csr_array(X), X)
    )
    assert_allclose(found.pvalues_, expected.pvalues_, rtol=1e-3)
    assert found.get_support()[:15].all()


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_offset_and_scale_do_not_matter(study, scale):
    X, y = with_gaps(study[0]), study[1]
    moved = BHSelector("moderated").fit((X + 1e6) * scale, y)
    assert_allclose(
        moved.pvalues_, BHSelector("moderated").fit(X, y).pvalues_, rtol=1e-6
    )


def test_under_a_contrast_only_the_compared_classes_count(study):
    X, y = study[0][:18], np.arange(18) % 3
    X[y != 2, :5] = X[y == 0, 5:7] = np.nan
    with pytest.warns(InputWarning, match="^2 features have no value in some class"):
        BHSelector(contrast=(1, 0)).fit(X, y)


def test_centred_features_have_no_trend(study):
    X = study[0] * np.random.default_rng(1).lognormal(size=400)
    X -= X.mean(axis=0)
    found, expected = (
        BHSelector("trend").fit(data, study[1]).pvalues_ for data in (X, X + 1)
    )
    assert_allclose(found, expected, rtol=1e-6)
