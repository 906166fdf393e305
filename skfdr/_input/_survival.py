"""A right-censored y, checked and split into its events and its times."""

from typing import Any

import numpy as np
import pandas as pd

from skfdr._input._mistaken_values import split_pairs
from skfdr._input._samples import as_quantity, check_complete
from skfdr._messages import first_few
from skfdr.procedures._validation import not_numbers

_EVERY_TIME = (
    "A censored sample needs a time too: that of its last follow-up. If the two kinds "
    "of time are in two columns, join them, as in days_to_death.fillna("
    "days_to_last_follow_up). Drop a sample only if it has neither."
)


def is_survival_array(y: Any) -> bool:
    """Whether y is a structured array of two fields, as scikit-survival makes."""
    return isinstance(y, np.ndarray) and len(y.dtype.names or ()) == 2


def read_survival(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Whether each sample had the event, and the time of that or of its censoring."""
    table = check_complete(split_pairs(table), "y", {1: _EVERY_TIME})
    if table.shape[1] != 2:
        raise ValueError(
            'design="survival" needs a y of two columns, the event and then the time, '
            f"or scikit-survival's structured array; got {table.shape[1]} column(s). "
            "If nothing is censored, make every event 1."
        )
    events, times = table.iloc[:, 0], table.iloc[:, 1]
    if not (is_event := events.astype(object).isin([0, 1])).all():
        if times.astype(object).isin([0, 1]).all():
            raise ValueError(
                "The columns of y look swapped: the second holds only 0 and 1, and the "
                "first does not. Give the event first, and then the time."
            )
        raise ValueError(
            "The first column of y must be 1 or True for an event, and 0 or False for "
            f"a censored time; got {first_few(events[~is_event].unique())}."
        )
    durations = as_quantity(times)
    if durations is None or pd.api.types.infer_dtype(times).startswith("date"):
        words = [word for word in not_numbers(times) if isinstance(word, str)]
        is_text = any(isinstance(time, str) for time in times)
        advice = " Convert text with pandas.to_numeric." * is_text
        if words:
            advice = (
                ' pandas.to_numeric(times, errors="coerce") makes such codes NaN. '
                + _EVERY_TIME
            )
        raise ValueError(
            "The second column of y must be the time to the event or to the censoring, "
            f"as a number or a duration; got {first_few(words or times.unique())}."
            + advice
        )
    if (negative := np.flatnonzero(durations < 0)).size:
        raise ValueError(
            f"y has a negative time for {negative.size} samples, at positions "
            f"{first_few(negative)}. Drop those samples, or correct their times."
        )
    if not events.astype(bool).any():
        raise ValueError(
            "y has no events: every time is censored, so no risk can be compared. The "
            "first column must be 1 for an event and 0 for a censored time."
        )
    return events.astype(bool), pd.Series(durations)
