"""Gaps as evidence of a lower value, and as a sign of more noise."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skfdr import (
    BHSelector,
    ContrastSelector,
    EvidenceScaler,
    IntensityNormalizer,
    ODPSelector,
    PanelSelector,
    QValueEstimator,
)
from skfdr._gaps._split import _chances
from skfdr.exceptions import InputWarning
from skfdr.plot import HeatmapDisplay, MADisplay, VolcanoDisplay

SELECTORS = [
    ODPSelector(missing="informative", random_state=0),
    BHSelector("trend", missing="informative"),
    QValueEstimator(
        "moderated", null="rotation", missing="informative", random_state=0
    ),
]
SELECTORS[2].set_params(n_resamples=100)
Y, THREE = np.repeat(["a", "b"], 4), np.repeat(["a", "b", "c"], 4)
N_OFF = 100


def informative(**parameters):
    return BHSelector("moderated", missing="informative", **parameters)


def proteins(n_samples, seed=0, limits=22.0, off=None, size=1500):
    """Dim values go missing. The first proteins are bright, but absent from ``off``."""
    rng = np.random.default_rng(seed)
    X = rng.normal(25, 2, size) + rng.normal(0, 0.3, (n_samples, size))
    if off is not None:
        X[:, :N_OFF] = X[:, X.mean(axis=0) > 26.5][:, -N_OFF:][::-1]
        X[off, :N_OFF] = np.nan
    X[rng.logistic(np.reshape(limits, (-1, 1)), 0.7, X.shape) > X] = np.nan
    return X


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.floats(-4, 4), min_size=7, max_size=7), st.integers(0, 7))
def test_the_law_of_a_split_is_that_of_all_the_patterns(depths, count):
    depths, first, expected = np.array(depths), np.arange(7) < 3, np.zeros(4)
    for pattern in map(list, combinations(range(7), count)):
        expected[first[pattern].sum()] += np.exp(depths[pattern].sum())
    found = _chances(depths[None], first, np.array([0]), np.array([count]))
    assert_allclose(found[0], expected / expected.sum(), atol=1e-12)


def test_a_lone_feature_gets_fishers_exact_test():
    X, y = np.random.default_rng(0).normal(size=(14, 50)), np.repeat([0, 1], 7)
    X[6:, 0] = np.nan
    p = stats.fisher_exact([[6, 1], [0, 7]]).pvalue
    assert informative().fit(X, y).pvalues_[0] == pytest.approx(1 - (1 - p) ** 2)


@pytest.mark.parametrize("selector", SELECTORS)
def test_absent_proteins_are_selected_and_get_no_effect(selector):
    fitted = clone(selector).fit(proteins(8, off=Y == "b"), Y)
    table = fitted.results().loc[[f"x{j}" for j in range(N_OFF)]]
    assert table["selected"].all()
    assert fitted.get_support().sum() < 1.1 * N_OFF
    assert (table["evidence"] == "gaps").all()
    assert table[["effect", "standard_error", "shrunken_effect"]].isna().all(axis=None)
    assert_allclose(table["z"], stats.norm.ppf(table["pvalue"] / 2))
    n_by_gaps = (fitted.results().query("selected")["evidence"] == "gaps").sum()
    assert f"({n_by_gaps} by their gaps)" in fitted.describe()
    assert len(fitted.effect_summary()) == fitted.get_support().sum()


@pytest.mark.parametrize("selector", SELECTORS)
def test_complete_data_give_the_results_of_ignore(selector):
    X = proteins(8, limits=-99, size=200)
    X[4:, :20] += 1
    found = clone(selector).fit(X, Y).results()
    assert (found.pop("evidence") == "values").all()
    expected = clone(selector).set_params(missing="ignore").fit(X, Y).results()
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.filterwarnings("ignore:.*no value in some class")
def test_the_values_keep_their_tests_and_their_errors():
    X = proteins(8, off=Y == "b")
    found, plain = informative().fit(X, Y), BHSelector("moderated").fit(X, Y)
    complete = ~np.isnan(X).any(axis=0)
    assert_array_equal(found.pvalues_[complete], plain.pvalues_[complete])
    tables = (s.effect_summary(selected=False).sort_index() for s in (found, plain))
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize(("size", "n_runs"), [(4, 12), (20, 6)])
def test_null_pvalues_are_about_uniform(size, n_runs):
    y, pvalues = np.repeat([0, 1], size), []
    for seed in range(n_runs):
        table = informative().fit(proteins(2 * size, seed), y).results()
        pvalues += table.query(f"1 < n_observed < {2 * size}")["pvalue"].tolist()
    assert 0.4 < np.mean(np.less(pvalues, 0.02)) / 0.02 < 1.15


@pytest.mark.parametrize("size", [3, 8, 40])
def test_a_shallow_class_is_no_evidence(size):
    y = np.repeat([0, 1], size)
    fits = (informative().fit(proteins(2 * size, s, 22 + 2 * y), y) for s in range(5))
    assert sum(fit.get_support().sum() for fit in fits) <= 2


@pytest.mark.parametrize("argument", ["covariates", "blocks"])
def test_gaps_that_follow_a_batch_are_no_evidence(argument):
    y, batch = np.repeat([0, 1], 12), np.repeat([0, 1, 0, 1], [10, 2, 2, 10])
    X = proteins(24, off=y == 1)
    X[batch == 0, -200:-100] = X[batch == 1, -100:] = np.nan
    assert informative().fit(X, y).get_support()[-200:].mean() > 0.5
    selected = informative().fit(X, y, **{argument: batch}).get_support()
    assert selected[-200:].sum() <= 2
    assert selected[:N_OFF].mean() > 0.9


def test_a_protein_that_one_of_three_classes_lacks():
    X, y = np.random.default_rng(0).normal(25, 0.3, (9, 500)), np.repeat(list("cab"), 3)
    X[:3, 0] = np.nan
    with pytest.warns(InputWarning, match='no value in some class.*"informative"'):
        assert BHSelector().fit(X, y).pvalues_[0] > 0.1
    assert informative().fit(X, y).pvalues_[0] < 0.05
    selected = informative().fit(proteins(12, off=THREE == "a"), THREE).get_support()
    assert selected[:N_OFF].all()


@pytest.mark.parametrize(
    ("contrast", "sign"),
    [
        (("c", "a"), -1),
        (("b", "a"), 0),
        ({"a": 0.5, "b": 0.5, "c": -1}, 1),
        # Gaps do not show how low c is, so a might still lie midway.
        ({"a": 1, "b": -0.5, "c": -0.5}, 0),
    ],
)
def test_a_contrast_reads_only_the_gaps_that_decide_it(contrast, sign):
    fitted = informative(contrast=contrast).fit(proteins(12, off=THREE == "c"), THREE)
    table = fitted.results().loc[[f"x{j}" for j in range(N_OFF)]]
    assert np.mean(np.sign(table["z"]).where(table["selected"], 0) == sign) > 0.95


def test_several_contrasts_call_the_direction_of_the_gaps():
    fitted = ContrastSelector(informative()).fit(proteins(12, off=THREE == "b"), THREE)
    calls = fitted.summary().filter(like="call_").loc[[f"x{j}" for j in range(N_OFF)]]
    assert_allclose(
        calls.mean()[["call_b - a", "call_c - a", "call_c - b"]], [-1, 0, 1], atol=0.1
    )
    assert not np.isinf(fitted.results()["effect"]).any()
    assert "evidence" in fitted.results()
    assert "as evidence" in fitted.describe()


def test_the_order_of_rows_and_columns_does_not_matter():
    X, rng = proteins(8, off=Y == "b"), np.random.default_rng(1)
    rows, columns = rng.permutation(8), rng.permutation(1500)
    found = informative().fit(X[rows][:, columns], Y[rows]).pvalues_
    assert_allclose(found, informative().fit(X, Y).pvalues_[columns])


@pytest.mark.filterwarnings("ignore::skfdr.exceptions.FallbackWarning")
@pytest.mark.parametrize("selector", SELECTORS)
def test_a_table_with_no_test_of_any_values(selector):
    y, X = np.repeat([0, 1], 8), np.ones((16, 2))
    X[:8, 0] = X[8:, 1] = np.nan
    assert clone(selector).fit(X, y).results()["selected"].all()


@pytest.mark.parametrize(
    ("parameters", "arguments"),
    [
        ({"design": "continuous"}, {}),
        ({"design": "one_sample"}, {}),
        ({"design": ("y", "1")}, {}),
        ({}, {"subjects": np.arange(8) // 2}),
        ({"min_effect": 1}, {}),
        ({"side_information": np.arange(1500.0)}, {}),
        ({"pi0": "jackknife"}, {}),
    ],
)
def test_what_cannot_honour_it_refuses(parameters, arguments):
    with pytest.raises(ValueError, match='missing="informative"'):
        informative(**parameters).fit(proteins(8), np.arange(8) // 4, **arguments)


def test_given_pvalues_and_unknown_settings_are_refused():
    with pytest.raises(ValueError, match="reads the gaps of X"):
        informative().fit_pvalues([0.1, 0.5])
    with pytest.raises(ValueError, match="missing"):
        BHSelector(missing="impute").fit(proteins(8), Y)


@pytest.mark.parametrize("selector", [informative(), ContrastSelector(informative())])
def test_models_get_no_feature_whose_only_evidence_is_filled_in(selector):
    X = proteins(8, off=Y == "b")
    X[4:, -30:] += 3
    scaler = EvidenceScaler(selector).fit(X, Y)
    assert scaler.selector_.get_support()[:N_OFF].all()
    assert not scaler.results().loc[[f"x{j}" for j in range(N_OFF)], "selected"].any()
    assert scaler.transform(X).shape[1] > 20
    assert np.all(PanelSelector(5, selector=selector).fit(X, Y).order_ >= 1470)


@pytest.mark.parametrize(
    ("y", "off", "side"), [(Y, "b", -1), (THREE, "a", 1), (THREE, "c", -1)]
)
def test_the_volcano_has_absent_proteins_at_its_edge(y, off, side):
    X = proteins(y.size, off=y == off)
    fitted = informative().fit(X, y)
    display = VolcanoDisplay.from_estimator(fitted, labels=["x0"])
    lines = {line.get_label()[:11]: line.get_xdata() for line in display.ax_.lines}
    finite = display.effects[np.isfinite(display.effects)]
    assert np.sum(side * lines["Discoveries"] > np.abs(finite).max()) >= 0.95 * N_OFF
    assert lines["Absent from"].size == np.isinf(display.effects).sum()
    assert list(display.labels.values()) == ["x0"]
    HeatmapDisplay.from_estimator(fitted, X, y, n_features=5)
    MADisplay.from_estimator(fitted)


@pytest.mark.filterwarnings("ignore:.*no value in some class")
@pytest.mark.parametrize("selector", [ODPSelector(random_state=0), BHSelector("trend")])
def test_features_with_gaps_may_be_noisier(selector):
    rng = np.random.default_rng(0)
    has_gaps = np.arange(6000) < 1500
    deviations = np.where(has_gaps, 0.6, 0.2) * np.sqrt(10 / rng.chisquare(10, 6000))
    X = rng.normal(25, 2, 6000) + rng.normal(size=(8, 6000)) * deviations
    X[:, has_gaps] = np.where(
        rng.permuted(np.tile(np.arange(8)[:, None] < 3, 1500), axis=0),
        np.nan,
        X[:, has_gaps],
    )
    pvalues = clone(selector).fit(X, Y).pvalues_
    assert 0.02 < np.mean(pvalues[has_gaps] < 0.05) < 0.065
    assert 0.035 < np.mean(pvalues[~has_gaps] < 0.05) < 0.065


@pytest.mark.filterwarnings("ignore::skfdr.exceptions.InputWarning")
def test_the_binders_of_a_real_pull_down(real_study):
    selector = clone(SELECTORS[0]).set_params(contrast=("Ubi6", "Ctrl"))
    model = make_pipeline(IntensityNormalizer(), selector)
    found = set(model.fit(*real_study("prot_pulldown")).get_feature_names_out())
    assert found >= {"USP5", "RNF31", "TNIP1", "IKBKG", "OTUB1"}
