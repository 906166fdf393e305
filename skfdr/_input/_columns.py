"""The chosen columns of X, as ``transform`` returns them."""

from functools import partial
from importlib import import_module
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils import check_array

from skfdr._input._containers import (
    chunk_example,
    computed,
    is_dask_array,
    is_polars_table,
    plain_column,
    row_names,
    unwrap_matrix,
)
from skfdr._input._matrix import fill_mask
from skfdr._input._provenance import Names, normalised_on_controls, with_notes


def read_columns(X: Any) -> Any:
    """X as what ``take_columns`` takes, with its own dtypes and no value judged."""
    X = unwrap_matrix(X)
    is_masked = isinstance(X, np.ma.MaskedArray) and X.ndim == 2
    if is_dask_array(X) or is_masked or (_is_table(X) and X.shape[0]):
        return X
    return _as_matrix(X)


def for_output(taken: Any, output: str) -> Any:
    """Columns as a matrix, or as a table if ``set_output`` has chosen one."""
    if isinstance(taken, np.ma.MaskedArray):
        return taken if output == "default" else fill_mask(taken)
    if is_dask_array(taken) or (is_polars_table(taken) and output == "polars"):
        return taken
    if isinstance(taken, pd.DataFrame) and output != "default":
        return taken
    if not taken.shape[1]:
        return np.empty(taken.shape) if _is_table(taken) else taken
    if isinstance(taken, pd.DataFrame) and any(map(_fills_with_nonzero, taken.dtypes)):
        taken = taken.to_numpy()  # As a scipy matrix, it would be filled with 0.
    return _as_matrix(taken, finite="allow-nan")


def _is_table(X: Any) -> bool:
    return isinstance(X, pd.DataFrame) or is_polars_table(X)


def _as_matrix(X: Any, finite: bool | str = False) -> Any:
    formats = ["csr", "csc"]
    return check_array(X, dtype=None, accept_sparse=formats, ensure_all_finite=finite)


def named_output(
    result: Any, X: Any, labels: NDArray, output: str, on_controls: bool = False
) -> Any:
    """What a transformer of X returns, in a form that keeps what is known of it."""
    if output == "default":
        names = Names(row_names(X), labels)
    else:
        result, names = _as_table(result, row_names(X), output), Names()
    on_controls = on_controls or normalised_on_controls(X)
    return with_notes(result, names, on_controls=on_controls)


def _as_table(result: Any, index: pd.Index | None, output: str) -> Any:
    """scikit-learn then sets the column names. It would refuse a sparse matrix."""
    if isinstance(result, pd.DataFrame) and output == "pandas":
        return result if index is None else result.set_axis(index)
    if is_polars_table(result):
        return result
    result = computed(result)
    result = fill_mask(result) if isinstance(result, np.ma.MaskedArray) else result
    if output == "polars":
        if isinstance(result, pd.DataFrame):  # polars has no sparse columns.
            result = (
                result.apply(plain_column) if result.shape[1] else result.to_numpy()
            )
        result = result.toarray() if sparse.issparse(result) else result
        return import_module("polars").DataFrame(result, orient="row")
    if not sparse.issparse(result):
        return pd.DataFrame(result, index=index, copy=False)
    by_columns, columns = result.tocsc(), {}
    for j, (start, stop) in enumerate(pairwise(by_columns.indptr)):
        values = np.zeros(result.shape[0], result.dtype)
        values[by_columns.indices[start:stop]] = by_columns.data[start:stop]
        columns[j] = pd.arrays.SparseArray(
            values, fill_value=result.dtype.type(0).item()
        )
    return pd.DataFrame(columns, index=index)


def take_columns(X: Any, columns: NDArray) -> Any:
    """The columns at these positions, of what ``read_columns`` gave."""
    if isinstance(X, pd.DataFrame):
        return X.take(columns, axis=1)
    if is_polars_table(X):
        # Unlike a selection of none, dropping all the columns keeps the height.
        return X[:, columns.tolist()] if columns.size else X.drop(X.columns)
    if is_dask_array(X):
        return _take_lazily(X, columns)
    if sparse.issparse(X):
        if not columns.size:
            return np.empty((X.shape[0], 0), dtype=X.dtype)
        return X[:, columns].tocsr()
    return _nan_under_mask(X[:, columns])


def _take_lazily(X: Any, columns: NDArray) -> Any:
    example = chunk_example(X)
    if type(example) is np.ndarray or not columns.size:
        return X[:, columns.tolist()].copy()  # Never X itself, as it gets a note.
    # Chunk by chunk, as some releases of dask index masked or sparse chunks wrongly.
    within = [
        columns[(start <= columns) & (columns < stop)] - start
        for start, stop in pairwise(np.cumsum([0, *X.chunks[1]]))
    ]
    used = [j for j, chosen in enumerate(within) if chosen.size]
    take = partial(_take_from_chunk, [within[j] for j in used])
    chunks = X.chunks[0], tuple(within[j].size for j in used)
    return X.blocks[:, used].map_blocks(take, chunks=chunks, meta=example)


def _take_from_chunk(within: list[NDArray], chunk: Any, block_id: Any = None) -> Any:
    chunk = chunk.tocsr() if sparse.issparse(chunk) else chunk
    return _nan_under_mask(chunk[:, within[block_id[1]]])


def _nan_under_mask(values: NDArray) -> NDArray:
    """The next step of a pipeline ignores a mask, and would use the hidden values."""
    if not isinstance(values, np.ma.MaskedArray) or values.dtype.kind != "f":
        return values
    return np.ma.array(
        fill_mask(values), mask=values.mask, fill_value=values.fill_value
    )


def _fills_with_nonzero(dtype: Any) -> bool:
    return isinstance(dtype, pd.SparseDtype) and (
        pd.isna(dtype.fill_value) or dtype.fill_value != 0
    )
