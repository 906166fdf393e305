"""Per-sample values that are valid, but probably mean something else."""

from typing import Any

import numpy as np
import pandas as pd

from skfdr._input._containers import plain_column
from skfdr._input._sample_column import Column
from skfdr._input._samples import as_frame, as_quantity, only_column
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

# What surveys, PLINK and clinical tables write for a missing number.
_NINES = (-9, -99, -999, -9999, -99999, 99, 999, 9999, 99999)
_FEW = 10


def check_missing_codes(column: Column) -> None:
    """Warn of nines that lie apart from all the other values."""
    if column.values.dtype.kind not in "fiuO" or (values := column.quantity) is None:
        return
    is_code = np.isin(values, _NINES)
    if not is_code.any() or (others := np.unique(values[~is_code])).size < 2:
        return
    low, high = others[[0, -1]]
    margin = (high - low) / 2
    apart = (values < low - margin) | (values > high + margin)
    if (odd := np.flatnonzero(is_code & (apart | ((values < 0) & (low >= 0))))).size:
        warn(
            f"{column.name} is {values[odd[0]]:g} at positions {first_few(odd)}, and "
            f"otherwise runs from {low:.3g} to {high:.3g}. That looks like a code for "
            "a missing value, but is used as it stands. If it is a code, drop those "
            "samples or fill the values in.",
            InputWarning,
        )


def is_quantity(y: Any) -> bool:
    """Whether y is one column of numbers that, even if whole, cannot be classes."""
    try:
        column = plain_column(only_column(as_frame(y, "y"), "y")).dropna()
    except ValueError:  # What else it is, or what is wrong, is for the fit to find.
        return False
    return as_quantity(column) is not None and _cannot_be_classes(column)


def _cannot_be_classes(column: pd.Series) -> bool:
    """Whether more than a few of the values occur only once."""
    return bool((column.value_counts() == 1).sum() > _FEW)


def split_pairs(table: pd.DataFrame) -> pd.DataFrame:
    """One column of pairs as two columns; any other table as it is."""
    if (
        table.shape[1] == 1
        and len(table)
        and all(map(_is_pair, table.to_numpy()[:, 0]))
    ):
        return pd.DataFrame(map(tuple, table.iloc[:, 0]))
    return table


def check_not_survival(table: pd.DataFrame) -> None:
    """Pairs can label classes, such as (sex, dose), but (event, time) do not."""
    if (pairs := split_pairs(table)) is table:
        return
    labels = table.iloc[:, 0].map(tuple)
    has_events = pairs.isin([0, 1]).all().any()
    varied = pairs.columns[pairs.nunique() > 2]
    has_times = any(as_quantity(pairs[j]) is not None for j in varied)
    if has_events and has_times and labels.nunique() > _FEW:
        message = (
            f"y holds {labels.nunique()} different pairs, such as {labels.iloc[0]}, "
            "and each is read as a class. If they are an event and its time, use "
            'design="survival"; if they are classes, say design="groups".'
        )
        if _cannot_be_classes(labels):
            raise ValueError(message)
        warn(message, InputWarning)


def _is_pair(value: Any) -> bool:
    is_row = isinstance(value, tuple | list | np.ndarray | np.void)
    return is_row and len(value) == 2
