"""What is known of the samples: one row each, or one for each of their units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._design._formulas import without_unused
from skfdr._design._units import AS_SHARES, Units
from skfdr._input._containers import row_names
from skfdr._input._matrix import index_labels
from skfdr._input._mistaken_values import check_missing_codes, check_not_survival
from skfdr._input._sample_column import Column
from skfdr._input._samples import (
    check_complete,
    only_column,
    read_column,
    read_rows,
)
from skfdr._input._survival import is_survival_array, read_survival
from skfdr._input._target import Target, number_targets

_SPLIT_BY_Y = (
    "If these are subjects with rows of several classes, pass them as subjects=. Where "
    "each has many rows of a class, such as cells, also make a unit of each subject "
    "and class."
)
_NESTED_UNITS = "Give each subject's units names of their own."
_NOT_BOTH = (
    "subjects cannot go with blocks. If both name the subjects, pass only subjects. If "
    "the blocks are batches or sites, pass them as a categorical column of covariates."
)


@dataclass(frozen=True)
class Outcome:
    """What y says.

    Attributes
    ----------
    values : Column or None
        Labels, quantities or survival times. For a y that only a score function can
        read, numbers that are equal where y is.
    events : Column or None
        For survival times, whether each ended in the event.
    target : Target or None
        What a score function gets, if y is more than one column.
    """

    values: Column | None = None
    events: Column | None = None
    target: Target | None = None

    def of_units(self, units: Units) -> "Outcome":
        values, events = (
            None if column is None else units.one_value(column, _SPLIT_BY_Y)
            for column in (self.values, self.events)
        )
        return Outcome(values, events, self.target and self.target[units.first_rows])


@dataclass(frozen=True)
class Samples:
    outcome: Outcome
    covariates: list[Column]
    blocks: NDArray | None
    units: Units | None
    subjects: NDArray | None
    # The labels or the positions by which messages name the samples.
    names: NDArray
    # Whether a score function reads y, which then need not suit a model.
    any_y: bool

    @property
    def y(self) -> Column | None:
        return self.outcome.values


def _read_outcome(y: Any, X: Any, n_rows: int, design: Any, *, any_y: bool) -> Outcome:
    if y is None:
        return Outcome()
    table = read_rows(y, "y", X, n_rows)  # Even unused, it can reveal a transposed X.
    if design == "one_sample":
        return Outcome()
    any_y &= design == "auto"
    if design == "survival" or (design == "auto" and is_survival_array(y)):
        try:
            events, times = read_survival(table)
            check_missing_codes(Column.of("The time in y", times))
            return Outcome(Column.of("y", times), Column.of("y", events), Target.of(y))
        except ValueError:
            if not any_y:
                raise
    if any_y and table.shape[1] > 1:
        return Outcome(Column.of("y", number_targets(table)), None, Target.of(y))
    if design == "auto" and not any_y:
        check_not_survival(table)
    values = Column.of("y", only_column(check_complete(table, "y"), "y"))
    if design != "groups":
        check_missing_codes(values)
    return Outcome(values)


def read_samples(
    X: Any,
    n_rows: int,
    y: Any,
    design: Any,
    *,
    any_y: bool,
    covariates: Any,
    blocks: Any,
    units: Any,
    subjects: Any,
) -> Samples:
    outcome, columns = _read_outcome(y, X, n_rows, design, any_y=any_y), []
    if covariates is not None:
        table = read_rows(covariates, "covariates", X, n_rows)
        table = table if isinstance(design, str) else without_unused(table, design)
        for label, values in check_complete(table, "covariates").items():
            columns.append(Column.of(f"covariates column {label!r}", values, label))
            check_missing_codes(columns[-1])
    if blocks is not None and subjects is not None:
        raise ValueError(_NOT_BOTH)
    blocks, units, subjects = (
        None if given is None else Column.of(name, read_column(given, name, X, n_rows))
        for name, given in zip(
            ("blocks", "units", "subjects"), (blocks, units, subjects), strict=True
        )
    )
    names = index_labels(row_names(X))
    if units is not None:
        units = Units(*units.categories())
        columns, names = list(map(units.covariate, columns)), units.labels
        outcome = outcome.of_units(units)
        blocks = blocks and units.one_value(blocks, AS_SHARES)
        subjects = subjects and units.one_value(subjects, _NESTED_UNITS)
    names = np.arange(n_rows) if names is None else names
    blocks, subjects = (
        column and column.categories()[1] for column in (blocks, subjects)
    )
    return Samples(outcome, columns, blocks, units, subjects, names, any_y)
