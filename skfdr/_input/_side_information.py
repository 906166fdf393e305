"""What is known about the features, as one typed row for each of them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._input._containers import plain_column, unwrap_samples
from skfdr._input._feature_names import default_names, ids_as_text
from skfdr._input._matrix import index_labels
from skfdr._input._samples import as_frame, as_quantity
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

_NAME = "side_information"
_FEW_MATCHES = 0.25


def read_side_information(
    given: Any, labels: NDArray | None, n_features: int
) -> pd.DataFrame | None:
    """Float and categorical columns in the order of the features; NaN is unknown."""
    if given is None:
        return None
    table = _as_table(given)
    if index_labels(table.index) is None and not _is_numbered(given, table, labels):
        _check_length(table, n_features)
    else:
        table = _matched(table, labels, n_features)
    table = table.reset_index(drop=True)
    for position, (label, column) in enumerate(list(table.items())):
        name = _NAME if table.shape[1] == 1 else f"{_NAME} column {label!r}"
        table.isetitem(position, _typed(plain_column(column), name))
    return table


def _is_numbered(given: Any, table: pd.DataFrame, labels: NDArray | None) -> bool:
    """An index 0, 1, 2 holds names after all if those numbers name every feature."""
    if labels is None or not isinstance(given, pd.Series | pd.DataFrame):
        return False
    return bool(ids_as_text(labels).isin(table.index.astype(str)).all())


def _as_table(given: Any) -> pd.DataFrame:
    if isinstance(given, Mapping) and all(np.ndim(v) == 0 for v in given.values()):
        given = pd.Series(given)
    elif isinstance(given, Mapping):
        given = dict(given)
    elif np.ndim(given := unwrap_samples(given)) not in (1, 2):
        raise ValueError(
            f"{_NAME} must be a Series, a DataFrame or an array, with a row for each "
            f"feature; got {type(given).__name__}. For a set of genes, pass "
            "pd.Series(X.columns.isin(genes), X.columns)."
        )
    if not (table := as_frame(given, _NAME)).shape[1]:
        raise ValueError(f"{_NAME} has no columns. Pass None to fit without it.")
    return table


def _check_length(table: pd.DataFrame, n_features: int) -> None:
    if len(table) == n_features:
        return
    remedy = (
        "Pass a Series or DataFrame with the feature names in its index, and give X "
        "those names: they still match after a step that drops features."
    )
    if table.shape[1] == n_features:
        remedy = "The features go in its rows, so pass its transpose."
    raise ValueError(
        f"{_NAME} has {len(table)} rows and no names in an index, so it goes by "
        f"position, but there are {n_features} features. {remedy}"
    )


def _matched(
    table: pd.DataFrame, labels: NDArray | None, n_features: int
) -> pd.DataFrame:
    known = ids_as_text(table.index)
    names = ids_as_text(default_names(range(n_features)) if labels is None else labels)
    used = known.isin(names)
    examples = f"it has {first_few(known[~used])}, and the features are "
    if not used.any() and labels is None:
        raise ValueError(
            f"{_NAME} is matched by the names in its index, {first_few(known)}, but "
            f"the features have none. Name them, or pass {_NAME}.to_numpy() if its "
            "rows are in their order."
        )
    if not used.any():
        raise ValueError(
            f"No name in the index of {_NAME} is that of a feature: {examples}"
            f"{first_few(names)}. Index it by the same kind of name."
        )
    if (repeated := known[used][known[used].duplicated()].unique()).size:
        raise ValueError(
            f"{_NAME} has several rows for {first_few(repeated)}. Keep one for each "
            f"name, as {_NAME}.groupby(level=0).first() does."
        )
    if used.sum() < _FEW_MATCHES * n_features:
        warn(
            f"{_NAME} names only {used.sum():,} of the {n_features:,} features, and "
            f"lacks {first_few(names[~names.isin(known)])}. Check that both use one "
            "kind of name. If the others are unknown, say so by reindexing it with "
            "all the names.",
            InputWarning,
        )
    return table[used].set_axis(known[used]).reindex(names)


def _typed(column: pd.Series, name: str) -> pd.Series:
    if (unknown := column.isna().to_numpy()).all():
        warn(f"{name} is unknown for every feature, so it is not used.", InputWarning)
        return pd.Series(np.nan, column.index)
    if (quantity := as_quantity(column[~unknown])) is not None:
        values = np.full(unknown.size, np.nan)
        values[~unknown] = quantity
        return pd.Series(values, copy=False)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    if not all(isinstance(value, Hashable) for value in column):
        raise ValueError(
            f"{name} must hold one number or label for each feature, and not lists. "
            "Give each set of genes a column of True and False."
        )
    column = column.astype("category")
    levels = column.cat.categories.to_series()
    words = levels[pd.to_numeric(levels, errors="coerce").isna()]
    if len(levels) - len(words) > max(len(words), 30):
        raise ValueError(
            f"{name} holds numbers as text: {first_few([*words] or levels)}. Convert "
            'it to numbers, with NaN for the unknown, or to dtype "category" if they '
            "are labels."
        )
    return column
