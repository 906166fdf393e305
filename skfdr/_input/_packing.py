"""pandas objects as plain arrays while an estimator is stored, as skops needs."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from pandas.api.extensions import ExtensionArray

_BUILD = {
    "table": lambda arrays, index, columns: pd.DataFrame(
        {j: pd.Series(a, index, a.dtype) for j, a in enumerate(arrays)}, index
    ).set_axis(columns, axis=1),
    "series": lambda values, index, name: pd.Series(values, index, values.dtype, name),
    "levels": lambda levels, names: pd.MultiIndex.from_arrays(levels, names=names),
    "range": lambda *given: pd.RangeIndex(*given[:3], name=given[3]),
    "index": lambda values, name: pd.Index(values, values.dtype, name=name),
    "categories": pd.Categorical.from_codes,
    "array": pd.array,
    "list": lambda *items: list(items),
}


@dataclass
class Packed:
    kind: str
    parts: list


def pack(value: Any) -> Any:
    """Anything else stays as it is, and so do dtypes that no text describes."""
    if isinstance(value, pd.DataFrame):
        columns = _packed("list", *(column.array for _, column in value.items()))
        return _packed("table", columns, value.index, value.columns)
    if isinstance(value, pd.Series):
        return _packed("series", value.array, value.index, value.name)
    if isinstance(value, pd.MultiIndex):
        levels = _packed("list", *map(value.get_level_values, range(value.nlevels)))
        return _packed("levels", levels, list(value.names))
    if isinstance(value, pd.RangeIndex):
        return _packed("range", value.start, value.stop, value.step, value.name)
    if isinstance(value, pd.Index):
        return _packed("index", value.array, value.name)
    if isinstance(value, pd.Categorical):
        return _packed("categories", value.codes, value.categories, bool(value.ordered))
    if type(value) is pd.arrays.NumpyExtensionArray:
        return value.to_numpy()
    if isinstance(value, ExtensionArray) and _has_name(value.dtype):
        return _packed("array", value.to_numpy(object, na_value=None), str(value.dtype))
    if type(value) is dict:
        return {key: pack(item) for key, item in value.items()}
    return value


def unpack(value: Any) -> Any:
    if isinstance(value, Packed):
        return _BUILD[value.kind](*map(unpack, value.parts))
    if type(value) is dict:
        return {key: unpack(item) for key, item in value.items()}
    return value


def _has_name(dtype: Any) -> bool:
    try:
        return pd.api.types.pandas_dtype(str(dtype)) == dtype
    except (TypeError, NotImplementedError):
        return False


def _packed(kind: str, *parts: Any) -> Packed:
    return Packed(kind, list(map(pack, parts)))
