"""What our transformers note on the matrix that they return.

scikit-learn passes a bare matrix from step to step, which cannot hold names. So they
ride on the object itself, and count only while it has the values that it was given.
"""

import zlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

# Notes are of built-in types, so that a user's pickled matrix opens without skfdr.
_NAMES, _ON_CONTROLS = "_skfdr_names", "_skfdr_normalised_on_controls"


class Names(NamedTuple):
    rows: pd.Index | None = None
    columns: NDArray | None = None


class _Owner:
    """An ndarray takes no attributes, but this, as its ``base``, does."""

    def __init__(self, values: NDArray) -> None:
        self.values = values

    @property
    def __array_interface__(self) -> dict[str, Any]:
        return self.values.__array_interface__


def with_notes(matrix: Any, names: Names, *, on_controls: bool) -> Any:
    """A new matrix or table, marked in place, or else a marked view of it."""
    if isinstance(matrix, np.ndarray) and matrix.dtype.kind not in "biufO":
        return matrix  # No later step tests it.
    if type(matrix) is np.ndarray:
        matrix = np.asarray(_Owner(matrix))
    if names.columns is not None:
        _notes(matrix)[_NAMES] = _digest(matrix), *names
    if on_controls:
        _notes(matrix)[_ON_CONTROLS] = True
    return matrix


def recall_names(matrix: Any) -> Names:
    digest, *names = _notes(matrix).get(_NAMES, [None])
    return Names(*names) if names and digest == _digest(matrix) else Names()


def normalised_on_controls(X: Any) -> bool:
    """Whether X comes from ``CountNormalizer(control_genes=...)``.

    Unlike the names, that stays true of a view or a pandas subset, in any order.
    """
    return _ON_CONTROLS in _notes(X)


def _notes(matrix: Any) -> dict:
    if isinstance(matrix, pd.DataFrame):
        return matrix.attrs
    while type(matrix) is np.ndarray:
        matrix = matrix.base
    return getattr(matrix, "__dict__", {})


def _digest(matrix: Any) -> tuple:
    """What any edit or reordering changes."""
    if sparse.issparse(matrix):
        if not matrix.has_canonical_format:  # scipy may sort it in place, as it reads.
            matrix = matrix.copy()
            matrix.sum_duplicates()
        parts = matrix.data, matrix.indices, matrix.indptr
        return matrix.shape, *map(_digest, parts)
    if not isinstance(matrix, np.ndarray):
        return (matrix.name,)  # Dask renames an array that is assigned to.
    values = np.asarray(matrix)
    layout = values.shape, values.strides, values.dtype.str
    return *layout, zlib.crc32(values.ravel("K").data)
