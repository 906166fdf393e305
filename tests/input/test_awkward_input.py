"""Awkward and bad input, for every selector."""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

from skfdr.exceptions import EmptySelectionWarning, FallbackWarning, InputWarning


def frame(X):
    return pd.DataFrame(X, index=[f"s{i}" for i in range(len(X))]).add_prefix("g")


def mask(selector, *data, **arguments):
    return clone(selector).fit(*data, **arguments).get_support()


@contextmanager
def fallbacks_allowed():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FallbackWarning)
        yield


def assert_finite(fitted):
    assert np.isfinite(fitted.summary().to_numpy(dtype=float)).all()


def test_constant_features_are_not_tests(selector, study):
    X, y = study
    expected = selector.fit(X, y).summary()
    table = selector.fit(np.c_[X, np.full((20, 300), 0.1)], y).summary()
    pd.testing.assert_frame_equal(table[:400], expected)
    assert (table.iloc[400:, 1:3] == 1).all(axis=None)
    assert not selector.set_params(alpha=1, min_features=700).get_support()[400:].any()


def test_only_constant_features(selector):
    with fallbacks_allowed():
        selector.fit(np.ones((6, 30)), [0, 1] * 3)
    assert (selector.pvalues_ == 1).all()
    with pytest.warns(EmptySelectionWarning, match="all are constant"):
        assert selector.transform(np.ones((6, 30))).shape == (6, 0)


@pytest.mark.parametrize("gap", [1e-3, 1, 1e3])
def test_no_variance_within_groups_is_found(selector, study, gap):
    X, y = study
    X[:, 123] = 7 + gap * y
    selector.fit(X, y)
    assert selector.ranking_[123] == 1
    assert selector.get_support()[123]
    assert_finite(selector)


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda X: X + 1e9, id="offset"),
        pytest.param(lambda X: X * 1e-200, id="tiny"),
        pytest.param(lambda X: X * 1e200, id="huge"),
        pytest.param(lambda X: X.astype(np.float32), id="float32"),
        pytest.param(lambda X: (X * 1024).astype(np.int16), id="int16"),
        pytest.param(lambda X: (X * 1024 + 20000).astype(np.uint16), id="uint16"),
    ],
)
def test_offset_scale_and_dtype_do_not_matter(selector, study, change):
    X, y = np.round(study[0] * 1024) / 1024, study[1]
    assert_array_equal(
        mask(selector, change(X), y), mask(selector, X - X.mean(axis=0), y)
    )


def test_hundreds_of_samples_do_not_underflow(selector):
    X, y = np.random.default_rng(1).normal(size=(800, 300)), np.arange(800) % 2
    X[y == 1, :20] += np.geomspace(0.5, 40, 20)
    with fallbacks_allowed():
        selected = selector.fit(X, y).get_support()
    assert selected[:20].all()
    assert selected[20:].sum() <= 5
    assert_finite(selector)


@pytest.mark.parametrize("n_features", [1, 3, 12])
def test_few_features(selector, study, n_features):
    X, y = study[0][:, -n_features:], study[1]
    X[y == 1, 0] += 5
    with fallbacks_allowed():
        selected = selector.fit(X, y).get_support()
    assert selected[0]
    assert selected.sum() <= 2
    assert_finite(selector)


@pytest.mark.parametrize("convert", [lambda X: X, lambda X: X.astype("Float64")])
def test_infinity_names_the_features(selector, study, convert):
    X, y = study
    X[0, 17], X[5, 311], X[6, 311] = np.inf, -np.inf, np.nan
    with pytest.raises(
        ValueError, match="infinity in 2 of 400 features: 'g17', 'g311'"
    ):
        selector.fit(convert(frame(X)), y)


@pytest.mark.parametrize("table", [pd.DataFrame, pl.from_pandas])
@pytest.mark.parametrize(
    "column",
    [
        ["a", "b"] * 10,
        ["1.5", "2.5"] * 10,
        pd.Categorical(["1", "2"] * 10),
        pd.date_range("2020", periods=20),
    ],
    ids=["text", "numerals", "category", "dates"],
)
def test_a_column_that_is_not_numeric_is_named(selector, study, table, column):
    with pytest.raises(ValueError, match="'note'"):
        selector.fit(table(frame(study[0]).assign(note=column)), study[1])


def test_genes_in_rows(selector, study):
    X, y = study
    with pytest.raises(ValueError, match=r"X\.T"):
        selector.fit(X.T, y)
    square = frame(X[:, :20])
    with pytest.raises(ValueError, match=r"X\.T"):
        selector.fit(square.T, pd.Series(y, index=square.index))


@pytest.mark.parametrize("name", ["y", "covariates", "blocks"])
def test_another_row_order_warns(selector, study, name):
    X, y = frame(study[0]), study[1]
    given = {"y": y, name: y if name == "y" else np.arange(20) % 2}
    given[name] = pd.Series(given[name], index=X.index[::-1])
    with pytest.warns(InputWarning, match=f"{name} has the index.*by position"):
        selector.fit(X, **given)


@pytest.mark.parametrize(
    ("y", "words"),
    [
        ([np.nan, *[0, 1] * 9, 1], "missing.*positions 0"),
        (["a", "b"] * 9 + ["a", None], "missing.*positions 19"),
        (["a", "b"] * 9 + ["a", np.nan], "missing"),
        (["a", "b"] * 9 + ["a", " "], "missing"),
        (pd.array([0, 1] * 9 + [0, None]), "missing"),
        (pl.Series(["a", "b"] * 9 + ["a", None]), "missing"),
        (["a"] * 20, "1 class"),
        ([0.5] * 20, "1 class"),
        (list("abcdefghijklmnopqrst"), "No residual degrees of freedom"),
        (np.arange(20), 'design="continuous"'),
        (np.arange(20) % 17 + 30.0, 'design="continuous"'),
        ([f"{age},5" for age in range(20)], "numbers as text"),
        ([0, "0", 1, "1"] * 5, "mixes types"),
        (np.eye(20, 2), "1d array"),
        (None, "one_sample"),
    ],
)
def test_unusable_y(selector, study, y, words):
    with pytest.raises(ValueError, match=words):
        selector.fit(study[0], y)


def test_labels_that_look_alike_warn(selector, study):
    y = ["case"] * 8 + ["Case ", "Case "] + ["control"] * 10
    with pytest.warns(InputWarning, match="'Case ', 'case'"):
        selector.fit(study[0], y)


def test_a_lone_sample_and_an_unused_category(selector, study):
    y = pd.Categorical(["lone"] + ["a"] * 9 + ["b"] * 10, ["a", "b", "lone", "unused"])
    assert selector.fit(study[0], y).get_support()[:40].sum() >= 25
    assert list(selector.classes_) == ["a", "b", "lone"]
    assert {"effect_b", "effect_lone"} < set(selector.summary())


@pytest.mark.parametrize(
    "arguments",
    [
        {"covariates": np.repeat([3.5, 1], 10)},
        {"covariates": np.repeat(list("abcd"), 5)},
        {"blocks": np.arange(20) // 2},
    ],
)
def test_confounding_is_refused(selector, study, arguments):
    with pytest.raises(ValueError, match="confounded"):
        selector.fit(*study, **arguments)


def test_redundant_covariates_are_fine(selector, study):
    age = np.arange(20) % 7
    redundant = np.c_[age, 1e9 + 2 * age, np.ones(20), np.zeros(20)]
    found, expected = (
        clone(selector).fit(*study, covariates=c) for c in (redundant, age)
    )
    assert_allclose(found.pvalues_, expected.pvalues_, rtol=1e-3)


@pytest.mark.filterwarnings("ignore:alpha=0.001 is out of reach")
def test_nothing_selected(selector, study):
    X, y = study[0][:, 40:], study[1]
    selector.set_params(alpha=1e-3).fit(X, y)
    smallest = selector.summary().iloc[0, 2]
    with pytest.warns(EmptySelectionWarning, match=f"{smallest:.3g}.*min_features"):
        assert selector.transform(X).shape == (20, 0)


def read_only(X, path):
    X = X.copy()
    X.flags.writeable = False
    return X


def memory_mapped(X, path):
    np.save(path / "X.npy", X)
    return np.load(path / "X.npy", mmap_mode="r")


@pytest.mark.parametrize(
    "container",
    [
        read_only,
        memory_mapped,
        pytest.param(lambda X, _: X.tolist(), id="list"),
        pytest.param(lambda X, _: frame(X).astype("Float64"), id="nullable"),
        pytest.param(lambda X, _: frame(X).astype("float64[pyarrow]"), id="arrow"),
        pytest.param(lambda X, _: frame(X).astype(object), id="object"),
        pytest.param(
            lambda X, _: frame(X).astype(pd.SparseDtype(float, 0)), id="pd-sparse"
        ),
        pytest.param(lambda X, _: pl.DataFrame(X), id="polars"),
        pytest.param(lambda X, _: sparse.csr_matrix(X), id="csr"),
        pytest.param(lambda X, _: sparse.coo_array(X), id="coo"),
    ],
)
def test_containers_give_the_dense_result(selector, study, container, tmp_path):
    X, y = study
    X[np.abs(X) < 0.2] = 0
    found, expected = clone(selector).fit(container(X, tmp_path), y), selector.fit(X, y)
    assert_allclose(found.pvalues_, expected.pvalues_, rtol=1e-4)
    assert_array_equal(found.get_support(), expected.get_support())


@pytest.mark.parametrize(
    ("output", "table"), [("pandas", pd.DataFrame), ("polars", pl.from_pandas)]
)
def test_transform_keeps_names_and_dtypes(selector, study, output, table):
    dtypes = {"g0": "Float32", "g1": "Int64", "g2": "float64[pyarrow]"}
    X = table(frame(np.round(100 * study[0])).astype(dtypes))
    selector.set_params(min_features=60).set_output(transform=output)
    reduced = selector.fit_transform(X, study[1])
    assert list(reduced.columns)[:3] == list(dtypes)
    assert reduced.equals(X[list(selector.get_feature_names_out())])


def test_numeric_gene_ids_are_kept_and_their_order_checked(selector, study):
    X = pd.DataFrame(study[0], columns=np.arange(7000, 7400))
    assert (
        selector.fit(X, study[1]).summary().index[0]
        == 7000 + selector.ranking_.argmin()
    )
    with pytest.raises(ValueError, match="another order"):
        selector.transform(X.iloc[:, ::-1])


def test_a_failed_fit_changes_nothing(selector, study):
    X, y = study
    bad = frame(np.where(X > 4, np.inf, X))
    parameters = set(vars(selector))
    with pytest.raises(ValueError, match="infinity"):
        selector.fit(bad, y)
    assert set(vars(selector)) == parameters
    before = selector.fit(X, y).summary()
    with pytest.raises(ValueError, match="infinity"):
        selector.fit(bad, y)
    pd.testing.assert_frame_equal(selector.summary(), before)
    assert not hasattr(selector, "feature_names_in_")
