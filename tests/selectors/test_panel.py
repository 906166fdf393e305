import pickle
import tracemalloc
from itertools import combinations

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.feature_selection import SelectKBest, f_classif
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from skfdr import BHSelector, EvidenceScaler, PanelSelector
from skfdr._prediction._forward_selection import forward_order
from skfdr.exceptions import EmptySelectionWarning, InputWarning
from skfdr.selectors._base import SAMPLE_ARGUMENTS

# scikit-learn's checks transform data that have nothing to do with those of the fit.
other_data = pytest.mark.filterwarnings("ignore:The values of X lie far")


def one_easy_class(n_samples):
    """400 features tell class 0 apart, and only the next 3 tell 1 from 2."""
    y = np.arange(n_samples) % 3
    X = np.random.default_rng(0).normal(size=(n_samples, 600))
    X[y == 0, :400] += 6
    X[y == 1, 400:403] += 2.5
    return X, y


@other_data
def test_estimator_checks():
    results = estimator_checks.check_estimator(
        PanelSelector(2), on_skip=None, on_fail=None
    )
    assert len(results) > 40
    assert not [r["check_name"] for r in results if r["status"] == "failed"]


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
def test_set_output_and_feature_name_checks(output_check):
    output_check("PanelSelector", PanelSelector(2))


def test_each_step_lowers_the_error_of_the_discriminant_most():
    rng = np.random.default_rng(0)
    means, residuals = 3 * rng.normal(size=(4, 25)), rng.normal(size=(4, 25))
    residuals /= np.linalg.norm(residuals, axis=0)
    r = residuals.T @ residuals
    covariance = 0.2 * r + 0.75 * r**9 + 0.05 * np.eye(25)

    def error(panel):
        inverse = np.linalg.inv(covariance[np.ix_(panel, panel)])
        gaps = [(a - b)[panel] for a, b in combinations(means, 2)]
        return sum(stats.norm.sf(np.sqrt(gap @ inverse @ gap) / 2) for gap in gaps)

    panel = []
    for _ in range(12):
        panel.append(min({*range(25)} - {*panel}, key=lambda j: error([*panel, j])))
    assert list(forward_order(means, residuals, 12)) == panel


def test_it_parts_every_pair_of_classes_where_the_best_features_do_not():
    X, y = one_easy_class(630)
    ours, best = (
        make_pipeline(step, LogisticRegression())
        .fit(X[:30], y[:30])
        .score(X[30:], y[30:])
        for step in (PanelSelector(5), SelectKBest(k=5))
    )
    assert ours > 0.85
    assert best < 0.7


@pytest.mark.parametrize("kind", ["classes", "quantity", "survival"])
def test_it_passes_over_near_copies(kind):
    rng = np.random.default_rng(0)
    causes, X = rng.normal(size=(300, 3)), rng.normal(size=(300, 100))
    X[:, :30] = np.repeat(causes, 10, axis=1) + 0.05 * X[:, :30]
    risk = causes @ [1.5, -1, 1]
    y = {
        "classes": risk > 0,
        "quantity": np.round(100 * (risk + rng.normal(size=300))),
        "survival": np.c_[np.ones(300), rng.exponential(np.exp(-risk))],
    }[kind]
    design = {"selector__design": "survival"} if kind == "survival" else {}
    panel = PanelSelector(3).set_params(**design).fit(X, y)
    assert sorted(panel.order_ // 10) == [0, 1, 2]
    assert np.all(np.argsort(panel.selector_.ranking_)[:3] < 10)


def test_it_learns_nothing_from_noise():
    X, y = np.random.default_rng(0).normal(size=(600, 300)), np.arange(600) % 3
    model = make_pipeline(PanelSelector(), LogisticRegression())
    assert 0.28 < cross_val_score(model, X, y, cv=3).mean() < 0.39


def test_any_selector_gives_a_panel_and_its_summary(selector, study):
    X = pd.DataFrame(study[0]).add_prefix("g")
    panel = PanelSelector(60, selector).fit(X, study[1])
    table, whole = panel.summary(), panel.selector_.summary()
    assert np.sum(panel.order_[:10] < 40) >= 9
    assert list(table.index) == list(X.columns[panel.order_])
    assert table.iloc[:, :4].equals(whole.loc[table.index].iloc[:, :4])
    assert table["padded"].equals(~whole.loc[table.index, "selected"].rename("padded"))
    assert 0 < table["padded"].sum() < 60


def test_a_smaller_panel_needs_no_refit_and_a_larger_one_does(study):
    X, y = study
    panel = pickle.loads(pickle.dumps(PanelSelector(350).fit(X, y)))
    assert np.unique(panel.order_).size == 350
    for size in 1, 7, 320:
        expected = PanelSelector(size).fit(X, y)
        assert_array_equal(panel.order_[:size], expected.order_)
        found = panel.set_params(n_features=size).transform(X)
        assert_array_equal(found, X[:, np.sort(expected.order_)])
        assert len(panel.summary()) == size
    with pytest.raises(ValueError, match="Refit"):
        panel.set_params(n_features=351).transform(X)


@pytest.mark.parametrize("size", [0, 2.5, None, True])
def test_a_bad_size_is_named(study, size):
    with pytest.raises(ValueError, match="n_features"):
        PanelSelector(size).fit(*study)


def test_constant_features_are_never_chosen(study):
    X, y = np.c_[np.ones((20, 3)), study[0][:, :2]], study[1]
    assert sorted(PanelSelector().fit(X, y).order_) == [3, 4]
    with pytest.warns(EmptySelectionWarning):
        assert PanelSelector().fit_transform(X[:, :3], y).shape == (20, 0)


def test_the_order_of_rows_columns_and_classes_and_the_units_do_not_matter():
    (X, y), rng = one_easy_class(32), np.random.default_rng(1)
    rows, columns = rng.permutation(32), rng.permutation(600)
    other = (X * 10 ** rng.uniform(-150, 150, 600))[rows][:, columns]
    panel = PanelSelector(selector=BHSelector())
    expected = panel.fit(X, y).order_
    assert_array_equal(columns[panel.fit(other, (y[rows] + 1) % 3).order_], expected)


@pytest.mark.parametrize("container", [sparse.csc_array, da.from_array, pd.DataFrame])
def test_containers_with_missing_values_give_one_panel(study, container):
    X, y = study
    X[np.random.default_rng(0).random(X.shape) < 0.05] = np.nan
    panel = PanelSelector().fit(container(X), y)
    assert_array_equal(panel.order_, PanelSelector().fit(X, y).order_)
    found = panel.transform(container(X))
    assert isinstance(found, da.Array) == (container is da.from_array)
    found = found.toarray() if sparse.issparse(found) else np.asarray(found)
    assert_array_equal(found, X[:, panel.get_support()])
    assert_array_equal(
        panel.inverse_transform(found), np.where(panel.get_support(), X, 0)
    )


@pytest.mark.parametrize(
    "name", ["three", "covariates", "blocks", "continuous", "spline", "one_sample"]
)
@pytest.mark.filterwarnings("ignore::skfdr.exceptions.InputWarning")
def test_every_design_gives_a_panel_of_strong_features(golub, golub_designs, name):
    y, parameters, arguments = golub_designs[name]
    panel = PanelSelector(5, BHSelector(**parameters))
    panel.fit(golub[0][:, :1000], y, **arguments)
    assert np.unique(panel.order_).size == 5
    assert np.median(panel.selector_.ranking_[panel.order_]) <= 10


def test_a_y_without_effects_is_refused(study):
    X, y = study
    selector = BHSelector(lambda X, y: f_classif(X, y[:, 0]))
    with pytest.raises(ValueError, match="direction of each effect"):
        PanelSelector(selector=selector).fit(X, np.c_[y, y, y])


def test_the_evidence_is_p_over_the_weight_of_the_hypothesis():
    rng, y = np.random.default_rng(0), np.arange(12) % 2
    likely = np.arange(3000) < 300
    X = rng.normal(size=(12, 3000)) + np.outer(y, 1.2 * likely)
    plain = BHSelector(min_features=50)
    informed = BHSelector(min_features=50, side_information=likely)
    true = [
        likely[PanelSelector(30, s).fit(X, y).order_].sum() for s in (plain, informed)
    ]
    assert true[0] < true[1] == 30
    scaler = EvidenceScaler(informed).fit(X, y)
    tests = scaler.selector_
    weighted = (tests.pvalues_ / tests.hypothesis_weights_)[tests.get_support()]
    ratios = scaler.weights_ / (-np.log(weighted)) ** 1.5
    assert_allclose(ratios, ratios[0])


def test_a_search_over_the_size_tests_once_a_fold(study, tmp_path, monkeypatch):
    calls, decide = [], BHSelector._decide
    monkeypatch.setattr(
        BHSelector, "_decide", lambda *given: calls.append(1) or decide(*given)
    )
    panel = PanelSelector().set_params(selector__memory=tmp_path)
    grid = {"panelselector__n_features": [1, 3, 10]}
    GridSearchCV(make_pipeline(panel, LogisticRegression()), grid, cv=2).fit(*study)
    assert len(calls) == 3  # Two folds and the refit.


def test_no_array_of_features_by_features_is_held():
    X, y = np.random.default_rng(0).normal(size=(30, 12625)), np.arange(30) % 3
    tracemalloc.start()
    panel = PanelSelector().fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * X.nbytes < 8 * 12625**2 / 50
    assert len(pickle.dumps(panel)) < len(pickle.dumps(panel.selector_)) + 2000


def test_in_a_scaler_it_gets_the_metadata_and_the_advised_parameters(study):
    X, age, doses = study[0], np.sin(np.arange(20)), np.arange(20) % 12 * 5
    with sklearn.config_context(enable_metadata_routing=True):
        panel = PanelSelector(3, BHSelector().set_fit_request(covariates="age"))
        model = make_pipeline(EvidenceScaler(panel), LinearRegression())
        model.fit(*study, age=age)
    expected = PanelSelector(3, BHSelector()).fit(*study, covariates=age)
    assert_array_equal(
        model[0].selector_.selector_.pvalues_, expected.selector_.pvalues_
    )
    assert_array_equal(
        model[0].get_feature_names_out(), expected.get_feature_names_out()
    )

    scaler = EvidenceScaler(PanelSelector())
    with pytest.raises(
        ValueError, match=r"\(selector__selector__design=\.\.\.\)\.$"
    ) as e:
        scaler.fit(X, doses)
    assert "PanelSelector" not in str(e.value)
    scaler.set_params(selector__selector__design="continuous")
    assert scaler.fit_transform(X, doses).shape == (20, 10)


def test_after_complete_data_even_one_absent_feature_is_named(study):
    X, y = study
    panel = PanelSelector().fit(X, y)
    X[:, panel.order_[6]] = np.nan
    with pytest.warns(InputWarning, match=f"10% .* such as 'x{panel.order_[6]}', so"):
        panel.transform(X[:1])
    panel.set_params(n_features=6).transform(X)


@pytest.mark.parametrize("wrapper", [PanelSelector, EvidenceScaler])
@pytest.mark.parametrize("name", SAMPLE_ARGUMENTS)
def test_every_argument_about_the_samples_reaches_the_selector(study, wrapper, name):
    rows = np.arange(20)
    given = {
        name: {"covariates": np.sin(rows), "blocks": rows % 10}.get(name, rows // 2)
    }
    with sklearn.config_context(enable_metadata_routing=True):
        model = make_pipeline(wrapper(selector=BHSelector()), LinearRegression())
        found = model.fit(*study, **given)[0].selector_.pvalues_
    assert_array_equal(found, BHSelector().fit(*study, **given).pvalues_)
