"""Per-sample information (y, covariates, blocks), checked and turned into numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from skfdr._input._containers import (
    column_names,
    is_sliced_by_folds,
    plain_column,
    unwrap_samples,
)
from skfdr._input._sample_ids import TRANSPOSE, check_alignment
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

_NUMERIC = {"floating", "integer", "mixed-integer-float", "decimal"}
# polars, unlike pandas, reads these as text.
_MISSING_CODES = ["NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL", "<NA>"]
_TEMPORAL = {"datetime64", "datetime", "date", "timedelta64", "timedelta"}
_DROP_OR_FILL = (
    'Drop those samples or fill the values in. If "NA" is a real label, use dtype '
    '"category".'
)


def read_rows(values: Any, name: str, X: Any, n_samples: int) -> pd.DataFrame:
    """One row for each sample of X."""
    table = as_frame(values, name)
    check_alignment(table.index, name, X)
    if len(table) != n_samples:
        hint = _length_hint(values, name, X, len(table), n_samples)
        raise ValueError(
            f"X has {n_samples} rows, but {name} has {len(table)}: inconsistent "
            f"numbers of samples.{hint}"
        )
    return table.reset_index(drop=True)


def check_beside(y: Any, X: Any, shape: tuple[int, int]) -> None:
    """For a step that does not use y, but may be the last to see the names of X."""
    if isinstance(y, pd.Series | pd.DataFrame):
        check_alignment(y.index, "y", X)
    length = len(y) if isinstance(y, list) else getattr(y, "shape", ())[:1]
    if shape[0] != shape[1] and length in (shape[1], shape[1:]):
        raise ValueError(
            f"X has {shape[0]} rows and {shape[1]} columns, and y has {shape[1]} "
            f"values. {TRANSPOSE}"
        )


def check_complete(
    table: pd.DataFrame, name: str, remedies: Mapping[int, str] | None = None
) -> pd.DataFrame:
    """The table with plain columns, or an error for what is missing.

    ``remedies`` has the advice for columns, by position, that need their own.
    """
    table = table.copy(deep=False)
    for position, (label, given) in enumerate(list(table.items())):
        if (column := plain_column(given)) is not given:
            table.isetitem(position, column)
        if (missing := _is_missing(column)).any():
            where = name if table.shape[1] == 1 else f"{name} column {label!r}"
            raise ValueError(
                f"{where} is missing (NaN, None, NA or blank) or infinite for "
                f"{missing.sum()} samples, at positions "
                f"{first_few(np.flatnonzero(missing))}. "
                + (remedies or {}).get(position, _DROP_OR_FILL)
            )
    return table


def _is_missing(column: pd.Series) -> NDArray:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return ~np.isfinite(column.to_numpy())
    missing = column.isna() | column.map(_is_blank).astype(bool)
    if not isinstance(column.dtype, pd.CategoricalDtype):
        missing |= column.astype(object).isin(_MISSING_CODES)
    return missing.to_numpy()


def read_column(values: Any, name: str, X: Any, n_samples: int) -> pd.Series:
    table = check_complete(read_rows(values, name, X, n_samples), name)
    return only_column(table, name)


def only_column(table: pd.DataFrame, name: str) -> pd.Series:
    if table.shape[1] != 1:
        survival = (
            'For an event and its time, use design="survival", or in a pipeline '
            "scikit-survival's Surv.from_arrays(event, time). Otherwise pass"
        )
        raise ValueError(
            f"{name} should be a 1d array, got an array of shape {table.shape}. "
            f"{survival if (name, table.shape[1]) == ('y', 2) else 'Pass'} one column; "
            "further sample information goes in covariates=."
        )
    return table.iloc[:, 0]


def as_quantity(column: pd.Series) -> NDArray | None:
    """The column as numbers (dates and durations in days), or None for labels."""
    kind = pd.api.types.infer_dtype(column)
    if kind in _TEMPORAL:
        values = pd.Series(column.tolist())
        if not kind.startswith("timedelta"):
            values = pd.to_datetime(values)
            values -= values.min()
        return (values / pd.Timedelta(days=1)).to_numpy(dtype=float)
    return column.to_numpy(dtype=float) if kind in _NUMERIC else None


def encode_labels(column: pd.Series, name: str) -> tuple[NDArray, NDArray]:
    """The sorted distinct labels, as scikit-learn sorts classes, and their codes."""
    if column.dtype in (bool, np.int64):
        return np.unique(column.to_numpy(), return_inverse=True)
    codes, distinct = pd.factorize(column)  # Hashing first spares sorting objects.
    values = distinct.to_numpy(dtype=object)
    try:
        labels, places = np.unique(values, return_inverse=True)
    except TypeError:
        one_of_each = {type(value): value for value in values[::-1]}.values()
        raise ValueError(
            f"{name} mixes types, such as numbers and text: "
            f"{first_few(one_of_each)}. Convert it to one type."
        ) from None
    codes = places[codes]
    if not isinstance(labels[0], str):
        return pd.Series(labels).infer_objects().to_numpy(), codes
    plain = pd.Series(["".join(label.split()).casefold() for label in labels])
    if (alike := plain.duplicated(keep=False)).any():
        warn(
            f"{name} has labels that differ only in case or spaces: "
            f"{first_few(labels[alike])}. They are treated as different; make them "
            "equal if they are not.",
            InputWarning,
        )
    return labels, codes


def reject_numbers_as_text(column: pd.Series, levels: NDArray, name: str) -> None:
    """A stray "n/a" or a decimal comma makes a reader take numbers for labels."""
    if isinstance(column.dtype, pd.CategoricalDtype) or not isinstance(levels[0], str):
        return
    numeric = pd.Series(levels).str.fullmatch(r"\s*[-+]?\d*[.,]?\d+([eE][-+]?\d+)?\s*")
    if numeric.sum() > max(5, len(column) / 3):
        odd = levels[~numeric.to_numpy(dtype=bool)]
        raise ValueError(
            f"{name} holds numbers as text: {first_few(odd if odd.size else levels)}. "
            'Use dtype "category" if these are labels, such as batch numbers; convert '
            "a quantity to numbers."
        )


def _is_blank(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return isinstance(value, float | np.floating) and not np.isfinite(value)


def _length_hint(values: Any, name: str, X: Any, length: int, n_samples: int) -> str:
    names = column_names(X)
    n_features = np.shape(X)[1] if names is None else len(names)
    if length == n_features:
        return f" {TRANSPOSE}"
    if length == n_features - 1:
        return " If the features are in rows, make their ids the index and pass X.T."
    if (name, length) == ("y", 2):
        return " An event and its time go in two columns, as np.c_[event, time]."
    if length > n_samples and not is_sliced_by_folds(values):
        return (
            f" Cross-validation does not slice a {type(values).__name__} by folds: "
            f"pass {name} as a DataFrame."
        )
    texts = isinstance(values, list) and all(isinstance(v, str) for v in values)
    return " Pass the values, not column names." if texts and name != "y" else ""


def as_frame(values: Any, name: str) -> pd.DataFrame:
    values = unwrap_samples(values)
    if isinstance(values, pd.DataFrame | pd.Series | pd.Index | ExtensionArray | dict):
        return pd.DataFrame(values)
    if isinstance(values, np.ndarray) and values.dtype.names and values.ndim == 1:
        return pd.DataFrame(
            {field: values[field].tolist() for field in values.dtype.names}
        )
    if np.ma.is_masked(values):
        values = values.tolist()
    # As objects, a list's numbers and NaN do not turn into text beside its labels.
    array = np.asarray(
        values, dtype=object if isinstance(values, list | tuple) else None
    )
    if array.ndim not in (1, 2) or array.dtype.kind == "c":
        raise ValueError(
            f"{name} must have one real value, label or row per sample, got "
            f"{array.dtype} of shape {array.shape}. Pass the values, not column names."
        )
    table = pd.DataFrame(array)
    return table.infer_objects() if array.dtype == object else table
