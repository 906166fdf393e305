"""CountNormalizer as a scikit-learn transformer: containers, names and bad input."""

import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from dask.callbacks import Callback
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from skfdr import BHSelector, CountNormalizer
from skfdr.datasets import make_counts
from skfdr.exceptions import InputWarning
from skfdr.preprocessing import _counts

# scikit-learn's checks fit on a few small fractions.
not_counts = pytest.mark.filterwarnings(
    "ignore::skfdr.exceptions.InputWarning",
    "ignore::skfdr.exceptions.FallbackWarning",
    "ignore::skfdr.exceptions.EmptySelectionWarning",
)


@pytest.fixture
def X():
    return make_counts(n_features=300, mean_count=100, random_state=0)[0]


@pytest.fixture
def table(X):
    genes = [f"g{j}" for j in range(X.shape[1])]
    return pd.DataFrame(X, index=list("abcdefghij"), columns=genes)


def dense(result):
    result = result.compute() if isinstance(result, da.Array) else result
    return result.toarray() if sparse.issparse(result) else result


def untidy_csr(X):
    """With stored zeros, and each count split over two entries, in reverse order."""
    n, p = X.shape
    halves = np.hstack([X // 2, X - X // 2])[:, ::-1].ravel()
    genes = np.tile(np.arange(p)[::-1], 2 * n)
    return sparse.csr_matrix((halves, genes, 2 * p * np.arange(n + 1)), shape=X.shape)


CONTAINERS = {
    "fortran": np.asfortranarray,
    "uint16": lambda X: X.astype(np.uint16),
    "object": lambda X: X.astype(object),
    "list": np.ndarray.tolist,
    "nullable": lambda X: pd.DataFrame(X).astype("Int64"),
    "polars": lambda X: pl.DataFrame(X, orient="row"),
    "csr": sparse.csr_matrix,
    "csc": sparse.csc_array,
    "coo": sparse.coo_array,
    "lil": sparse.lil_matrix,
    "untidy csr": untidy_csr,
    "dask": lambda X: da.from_array(X, chunks=(3, 70)),
    "dask of csr": lambda X: da.from_array(X, (4, -1)).map_blocks(sparse.csr_matrix),
}


@not_counts
@pytest.mark.filterwarnings("ignore:X has no counts at all")
@pytest.mark.parametrize("min_count", [0, 10])
@pytest.mark.parametrize("normalization", ["tmm", "median_ratio", "total"])
def test_estimator_checks(normalization, min_count):
    normalizer = CountNormalizer(normalization, min_count=min_count)
    results = estimator_checks.check_estimator(normalizer, on_skip=None, on_fail=None)
    assert sum(result["status"] == "passed" for result in results) >= 40
    assert not [r["check_name"] for r in results if r["status"] == "failed"]


@not_counts
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
def test_set_output_and_feature_name_checks(output_check):
    output_check("CountNormalizer", CountNormalizer(min_count=0))


@pytest.mark.parametrize("batch_elements", [2**24, 1000])
@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container_gives_the_same(X, name, batch_elements, monkeypatch):
    expected, contain = CountNormalizer().fit_transform(X), CONTAINERS[name]
    monkeypatch.setattr(_counts, "_BATCH_ELEMENTS", batch_elements)
    normalizer, given = CountNormalizer(), contain(X)
    for result in normalizer.fit_transform(given), normalizer.transform(given):
        assert sparse.issparse(result) == sparse.issparse(given)
        assert (result.shape, result.dtype) == (expected.shape, np.float64)
        assert_array_equal(dense(result), expected)
    assert_array_equal(dense(normalizer.transform(contain(X[:1]))), expected[:1])


@pytest.mark.parametrize("contain", [np.array, sparse.csr_array, untidy_csr])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_keep_their_dtype_and_are_not_modified(X, contain, dtype):
    given = contain(X.astype(dtype))
    logs = CountNormalizer(min_count=0).fit_transform(given)
    assert logs.dtype == dtype
    assert_allclose(dense(logs), CountNormalizer(min_count=0).fit_transform(X), 1e-5)
    assert_array_equal(dense(given), X)


def test_sparse_data_are_never_dense():
    rng, shape = np.random.default_rng(0), (500, 50_000)
    genes = np.sort(rng.integers(0, 200, (500, 100)) + 500 * np.arange(100)).ravel()
    X = sparse.csr_array((np.full(genes.size, 20), genes, 100 * np.arange(501)), shape)
    tracemalloc.start()
    try:
        CountNormalizer("total").fit(X).transform(X)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < np.prod(shape) * 8 / 20


def test_dask_stays_lazy_and_outlives_a_refit(X):
    normalizer, started = CountNormalizer().fit(X), []
    expected = normalizer.transform(X)
    with Callback(start=started.append):
        lazy = normalizer.transform(da.from_array(X, chunks=(3, 70)))
    assert not started
    normalizer.set_params(prior_count=9).fit(X[:4])
    assert_array_equal(lazy.compute(), expected)


def test_dask_names_a_bad_sample_when_computed(X):
    normalizer = CountNormalizer().fit(X)
    X[7] = 0
    lazy = normalizer.transform(da.from_array(X, chunks=(3, -1)))
    with pytest.raises(ValueError, match=r"no counts at all in .* \(7\)"):
        lazy.compute()


@pytest.mark.parametrize("numeric", [False, True])
def test_genes_keep_their_names_and_their_order(X, table, numeric):
    if numeric:
        table.columns = 1000 + 3 * np.arange(X.shape[1])
    kept = [int(name[1:]) for name in CountNormalizer().fit(X).get_feature_names_out()]
    normalizer = CountNormalizer().set_output(transform="pandas")
    logs = normalizer.fit_transform(table)
    assert 0 < len(kept) < X.shape[1]
    assert list(logs.columns) == [str(gene) for gene in table.columns[kept]]
    pd.testing.assert_frame_equal(normalizer.transform(table.loc[["c"]]), logs[2:3])
    with pytest.raises(ValueError, match="order"):
        normalizer.transform(table.iloc[:, ::-1])


def test_column_numbers_in_another_order_are_refused(X):
    table = pd.DataFrame(X)
    with pytest.raises(ValueError, match="another order"):
        CountNormalizer().fit(table.iloc[:, ::-1]).transform(table)


def test_a_refit_forgets_the_names(X, table):
    normalizer = CountNormalizer(min_count=0).fit(table).fit(X)
    assert not hasattr(normalizer, "feature_names_in_")
    assert normalizer.get_feature_names_out()[0] == "x0"


@pytest.mark.parametrize(
    ("genes", "value", "message"),
    [
        ("g7", np.nan, r"NaN in 2 of 10 samples \('b', 'e'\), at the genes 'g7'.*fill"),
        ("g7", -1, r"Negative .* \('b', 'e'\), at the genes 'g7'.*raw counts"),
        (["g7", "g9"], [np.inf, -np.inf], "infinity .* 'g7', 'g9'.*raw counts"),
        (slice(None), 0, r"no counts at all in 2 of 10 samples \('b', 'e'\).*drop"),
    ],
)
def test_bad_values_are_named_and_change_nothing(table, genes, value, message):
    bad = table.astype(float)
    bad.loc[["b", "e"], genes] = value
    normalizer = CountNormalizer().fit(table.iloc[:6])
    before = pickle.dumps(normalizer)
    for method in normalizer.fit, normalizer.transform:
        with pytest.raises(ValueError, match=message):
            method(bad)
    with pytest.raises(ValueError, match=r"\(1, 4\)"):
        normalizer.fit(sparse.csr_array(bad.to_numpy()))
    assert pickle.dumps(normalizer) == before


def test_logarithms_warn_but_estimated_counts_do_not(X):
    normalizer = CountNormalizer(min_count=0).fit(X * 0.93)
    before = pickle.dumps(normalizer)
    with pytest.raises(InputWarning, match="looks like logarithms"):
        normalizer.fit(np.log2(X + 1))
    assert pickle.dumps(normalizer) == before
    normalizer.fit(np.minimum(X, 20))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("normalization", "TMM"),
        ("prior_count", 0),
        ("prior_count", np.inf),
        ("min_count", -1),
        ("min_count", np.nan),
        ("min_samples", 0),
        ("min_samples", 0.5),
    ],
)
def test_bad_parameters(X, name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        CountNormalizer(**{name: value}).fit(X)


def test_a_grid_search_from_counts_to_a_classifier():
    X, y, truth = make_counts(n_per_group=9, random_state=0)
    pipeline = make_pipeline(CountNormalizer(), BHSelector(), LogisticRegression())
    grid = {"countnormalizer__normalization": ["tmm", "median_ratio"]}
    search = GridSearchCV(pipeline, grid, cv=3).fit(X, y)
    names = search.best_estimator_[:-1].get_feature_names_out()
    found = truth[[int(name[1:]) for name in names]]
    assert search.best_score_ == 1
    assert found.sum() > 130
    assert found.mean() > 0.9


@pytest.mark.parametrize("n_rows", [1, 3])
def test_masked_values_are_nan(X, n_rows):
    masked = np.ma.array(X[:n_rows])
    masked[0, 7] = np.ma.masked
    with pytest.raises(ValueError, match=r"NaN .* at the genes 7\."):
        CountNormalizer().fit(X).transform(masked)
