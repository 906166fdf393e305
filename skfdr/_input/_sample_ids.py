"""Whether per-sample values are in the order of the rows of X, by their ids."""

import re
from typing import Any

import pandas as pd

from skfdr._input._containers import column_names, row_names
from skfdr._input._matrix import index_labels
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

TRANSPOSE = "X must be samples x features, so pass X.T, and normalise only after that."
# Words and numbers, without leading zeros or the X that R puts before a first digit.
_PARTS = re.compile(r"(?:^x(?=\d))?0*(\d+|[^\W\d_]+)")


def check_alignment(index: pd.Index, name: str, X: Any) -> None:
    if (samples := row_names(X)) is None or index.equals(samples):
        return
    # Labels are compared as text, since reading and transposing change their type.
    labels, rows = (list(map(str, axis)) for axis in (index, samples))
    if index_labels(index) is None or index_labels(samples) is None:
        # Row numbers may be mere positions.
        moved = labels != rows and set(labels) == set(rows)
    elif set(rows) > set(labels):
        raise ValueError(
            f"X has rows that {name} lacks: {first_few(sorted({*rows} - {*labels}))}. "
            "Drop those that are not samples, such as gene lengths."
        )
    else:
        moved = _any_moved(labels, rows) or _any_moved(_ids(index), _ids(samples))
    if moved:
        warn(
            f"{name} has the index labels of X in another order, but rows are matched "
            f"by position. To match them by label, {_remedy(index, name, X, samples)}.",
            InputWarning,
        )
    elif (
        index_labels(index) is not None
        and (columns := column_names(X)) is not None
        and set(index) == set(columns) != set(samples)
    ):
        raise ValueError(
            f"The index of {name} matches the columns of X, not its rows. {TRANSPOSE}"
        )


def _any_moved(labels: list, rows: list) -> bool:
    known = set(rows)
    return any(a != b and a in known for a, b in zip(labels, rows, strict=False))


def _ids(labels: pd.Index) -> list[tuple[str, ...]]:
    """What is left of each label, whichever program has read or written it."""
    return [tuple(_PARTS.findall(_as_text(label).casefold())) for label in labels]


def _as_text(label: object) -> str:
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    return str(label).removesuffix(".0") if isinstance(label, float) else str(label)


def _remedy(index: pd.Index, name: str, X: Any, samples: pd.Index) -> str:
    remedy = f"pass {name}.loc[X.{'obs_names' if hasattr(X, 'obs_names') else 'index'}]"
    if not (hasattr(X, "obs_names") or isinstance(X, pd.DataFrame)):
        remedy = f"pass {name}.loc[...] of the row names of X as it was first given"
    in_x, known = dict(zip(_ids(samples), samples, strict=True)), set(samples)
    for label, key in zip(index, _ids(index), strict=True):
        if label not in known and key in in_x:
            return (
                f"write them as X does ({first_few([in_x[key]])} for "
                f"{first_few([label])}), and then {remedy}"
            )
    return remedy
