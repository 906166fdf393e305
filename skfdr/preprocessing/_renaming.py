"""New names for columns, and the average of those that then share one."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from skfdr._input._containers import chunk_example, is_dask_array
from skfdr._input._feature_names import ids_as_text
from skfdr._input._matrix import result_dtype
from skfdr._messages import first_few


def renamed(labels: NDArray, rename: Any) -> pd.Index:
    """The labels as text, each with its new name unless that is missing or blank."""
    names = ids_as_text(labels)
    if rename is None:
        return names
    if isinstance(rename, Mapping | pd.Series):
        new = _lookup(rename, names)
    elif callable(rename):
        new = _as_text(pd.Series(list(map(rename, labels)), names, object))
        new = new[~new.index.duplicated()]
    else:
        raise ValueError(
            "rename must be a mapping, a Series or a function from old names to new "
            f"ones, or None; got {type(rename).__name__}. From a table, pass "
            "table.set_index(old_column)[new_column]."
        )
    found = new.reindex(names).to_numpy()
    return pd.Index(np.where(pd.isna(found), names, found))


def _lookup(rename: Any, names: pd.Index) -> pd.Series:
    new = pd.Series(list(rename.values()) if isinstance(rename, Mapping) else rename)
    new = new.set_axis(ids_as_text(list(rename.keys())))
    new = _as_text(new[new.index.isin(names)])
    new = new[~new.rename_axis("old").reset_index(name="new").duplicated().to_numpy()]
    if (several := new.index[new.index.duplicated()].unique()).size:
        raise ValueError(
            f"rename gives several names to {first_few(several)}. Keep one for each, "
            "or none, as by rename[~rename.index.duplicated(keep=False)]."
        )
    return new


def _as_text(new: pd.Series) -> pd.Series:
    new = new.dropna()
    if lists := [old for old, name in new.items() if not pd.api.types.is_scalar(name)]:
        raise ValueError(
            f"rename must give each column one name, unlike {first_few(lists)}, which "
            "get a collection of them."
        )
    new = pd.Series(ids_as_text(new.tolist()), new.index, object)
    return new[[bool(name.strip()) for name in new]]


def average_columns(matrix: Any, places: NDArray) -> tuple[Any, NDArray]:
    """One column for each distinct place, the mean of its observed values."""
    groups, distinct = pd.factorize(places)
    if distinct.size == places.size:
        return matrix, places
    if not is_dask_array(matrix):
        return _average(groups, matrix), distinct
    rows = matrix.rechunk(("auto", -1))
    return rows.map_blocks(
        partial(_average, groups),
        chunks=(rows.chunks[0], (distinct.size,)),
        meta=chunk_example(matrix).astype(result_dtype(matrix)),
    ), distinct


def _average(groups: NDArray, matrix: Any) -> Any:
    dtype, sizes = result_dtype(matrix), np.bincount(groups)
    members = sparse.csr_array((np.ones(groups.size), (np.arange(groups.size), groups)))
    if not sparse.issparse(matrix):
        gaps = np.isnan(matrix := matrix.astype(float, copy=False))
        with np.errstate(invalid="ignore"):
            means = np.where(gaps, 0, matrix) @ members / (sizes - gaps @ members)
        return means.astype(dtype)
    values = sparse.csr_array(matrix, dtype=float, copy=True)
    gaps = values.copy()
    gaps.data = np.isnan(values.data).astype(float)
    values.data[gaps.data > 0] = 0
    # As complex numbers, the sums and the counts of gaps are stored in the same places.
    both = (values + 1j * gaps) @ members
    with np.errstate(invalid="ignore"):
        both.data = both.data.real / (sizes[both.indices] - both.data.imag)
    both.sort_indices()
    return type(matrix)(both, dtype=dtype)
