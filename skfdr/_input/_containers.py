"""The one place that recognises users' containers.

No optional library is imported: an object can only come from one that is loaded.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from skfdr._input._provenance import recall_names


def is_dask_array(X: object) -> bool:
    return hasattr(X, "__dask_graph__") and hasattr(X, "rechunk")


def is_polars_table(X: object) -> bool:
    return _is_instance(X, "polars", "DataFrame")


def is_sliced_by_folds(values: object) -> bool:
    """Whether cross-validation can take a fold's rows from this fit parameter."""
    return not (isinstance(values, dict) or _is_polars_query(values))


def chunk_example(X: Any) -> Any:
    """An empty array of the kind that a dask array declares its chunks to be."""
    return sys.modules["dask.array.utils"].meta_from_array(X)


def unwrap_matrix(X: Any) -> Any:
    """X as a numpy, scipy, dask, pandas or polars object; a file is read once.

    A list, or something that is no matrix at all, is left for the checks to judge.
    """
    if _is_anndata(X):
        X = X.X
        if X is None:
            raise ValueError(
                "The AnnData has no X. Set adata.X to the layer that should be tested."
            )
    if is_dask_array(X) or sparse.issparse(X):
        return X
    if _is_instance(X, "anndata.abc", "CSRDataset", "CSCDataset"):
        return X.to_memory()
    if _is_arrow_table(X):
        return X.select(column_names(X)).to_pandas(ignore_metadata=True)
    return _loaded(X)


def computed(values: Any) -> Any:
    """Lazy values in memory, with the mask or the dtypes that ``np.asarray`` drops."""
    return _loaded(values.compute() if is_dask_array(values) else values)


def unwrap_samples(values: Any) -> Any:
    """Per-sample values as a pandas or numpy object, with categories and masks kept."""
    values = computed(values)
    if isinstance(values, dict):
        return {name: _unindexed(column) for name, column in values.items()}
    if is_polars_table(values):
        return pd.DataFrame({c.name: _from_polars(c) for c in values.get_columns()})
    if _is_instance(values, "polars", "Series"):
        return _from_polars(values)
    if _is_arrow_table(values) or _is_arrow_column(values):
        return values.to_pandas()
    return values.toarray() if sparse.issparse(values) else values


def plain_column(column: pd.Series) -> pd.Series:
    """A sparse column as a dense one, and an Arrow dictionary as a categorical."""
    if isinstance(column.dtype, pd.SparseDtype):
        return column.sparse.to_dense()
    arrow_type = getattr(column.dtype, "pyarrow_dtype", None)
    if _is_instance(arrow_type, "pyarrow", "DictionaryType"):
        if getattr(arrow_type, "ordered", False):
            values = sys.modules["pyarrow"].array(column.array).to_pandas()
            return values.set_axis(column.index)
        return pd.Series(column.tolist(), column.index, dtype="category")
    return column


def column_names(X: Any) -> Any:
    """What a table calls its columns, without reading it; None for a bare matrix."""
    if _is_anndata(X):
        return X.var_names
    if _is_polars_query(X):
        return X.collect_schema().names()
    if _is_arrow_table(X):
        index = _stored_index(X)
        return [name for name in X.column_names if name not in index]
    return getattr(X, "columns", None)


def row_names(X: Any) -> pd.Index | None:
    if _is_anndata(X):
        return X.obs_names
    if _is_arrow_table(X) and (index := _stored_index(X)):
        return X.select(index).to_pandas(ignore_metadata=True).set_index(index).index
    return X.index if isinstance(X, pd.DataFrame) else recall_names(X).rows


def with_row_names(X: Any) -> Any:
    """X, or a Dask DataFrame in memory, since only then is its index known."""
    return X.compute() if _is_instance(X, "dask.dataframe", "DataFrame") else X


def _stored_index(table: Any) -> list[str]:
    """The columns of an Arrow table that were the index of a pandas one."""
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return [name for name in index if name in table.column_names]


def _loaded(values: Any) -> Any:
    """Run a query, or read an array that lies elsewhere, such as in an HDF5 file."""
    if _is_polars_query(values):
        return values.collect()
    if _is_instance(values, "dask.dataframe", "DataFrame", "Series"):
        return values.compute()
    if _is_instance(values, "h5py", "Dataset") or _is_instance(values, "zarr", "Array"):
        return values[...]
    if _is_instance(values, "xarray", "DataArray"):
        return values.to_numpy()
    if isinstance(values, list | tuple) and values and all(map(_is_masked_row, values)):
        return np.ma.stack(values)
    return values


def _unindexed(column: Any) -> Any:
    """A dict's column, with no index made up that pandas would align the rest to."""
    unwrapped = unwrap_samples(column)
    made_up = isinstance(unwrapped, pd.Series) and not isinstance(column, pd.Series)
    return unwrapped.array if made_up else unwrapped


def _from_polars(column: Any) -> pd.Series:
    # By a list, since polars' own conversion needs pyarrow.
    kind, dtype = str(column.dtype), None
    if kind.startswith("Enum"):
        dtype = pd.CategoricalDtype(column.dtype.categories.to_list(), ordered=True)
    elif kind.startswith("Categorical"):
        dtype = pd.CategoricalDtype()
    return pd.Series(column.to_list(), dtype=dtype, name=column.name or None)


def _is_masked_row(row: NDArray) -> bool:
    return isinstance(row, np.ma.MaskedArray)


def _is_anndata(X: object) -> bool:
    return _is_instance(X, "anndata", "AnnData", "Raw")


def _is_polars_query(X: object) -> bool:
    return _is_instance(X, "polars", "LazyFrame")


def _is_arrow_table(X: object) -> bool:
    return _is_instance(X, "pyarrow", "Table", "RecordBatch")


def _is_arrow_column(X: object) -> bool:
    return _is_instance(X, "pyarrow", "Array", "ChunkedArray")


def _is_instance(value: object, module: str, *classes: str) -> bool:
    loaded = sys.modules.get(module)
    return any(isinstance(value, getattr(loaded, name, ())) for name in classes)
