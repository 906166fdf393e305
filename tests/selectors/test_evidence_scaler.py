import dask.array as da
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from scipy.integrate import quad
from sklearn.base import clone
from sklearn.datasets import load_diabetes
from sklearn.feature_selection import SelectKBest, f_classif, f_regression
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

from skfdr import BHSelector, EvidenceScaler, PanelSelector
from skfdr.exceptions import EmptySelectionWarning, InputWarning


def test_estimator_checks():
    results = estimator_checks.check_estimator(
        EvidenceScaler(), on_skip=None, on_fail=None
    )
    assert len(results) > 40
    assert not [
        (r["check_name"], r["exception"]) for r in results if r["status"] == "failed"
    ]


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
def test_set_output_and_feature_name_checks(output_check):
    output_check("EvidenceScaler", EvidenceScaler())


def test_the_output_is_standardised_and_weighted_by_the_evidence(selector, study):
    X, y = study
    scaler = EvidenceScaler(selector.set_params(min_features=100)).fit(X, y)
    kept = scaler.selector_.get_support()
    evidence = (-np.log(scaler.selector_.pvalues_[kept])) ** 1.5
    weights = evidence / np.linalg.norm(evidence) * 50**0.5
    assert_allclose(scaler.weights_, weights, atol=1e-12)
    expected = StandardScaler().fit_transform(X[:, kept]) * weights
    assert_allclose(scaler.transform(X), expected, atol=1e-12)
    assert not hasattr(selector, "ranking_")


def test_a_missing_value_becomes_the_training_mean(study):
    X, y = study
    X[0, 0] = np.nan
    scaler = EvidenceScaler().fit(X, y)
    column = scaler.transform(X)[:, 0]
    assert column[0] == 0
    assert_allclose(
        [column[1:].mean(), column[1:].std()], [0, scaler.weights_[0]], atol=1e-12
    )


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_containers_differ_only_in_that_sparse_data_are_not_centred(
    study, lazy, is_sparse
):
    X, y = study
    X[np.abs(X) < 0.3], X[1, 1] = 0, np.nan
    expected = EvidenceScaler().fit_transform(X, y)
    given = da.from_array(X, (7, 150)) if lazy else X
    if is_sparse:
        given = given.map_blocks(sparse.csr_matrix) if lazy else sparse.csc_array(X)
    scaler = EvidenceScaler().fit(given, y)
    found = scaler.transform(given)
    assert isinstance(found, da.Array) == lazy
    found = found.compute() if lazy else found
    assert sparse.issparse(found) == is_sparse
    found = found.toarray() if is_sparse else found
    assert_allclose(found - is_sparse * found.mean(axis=0), expected, atol=1e-9)
    assert_allclose(scaler.transform(X), found)


def test_names_reach_the_output_and_the_summary(study):
    X = pd.DataFrame(study[0], index=list("abcdefghijklmnopqrst")).add_prefix("g")
    scaler = EvidenceScaler().set_output(transform="pandas")
    found, table = scaler.fit_transform(X, study[1]), scaler.selector_.summary()
    assert found.index.equals(X.index)
    assert list(found.std().sort_values().index[::-1]) == list(table.index[:300])
    with pytest.raises(ValueError, match="same order"):
        scaler.transform(X.iloc[:, ::-1])


def test_covariates_are_routed_to_the_selector(study):
    X, y = study
    age = np.sin(np.arange(20))
    pipeline = make_pipeline(EvidenceScaler(BHSelector()), LogisticRegression())
    with sklearn.config_context(enable_metadata_routing=True):
        results = cross_validate(
            pipeline, X, y, cv=2, params={"covariates": age},
            return_estimator=True, return_indices=True,
        )  # fmt: skip
    rows = results["indices"]["train"][0]
    expected = BHSelector().fit(X[rows], y[rows], covariates=age[rows])
    assert_array_equal(results["estimator"][0][0].selector_.pvalues_, expected.pvalues_)


def test_a_search_over_alpha_tests_once_a_fold(study, tmp_path, monkeypatch):
    calls, analyse = [], BHSelector._analyse
    monkeypatch.setattr(
        BHSelector, "_analyse", lambda *given: calls.append(1) or analyse(*given)
    )
    scaler = EvidenceScaler(BHSelector(min_features=5, memory=tmp_path))
    grid = {"evidencescaler__selector__alpha": [0.01, 0.05, 0.2]}
    GridSearchCV(make_pipeline(scaler, LogisticRegression()), grid, cv=2).fit(*study)
    assert len(calls) == 3


def test_it_beats_a_cut_on_many_weak_effects_and_learns_nothing_from_noise():
    rng, y = np.random.default_rng(0), np.arange(1016) % 2
    effects = np.r_[np.full(3, 2.5), rng.normal(0, 0.2, 997)]
    X = rng.normal(size=(1016, 1000)) + np.outer(y, effects)
    ours, cut = (
        make_pipeline(*steps, LogisticRegression())
        for steps in ([EvidenceScaler()], [SelectKBest(k=50), StandardScaler()])
    )
    scores = [model.fit(X[:16], y[:16]).score(X[16:], y[16:]) for model in (ours, cut)]
    assert scores[0] > scores[1] + 0.03
    assert 0.44 < cross_val_score(ours, X[:400], rng.permutation(y[:400])).mean() < 0.56


def test_an_empty_selection_warns_and_a_foreign_selector_is_refused(study):
    with pytest.warns(EmptySelectionWarning):
        assert EvidenceScaler(BHSelector(alpha=0)).fit_transform(*study).shape == (
            20,
            0,
        )
    with pytest.raises(ValueError, match="selector of skfdr"):
        EvidenceScaler(SelectKBest()).fit(*study)


def test_weights_differ_where_the_pvalues_underflow():
    rng, y = np.random.default_rng(0), np.arange(2000) % 2
    X = rng.normal(size=(2000, 3)) + np.outer(y, [2.5, 20, 0])
    scaler = EvidenceScaler(BHSelector(alpha=1e-6)).fit(X, y)
    assert not scaler.selector_.pvalues_[:2].any()
    # The tail of t, by integrating its density relative to that at the statistic.
    t = stats.t(1998)
    evidence = [
        -np.log(2 * quad(lambda x, a=a: np.exp(t.logpdf(x) - t.logpdf(a)), a, 2 * a)[0])
        - t.logpdf(a)
        for a in np.sqrt(f_classif(X, y)[0][:2])
    ]
    ratio = scaler.weights_[1] / scaler.weights_[0]
    assert_allclose(ratio, (evidence[1] / evidence[0]) ** 1.5, rtol=1e-4)


@pytest.mark.parametrize("changes", [{}, {"selector__alpha": 0.1}])
def test_whole_numbers_that_cannot_be_classes_are_a_quantity(changes):
    X, y = load_diabetes(return_X_y=True)
    found = EvidenceScaler().set_params(**changes).fit(X, y)
    expected = EvidenceScaler().set_params(selector__design="continuous").fit(X, y)
    assert_array_equal(found.weights_, expected.weights_)
    assert found.weights_.argmax() == f_regression(X, y)[0].argmax()


def test_advice_names_the_parameter_as_the_scaler_takes_it(study):
    X, doses = study[0], np.arange(20) % 12 * 5
    with pytest.raises(ValueError, match=r"set_params\(selector__design=\.\.\.\)"):
        EvidenceScaler().fit(X, doses)
    fitted = EvidenceScaler().set_params(selector__design="continuous").fit(X, doses)
    assert fitted.selector_.effects_.shape == (400,)
    with pytest.warns(InputWarning, match="selector__design"):
        EvidenceScaler(BHSelector()).fit(np.r_[X, X[:, ::-1]], np.r_[doses, doses])


def test_the_default_selector_can_be_searched(study):
    pipeline = make_pipeline(EvidenceScaler(), LogisticRegression())
    grid = {"evidencescaler__selector__alpha": [0.1]}
    found = GridSearchCV(pipeline, grid, cv=2).fit(*study).best_estimator_[0].selector_
    default = EvidenceScaler().fit(*study).selector_
    assert found.get_params() == {**default.get_params(), "alpha": 0.1}


@pytest.mark.parametrize("own", [False, True])
def test_metadata_requests_of_the_selector_hold_unless_the_scaler_has_its_own(
    study, own
):
    age = np.sin(np.arange(20))
    with sklearn.config_context(enable_metadata_routing=True):
        scaler = EvidenceScaler(BHSelector().set_fit_request(covariates="age"))
        scaler = scaler.set_fit_request(covariates="years") if own else scaler
        pipeline = clone(make_pipeline(scaler, LogisticRegression()))
        pipeline.fit(*study, **{"years" if own else "age": age})
        scaler.selector.set_fit_request(covariates=False)
        asked = scaler.get_metadata_routing().consumes("fit", ["age", "covariates"])
    expected = BHSelector().fit(*study, covariates=age)
    assert_array_equal(pipeline[0].selector_.pvalues_, expected.pvalues_)
    assert not asked


@pytest.mark.parametrize("wrapper", [EvidenceScaler, PanelSelector])
def test_a_wrapper_that_asks_for_what_its_selector_declines_gets_it(study, wrapper):
    age = np.sin(np.arange(20))
    with sklearn.config_context(enable_metadata_routing=True):
        step = wrapper(selector=BHSelector().set_fit_request(covariates=False))
        step.set_fit_request(covariates=True)
        pipeline = clone(make_pipeline(step, LogisticRegression()))
        pipeline.fit(*study, covariates=age)
    expected = BHSelector().fit(*study, covariates=age)
    assert_array_equal(pipeline[0].selector_.pvalues_, expected.pvalues_)


def test_each_pair_of_classes_gives_out_an_equal_share_of_the_weight():
    y = np.arange(60) % 3
    X = np.random.default_rng(0).normal(size=(60, 50))
    X[y == 0, :47] += 6
    X[y == 1, 47:] += 2
    scaler = EvidenceScaler(BHSelector()).fit(X, y)
    means = np.array([X[y == k].mean(axis=0) for k in range(3)])
    squares = (means - np.roll(means, 1, axis=0)) ** 2
    parts = (-np.log(f_classif(X, y)[1]) * squares / squares.sum(axis=0)) ** 3
    expected = 50 * np.mean(parts / parts.sum(axis=1, keepdims=True), axis=0)
    assert_allclose(scaler.weights_**2, expected)
    assert np.sum(scaler.weights_[47:] ** 2) == pytest.approx(50 / 3, rel=0.02)
