"""The names of a matrix that one of our transformers has returned.

scikit-learn passes a bare matrix from step to step, which cannot hold names. So they
are kept here while that very object lives. A copy or a part of it has none.
"""

import weakref
from typing import Any, NamedTuple

import pandas as pd
from numpy.typing import NDArray


class Names(NamedTuple):
    rows: pd.Index | None = None
    columns: NDArray | None = None


_names: dict[int, tuple[tuple[int, ...], Names]] = {}


def remember_names(matrix: Any, names: Names) -> None:
    if names.rows is not None or names.columns is not None:
        owner = _owner(matrix)
        _names[id(owner)] = matrix.shape, names
        weakref.finalize(owner, _names.pop, id(owner), None)


def recall_names(matrix: Any) -> Names:
    shape, names = _names.get(id(_owner(matrix)), (None, Names()))
    return names if shape is not None and shape == matrix.shape else Names()


def _owner(matrix: Any) -> Any:
    """An old dask array takes no weak reference, but its graph does."""
    return matrix.dask if type(matrix).__module__ == "dask.array.core" else matrix
