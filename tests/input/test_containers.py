"""The same values give the same result in any container, in fit and in transform."""

import anndata
import dask
import dask.array as da
import dask.dataframe as dd
import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skfdr import BHSelector
from skfdr._input._matrix import read_matrix
from skfdr.exceptions import EmptySelectionWarning, InputWarning

pytestmark = pytest.mark.base_class


def frame(X):
    return pd.DataFrame(X, index=[f"s{i}" for i in range(len(X))]).add_prefix("g")


def annotated(X, convert=np.asarray):
    table = frame(X)
    return anndata.AnnData(convert(X), obs=table[[]], var=table.T[[]])


def dense(X):
    X = X.compute() if isinstance(X, da.Array) else X
    return X.toarray() if sparse.issparse(X) else np.asarray(X)


@pytest.fixture
def backed(tmp_path):
    opened = []

    def store(data):
        data.write_h5ad(tmp_path / "X.h5ad")
        opened.append(anndata.read_h5ad(tmp_path / "X.h5ad", backed="r"))
        return opened[-1]

    yield store
    for data in opened:
        data.file.close()


NAMED = {
    "anndata": lambda X, _: annotated(X),
    "anndata csr": lambda X, _: annotated(X, sparse.csr_matrix),
    "anndata dask": lambda X, _: annotated(X, da.from_array),
    "anndata view": lambda X, _: annotated(np.r_[X, X], sparse.csr_matrix)[:20],
    "backed": lambda X, backed: backed(annotated(X)),
    "backed csr": lambda X, backed: backed(annotated(X, sparse.csr_matrix)),
    "polars query": lambda X, _: pl.from_pandas(frame(X)).lazy(),
    "arrow": lambda X, _: pa.table(frame(X).reset_index(drop=True)),
    "dask table": lambda X, _: dd.from_pandas(frame(X), npartitions=2, sort=False),
}
BARE = {
    "h5py": lambda X, backed: backed(annotated(X)).X,
    "backed csc matrix": lambda X, backed: backed(annotated(X, sparse.csc_matrix)).X,
    "dask csr": lambda X, _: da.from_array(X, (7, 130)).map_blocks(sparse.csr_matrix),
}


@pytest.mark.parametrize("name", [*NAMED, *BARE])
def test_fit_and_transform(study, backed, name):
    X, y = study
    given, expected = (NAMED | BARE)[name](X, backed), BHSelector().fit(X, y)
    found = BHSelector().fit(given, y)
    assert_allclose(found.pvalues_, expected.pvalues_)
    assert_array_equal(dense(found.transform(given)), expected.transform(X))
    if name in NAMED:
        assert_array_equal(found.feature_names_in_, frame(X).columns)
    with pytest.raises(ValueError, match=r"X\.T"):
        found.fit(given, np.arange(400) % 2)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_matrix])
def test_anndata_in_a_search(study, convert):
    X, y = study
    pipeline = make_pipeline(BHSelector(), LogisticRegression())
    found, expected = (
        cross_val_score(pipeline, given, y, cv=2, scoring="neg_log_loss")
        for given in (annotated(X, convert), X)
    )
    assert_allclose(found, expected, rtol=1e-3)


def test_the_names_of_anndata_are_kept_and_checked(study):
    data, y = annotated(study[0]), study[1]
    fitted = BHSelector().set_output(transform="pandas").fit(data, y)
    expected = frame(study[0]).loc[:, fitted.get_support()]
    pd.testing.assert_frame_equal(fitted.transform(data), expected)
    with pytest.raises(ValueError, match="same order"):
        fitted.transform(data[:, ::-1])
    with pytest.warns(InputWarning, match=r"y\.loc\[X\.obs_names\]"):
        fitted.fit(data, pd.Series(y, index=data.obs_names[::-1]))
    with pytest.raises(ValueError, match="has no X"):
        fitted.fit(anndata.AnnData(obs=data.obs, var=data.var), y)


def test_a_stored_pandas_index_is_no_feature(study):
    table = pa.table(frame(study[0]).set_axis(np.arange(20) ** 2))
    assert BHSelector().fit(table, study[1]).n_features_in_ == study[0].shape[1]


def test_arrow_metadata_is_not_parsed_for_each_column(study, monkeypatch):
    calls = []
    monkeypatch.setattr(
        "skfdr._input._containers._stored_index", lambda table: calls.append(1) or []
    )
    BHSelector().fit(pa.table(frame(study[0]).reset_index(drop=True)), study[1])
    assert 0 < len(calls) < 20


def test_a_file_is_read_once(study, backed):
    reads = []

    class Counting(h5py.Dataset):
        def __getitem__(self, *arguments):
            reads.append(arguments)
            return super().__getitem__(*arguments)

        def __array__(self, *arguments, **options):
            return self[...]

    BHSelector().fit(Counting(backed(annotated(study[0])).X.id), study[1])
    assert len(reads) == 1


def undeclared(X):
    return da.from_delayed(dask.delayed(X), X.shape, X.dtype)


@pytest.mark.parametrize("dtype", [np.float32, np.int16])
@pytest.mark.parametrize("wrap", [np.ma.array, list, lambda X: da.from_array(X, 3)])
def test_masked_values_become_nan(wrap, dtype):
    X = np.ma.masked_greater(np.arange(20, dtype=dtype).reshape(5, 4), 17)
    matrix = read_matrix(wrap(X))
    assert_array_equal(dense(matrix), X.astype(float).filled(np.nan))
    assert matrix.dtype == dense(matrix).dtype
    assert X.data[-1, -1] == 19


def test_a_mask_that_dask_does_not_know_of():
    X = np.ma.masked_greater(np.arange(20.0).reshape(5, 4), 17)
    assert_array_equal(dense(read_matrix(undeclared(X))), X.filled(np.nan))
    with pytest.raises(ValueError, match=r"astype\(float\)"):
        read_matrix(undeclared(X.astype(int))).compute()


def test_masked_pvalues_are_not_tests():
    p = da.ma.masked_equal(da.from_array(np.array([0.5, 0.0, 0.3])), 0)
    assert_array_equal(BHSelector().fit_pvalues(p).pvalues_, [0.5, np.nan, 0.3])


@pytest.mark.parametrize(
    "X",
    [
        np.array([[1, pd.NA, None], [0, 2, None]]),
        pd.DataFrame({"a": [1, 0], "b": [pd.NA, 2], "c": None}),
        pl.DataFrame({"a": [True, False], "b": [None, 2], "c": [None, None]}),
        pl.read_csv(b"a,b,c\n1,,\n0,2,\n"),
        pa.table({"a": [True, False], "b": [None, 2], "c": [None, None]}),
    ],
)
def test_every_missing_marker_becomes_nan(X):
    assert_array_equal(read_matrix(X), [[1, np.nan, np.nan], [0, 2, np.nan]])


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array, sparse.csr_array])
def test_min_samples(wrap):
    row = wrap(np.ones((1, 3)))
    assert read_matrix(row, min_samples=1).shape == (1, 3)
    with pytest.raises(ValueError, match="1 sample"):
        read_matrix(row)


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_matrix])
def test_a_canonical_matrix_is_not_copied(study, kind):
    X = kind(study[0])
    matrix = read_matrix(X)
    assert matrix.format == X.format
    assert np.shares_memory(matrix.data, X.data)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint8])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dask"])
def test_duplicate_entries_are_summed_as_toarray_does(dtype, form):
    rng, y = np.random.default_rng(0), np.arange(1200) % 2
    entries = np.full(6000, 100).astype(dtype), rng.integers(0, 4, 6000)
    X = sparse.csr_matrix((*entries, np.arange(1201) * 5), shape=(1200, 4))
    X = X if form == "dask" else X.asformat(form)
    before = X.data.copy()
    given = X
    if form == "dask":
        given = da.from_delayed(dask.delayed(X), X.shape, meta=X[:0, :0])
    found, expected = (BHSelector().fit(M, y).scores_ for M in (given, X.toarray()))
    assert_allclose(found, expected, atol=1e-12)
    assert_array_equal(X.data, before)


@pytest.mark.parametrize(
    "wrap",
    [
        np.asarray,
        sparse.csc_array,
        da.from_array,
        lambda X: pd.DataFrame(X).astype("Float64"),
        lambda X: pd.DataFrame(X).astype(pd.SparseDtype(float)),
    ],
)
def test_transform_passes_nan_through(study, wrap):
    X, y = study
    fitted = BHSelector().fit(X, y)
    X[3] = np.nan
    assert_array_equal(dense(fitted.transform(wrap(X))), X[:, fitted.get_support()])


def test_transform_refuses_infinity(study):
    fitted = BHSelector().fit(*study)
    with pytest.raises(ValueError, match="infinity"):
        fitted.transform(np.full((1, 400), np.inf))


@pytest.mark.parametrize("lazy", [False, True])
def test_transform_keeps_a_mask(study, lazy):
    fitted, X = BHSelector().fit(*study), np.ma.masked_greater(study[0], 2)
    reduced = fitted.transform(da.from_array(X, 9) if lazy else X)
    reduced, expected = dask.compute(reduced)[0], X[:, fitted.get_support()]
    assert_array_equal(reduced.mask, expected.mask)
    assert_array_equal(reduced.data, expected.filled(np.nan))
    assert np.isfinite(X.data).all()


@pytest.mark.parametrize("output", ["pandas", "polars"])
def test_a_mask_is_nan_in_a_table(study, output):
    fitted = BHSelector().set_output(transform=output).fit(*study)
    X = np.ma.masked_greater(study[0].astype(int), 1)
    missing = np.isnan(fitted.transform(X).to_numpy())
    assert_array_equal(missing, X.mask[:, fitted.get_support()])


@pytest.mark.skipif(
    pl.DataFrame({"a": [1]}).drop("a").height == 0,
    reason="This polars has no table with rows but no columns",
)
@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize("wrap", [np.asarray, frame, pl.DataFrame, pl.LazyFrame])
def test_an_empty_selection_keeps_its_rows(study, wrap, output):
    selector = BHSelector(max_features=0).set_output(transform=output)
    with pytest.warns(EmptySelectionWarning):
        assert selector.fit_transform(wrap(study[0]), study[1]).shape == (20, 0)
