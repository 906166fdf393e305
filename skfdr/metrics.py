"""How good a selection is, when the truth is known.

The measures are those of Datta and Datta (2005). Each is a share, and is 0 when
it is a share of nothing, so that its mean over simulated studies is the usual rate.
Two Series are matched by their index, and anything else by position.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

__all__ = [
    "false_discovery_proportion",
    "false_nondiscovery_proportion",
    "sensitivity",
    "specificity",
]


def false_discovery_proportion(truth: ArrayLike, selected: ArrayLike) -> float:
    """Share of the selected features that are null.

    Its mean over repeated studies is the false discovery rate.

    Parameters
    ----------
    truth : array-like of bool of shape (n_features,)
        True for the non-null features.
    selected : array-like of bool of shape (n_features,)
        True for the selected features, as from ``selector.get_support()``.

    Returns
    -------
    float
        Between 0 and 1; 0 if nothing is selected.

    Examples
    --------
    >>> from skfdr.metrics import false_discovery_proportion
    >>> false_discovery_proportion([1, 1, 1, 0], [1, 0, 0, 1])
    0.5
    """
    truth, selected = _check_masks(truth, selected)
    return _share(~truth, among=selected)


def false_nondiscovery_proportion(truth: ArrayLike, selected: ArrayLike) -> float:
    """Share of the unselected features that are non-null.

    Parameters
    ----------
    truth : array-like of bool of shape (n_features,)
        True for the non-null features.
    selected : array-like of bool of shape (n_features,)
        True for the selected features, as from ``selector.get_support()``.

    Returns
    -------
    float
        Between 0 and 1; 0 if everything is selected.

    Examples
    --------
    >>> from skfdr.metrics import false_nondiscovery_proportion
    >>> false_nondiscovery_proportion([1, 1, 0, 0, 0], [1, 0, 0, 0, 0])
    0.25
    """
    truth, selected = _check_masks(truth, selected)
    return _share(truth, among=~selected)


def sensitivity(truth: ArrayLike, selected: ArrayLike) -> float:
    """Share of the non-null features that are selected.

    Parameters
    ----------
    truth : array-like of bool of shape (n_features,)
        True for the non-null features.
    selected : array-like of bool of shape (n_features,)
        True for the selected features, as from ``selector.get_support()``.

    Returns
    -------
    float
        Between 0 and 1; 0 if no feature is non-null.

    Examples
    --------
    >>> from skfdr.metrics import sensitivity
    >>> sensitivity([1, 1, 1, 1, 0], [1, 0, 0, 0, 1])
    0.25
    """
    truth, selected = _check_masks(truth, selected)
    return _share(selected, among=truth)


def specificity(truth: ArrayLike, selected: ArrayLike) -> float:
    """Share of the null features that are not selected.

    Parameters
    ----------
    truth : array-like of bool of shape (n_features,)
        True for the non-null features.
    selected : array-like of bool of shape (n_features,)
        True for the selected features, as from ``selector.get_support()``.

    Returns
    -------
    float
        Between 0 and 1; 0 if no feature is null.

    Examples
    --------
    >>> from skfdr.metrics import specificity
    >>> specificity([1, 0, 0, 0, 0], [1, 1, 0, 0, 0])
    0.75
    """
    truth, selected = _check_masks(truth, selected)
    return _share(~selected, among=~truth)


def _share(mask: NDArray[np.bool_], *, among: NDArray[np.bool_]) -> float:
    return float(mask[among].mean()) if among.any() else 0.0


def _check_masks(
    truth: ArrayLike, selected: ArrayLike
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    selected = _in_order_of(truth, selected)
    truth, selected = _as_mask(truth, "truth"), _as_mask(selected, "selected")
    if truth.size != selected.size:
        raise ValueError(
            f"truth has {truth.size} entries and selected has {selected.size}. Both "
            "must be masks with one entry per feature."
        )
    return truth, selected


def _in_order_of(truth: ArrayLike, selected: ArrayLike) -> ArrayLike:
    if not isinstance(selected, pd.Series):
        return selected
    if isinstance(truth, pd.Series):
        names, given = truth.index.map(str), selected.index.map(str)
        if names.equals(given):
            return selected
        if names.is_unique and sorted(names) == sorted(given):
            return selected.iloc[given.get_indexer(names)]
        if len(names) == len(given) and names.isin(given).any():
            raise ValueError(
                "truth and selected name different features, or repeat a name. Give "
                "both the same index, or pass arrays in the same order."
            )
    if selected.index.name == "feature":
        warn(
            "selected is matched to truth by position, but summary() lists the "
            "features best first. Pass selector.get_support(), or give truth the "
            "features' names as its index.",
            InputWarning,
        )
    return selected


def _as_mask(values: ArrayLike, name: str) -> NDArray[np.bool_]:
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be a mask with one entry per feature; got shape "
            f"{array.shape}."
        )
    if array.dtype != bool:
        # A set compares by hash first, so pandas.NA is reported and does not raise.
        others = [value for value in array.tolist() if value not in {0, 1}]
        if others:
            raise ValueError(
                f"{name} must hold only True and False, or 1 and 0; got {others[:5]}. "
                "Pass a mask, such as selector.get_support(), not indices or names."
            )
    return array.astype(bool, copy=False)
