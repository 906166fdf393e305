"""The user's sets, checked and matched to the features by name."""

from collections.abc import Collection, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from skfdr._input._containers import unwrap_samples
from skfdr._input._feature_names import are_default_names, ids_as_text
from skfdr._messages import KEEP_NAMES, first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

_FORMS = (
    "sets must map each set's name to a list of its members, or be a table with a row "
    "for each member and the columns 'source' (the set), 'target' (the member) and "
    "perhaps 'weight'"
)
# Real studies and collections have over a quarter of the shorter list in common.
_FEW = 0.1
# Each way in which two lists of the same genes differ, what undoes it, and the remedy.
_SPELLINGS = {
    "letter case": (
        lambda names: names.str.upper(),
        "Write both in one case, as by FeatureAligner(rename=str.upper) for X; but if "
        "they are of different species, sets for your own are better.",
    ),
    "a version suffix": (
        lambda names: names.str.replace(r"\.\d+$", "", regex=True),
        'Drop it, as by FeatureAligner(rename=lambda name: name.split(".")[0]) for X.',
    ),
    "spaces around the names": (
        lambda names: names.str.strip(),
        "Drop them, as by FeatureAligner(rename=str.strip) for X.",
    ),
}


class Sets(NamedTuple):
    """``weights`` has a row for each of ``names`` and a column for each member."""

    names: pd.Index
    members: pd.Index
    weights: sparse.csr_array


def read_sets(sets: Any) -> Sets:
    if isinstance(sets, Mapping | pd.Series):
        names, rows, targets, weights = _from_mapping(sets)
    elif isinstance(table := unwrap_samples(sets), pd.DataFrame):
        names, rows, targets, weights = _from_table(table)
    else:
        raise ValueError(
            f"{_FORMS}; got {type(sets).__name__}. skfdr.datasets.read_gmt reads a "
            "GMT file."
        )
    if (repeated := names[names.duplicated()]).size:
        raise ValueError(f"sets has repeated names: {first_few(repeated)}.")
    columns, members = ids_as_text(targets).factorize()
    pairs = rows * len(members) + columns
    _, kept, same = np.unique(pairs, return_index=True, return_inverse=True)
    if (clash := np.flatnonzero(weights != weights[kept][same])).size:
        shown = zip(names[rows[clash]], members[columns[clash]], strict=True)
        raise ValueError(
            f"sets gives several weights to {first_few(shown)}. Keep one row for each."
        )
    if not (kept := kept[weights[kept] != 0]).size:
        raise ValueError(f"{_FORMS}; but it has no members.")
    entries = weights[kept], (rows[kept], columns[kept])
    return Sets(names, members, sparse.csr_array(entries, (len(names), len(members))))


def _from_mapping(sets: Any) -> tuple[pd.Index, NDArray, NDArray, NDArray]:
    lists = [members for _, members in sets.items()]
    if wrong := [
        name
        for name, members in sets.items()
        if not isinstance(members, Collection)
        or isinstance(members, str | bytes | Mapping | pd.DataFrame)
    ]:
        raise ValueError(f"{_FORMS}; but {first_few(wrong)} have no list.")
    rows = np.repeat(np.arange(len(lists)), list(map(len, lists)))
    targets = np.fromiter(chain.from_iterable(lists), object, rows.size)
    known = ~pd.isna(targets)  # The columns of a table of sets are padded.
    names = ids_as_text(list(sets.keys()))
    return names, rows[known], targets[known], np.ones(known.sum())


def _from_table(table: pd.DataFrame) -> tuple[pd.Index, NDArray, NDArray, NDArray]:
    if not {"source", "target"} <= set(table):
        raise ValueError(f"{_FORMS}; but its columns are {first_few(table)}.")
    misnamed = [c for c in table if str(c).lower() in ("weight", "weights", "mor")]
    if misnamed and "weight" not in table:
        raise ValueError(
            f"{_FORMS}. Rename {first_few(misnamed)} to 'weight', or drop that column."
        )
    given = table["weight"] if "weight" in table else pd.Series(1.0, table.index)
    weights = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    flawed = table[["source", "target"]].isna().any(axis=1) | ~np.isfinite(weights)
    if flawed.any():
        raise ValueError(
            "sets lacks a source, a target or a finite weight in the rows "
            f"{first_few(table.index[flawed])}. Fill those in, or drop them."
        )
    rows, names = ids_as_text(table["source"].to_numpy(object)).factorize()
    return names, rows, table["target"].to_numpy(object), weights


def match_sets(
    sets: Sets, features: pd.Index, usable: NDArray, min_size: int
) -> tuple[pd.Index, sparse.csr_array]:
    """The names of the sets that are large enough, and their features' weights."""
    places = features.get_indexer(sets.members)
    found = np.flatnonzero((places >= 0) & usable[places])
    entries = np.ones(found.size), (found, places[found])
    weights = sets.weights @ sparse.csr_array(entries, (places.size, features.size))
    sizes = np.diff(weights.indptr)
    doubt = _mismatch(sets.members, features)
    if not (kept := np.flatnonzero(sizes >= min_size)).size:
        raise ValueError(
            doubt
            or f"No set has min_size={min_size} members that vary among the "
            f"{features.size} feature(s) of X; the largest has {sizes.max()}. Lower "
            "min_size, or give X all the features that were measured."
        )
    if doubt:
        warn(
            f"{doubt} {sizes.size - kept.size:,} of the {sizes.size:,} sets are too "
            "small without the others, and are dropped.",
            InputWarning,
        )
    return sets.names[kept], weights[kept].sorted_indices()


def _mismatch(members: pd.Index, features: pd.Index) -> str | None:
    """Why few of the members are features, if that is so."""
    known = members.isin(features)
    if (n_known := int(known.sum())) >= members.size / 2:
        return None
    others = features[~features.isin(members)]
    message = (
        f"{f'Only {n_known:,}' if n_known else 'None'} of the {members.size:,} members "
        f"of the sets are features of X. The sets have {first_few(members[~known])}, "
        f"and X has {first_few(others if others.size else features)}."
    )
    for cause, (undo, remedy) in _SPELLINGS.items():
        if (n_alike := undo(members).isin(undo(features)).sum()) > 2 * n_known:
            return f"{message} But for {cause}, {n_alike:,} would match. {remedy}"
    if n_known >= _FEW * min(members.size, features.size):
        return None
    if are_default_names(features.to_numpy()):
        return f"{message} Pass a table whose columns have names. {KEEP_NAMES}"
    return (
        f"{message} If these are different kinds of id, put FeatureAligner(rename=...) "
        "first. If the features are in rows, pass X.T."
    )
