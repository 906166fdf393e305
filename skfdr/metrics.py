"""How good a selection is, when the truth is known, and how stable it is.

The measures against the truth are those of Datta and Datta (2005). Each is a share, and
is 0 when it is a share of nothing, so that its mean over simulated studies is the usual
rate. Two Series are matched by their index, and anything else by position.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import Bunch

from skfdr import EvidenceScaler
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.selectors._selection import input_names

__all__ = [
    "false_discovery_proportion",
    "false_nondiscovery_proportion",
    "selection_stability",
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


def selection_stability(estimators: Iterable[Any]) -> Bunch:
    """How far selections from different samples agree, beyond chance.

    Folds share most of their samples, so new studies would agree less than they do.

    Parameters
    ----------
    estimators : list of fitted selectors, pipelines or searches
        At least two, as ``cross_validate(..., return_estimator=True)["estimator"]``.
        A pipeline's selection is what its last selector or ``EvidenceScaler`` keeps,
        out of all the features that its first step was given. They are matched by name.
        If that selector is in a ``ColumnTransformer`` or a ``FeatureUnion``, it is all
        that those pass on.

    Returns
    -------
    Bunch
        ``frequency`` is a Series by feature name, highest first: the share of the
        estimators that select each feature. ``stability`` is the index of Nogueira,
        Sechidis and Brown (2018), which is 1 for equal selections and 0 on average for
        random ones. It is NaN, with a warning, if all are empty or all are complete.

    Examples
    --------
    >>> from skfdr import PanelSelector
    >>> from skfdr.datasets import load_golub
    >>> from skfdr.metrics import selection_stability
    >>> X, y = load_golub(return_X_y=True, as_frame=True)
    >>> halves = [PanelSelector(20).fit(X[k::2], y[k::2]) for k in (0, 1)]
    >>> result = selection_stability(halves)
    >>> int(sum(result.frequency == 1)), round(result.stability, 2)
    (3, 0.14)
    """
    is_list = isinstance(estimators, Iterable) and not isinstance(
        estimators, BaseEstimator | Mapping
    )
    masks = [_selection(estimator) for estimator in estimators] if is_list else []
    if (n_lists := len(masks)) < 2:
        raise ValueError(
            "estimators must be a list of at least two fitted selectors or pipelines, "
            'such as cross_validate(..., return_estimator=True)["estimator"].'
        )
    if others := [m.index for m in masks if not m.index.isin(masks[0].index).any()]:
        raise ValueError(
            f"The fits share no feature: one has {first_few(masks[0].index)}, and "
            f"another {first_few(others[0])}. Fit them all on the same kind of name."
        )
    frequency = pd.concat(masks).groupby(level=0, sort=False).sum() / n_lists
    share, stability = frequency.mean(), np.nan
    if 0 < share < 1:
        variances = n_lists / (n_lists - 1) * frequency * (1 - frequency)
        stability = float(1 - variances.mean() / (share * (1 - share)))
    else:
        warn(
            f"The stability is undefined, as {'every' if share else 'no'} feature is "
            "selected each time. Compare lists of a set size, as from PanelSelector.",
            InputWarning,
        )
    frequency = frequency.sort_values(ascending=False, kind="stable")
    return Bunch(frequency=frequency.rename("frequency"), stability=stability)


def _steps(estimator: Any) -> Iterator[Any]:
    estimator = getattr(estimator, "best_estimator_", estimator)
    if isinstance(estimator, FrozenEstimator):
        yield from _steps(estimator.estimator)
    elif isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            yield from _steps(step)
    elif estimator is not None and not isinstance(estimator, str):  # "passthrough"
        yield estimator


def _is_selector(step: Any) -> bool:
    return hasattr(step, "get_support") or isinstance(step, EvidenceScaler)


def _holds_selector(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_selector, value))
    return _is_selector(value) or (
        isinstance(value, BaseEstimator)
        and _holds_selector(list(value.get_params(deep=False).values()))
    )


def _without_prefix(name: str, names: pd.Index) -> str:
    parts = name.split("__")
    endings = ("__".join(parts[k:]) for k in range(len(parts)))
    return next((ending for ending in endings if ending in names), name)


def _selection(estimator: Any) -> pd.Series:
    """Whether each of the estimator's input features is selected, by name."""
    steps = list(_steps(estimator))
    selected: Any = None
    while steps and not _holds_selector(steps[-1]):
        steps.pop()
    if not steps:
        raise ValueError(
            f"A {type(estimator).__name__} among the estimators is no fitted selector, "
            "and holds none. Pass selectors, or pipelines that have one as a step."
        )
    is_union = isinstance(steps[-1], ColumnTransformer | FeatureUnion)
    if not (is_union or _is_selector(steps[-1])):
        raise ValueError(
            f"The last selector lies inside a {type(steps[-1]).__name__}, which does "
            "not say what it keeps. Pass the fitted selectors or pipelines from inside "
            "it, or make the selector a step before it."
        )
    for step in steps:
        if not hasattr(step, "get_feature_names_out"):
            raise ValueError(
                f"The step {step!r} does not name its output. Give a "
                'FunctionTransformer feature_names_out="one-to-one", or pass each '
                "pipeline's selector alone."
            )
        selected = step.get_feature_names_out(selected)
    names = pd.Index(input_names(steps[0]), name="feature")
    if is_union:  # It puts the name of each of its parts before the feature's.
        selected = [_without_prefix(name, names) for name in selected]
    if (made := pd.Index(selected).difference(names, sort=False)).size:
        raise ValueError(
            f"The selected features {first_few(made)} are not columns of X, but were "
            "made by an earlier step, and may differ from fit to fit. If they do not, "
            "pass each pipeline's selector alone."
        )
    return pd.Series(names.isin(selected), names)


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
