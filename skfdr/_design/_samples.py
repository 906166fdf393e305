"""What is known of the samples: one row each, or one for each of their units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._design._formulas import without_unused
from skfdr._design._units import AS_SHARES, Units
from skfdr._input._containers import row_names
from skfdr._input._matrix import index_labels
from skfdr._input._mistaken_values import check_missing_codes, check_not_survival
from skfdr._input._samples import (
    check_complete,
    encode_labels,
    only_column,
    read_column,
    read_rows,
)
from skfdr._input._survival import is_survival_array, read_survival
from skfdr._input._target import Target, number_targets

_SPLIT_BY_Y = (
    "If each subject has rows of several classes, make a unit of each subject and "
    "class, and pass the subjects as blocks."
)


@dataclass(frozen=True)
class Outcome:
    """What y says.

    Attributes
    ----------
    values : Series or None
        Labels, quantities or survival times. For a y that only a score function can
        read, numbers that are equal where y is.
    events : Series or None
        For survival times, whether each ended in the event.
    target : Target or None
        What a score function gets, if y is more than one column.
    """

    values: pd.Series | None = None
    events: pd.Series | None = None
    target: Target | None = None

    def of_units(self, units: Units) -> "Outcome":
        values, events = (
            None if column is None else units.one_value(column, "y", _SPLIT_BY_Y)
            for column in (self.values, self.events)
        )
        return Outcome(values, events, self.target and self.target[units.first_rows])


@dataclass(frozen=True)
class Samples:
    outcome: Outcome
    covariates: pd.DataFrame
    blocks: NDArray | None
    units: Units | None
    # The labels or the positions by which messages name the samples.
    names: NDArray

    @property
    def y(self) -> pd.Series | None:
        return self.outcome.values


def read_outcome(y: Any, X: Any, n_rows: int, design: Any, *, any_y: bool) -> Outcome:
    """``any_y`` says that a score function reads y, so that we need not."""
    if y is None:
        return Outcome()
    table = read_rows(y, "y", X, n_rows)  # Even unused, it can reveal a transposed X.
    if design == "one_sample":
        return Outcome()
    any_y &= design == "auto"
    if design == "survival" or (design == "auto" and is_survival_array(y)):
        try:
            events, times = read_survival(table)
            check_missing_codes(times, "The time in y")
            return Outcome(times, events, Target.of(y))
        except ValueError:
            if not any_y:
                raise
    if any_y and table.shape[1] > 1:
        return Outcome(number_targets(table), None, Target.of(y))
    if design == "auto" and not any_y:
        check_not_survival(table)
    values = only_column(check_complete(table, "y"), "y")
    if design != "groups":
        check_missing_codes(values, "y")
    return Outcome(values)


def read_samples(
    X: Any,
    n_rows: int,
    outcome: Outcome,
    covariates: Any,
    blocks: Any,
    units: Any,
    design: Any,
) -> Samples:
    table = pd.DataFrame(index=range(n_rows))
    if covariates is not None:
        table = read_rows(covariates, "covariates", X, n_rows)
        table = table if isinstance(design, str) else without_unused(table, design)
        table = check_complete(table, "covariates")
        for label, column in table.items():
            check_missing_codes(column, f"covariates column {label!r}")
    if blocks is not None:
        blocks = read_column(blocks, "blocks", X, n_rows)
    if units is not None:
        units = Units(*encode_labels(read_column(units, "units", X, n_rows), "units"))
        table, outcome = units.covariates(table), outcome.of_units(units)
        if blocks is not None:
            blocks = units.one_value(blocks, "blocks", AS_SHARES)
    codes = None if blocks is None else encode_labels(blocks, "blocks")[1]
    names = index_labels(row_names(X)) if units is None else units.labels
    return Samples(
        outcome, table, codes, units, np.arange(n_rows) if names is None else names
    )
