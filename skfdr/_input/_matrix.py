"""X, in whatever form it comes, as a matrix that can be read by columns."""

from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from skfdr._input._containers import (
    chunk_example,
    column_names,
    is_dask_array,
    is_polars_table,
    unwrap_matrix,
)
from skfdr._input._provenance import recall_names
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.procedures._validation import not_numbers

_NUMBERS = {"floating", "integer", "mixed-integer-float", "boolean", "decimal", "empty"}
_NOT_FEATURES = (
    "Make sample names the index, pass labels as y and other sample information as "
    "covariates=. If the features are in rows, pass X.set_index(id_column).T, without "
    "any descriptions."
)
# What HTSeq and STAR add to a table of counts.
_COUNTER_TOTALS = (
    *("__no_feature", "__ambiguous", "__too_low_aQual", "__not_aligned"),
    *("__alignment_not_unique", "N_unmapped", "N_multimapping", "N_noFeature"),
    "N_ambiguous",
)


def read_matrix(X: Any, *, min_samples: int = 2) -> Any:
    """Return an ndarray, a canonical CSR or CSC matrix, or a dask array of those.

    It is a view wherever possible. Whatever X marks as missing becomes NaN.
    """
    labels, X = column_labels(X), unwrap_matrix(X)
    if is_dask_array(X):
        _check_column_labels(labels)
        return _read_dask(X, min_samples)
    if offenders := non_numeric_columns(X):
        raise ValueError(_why_not_numbers(X, offenders, labels))
    _check_column_labels(labels)
    # Infinity comes to light in the first pass over the data, at no extra cost.
    return check_array(
        _values(X),
        accept_sparse=["csc", "csr"],
        ensure_all_finite=False,
        ensure_min_samples=min_samples,
    )


def result_dtype(matrix: Any) -> type:
    """What a transformer computes in."""
    return np.float32 if matrix.dtype == np.float32 else np.float64


def fill_mask(X: Any) -> NDArray:
    """A masked array as a plain one, with NaN for the masked values."""
    if not np.ma.is_masked(X):
        return np.asarray(X)
    return np.where(X.mask, np.nan, X.data).astype(_with_nan(X.dtype), copy=False)


def record_columns(X: Any) -> dict[str, Any]:
    """scikit-learn's ``n_features_in_`` and ``feature_names_in_``, as a dict."""
    record = BaseEstimator()
    validate_data(record, header(X), skip_check_array=True)
    return vars(record)


def header(X: Any) -> Any:
    """What shows scikit-learn the columns of X, even of a table it does not know."""
    names = column_names(X)
    if names is None or isinstance(X, pd.DataFrame):
        return X
    return pd.DataFrame(np.empty((0, len(names))), columns=names)


def column_labels(X: Any) -> NDArray | None:
    """The labels of a table's columns, or None if they are mere positions."""
    return index_labels(column_names(X))


def feature_labels(X: Any) -> NDArray | None:
    """Those, or the labels of a bare matrix that one of our transformers returned."""
    labels = column_labels(X)
    return recall_names(X).columns if labels is None else labels


def index_labels(index: Any) -> NDArray | None:
    if index is None or callable(index):
        return None
    if not isinstance(index, pd.Index):
        index = pd.Index(index)
    if index.equals(pd.RangeIndex(len(index))):
        return None
    return index.to_numpy(dtype=object, copy=True)


def _read_dask(X: Any, min_samples: int) -> Any:
    if X.ndim != 2 or np.isnan(X.shape).any() or X.dtype.kind not in "biuf":
        raise ValueError(
            f"A dask X must be a numeric 2-D array of known shape, got {X.dtype} "
            f"of shape {X.shape}. X.compute_chunk_sizes() finds an unknown shape."
        )
    if X.shape[0] < min_samples or X.shape[1] == 0:
        raise ValueError(
            f"X has {X.shape[0]} sample(s) and {X.shape[1]} feature(s), but needs at "
            f"least {min_samples} and 1."
        )
    example = chunk_example(X)
    if isinstance(example, np.ma.MaskedArray):
        example = np.empty((0, 0), dtype=_with_nan(X.dtype))
    # Whatever the example: an array built from delayed objects only guesses its kind.
    return X.map_blocks(_read_chunk, example.dtype, meta=_values(example))


def _read_chunk(chunk: Any, dtype: np.dtype) -> Any:
    if np.ma.is_masked(chunk) and dtype.kind != "f":
        raise ValueError(
            f"The dask X has masked values, which its dtype {dtype} cannot hold as "
            "NaN. Pass X.astype(float)."
        )
    return _values(chunk).astype(dtype, copy=False)


def _values(X: Any) -> Any:
    if sparse.issparse(X):
        return _canonical(X)
    if isinstance(X, pd.DataFrame):
        return _frame_values(X) if X.shape[1] else X
    if is_polars_table(X):
        # Otherwise a column of booleans or of nothing but nulls gives objects.
        other = [name for name, dtype in X.schema.items() if not dtype.is_numeric()]
        return X.cast(dict.fromkeys(other, float)) if other else X
    if isinstance(X, np.ma.MaskedArray):
        return fill_mask(X)
    if isinstance(X, np.ndarray) and X.dtype == object:
        return np.where(pd.isna(X), np.nan, X)
    return X


def _canonical(X: Any) -> Any:
    """Duplicate entries are summed in X's own dtype, as ``toarray`` sums them."""
    if X.ndim != 2:
        return X
    compressed = X if X.format in ("csr", "csc") else X.tocsc(copy=True)
    if not compressed.has_canonical_format:
        compressed = X.copy() if compressed is X else compressed
        compressed.sum_duplicates()
    return compressed


def _with_nan(dtype: np.dtype) -> np.dtype:
    return dtype if dtype.kind in "fc" else np.dtype(float)


def _check_column_labels(labels: NDArray | None) -> None:
    if labels is None:
        return
    if (repeated := (index := pd.Index(labels)).duplicated()).any():
        raise ValueError(
            f"X has repeated feature names: {first_few(labels[repeated])}. Make them "
            "unique, or combine the columns of each name."
        )
    # What pandas and polars call the row numbers that a CSV file was written with.
    if labels[0] in ("Unnamed: 0", ""):
        warn(
            f"The first column of X, {labels[0]!r}, looks like row numbers but is "
            "tested as a feature. Drop it, or read the file with index_col=0.",
            InputWarning,
        )
    if totals := [label for label in _COUNTER_TOTALS if label in index]:
        warn(
            f"X has the columns {first_few(totals)}, which count the reads that belong "
            "to no gene. They distort the size factors and are tested as genes. Drop "
            "them.",
            InputWarning,
        )
    if labels[-1] == "__index_level_0__":
        warn(
            f"The last column of X, {labels[-1]!r}, is a pandas index that Arrow has "
            "stored, but is tested as a feature. Drop it.",
            InputWarning,
        )


def _frame_values(X: pd.DataFrame) -> Any:
    dtypes = set(X.dtypes)
    if all(
        isinstance(d, pd.SparseDtype)
        and d.fill_value is not pd.NA
        and d.fill_value == 0
        for d in dtypes
    ):
        return X.sparse.to_coo().tocsc()
    plain = all(isinstance(dtype, np.dtype) and dtype.kind != "O" for dtype in dtypes)
    if plain and (len(dtypes) == 1 or np.dtype(bool) not in dtypes):
        return X.to_numpy()
    if np.dtype(object) in dtypes:  # pandas would cast its NA before replacing it.
        return X.to_numpy(dtype=object, na_value=np.nan).astype(float)
    return X.to_numpy(dtype=float, na_value=np.nan)


def _why_not_numbers(X: Any, columns: list[int], labels: NDArray | None) -> str:
    """One stray word makes text of a whole sample, and so of every feature."""
    table = X if hasattr(X, "columns") else np.asarray(X)
    table = getattr(table, "iloc", table)
    stray = ((j, not_numbers(table[:, j])) for j in columns)
    shown = dict(islice(((j, words) for j, words in stray if words), 6))
    names = [j if labels is None else labels[j] for j in shown or columns]
    message = f"X must hold only numbers, unlike the columns {first_few(names)}"
    if not shown:
        return (
            f"{message}, which hold them as text or categories. {_NOT_FEATURES} "
            "If they are features, pass X.astype(float)."
        )
    words = dict.fromkeys(word for words in shown.values() for word in words)
    return (
        f"{message}, which hold {first_few(words)}. {_NOT_FEATURES} Replace a code "
        "for a value that was not measured by NaN, and pass X.astype(float). Check "
        "the decimal mark too."
    )


def non_numeric_columns(X: Any) -> list[int]:
    if isinstance(X, pd.DataFrame):
        dtypes = X.dtypes.to_numpy()
        suspect = {dtype for dtype in set(dtypes) if dtype.kind not in "biufc"}
        return [
            j
            for j in (range(len(dtypes)) if suspect else ())
            if dtypes[j] in suspect
            and (dtypes[j] != np.dtype(object) or not _holds_numbers(X.iloc[:, j]))
        ]
    if is_polars_table(X):
        return [
            j
            for j, (name, dtype) in enumerate(X.schema.items())
            if not (dtype.is_numeric() or str(dtype) == "Boolean")
            and X[name].null_count() < len(X)
        ]
    if sparse.issparse(X):
        return []
    values = np.asarray(X)
    if values.ndim != 2 or values.dtype.kind not in "OSU":
        return []
    return [
        j
        for j, column in enumerate(values.T)
        if any(isinstance(value, str | bytes) for value in column)
    ]


def _holds_numbers(column: pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(column.dropna())
    return kind in _NUMBERS
