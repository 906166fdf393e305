"""The table to publish."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import skfdr
from skfdr import BHSelector, EvidenceScaler, LocalFDR, ODPSelector, PanelSelector
from skfdr.datasets import load_golub

EFFECTS = ["effect", "standard_error", "lower", "upper", "shrunken_effect"]
ERRORS = {"qvalue", "adjusted_pvalue", "lfdr", "fdp_bound"}
SELECTORS = [n for n in skfdr.__all__ if hasattr(getattr(skfdr, n), "effect_summary")]
CONTAINERS = {
    "array": np.asarray,
    "sparse": sparse.csr_array,
    "polars": lambda X: pl.DataFrame(X, orient="row"),
    "gene ids": lambda X: pd.DataFrame(X, columns=7 * np.arange(X.shape[1]) + 100),
}
ROWS = np.arange(24)
TWO = np.where(ROWS % 2, "control", "Treated")
THREE = np.array(["b", "C", "a"])[ROWS % 3]
ORDERED = pd.Categorical(np.where(ROWS % 2, "WT", "KO"), ["WT", "KO"], ordered=True)
# Each is y, the parameters and the fit's arguments. All are balanced.
DESIGNS = {
    "two": (TWO, {}, {}),
    "three": (THREE, {}, {}),
    "pair": (THREE, {"contrast": ("a", "b")}, {}),
    "weights": (THREE, {"contrast": {"a": -0.5, "b": 1, "C": -0.5}}, {}),
    "blocks": (TWO, {}, {"blocks": ROWS // 2}),
    "covariates": (TWO, {}, {"covariates": ROWS // 12 == 0}),
    "units": (TWO, {}, {"units": ROWS % 12}),
    "ordered": (ORDERED, {}, {}),
    "ordered formula": (ORDERED, {"design": ("y", "1")}, {}),
    "reference": (THREE, {"design": ("C(y, contr.treatment('b'))", "1")}, {}),
    "means": (TWO, {"design": ("0 + y", "1")}, {}),
    "quantity": (ROWS / 7, {}, {}),
    "one sample": (None, {"design": "one_sample"}, {}),
}


def check_columns(table):
    *first, error, last = table
    assert first == ["comparison", "mean", "n_observed", *EFFECTS, "z", "pvalue"]
    assert error in ERRORS
    assert last == "selected"
    return error


def by_hand(comparison, X, y):
    """What the text says, from plain means."""
    if comparison == "per unit of y":
        return np.polyfit(y, X, 1)[0]
    if comparison == "mean - 0":
        return X.mean(axis=0)
    return eval(comparison, {c: X[np.asarray(y) == c].mean(axis=0) for c in set(y)})


@pytest.mark.filterwarnings("ignore::skfdr.exceptions.FallbackWarning")
@pytest.mark.filterwarnings("ignore::skfdr.exceptions.InputWarning")
@pytest.mark.parametrize("design", DESIGNS)
@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(SELECTORS), st.sampled_from(list(CONTAINERS)), st.integers(0, 99)
)
def test_it_agrees_with_the_other_tables_and_with_plain_means(
    design, name, container, seed
):
    y, parameters, arguments = DESIGNS[design]
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(24, 60))
    X[:, :20] += np.outer(1 if y is None else pd.factorize(y)[0], rng.normal(0, 3, 20))
    selector = getattr(skfdr, name)(baseline="zero", noise="equal", **parameters)
    if hasattr(selector, "n_resamples"):
        selector.set_params(n_resamples=50, random_state=0)
    table = selector.fit(CONTAINERS[container](X), y, **arguments).results()
    shared = ["pvalue", check_columns(table), "selected"]
    summary, n_effects = selector.summary(), selector.effects_.size // 60
    assert table["comparison"].nunique() == n_effects
    assert (table["n_observed"] == (12 if design == "units" else 24)).all()
    assert_array_equal(np.sign(table["z"]), np.sign(table["effect"]))
    assert np.isfinite(table["z"]).all()
    widened, ordinary = (selector.effect_summary(selected=s) for s in (True, False))
    effects = np.vstack([widened, ordinary[len(widened) :]])
    for j in range(n_effects):
        rows = table[j::n_effects]
        pd.testing.assert_frame_equal(rows[shared], summary[shared])
        assert_allclose(rows[EFFECTS], effects[:, 5 * j : 5 * j + 5])
        rows = rows.iloc[selector.ranking_ - 1]
        expected = by_hand(rows["comparison"].iloc[0], X, y)
        assert_allclose(rows["effect"], expected, atol=1e-9)
        assert_allclose(rows["mean"], X.mean(axis=0), atol=1e-9)


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        (("y * sex", "y + sex"), ["(b - a) x (sex: m - f)"]),
        (("y * sex", "sex"), ["b - a at sex = f", "(b - a) x (sex: m - f)"]),
        (("y * age", "age"), ["b - a at age = 0", "(b - a) x (per unit of age)"]),
        (("y + age", "y"), ["per unit of age"]),
        (("y + sex", "y"), ["sex: m - f"]),
        (("y * age", "age + y:age"), ["coefficient of y[T.b]"]),
        (("y + I(age**2)", "y"), ["coefficient of I(age ** 2)"]),
    ],
)
def test_a_formula_names_its_comparisons(study, design, expected):
    X, y = study[0][:, 40:], np.array(["a", "b"])[study[1]]
    table = pd.DataFrame({"sex": ["m", "f"] * 10, "age": np.sin(np.arange(20))})
    found = BHSelector(design=design).fit(X, y, covariates=table).results().loc[["x0"]]
    assert list(found["comparison"]) == expected
    if design == ("y * sex", "sex"):
        cells = pd.Series(X[:, 0]).groupby([table["sex"], y]).mean().unstack()
        f, m = cells["b"] - cells["a"]
        assert_allclose(found["effect"], [f, m - f])


def test_z_ranks_as_limmas_t(linear_models):
    X, y, r = linear_models.X, linear_models.y, linear_models.r
    selector = BHSelector("moderated", contrast=("c", "b")).fit(X, y)
    z = selector.results()["z"].iloc[selector.ranking_ - 1]
    # limma's t-values share their degrees of freedom, so this rises with them.
    limmas = np.sign(r["pair_effect"]) * stats.norm.isf(r["pair"] / 2)
    assert_allclose(z, limmas, atol=1e-6)
    assert stats.spearmanr(z, limmas).statistic > 1 - 1e-7


@pytest.mark.parametrize(
    "selector",
    [
        BHSelector(),
        BHSelector("welch"),
        BHSelector(null="permutation", n_resamples=20, random_state=0),
        ODPSelector(n_resamples=100, random_state=0),
    ],
)
def test_z_is_finite_and_without_ties_for_the_strongest(study, selector):
    X, y = study
    X[:, 0], X[:, 1], X[:, 2], X[:, 3] = 99 * y, X[:, 1] - 1e9 * y, 5, np.nan
    X[0, 4] = np.nan
    table = selector.fit(X, y).results()
    assert table.loc["x0", "z"] > 8 > -8 > table.loc["x1", "z"]
    assert list(table.loc["x2", ["mean", "z"]]) == [5, 0]
    assert list(table.index[~np.isfinite(table["z"])]) == ["x3"]
    assert list(table.loc[["x3", "x4", "x5"], "n_observed"]) == [0, 19, 20]
    assert table["z"].is_unique


@pytest.mark.parametrize("argument", ["subjects", "blocks"])
def test_the_mean_is_plain_however_the_samples_are_weighted(study, argument):
    X, y = study
    X[y == 1] *= 2
    selector = BHSelector("moderated", noise="unequal")
    selector.fit(X + 3, y, **{argument: np.arange(20) % 7})
    found = selector.results()["mean"].iloc[selector.ranking_ - 1]
    assert_allclose(found, X.mean(axis=0) + 3)


def test_given_values_leave_the_rest_unknown():
    z = np.r_[np.inf, -50, np.nan, np.random.default_rng(0).normal(size=2000)]
    table = BHSelector().fit_pvalues(2 * stats.norm.sf(np.abs(z))).results()
    check_columns(table)
    assert table.loc[:, :"z"].isna().all(axis=None)
    found = LocalFDR().fit_zvalues(z).results()["z"]
    assert_allclose(found[["x0", "x1", "x2", "x3"]], [51, -50, np.nan, z[3]])


def test_a_parameter_set_after_the_fit_changes_no_direction(study):
    selector = BHSelector(contrast=(0, 1)).fit(*study)
    table = selector.set_params(contrast=(1, 0), design="spline").results()
    assert set(table["comparison"]) == {"0 - 1"}


@pytest.mark.parametrize(
    "wrapper", [EvidenceScaler(), PanelSelector(4), EvidenceScaler(PanelSelector(4))]
)
def test_a_wrapper_marks_what_it_keeps(study, wrapper):
    for method in wrapper.results, wrapper.describe:
        with pytest.raises(NotFittedError):
            method()
    wrapper = clone(wrapper).fit(*study)
    table, kept = wrapper.results(), wrapper.get_feature_names_out()
    check_columns(table)
    assert len(table) == 400
    assert (
        set(table.index[table["selected"]]) == set(table.index[: kept.size]) == {*kept}
    )


def test_stored_estimators_give_what_they_know():
    for path in (Path(__file__).parents[1] / "fixtures" / "pickles").glob("*.pkl.gz"):
        for entry in pickle.loads(gzip.decompress(path.read_bytes())):
            for stored in (v for v in entry.values() if hasattr(v, "results")):
                table = stored.results()
                has_gaps = getattr(stored, "missing", None) == "informative"
                check_columns(table.drop(columns=["evidence"] if has_gaps else []))
                assert "We found" in stored.describe()
                if "summary" in entry:
                    then = pd.DataFrame(**entry["summary"])
                    assert_allclose(table["pvalue"], then["pvalue"])
                    if "effect" in then:
                        assert_allclose(table["effect"], then["effect"])
                        by_values = (
                            table["evidence"] == "values" if has_gaps else slice(None)
                        )
                        signs = np.sign(table["z"]), np.sign(then["effect"])
                        assert_allclose(signs[0][by_values], signs[1][by_values])
                if path.name == "format-1.pkl.gz":
                    assert table[["mean", "lower"]].isna().all(axis=None)


@pytest.mark.parametrize("adapts", [False, True])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_the_formula_gives_the_decision_function(study, container, adapts):
    X, y = 8 + study[0] * np.linspace(1, 2, 400), study[1]
    model = make_pipeline(EvidenceScaler(PanelSelector(5)), LogisticRegression())
    scaler, classifier = model.fit(container(X), y)
    if adapts:
        scaler.adapt(container(X := 2 * X + 1))
    slopes = classifier.coef_[0] * scaler.weights_ / scaler.scale_
    intercept = classifier.intercept_[0] - slopes @ scaler.mean_
    panel = X[:, scaler.selector_.get_support()]
    assert_allclose(panel @ slopes + intercept, model.decision_function(container(X)))
    assert_allclose(scaler.scale_, panel.std(axis=0))


def test_the_formula_that_the_guide_prints_gives_its_score():
    page = (Path(__file__).parents[2] / "docs" / "panels.md").read_text("utf-8")
    printed = page.split("```text\nscore =")[1].split("```")[0]
    intercept, *terms, _, first, second = printed.splitlines()
    X = load_golub(as_frame=True).data
    terms = [term.split(" * ") for term in terms]
    score = float(intercept) + sum(float(b) * X[gene].iloc[0] for b, gene in terms)
    assert score == pytest.approx(float(first.split()[-1]), abs=0.01)
    assert score == pytest.approx(float(second.split()[-1]), abs=0.01)
