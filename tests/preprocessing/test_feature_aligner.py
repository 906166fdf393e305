import anndata
import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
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


SYMBOLS = {"d": "a", "e": "c", "b": np.nan, "unused": "b"}


@pytest.mark.parametrize("name", TABLES)
def test_renamed_columns_are_averaged_in_every_container(name):
    aligner = FeatureAligner().fit(TRAINING).set_params(rename=SYMBOLS)
    found = aligner.transform(TABLES[name]())
    found = found.compute() if isinstance(found, da.Array) else found
    assert sparse.issparse(found) == ("sparse" in name)
    expected = [[2, 2, 9, np.nan], [0.5, 3, 9, np.nan]]
    assert_array_equal(found.toarray() if "sparse" in name else found, expected)


@pytest.mark.parametrize("rename", [SYMBOLS, pd.Series(SYMBOLS), SYMBOLS.get])
def test_the_fit_is_renamed_too(rename):
    aligner = FeatureAligner(rename).set_output(transform="pandas")
    expected = pd.DataFrame({"a": [2, 0.5], "c": 9.0, "b": [2.0, 3]}, NEW.index)
    pd.testing.assert_frame_equal(aligner.fit_transform(NEW), expected)
    pd.testing.assert_frame_equal(aligner.transform(expected.iloc[:, ::-1]), expected)
    assert list(aligner.get_feature_names_out(list(NEW))) == list(expected)
    with pytest.warns(UserWarning, match="feature names"):
        assert_array_equal(aligner.transform(NEW.to_numpy()), expected)


@given(arrays(float, (3, 6), elements=st.sampled_from([0, 1, -1, 2.5, np.nan])))
def test_an_average_leaves_out_gaps_but_not_zeros(values):
    values[0, 0], names = 1, dict(zip("uvwxyz", "abaabc", strict=True))
    table = pd.DataFrame(values, columns=list(names))
    expected = table.T.groupby(names).mean().T
    assert_allclose(FeatureAligner(names).fit_transform(table), expected)
    stored = table.astype(pd.SparseDtype(float, 0))
    assert_allclose(FeatureAligner(names).fit_transform(stored).toarray(), expected)


@pytest.mark.parametrize("ids", [[70, 10, 30], [0, 1, 2]])
def test_numeric_ids_are_renamed_as_text(ids):
    rename = pd.Series([7157, 7157, np.nan], list(map(str, ids)))
    aligner = FeatureAligner(rename)
    assert_array_equal(
        aligner.fit_transform(pd.DataFrame([[1, 2, 5]], columns=ids)), [[1.5, 5]]
    )
    assert list(aligner.get_feature_names_out()) == ["7157", str(ids[2])]


@pytest.mark.parametrize(
    ("rename", "X", "message"),
    [
        (pd.Series(list("xxyz"), list("aabb")), NEW, "several names to 'b'\\."),
        ({"a": ["x", "y"]}, NEW, "one name, unlike 'a'"),
        (NEW, NEW, "mapping, a Series or a function"),
        (SYMBOLS, NEW.to_numpy(), "X has none"),
    ],
)
def test_an_unclear_renaming_is_refused(rename, X, message):
    with pytest.raises(ValueError, match=message):
        FeatureAligner(rename).fit(X)
