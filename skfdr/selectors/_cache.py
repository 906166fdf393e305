"""``memory``: the costly part of a fit, stored with the warnings that it gave."""

import os
import pickle
import warnings
from collections.abc import Callable
from typing import Any

import joblib
import numpy as np
from sklearn.utils.validation import check_memory

from skfdr._warnings import warn
from skfdr.resampling._features import Features
from skfdr.resampling._runner import Runner, is_dask_array


def cached(memory: Any, key: tuple, matrix: Any, compute: Callable[[], dict]) -> dict:
    """Return ``compute()``, which depends on nothing but ``key`` and ``matrix``."""
    if memory is None:
        return compute()
    if isinstance(memory, os.PathLike):
        memory = os.fspath(memory)
    from skfdr import __version__  # Not yet set while the package imports this module.

    stored = check_memory(memory).cache(_analysis, ignore=["compute"])
    if is_dask_array(matrix):  # Its graph does not change when its files do.
        everything = Features(matrix, Runner(), np.ones(matrix.shape[1], dtype=bool))
        matrix = list(everything.map(_fingerprint))
    try:
        attributes, raised = stored((__version__, key, matrix), compute)
    except pickle.PicklingError as error:
        raise ValueError(
            "memory needs a score_func that can be imported by name, not a lambda or a "
            "nested function."
        ) from error
    for warning in raised:
        warn(warning, type(warning))
    return attributes


def _fingerprint(chunk: Any, _: slice) -> str:
    return joblib.hash(chunk)


def _analysis(key: tuple, compute: Callable[[], dict]) -> tuple[dict, list]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        attributes = compute()
    return attributes, [record.message for record in caught]
