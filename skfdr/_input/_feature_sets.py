"""A set of features, as the user names it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._input._matrix import index_labels
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning


def find_features(
    name: str, given: Any, labels: NDArray | None, n_features: int
) -> NDArray:
    """The sorted positions of the features that names, positions or a mask point to."""
    is_unordered = isinstance(given, set | frozenset)
    values = np.array(list(given) if is_unordered else given, dtype=object)
    kind = pd.api.types.infer_dtype(values, skipna=False) if values.ndim == 1 else None
    if kind == "boolean":
        return _from_mask(name, given, labels, n_features)
    if kind in ("integer", "empty"):
        positions = values.astype(np.intp)
        return np.unique(_from_positions(name, positions, labels, n_features))
    if kind == "string":
        return _from_names(name, values, labels, n_features)
    raise ValueError(
        f"{name} must be a list of feature names or of positions, or a boolean mask; "
        f"got {first_few(values.ravel())}."
        + (" For the names in a Series, pass its index." * isinstance(given, pd.Series))
    )


def check_feature_order(name: str, values: Any, labels: NDArray | None) -> None:
    """Values for each feature go by position, which their own index may belie."""
    named = index_labels(getattr(values, "index", None))
    if named is not None and labels is None:
        warn(
            f"{name} has feature names in its index, but X has none, so it is applied "
            f"by position. Give X its column names, or pass {name}.to_numpy() if the "
            "order is that of the columns.",
            InputWarning,
        )
    elif named is not None and labels is not None and not np.array_equal(named, labels):
        raise ValueError(
            f"The index of {name} does not list the features in their order. Reindex "
            "it by the feature names."
        )


def _from_mask(
    name: str, mask: Any, labels: NDArray | None, n_features: int
) -> NDArray:
    if len(mask) != n_features:
        raise ValueError(
            f"{name} is a mask of {len(mask)} features, but X has {n_features}."
        )
    if isinstance(mask, pd.Series) and index_labels(mask.index) is not None:
        names, known = mask.index.astype(str), _names(labels, n_features)
        if set(names) == set(known):  # As a column of summary(), which is sorted.
            return np.flatnonzero(known.isin(names[mask.to_numpy(dtype=bool)]))
    check_feature_order(name, mask, labels)
    return np.flatnonzero(np.asarray(mask, dtype=bool))


def _from_positions(
    name: str, positions: NDArray, labels: NDArray | None, n_features: int
) -> NDArray:
    if (
        positions.size
        and labels is not None
        and pd.api.types.infer_dtype(labels) == "integer"
    ):
        raise ValueError(
            f"{name} holds whole numbers, which could be positions or the names "
            "that X gives its features. Pass the names as text, or a boolean mask."
        )
    if (outside := positions[(positions < 0) | (positions >= n_features)]).size:
        raise ValueError(
            f"{name} holds the positions {first_few(outside)}, but those of X "
            f"run from 0 to {n_features - 1}."
        )
    if positions.size == n_features > 2 and positions.max() == 1:
        raise ValueError(
            f"{name} holds 0 and 1 for every feature. If it is a mask, make it boolean."
        )
    return positions


def default_names(n_features: int) -> list[str]:
    """What the features are called if X does not name them."""
    return [f"x{j}" for j in range(n_features)]


def _names(labels: NDArray | None, n_features: int) -> pd.Index:
    """As ``summary()`` shows them."""
    if labels is None:
        return pd.Index(default_names(n_features))
    return pd.Index([str(label) for label in labels])


def _from_names(
    name: str, names: NDArray, labels: NDArray | None, n_features: int
) -> NDArray:
    known = _names(labels, n_features)
    if not (unknown := ~pd.Index(names).isin(known)).any():
        return np.flatnonzero(known.isin(names))
    if labels is None:
        raise ValueError(
            f"{name} names {first_few(names)}, but X has no feature names. Pass a "
            "table with named columns, or give positions."
        )
    raise ValueError(f"{name} names {first_few(names[unknown])}, which X lacks.")
