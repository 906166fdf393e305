"""Ordinary faults of a table are named, and the advice leads to the right analysis."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfdr import BHSelector, metrics
from skfdr.exceptions import InputWarning


@pytest.fixture
def survival():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 50))
    death, end = rng.exponential(np.exp(-X[:, 0])), rng.exponential(size=150)
    y = pd.DataFrame({"event": death < end, "time": np.minimum(death, end)})
    return X, y, survival_pvalues(X, y)


def survival_pvalues(X, y):
    return BHSelector(design="survival").fit(X, y).pvalues_


@pytest.mark.parametrize(
    ("in_x", "in_y"),
    [
        ("s{}", "s{} "),
        ("AB.{:02}", "AB-{:02}"),
        ("ab_{}", "AB{}"),
        ("X{}.a", "{}-a"),
        ("s{:03}", "s{}"),
    ],
)
def test_another_order_is_seen_in_ids_that_are_spelt_differently(study, in_x, in_y):
    X = pd.DataFrame(study[0], map(in_x.format, range(20)))
    y = pd.Series(study[1], map(in_y.format, range(20)))
    expected = BHSelector().fit(X, y).pvalues_
    spelling = dict(zip(y.index, X.index, strict=True))
    y = y.sample(frac=1, random_state=0)
    advice = f"({spelling[y.index[0]]!r} for {y.index[0]!r}), and then pass y.loc[X."
    with pytest.warns(InputWarning, match=re.escape(advice)):
        BHSelector().fit(X, y)
    found = BHSelector().fit(X, y.rename(spelling).loc[X.index])
    assert_array_equal(found.pvalues_, expected)


def test_ids_that_only_look_alike_do_not_warn(study):
    X = pd.DataFrame(study[0], [f"{j}-11" for j in range(20, 40)])
    y = pd.Series(study[1], [f"{j}1-1" for j in range(39, 19, -1)])
    assert BHSelector().fit(X, y).get_support()[:40].sum() > 30


@pytest.mark.parametrize("code", [np.nan, "[Not Available]"])
def test_censored_samples_without_a_time_are_told_to_use_the_follow_up(survival, code):
    X, y, expected = survival
    death, follow_up = y["time"].where(y["event"], code), y["time"].mask(y["event"])
    with pytest.raises(ValueError, match="last follow-up") as caught:
        survival_pvalues(X, y.assign(time=death))
    if isinstance(code, str):
        assert "got '[Not Available]'. pandas.to_numeric" in str(caught.value)
        death = pd.to_numeric(death, errors="coerce")
    found = survival_pvalues(X, y.assign(time=death.fillna(follow_up)))
    assert_array_equal(found, expected)


def test_a_series_of_events_and_times_is_not_read_as_classes(survival):
    X, y, expected = survival
    pairs = pd.Series(zip(y["event"], y["time"], strict=True))
    with pytest.raises(ValueError, match='design="survival"'):
        BHSelector().fit(X, pairs)
    assert_array_equal(survival_pvalues(X, pairs), expected)
    rounded = pd.Series([(j % 2, j % 7) for j in range(150)])
    with pytest.warns(InputWarning, match='design="groups"'):
        BHSelector().fit(X, rounded)
    assert len(BHSelector(design="groups").fit(X, rounded).classes_) == 14


@pytest.mark.parametrize(
    "kind",
    [pd.DataFrame, pd.DataFrame.to_numpy, pl.from_pandas],
    ids=["pandas", "numpy", "polars"],
)
def test_a_word_in_a_transposed_table_is_shown(study, kind):
    X, y = pd.DataFrame(study[0]).add_prefix("g"), study[1]
    text = X.astype(str)
    text.iloc[7, 300], X.iloc[7, 300] = "<LOD", np.nan
    with pytest.raises(ValueError, match=r"columns '?g?300'?, which hold '<LOD'\."):
        BHSelector().fit(kind(text), y)
    with pytest.raises(ValueError, match=r"as text.*X.astype\(float\)"):
        BHSelector().fit(kind(text.mask(text == "<LOD", None)), y)
    found = BHSelector().fit(text.mask(text == "<LOD").astype(float), y)
    assert_allclose(found.pvalues_, BHSelector().fit(X, y).pvalues_)


def test_a_stray_word_in_y_is_shown(study):
    y = [*np.arange(19) + 0.5, "unknown"]
    with pytest.raises(ValueError, match="'unknown'"):
        BHSelector().fit(study[0], y)


@pytest.mark.parametrize("as_text", [False, True])
def test_bounded_pvalues_are_kept(as_text):
    exact = np.r_[np.linspace(0.01, 1, 90), np.full(10, 0.001)]
    p = pd.Series([*exact[:90], *["<0.001"] * 10])
    p = p.astype(str) if as_text else p
    with pytest.raises(ValueError, match=r"'<0\.001' at position 90") as caught:
        BHSelector().fit_pvalues(p)
    assert "to_numeric" not in str(caught.value)
    assert 'p.replace("<", "", regex=True).astype(float)' in str(caught.value)
    fitted = BHSelector().fit_pvalues(p.replace("<", "", regex=True).astype(float))
    assert list(fitted.get_support(indices=True)) == list(range(90, 100))


@pytest.mark.parametrize("code", [-9, -999, 99])
def test_a_code_for_a_missing_number_warns(code):
    rng = np.random.default_rng(0)
    y = rng.normal(size=60)
    X = rng.normal(size=(60, 200)) + np.outer(y, np.resize([1, -1], 200)) * (
        np.arange(200) < 20
    )
    coded = np.where(np.arange(60) % 10 == 3, code, y)
    with pytest.warns(InputWarning, match=f"y is {code} at positions 3, 13"):
        BHSelector().fit(X, coded)
    with pytest.warns(InputWarning, match=f"column 'age' is {code}"):
        BHSelector().fit(X, np.arange(60) % 2, covariates={"age": coded})
    known = coded != code
    assert BHSelector().fit(X[known], coded[known]).get_support()[:20].all()


def test_nines_among_like_values_do_not_warn():
    X = np.random.default_rng(0).normal(size=(40, 50))
    for y in np.arange(40.0) - 9, np.arange(40.0) + 60:
        assert BHSelector(design="continuous").fit(X, y).pvalues_.min() > 1e-4


def test_metrics_match_the_summary_to_the_truth_by_name(study):
    X = pd.DataFrame(study[0][:, ::-1]).add_prefix("g")
    truth = pd.Series(np.arange(400) >= 360, X.columns)
    fitted = BHSelector().fit(X, study[1])
    expected = metrics.sensitivity(truth.to_numpy(), fitted.get_support())
    selected = fitted.summary()["selected"]
    assert metrics.sensitivity(truth, selected) == expected > 0.8
    with pytest.warns(InputWarning, match="best first"):
        metrics.sensitivity(truth.to_numpy(), selected)
    with pytest.raises(ValueError, match="different features"):
        metrics.sensitivity(truth.rename({"g0": "other"}), selected)
