"""A set of features, as the user names it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._input._feature_names import are_default_names, default_names
from skfdr._input._matrix import index_labels
from skfdr._messages import KEEP_NAMES, first_few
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


def split_off_absent(given: Any, labels: NDArray | None) -> tuple[Any, int]:
    """The names that X has, if it has any, and the number of the others."""
    is_unordered = isinstance(given, set | frozenset)
    names = np.array(list(given) if is_unordered else given, dtype=object)
    if labels is None or names.ndim != 1 or not all(isinstance(n, str) for n in names):
        return given, 0
    known = pd.Index(names).isin(_names(labels, labels.size))
    if known.all() or not known.any():
        return given, 0
    absent = pd.unique(names[~known])
    warn(
        f"X lacks {absent.size} of the features named ({first_few(absent)}). Nothing "
        "is known of them, so each counts as false. If they were not filtered out "
        "before the fit, check their spelling.",
        InputWarning,
    )
    return names[known], absent.size


def check_own_names(given: Any, positions: NDArray, selected: NDArray) -> None:
    """To a selector without names x7 is column 7, but to its pipeline it may not be.

    Only the index of ``summary()``, and the selection itself, are surely its own.
    """
    if (
        isinstance(next(iter(given), None), str)
        and getattr(given, "name", None) != "feature"
        and not np.array_equal(positions, np.flatnonzero(selected))
    ):
        warn(
            f"The selector was fitted without feature names, so {first_few(given)} "
            "are read as positions in the matrix that it got. In a pipeline's "
            "get_feature_names_out() they mean other features, if an earlier step "
            "drops any. Pass a mask, such as the selector's get_support(). "
            + KEEP_NAMES,
            InputWarning,
        )


def check_feature_order(name: str, values: Any, labels: NDArray | None) -> None:
    """Values for each feature go by position, which their own index may belie."""
    named = index_labels(getattr(values, "index", None))
    if named is None:
        return
    if labels is None or (are_default_names(labels) and set(named).isdisjoint(labels)):
        warn(
            f"{name} has feature names in its index, but X has none, so it is applied "
            f"by position. Give X its column names, or pass {name}.to_numpy() if the "
            f"order is that of the columns. {KEEP_NAMES}",
            InputWarning,
        )
    elif not np.array_equal(named, labels):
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
            return _places(name, names[mask.to_numpy(dtype=bool)], known)
    check_feature_order(name, mask, labels)
    return np.flatnonzero(np.asarray(mask, dtype=bool))


def _from_positions(
    name: str, positions: NDArray, labels: NDArray | None, n_features: int
) -> NDArray:
    if positions.size and labels is not None and _could_be_names(positions, labels):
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


def _could_be_names(numbers: NDArray, labels: NDArray) -> bool:
    if pd.api.types.infer_dtype(labels) == "integer":
        return True
    # Numeric ids are text in an AnnData, and after a step with set_output.
    places = {str(label): j for j, label in enumerate(labels)}
    named = {places.get(str(number)) for number in numbers}
    return None not in named and named != set(numbers)


def _places(name: str, names: Any, known: pd.Index) -> NDArray:
    found = known.isin(names)
    if (repeated := known[found & known.duplicated()].unique()).size:
        raise ValueError(
            f"{name} names {first_few(repeated)}, which several features are called. "
            "Pass a boolean array in the order of the fit."
        )
    return np.flatnonzero(found)


def _names(labels: NDArray | None, n_features: int) -> pd.Index:
    """As ``summary()`` shows them."""
    if labels is None:
        return pd.Index(default_names(range(n_features)))
    return pd.Index([str(label) for label in labels])


def _from_names(
    name: str, names: NDArray, labels: NDArray | None, n_features: int
) -> NDArray:
    known = _names(labels, n_features)
    if not (unknown := ~pd.Index(names).isin(known)).any():
        return _places(name, names, known)
    if labels is None:
        raise ValueError(
            f"{name} names {first_few(names)}, but X has no feature names. Pass a "
            f"table with named columns, or give positions. {KEEP_NAMES}"
        )
    raise ValueError(f"{name} names {first_few(names[unknown])}, which X lacks.")
