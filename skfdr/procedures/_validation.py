"""Reading vectors of p-values and statistics, whichever library holds them."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# The missing markers of pandas and numpy, known by name so as not to import pandas.
_MISSING_TYPES = frozenset({"NoneType", "NAType", "MaskedConstant"})
_USE_BOUNDS = (
    "Do not make these NaN, which leaves them out. Get the exact values, or else take "
    'the bounds of p-values, as p.replace("<", "", regex=True).astype(float) does, '
    'with 1 for any such as ">0.05".'
)
_CONVERT_TEXT = (
    "Check the column, and convert text with pandas.to_numeric. Write NaN only for "
    'what was not tested, and 1 for a p-value such as "NS".'
)


def as_numbers(values: ArrayLike, name: str) -> Floats:
    """Return `values` as float64, with NaN for missing. May share their memory."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of equal length.") from error
    if array.ndim == 0:
        raise ValueError(
            f"{name} must be a list, array or Series; got {type(values).__name__}."
        )
    if array.dtype.kind not in "fiu":
        array = _from_objects(values, name)
    array = array.astype(np.float64, copy=False)
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    return array


def as_vector(values: ArrayLike, name: str) -> Floats:
    """Return one float64 per feature, with NaN for missing. May share memory."""
    # A whole table of results is refused for its shape, before its text is noticed.
    table = hasattr(values, "columns") and np.shape(values)[1:] != (1,)
    array = np.empty(np.shape(values)) if table else as_numbers(values, name)
    if array.ndim > 1 and array.shape[1:] != (1,):
        raise ValueError(
            f"{name} must be a vector with one value per feature; got shape "
            f"{array.shape}. Pass a single column, or flatten the array to treat "
            "all its entries as one family of tests."
        )
    return array.reshape(-1)


def check_pvalues(p: ArrayLike) -> Floats:
    """Return p-values as a float64 vector, with NaN for missing. May share memory."""
    p = as_vector(p, "p-values")
    invalid = (p < 0) | (p > 1)
    if invalid.any():
        raise ValueError(
            f"p-values must lie in [0, 1], but {list_offenders(p, invalid)}. Check "
            "that they are not logarithms, percentages or test statistics; clip mere "
            "rounding errors."
        )
    return p


def check_statistics(
    values: ArrayLike, null_statistics: ArrayLike
) -> tuple[Floats, Floats]:
    """Return observed and null statistics of the features that were tested."""
    statistics = as_vector(values, "statistics")
    null = as_numbers(null_statistics, "null_statistics")
    if null.ndim != 2 or null.shape[1] != statistics.size:
        raise ValueError(
            f"null_statistics must have shape (n_resamples, {statistics.size}), a row "
            f"per resample and a column per feature; got {null.shape}."
        )
    tested = ~np.isnan(statistics)
    incomplete = np.flatnonzero(np.isnan(null).any(axis=0) & tested)
    if incomplete.size:
        raise ValueError(
            f"null_statistics has missing values for {incomplete.size} features, "
            f"first at positions {incomplete[:5].tolist()}. Leave out those resamples, "
            "or set those features' observed statistics to NaN."
        )
    return statistics[tested], null[:, tested]


def skipping_missing(procedure: Callable[[Floats], Floats], values: Floats) -> Floats:
    """Apply `procedure` to the values that are present; NaN stays NaN."""
    missing = np.isnan(values)
    if missing.all():
        return np.full(values.shape, np.nan)
    if not missing.any():
        return procedure(values)
    result = np.full(values.shape, np.nan)
    result[~missing] = procedure(values[~missing])
    return result


def drop_missing(values: Floats) -> Floats:
    """Return the values that are present, without a copy if all are."""
    missing = np.isnan(values)
    return values[~missing] if missing.any() else values


def _from_objects(values: ArrayLike, name: str) -> Floats:
    # Read afresh, because numpy turns a list with one string into all strings.
    objects = np.array(values, dtype=object)
    missing = np.vectorize(_is_missing, otypes=[bool])(objects)
    invalid = ~(missing | np.vectorize(_is_number, otypes=[bool])(objects))
    if invalid.any():
        # One stray word makes text of a whole column, and is what has to be shown.
        stray = invalid & ~np.vectorize(_spells_number, otypes=[bool])(objects)
        bounded = any(str(word).strip()[:1] in ("<", ">") for word in objects[stray])
        raise ValueError(
            f"{name} must be numbers, but "
            f"{list_offenders(objects, stray if stray.any() else invalid)}. "
            + (_USE_BOUNDS if bounded else _CONVERT_TEXT)
        )
    objects[missing] = np.nan
    return objects.astype(np.float64)


def _is_missing(value: object) -> bool:
    return type(value).__name__ in _MISSING_TYPES


def _is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def _spells_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True


def not_numbers(values: Iterable) -> list:
    """The values that are neither missing, nor numbers, nor numbers as text."""
    odd = (v for v in values if not (_is_missing(v) or _spells_number(v)))
    return list({str(value): value for value in odd}.values())


def list_offenders(values: NDArray[Any], invalid: NDArray[np.bool_]) -> str:
    positions = np.flatnonzero(invalid)
    first = zip(values.ravel()[positions[:5]].tolist(), positions, strict=False)
    listed = ", ".join(f"{value!r} at position {at}" for value, at in first)
    more = ", ..." if positions.size > 5 else ""
    return f"found {positions.size} of {values.size} otherwise: {listed}{more}"
