import anndata
import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.utils import estimator_checks

from skfdr import FeatureAligner
from skfdr.exceptions import InputWarning

TRAINING = pd.DataFrame(np.ones((2, 4)), columns=list("abcd"))
NEW = pd.DataFrame({"d": [4, 0], "e": [9, 9], "a": [0, 1], "b": [2, 3]}, ["s", "t"])
EXPECTED = [[0, 2, np.nan, 4], [1, 3, np.nan, 0]]


def annotated(matrix):
    return anndata.AnnData(matrix, obs=NEW[[]], var=NEW.T[[]])


TABLES = {
    "pandas": lambda: NEW.assign(site="Delft"),
    "nullable": lambda: NEW.astype("Int64").assign(c=pd.NA),
    "sparse pandas": lambda: NEW.astype(pd.SparseDtype(float, 0)),
    "polars": lambda: pl.DataFrame(NEW.assign(site="Delft").to_dict("list")),
    "lazy polars": lambda: pl.LazyFrame(NEW.to_dict("list")),
    "arrow": lambda: pa.table(NEW),
    "anndata": lambda: annotated(NEW.to_numpy()),
    "sparse anndata": lambda: annotated(sparse.csr_matrix(NEW.to_numpy())),
    "lazy anndata": lambda: annotated(da.from_array(NEW.to_numpy(), 1)),
    "lazy sparse anndata": lambda: annotated(
        da.from_array(NEW.to_numpy(), (1, 2)).map_blocks(sparse.csr_matrix)
    ),
}


def test_estimator_checks():
    results = estimator_checks.check_estimator(
        FeatureAligner(), on_skip=None, on_fail=None
    )
    assert len(results) > 40
    assert not [r["check_name"] for r in results if r["status"] == "failed"]


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
def test_set_output_and_feature_name_checks(output_check):
    if output_check is estimator_checks.check_dataframe_column_names_consistency:
        pytest.skip("It wants an error for the columns that the aligner is there for.")
    output_check("FeatureAligner", FeatureAligner())


@pytest.mark.parametrize("name", TABLES)
def test_columns_are_reordered_dropped_and_filled(name):
    found = FeatureAligner().fit(TRAINING).transform(TABLES[name]())
    assert isinstance(found, da.Array) == ("lazy" in name and "anndata" in name)
    found = found.compute() if isinstance(found, da.Array) else found
    assert sparse.issparse(found) == ("sparse" in name)
    assert_array_equal(found.toarray() if "sparse" in name else found, EXPECTED)


def test_a_table_comes_out_with_its_rows_and_the_columns_of_the_fit():
    aligner = FeatureAligner().set_output(transform="pandas").fit(TRAINING)
    expected = pd.DataFrame(EXPECTED, NEW.index, TRAINING.columns, np.float32)
    pd.testing.assert_frame_equal(aligner.transform(NEW.astype(np.float32)), expected)


@pytest.mark.parametrize("ids", [[70, 10, 30, 20], [0, 1, 2, 3]])
@pytest.mark.parametrize("kind", [int, str])
def test_numeric_ids_match_as_numbers_or_as_text(ids, kind):
    new = NEW.set_axis([kind(j) for j in (ids[3], 99, ids[0], ids[1])], axis=1)
    aligner = FeatureAligner().fit(TRAINING.set_axis(ids, axis=1))
    assert_array_equal(aligner.transform(new), EXPECTED)


def test_other_names_are_refused_with_examples_of_both_kinds():
    aligner = FeatureAligner().fit(TRAINING)
    with pytest.raises(ValueError, match=r"are 'D', 'E', .* fit are 'a', 'b', .*X\.T"):
        aligner.transform(NEW.rename(columns=str.upper))


def test_a_repeated_name_matters_only_if_the_fit_has_it():
    aligner = FeatureAligner().fit(TRAINING)
    assert_array_equal(aligner.transform(NEW[list("abdee")]), EXPECTED)
    X = NEW[list("abbd")]
    with pytest.raises(ValueError, match="repeated feature names: 'b'"):
        aligner.fit(X)
    with pytest.raises(ValueError, match="repeated feature names: 'b'"):
        aligner.transform(X["b"])
    with pytest.warns(InputWarning, match="'b' of X are repeated"):
        assert np.isnan(aligner.transform(X)[:, 1]).all()
    assert_array_equal(aligner.transform(X.T.groupby(level=0).mean().T), EXPECTED)


@pytest.mark.parametrize("ids", [list("abcd"), [70, 10, 30, 20]])
def test_data_without_names_warn_and_must_be_whole(ids):
    aligner = FeatureAligner().fit(TRAINING.set_axis(ids, axis=1))
    with pytest.warns(UserWarning, match="feature names"):
        assert_array_equal(aligner.transform(np.eye(4)), np.eye(4))
    with (
        pytest.raises(ValueError, match="3 features"),
        pytest.warns(UserWarning, match="feature names"),
    ):
        aligner.transform(np.eye(3))


def test_absent_features_of_a_sparse_table_take_no_room_after_the_advice():
    names = pd.Index([f"g{j}" for j in range(2000)])
    aligner = FeatureAligner().fit(pd.DataFrame(np.ones((2, 2000)), columns=names))
    values = sparse.random(600, 10, 0.02, "csr", random_state=0)
    obs, var = pd.DataFrame(index=names[:600]), pd.DataFrame(index=names[9::-1])
    new = anndata.AnnData(values, obs=obs, var=var)
    with pytest.warns(InputWarning, match=r"1,194,000 NaN.*set_output"):
        expected = aligner.transform(new).toarray()
    found = aligner.set_output(transform="pandas").transform(new)
    assert sum(column.array.npoints for _, column in found.items()) == values.nnz
    assert found.index.equals(obs.index)
    assert found.columns.equals(names)
    assert_array_equal(found, expected)
