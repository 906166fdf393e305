"""What is known about the features, as one typed row for each of them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._input._containers import plain_column, unwrap_samples
from skfdr._input._feature_names import are_default_names, default_names, ids_as_text
from skfdr._input._matrix import index_labels
from skfdr._input._samples import as_frame, as_quantity
from skfdr._messages import KEEP_NAMES, first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

_NAME = "side_information"
_FEW_MATCHES = 0.25
# More different values than this are no categories.
_MANY = 30


def read_side_information(
    given: Any, labels: NDArray | None, n_features: int, is_bare: bool
) -> pd.DataFrame | None:
    """Float and categorical columns in the order of the features; NaN is unknown.

    ``is_bare`` says that X is no table with text for names.
    """
    if given is None:
        return None
    table = _as_table(given)
    names = ids_as_text(default_names(range(n_features)) if labels is None else labels)
    if (place := _column_of_names(table, names)) is not None:
        others = table.iloc[:, np.arange(table.shape[1]) != place]
        table = others.set_axis(table.iloc[:, place].tolist())
    if not table.shape[1]:
        raise ValueError(
            f"{_NAME} has no columns but for any names. Pass None to fit without it."
        )
    if index_labels(table.index) is None and not _is_numbered(given, table, labels):
        _check_length(table, n_features)
    else:
        if labels is None or (is_bare and are_default_names(labels)):
            _check_unnamed(ids_as_text(table.index), names, is_lost=labels is None)
        table = _matched(table, names)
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
    return as_frame(given, _NAME)


def _column_of_names(table: pd.DataFrame, names: pd.Index) -> int | None:
    """The position of a column that does an index's job, as after ``read_csv``."""
    has_index = index_labels(table.index) is not None
    in_index = names.isin(ids_as_text(table.index)).sum() if has_index else -1
    found = {}
    for place, (_, column) in enumerate(table.items()):
        values = plain_column(column).dropna()
        if isinstance(values.dtype, pd.CategoricalDtype):
            values = values.astype(values.cat.categories.dtype)
        kind = pd.api.types.infer_dtype(values)
        is_whole = kind == "integer" or (kind == "floating" and not (values % 1).any())
        if not (kind == "string" or is_whole):
            continue
        ids = ids_as_text(values.unique())
        if 2 * len(ids) <= len(values):
            continue
        matches = names.isin(ids).sum()
        if is_whole:  # Ranks would match genes whose ids are small numbers.
            is_ranks = values.max() <= len(table)
            are_names = not is_ranks and 2 * matches > min(len(ids), len(names))
        else:
            is_text = pd.to_numeric(ids, errors="coerce").isna().mean() > 0.5
            are_names = matches or (is_text and len(ids) > _MANY)
        if are_names and matches > in_index:
            found[place] = matches
    return max(found, key=found.__getitem__, default=None)


def _check_unnamed(known: pd.Index, names: pd.Index, *, is_lost: bool) -> None:
    """x7 is column 7 of an array, which only a full set of names shows to be this."""
    if set(known) == set(names):
        return
    if is_lost:
        raise ValueError(
            f"{_NAME} is matched by its names, {first_few(known)}, but the features "
            "have none; x0, x1 and so on count only if they are all there, and no "
            f"others. Pass X as a table with those names. {KEEP_NAMES} Or pass "
            f"{_NAME}.to_numpy(), without names, if its rows are in their order."
        )
    if known.isin(names).any():
        warn(
            f"{_NAME} is matched to made-up names such as {first_few(names)}, which "
            "mean other features if a step of another library has dropped any. Pass X "
            f"as a table with those names. {KEEP_NAMES}",
            InputWarning,
        )


def _check_length(table: pd.DataFrame, n_features: int) -> None:
    if len(table) == n_features:
        return
    remedy = (
        "Pass a Series or DataFrame with the feature names in its index, and give X "
        f"those names: they still match after a step that drops features. {KEEP_NAMES}"
    )
    if table.shape[1] == n_features:
        remedy = "The features go in its rows, so pass its transpose."
    raise ValueError(
        f"{_NAME} has {len(table)} rows and no names in an index, so it goes by "
        f"position, but there are {n_features} features. {remedy}"
    )


def _matched(table: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    known, n_features = ids_as_text(table.index), len(names)
    used = known.isin(names)
    if not used.any():
        raise ValueError(
            f"No name in the index of {_NAME} is that of a feature: it has "
            f"{first_few(known)}, and the features are {first_few(names)}. Give both "
            "the same kind of name."
        )
    if (repeated := known[used][known[used].duplicated()].unique()).size:
        raise ValueError(
            f"{_NAME} has several rows for {first_few(repeated)}. Keep one for each "
            f"name, as {_NAME}.groupby(level=0).first() does once they are its index."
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
    if len(levels) - len(words) > max(len(words), _MANY):
        raise ValueError(
            f"{name} holds numbers as text: {first_few([*words] or levels)}. Convert "
            'it to numbers, with NaN for the unknown, or to dtype "category" if they '
            "are labels."
        )
    return column
