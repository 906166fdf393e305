"""The names of the features, and their comparison with those of the fit."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils.validation import validate_data

from skfdr._input._containers import column_names
from skfdr._input._matrix import column_labels, feature_labels, header
from skfdr._messages import first_few

_DEFAULT_NAME = re.compile(r"x\d+")


def default_names(positions: Iterable[int]) -> list[str]:
    """What scikit-learn calls the features if X does not name them."""
    return [f"x{j}" for j in positions]


def are_default_names(labels: NDArray) -> bool:
    return all(_DEFAULT_NAME.fullmatch(str(label)) for label in labels)


def kept_labels(labels: NDArray | None, kept: NDArray) -> NDArray:
    """The labels at these positions, as a pipeline passes them to its next step."""
    if labels is None:
        return np.array(default_names(kept.tolist()), dtype=object)
    return labels[kept]


def names_as_text(estimator: Any, fitted: NDArray | None, given: Any) -> NDArray:
    """The names of all the input features, for ``get_feature_names_out(given)``."""
    if given is None and fitted is not None:
        return np.array([str(label) for label in fitted], dtype=object)
    names = OneToOneFeatureMixin.get_feature_names_out(estimator, given)
    # After a step from another library, a pipeline's default names are not ours.
    if fitted is not None and not are_default_names(fitted):
        check_not_moved("input_features", names, fitted)
    return names


def check_not_moved(name: str, labels: NDArray | None, fitted: NDArray) -> None:
    """The labels may be new ones, but not those of the fit in other places."""
    if labels is not None:
        known = set(map(str, fitted))
        _refuse(name, [new for new in _unlike(labels, fitted) if str(new) in known])


def check_columns(estimator: Any, X: Any, matrix: Any, fitted: NDArray | None) -> bool:
    """Compare the columns of X with those of the fit, and say whether labels could.

    scikit-learn compares only text labels, and only those of tables. But gene ids are
    often numbers, and either side may be a bare matrix with a note of its names.
    """
    labels = _comparable_labels(X, fitted)
    if labels is not None and fitted is not None and not _sklearn_sees(estimator, X):
        _refuse("X", _unlike(labels, fitted))
        if len(labels) == len(fitted):
            return True
    columns = header(matrix if column_names(X) is None else X)
    validate_data(estimator, columns, skip_check_array=True, reset=False)
    return labels is not None


def _comparable_labels(X: Any, fitted: NDArray | None) -> NDArray | None:
    if fitted is None:
        return None
    if (labels := feature_labels(X)) is None:
        # Column numbers are labels if the fit had them in another order.
        shuffled = isinstance(X, pd.DataFrame) and set(fitted) == set(X.columns)
        return np.arange(len(fitted)) if shuffled else None
    if np.array_equal(labels, fitted):
        return labels
    # Default names say nothing of what a table calls the same features.
    one_is_unnamed = are_default_names(labels) != are_default_names(fitted)
    return None if one_is_unnamed and set(labels).isdisjoint(fitted) else labels


def _sklearn_sees(estimator: Any, X: Any) -> bool:
    if not hasattr(estimator, "feature_names_in_"):
        return False
    labels = column_labels(X)
    return labels is not None and all(type(label) is str for label in labels)


def _unlike(labels: NDArray, fitted: NDArray) -> list:
    pairs = zip(labels, fitted, strict=False)
    return [given for given, known in pairs if str(given) != str(known)]


def _refuse(name: str, offenders: list) -> None:
    if offenders:
        raise ValueError(
            f"{name} has other features than the fit, or has them in another order: "
            f"see {first_few(offenders)}. Put the columns in the order of the fit."
        )


def ids_as_text(labels: Any) -> pd.Index:
    """For matching, as reading a file or a step of a pipeline can change the type."""
    index = pd.Index(labels, tupleize_cols=False)
    if index.inferred_type == "string":
        return index
    # One missing id makes floats of whole numbers.
    whole = (int(v) if isinstance(v, float) and v.is_integer() else v for v in index)
    return pd.Index(list(map(str, whole)))
