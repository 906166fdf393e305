"""ContrastSelector: several comparisons of classes at once."""

import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from skfdr import (
    BHSelector,
    ContrastSelector,
    CountNormalizer,
    EvidenceScaler,
    LocalFDR,
    ODPSelector,
    PanelSelector,
    QValueEstimator,
    WestfallYoungSelector,
)
from skfdr.exceptions import InputWarning
from skfdr.selectors._base import BaseSelector

quiet = pytest.mark.filterwarnings("ignore::UserWarning")

Y = np.repeat(list("abc"), 8)
X = pd.DataFrame(np.random.default_rng(0).normal(size=(24, 300))).add_prefix("g")
# The first 20 genes differ in b, and the next 20 in c.
X.iloc[8:16, :20] += np.resize([4, -4], 20)
X.iloc[16:, 20:40] += np.resize([4, -4], 20)
PAIRS = {"b - a": ("b", "a"), "c - a": ("c", "a"), "c - b": ("c", "b")}


def calls(fitted):
    """A row for each feature, in the order of X."""
    return fitted.summary().iloc[fitted.ranking_ - 1].filter(like="call_").to_numpy()


@quiet
@pytest.mark.parametrize("min_features", [0, 2])
def test_estimator_checks(min_features):
    selector = ContrastSelector(min_features=min_features)
    results = estimator_checks.check_estimator(selector, on_skip=None, on_fail=None)
    assert len(results) > 40
    assert not [
        (r["check_name"], r["exception"]) for r in results if r["status"] == "failed"
    ]


@quiet
def test_set_output_and_feature_name_checks(output_check):
    output_check("ContrastSelector", ContrastSelector(min_features=2))


@pytest.mark.parametrize("model", ["plain", "adjusted"])
def test_separate_gives_limmas_decide_tests(read_fixture, model):
    r, i = read_fixture("decide_tests.csv.gz"), np.arange(20)
    known = pd.DataFrame({"batch": i % 3 > 0, "age": 20 + (i + 1) * 17 % 41})
    fitted = ContrastSelector(BHSelector("moderated"), correction="separate").fit(
        r.filter(regex=r"^x\.").to_numpy().T,
        np.repeat(list("abcd"), [4, 5, 6, 5]),
        covariates=known if model == "adjusted" else None,
    )
    for alpha in 0.05, 0.2:
        expected = r.filter(like=f"{model}_{alpha}.").to_numpy()
        assert np.abs(expected).sum() > 100
        assert_array_equal(calls(fitted.set_params(alpha=alpha)), expected)
        assert_array_equal(fitted.get_support(), expected.any(axis=1))


@pytest.mark.parametrize("selector", [None, ODPSelector(random_state=0)])
def test_it_says_where_each_gene_differs(selector):
    fitted = ContrastSelector(selector).fit(X, Y)
    truth = np.zeros((300, 3))
    truth[:40] = np.repeat([[1, 0, -1], [0, 1, 1]], 20, axis=0)
    truth[1::2] *= -1
    found = calls(fitted)
    assert_array_equal(found[truth != 0], truth[truth != 0])
    assert np.abs(found[truth == 0]).sum() <= 8
    assert_array_equal(fitted.get_support(), found.any(axis=1))
    table = fitted.results()
    assert list(table["comparison"][:3]) == list(fitted.selectors_) == list(PAIRS)
    assert_array_equal(table["selected"], table["qvalue"] <= 0.05)
    assert table["selected"].sum() == np.abs(found).sum()


def test_the_union_fails_where_stagewise_holds():
    rng, y, rates = np.random.default_rng(0), np.arange(20) % 5, []
    truth = np.arange(1000) < 200
    for _ in range(6):
        values = rng.normal(size=(20, 1000))
        values += (
            4 * truth * rng.choice([-1, 1], 1000) * (y[:, None] == np.arange(1000) % 5)
        )
        fitted = ContrastSelector(BHSelector("moderated"), alpha=0.1).fit(values, y)
        masks = [
            fitted.set_params(correction=c).get_support()
            for c in ("stagewise", "separate")
        ]
        rates.append([np.mean(~truth[mask]) for mask in masks])
    stagewise, union = np.mean(rates, axis=0)
    assert 0.04 < stagewise < 0.1 < 0.15 < union


@pytest.mark.parametrize("name", ["covariates", "blocks", "units", "subjects"])
def test_each_clone_is_the_single_fit_also_through_routing(name):
    i = np.arange(24)
    given = {name: {"covariates": np.sin(i), "blocks": i % 8}.get(name, i // 2)}
    with config_context(enable_metadata_routing=True):
        model = make_pipeline(ContrastSelector(), LogisticRegression())
        fitted = model.fit(X, Y, **given)[0]
    for label, pair in PAIRS.items():
        single = BHSelector("trend", noise="unequal", baseline="auto", contrast=pair)
        single, own = single.fit(X, Y, **given), fitted.selectors_[label]
        pd.testing.assert_frame_equal(own.results(), single.results())
        assert own.describe() == single.describe()


@pytest.mark.parametrize("container", [sparse.csr_array, da.from_array])
def test_containers(container):
    found = ContrastSelector().fit(container(X.to_numpy()), Y)
    assert_allclose(found.pvalues_, ContrastSelector().fit(X, Y).pvalues_, rtol=1e-6)


def test_four_parameters_need_no_refit():
    fitted = ContrastSelector().fit(X, Y)
    for change in [
        {"alpha": 0.3},
        {"correction": "separate"},
        {"max_features": 5},
        {"max_features": None, "min_features": 200},
    ]:
        before, fresh = fitted.get_support(), clone(fitted.set_params(**change))
        table, kept = fitted.results(), fitted.get_feature_names_out()
        assert np.any(before != fitted.get_support())
        pd.testing.assert_frame_equal(table, fresh.fit(X, Y).results())
        assert fitted.describe() == fresh.describe()
        assert set(table.index[table["selected"]]) == set(kept)
    assert fitted.summary()["padded"].sum() == 200 - calls(fitted).any(axis=1).sum()


def test_a_search_over_alpha():
    model = make_pipeline(ContrastSelector(), LogisticRegression())
    search = GridSearchCV(model, {"contrastselector__alpha": [0.05, 0.2]}, cv=2)
    assert search.fit(X, Y).best_score_ == 1


def test_weights_count_as_in_a_single_fit():
    known, pair = np.arange(300) < 30, ("b", "a")
    single = BHSelector(side_information=known, contrast=pair).fit(X, Y)
    assert single.hypothesis_weights_.max() > 2
    fitted = ContrastSelector(BHSelector(side_information=known), [pair]).fit(X, Y)
    found, expected = (one.results().sort_index() for one in (fitted, single))
    pd.testing.assert_frame_equal(found, expected)


def test_an_untestable_contrast_does_not_count():
    gaps = X.assign(g299=1.0)
    gaps.iloc[16:, 0] = np.nan
    with pytest.warns(InputWarning, match="'c - a', and the like .*'c - b'") as caught:
        fitted = ContrastSelector().fit(gaps, Y)
    assert len(caught) == 1
    assert_allclose(fitted.pvalues_[0], fitted.selectors_["b - a"].pvalues_[0])
    assert list(fitted.results().loc["g0", "selected"]) == [True, False, False]
    assert fitted.summary().loc["g0", "n_observed_c"] == 0
    assert not fitted.set_params(alpha=1).get_support()[299]
    assert "299 of 300 features" in fitted.describe()


def test_rest_weights_and_the_order_of_classes():
    means = X[1:].groupby(Y[1:]).mean()
    for contrasts, name, expected in [
        ("rest", "b - rest", [-0.5, 1, -0.5]),
        ([{"a": 1, "b": -2, "c": 1}], "a + c - 2 * b", [1, -2, 1]),
        ({"mine": ("a", "c")}, "mine", [1, 0, -1]),
    ]:
        fitted = ContrastSelector(BHSelector(), contrasts).fit(X[1:], Y[1:])
        assert_allclose(fitted.selectors_[name].effects_, expected @ means)
    ordered = pd.Categorical(Y, list("cazb"), ordered=True)
    assert [*ContrastSelector().fit(X, ordered).selectors_] == [
        "a - c",
        "b - c",
        "b - a",
    ]


@pytest.mark.parametrize("contrasts", ["pairs", "rest"])
@pytest.mark.parametrize(
    "labels", [[0, 0.5, 2.5], pd.to_datetime(["2020", "2021", "2022"]), [3, 10, 200]]
)
def test_any_labels_are_classes(labels, contrasts):
    fitted = ContrastSelector(contrasts=contrasts)
    expected = fitted.fit(X, Y).pvalues_
    assert_allclose(fitted.fit(X, pd.Index(labels).repeat(8)).pvalues_, expected)


def test_an_interaction_is_that_of_the_formula():
    dose, sex = np.arange(24) // 12, np.arange(24) % 2
    weights = {"0f": 1, "0m": -1, "1f": -1, "1m": 1}
    labels = [f"{d}{'fm'[s]}" for d, s in zip(dose, sex, strict=True)]
    fitted = ContrastSelector(BHSelector(), {"both": weights}).fit(X, labels)
    formula = BHSelector(design=("y * x0", "y + x0")).fit(X, dose, covariates=sex)
    assert_allclose(fitted.pvalues_, formula.pvalues_)


@pytest.mark.parametrize("contrasts", ["pairs", "rest", [("b", "a"), ("c", "a")]])
def test_a_scaler_and_a_panel_take_it(contrasts):
    inner = ContrastSelector(contrasts=contrasts)
    scaler = EvidenceScaler(inner).fit(X, Y)
    fitted = scaler.selector_
    assert scaler.transform(X).shape == (24, fitted.get_support().sum())
    assert np.sum(scaler.weights_[:40] ** 2) > 0.95 * np.sum(scaler.weights_**2)
    pd.testing.assert_frame_equal(scaler.results(), fitted.results())
    means = X.groupby(Y).mean().to_numpy()
    assert_allclose(fitted._effect_rows(), means[1:] - means[0], atol=0.1)
    both = EvidenceScaler(PanelSelector(2, inner)).fit(X, Y)
    panel = both.selector_
    assert sorted(panel.order_ // 20) == [0, 1]
    assert list(panel.summary().index) == list(X.columns[panel.order_])
    assert "stagewise" in both.describe()


def test_a_shared_warning_comes_once_and_its_advice_works():
    shifted = X.add(2.0 * (Y == "b") + 5.0 * (Y == "c"), axis=0)
    scaler = EvidenceScaler(ContrastSelector(BHSelector("moderated")))
    with pytest.warns(
        InputWarning, match="shifted.*2 more.*selector__selector__base"
    ) as w:
        scaler.fit(shifted, Y)
    assert len(w) == 1
    scaler.set_params(selector__selector__baseline="majority").fit(shifted, Y)
    with pytest.warns(InputWarning, match="row numbers.*index_col=0.$") as w:
        fitted = ContrastSelector().fit(X.rename(columns={"g0": ""}), Y)
    assert len(w) == 1
    assert "1 warning" in fitted.describe()
    assert "1 warning" in fitted.selectors_["c - b"].describe()


def test_describe():
    fitted = ContrastSelector().fit(X, Y)
    text, n_calls = fitted.describe(), np.abs(calls(fitted)).sum()
    assert "for the contrasts b - a, c - a and c - b." in text
    assert f"{fitted.get_support().sum()} features, with {n_calls} significant" in text
    assert "Benjamini and Bogomolov (2014), Journal" in text
    fitted = ContrastSelector(QValueEstimator(pi0="storey"), "rest", 0.1, "separate")
    text = fitted.fit(X, Y).describe()
    assert "each of 3 classes from the average" in text
    assert "0.1, by q-values (Storey and Tibshirani 2003). That level" in text
    assert "Bogomolov" not in text


@pytest.mark.parametrize(
    ("parameters", "y", "words"),
    [
        ({"contrasts": [("b", "a"), ("C", "a")]}, Y, "names 'C', but the classes"),
        ({"contrasts": [("b", "a"), ("a", "b")]}, Y, "'a - b' repeats 'b - a'"),
        ({"contrasts": {"x": ("b", "a"), "y": {"b": 2, "a": -2}}}, Y, "'y' repeats"),
        ({"contrasts": {1: ("b", "a"), "1": ("c", "a")}}, Y, "have the name '1'"),
        ({"contrasts": [("b", "a")] * 1001}, Y, "limit is 1,000"),
        ({"contrasts": ("b", "a")}, Y, "single contrast in a list"),
        ({"contrasts": {"b": 1, "a": -1}}, Y, "single contrast in a list"),
        ({"contrasts": [{"b": 1, "a": 1}]}, Y, "sum to 0"),
        ({"contrasts": []}, Y, "contrasts must be"),
        ({"correction": "global"}, Y, "correction must be"),
        ({"selector": PanelSelector()}, Y, "selector must be"),
        ({"selector": BHSelector(alpha=0.01)}, Y, "set alpha on ContrastSelector"),
        ({"selector": BHSelector(contrast=("b", "a"))}, Y, "set contrasts on"),
        ({"selector": BHSelector(design="spline")}, Y, "compare classes"),
        ({"selector": ODPSelector(method="storey")}, Y, "valid p-values"),
        ({"selector": LocalFDR(null="mle")}, Y, "valid p-values"),
        ({"selector": WestfallYoungSelector()}, Y, "of any size"),
        ({}, np.zeros(24), "1 class"),
        ({}, np.rec.fromarrays([Y > "", np.arange(1.0, 25)]), "survival"),
    ],
)
def test_bad_input_is_refused_before_any_work(parameters, y, words, monkeypatch):
    monkeypatch.delattr(BaseSelector, "_fit_table")
    with pytest.raises(ValueError, match=words):
        ContrastSelector(**parameters).fit(X, y)


def test_a_failed_fit_changes_nothing_and_a_new_one_everything():
    fitted = ContrastSelector().fit(X, Y)
    before = fitted.results()
    with pytest.raises(ValueError, match=r"confounded.*in the contrast 'c - a'"):
        fitted.fit(X.iloc[:, :50], Y, covariates=Y == "c")
    pd.testing.assert_frame_equal(fitted.results(), before)
    assert not hasattr(fitted.fit(X.to_numpy(), Y), "feature_names_in_")


@quiet
def test_invalid_pvalues_serve_only_separate_lists():
    fitted = ContrastSelector(LocalFDR(null="mle"), correction="separate").fit(X, Y)
    own = [one.get_support() for one in fitted.selectors_.values()]
    assert_array_equal(calls(fitted).T != 0, own)
    assert "lfdr" in fitted.results()
    with pytest.raises(ValueError, match="valid p-values"):
        fitted.set_params(correction="stagewise").get_support()


@pytest.mark.parametrize(
    "several", ["pairs", PAIRS, [*PAIRS.values()], [*PAIRS.values()][:2]]
)
def test_a_plain_selector_points_here(several):
    with pytest.raises(ValueError, match="use ContrastSelector"):
        BHSelector(contrast=several).fit(X, Y)


def test_rest_finds_the_markers_of_blood_cells(real_study):
    cells = real_study("sc_kang", table=True)
    keys = [cells["meta_cell_type"], cells["meta_sample"]]
    bulks = real_study("sc_kang")[0].groupby(keys).sum()
    kind, sample = (bulks.index.get_level_values(i).to_numpy() for i in (0, 1))
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        logs = CountNormalizer().fit_transform(bulks)
        fitted = ContrastSelector(contrasts="rest").fit(logs, kind, blocks=sample)
    table = fitted.results().query("selected").sort_values("z", ascending=False)
    for name, gene in [
        ("B cells", "MS4A1"),
        ("CD14+ Monocytes", "S100A9"),
        ("CD4 T cells", "CD3D"),
        ("CD8 T cells", "NKG7"),
        ("FCGR3A+ Monocytes", "FCGR3A"),
    ]:
        assert gene in table.index[table["comparison"] == f"{name} - rest"][:10]
