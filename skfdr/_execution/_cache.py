"""``memory``: the costly part of a fit, stored on disk."""

import os
from collections.abc import Callable
from typing import Any, TypeVar

import joblib
import numpy as np
from joblib.memory import MemorizedFunc
from scipy import sparse
from sklearn.utils.validation import check_memory

from skfdr._execution._features import Features
from skfdr._execution._runner import Runner
from skfdr._input._containers import is_dask_array
from skfdr._input._feature_names import are_default_names
from skfdr._input._provenance import normalised_on_controls, recall_names
from skfdr._messages import KEEP_NAMES
from skfdr._warnings import callers, warn
from skfdr.exceptions import InputWarning

T = TypeVar("T")


def cached(memory: Any, key: Callable, matrix: Any, compute: Callable[[], T]) -> T:
    """Return ``compute()``, which depends on nothing but ``key()`` and ``matrix``."""
    if memory is None:
        return compute()
    if isinstance(memory, os.PathLike):
        memory = os.fspath(memory)
    from skfdr import __version__  # Not yet set while the package imports this module.

    stored = check_memory(memory).cache(_analysis, ignore=["compute"])
    if is_dask_array(matrix):  # Its graph does not change when its files do.
        everything = Features(matrix, Runner(), np.ones(matrix.shape[1], dtype=bool))
        matrix = list(everything.map(_digest))
    return stored((__version__, key(), _stored_values(matrix)), compute)


def check_not_cached(result: Any) -> None:
    """Warn if ``Pipeline(memory=)`` is about to store a matrix without its notes.

    The later steps would get them in this fit but not in the next, and their own
    entries would outlive a change of the names.
    """
    if not any(isinstance(f.f_locals.get("self"), MemorizedFunc) for f in callers()):
        return
    if not (isinstance(result, np.ndarray) or is_dask_array(result)):
        return
    names = recall_names(result).columns
    if normalised_on_controls(result) or not (
        names is None or are_default_names(names)
    ):
        warn(
            "The cache will drop the names of the features, and any note that "
            "control_genes fixed the zero, so later fits can fail or differ from this "
            f"one. {KEEP_NAMES}",
            InputWarning,
        )


def _stored_values(matrix: Any) -> Any:
    """A sparse matrix without the flags that scipy notes on it as it is used."""
    if not sparse.issparse(matrix):
        return matrix
    if matrix.format not in ("csr", "csc"):
        matrix = matrix.tocsc()
    return matrix.format, matrix.shape, matrix.data, matrix.indices, matrix.indptr


def _digest(chunk: Any, _: slice) -> str:
    return joblib.hash(_stored_values(chunk))


def _analysis(key: tuple, compute: Callable[[], T]) -> T:
    return compute()
