"""A table of covariates as columns of the null model."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._design._nested import independent_columns
from skfdr._input._limits import check_model_size
from skfdr._input._sample_column import Column
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

# So few whole numbers may always be labels; up to the second, unless they may be ages.
_FEW_LEVELS, _MAX_LEVELS = 4, 12
_YOUNGEST, _OLDEST = 3, 120


def encode_covariates(covariates: list[Column]) -> NDArray | None:
    """Numeric columns as they are, the others as sum-to-zero contrasts."""
    if not covariates:
        return None
    columns, encoded = [], list(map(_encode, covariates))
    check_model_size(sum(1 if v.dtype == float else v.max() for v in encoded))
    spanned = np.full((len(encoded[0]), 1), len(encoded[0]) ** -0.5)
    for values in encoded:
        if values.dtype == float:
            columns.append(values)
            continue
        contrasts = 1.0 * (values[:, None] == np.arange(1, values.max() + 1))
        contrasts[values == 0] = -1
        # Contrasts of nested factors can add up to a constant, which would hide the
        # mean that a one-sample design tests.
        added, adds = independent_columns(spanned, contrasts)
        spanned = np.hstack([spanned, added])
        columns.append(contrasts[:, adds])
    return np.column_stack(columns)


def check_slope(column: Column) -> None:
    """A line through three or more batches leaves most of their effects in the data."""
    if pd.api.types.infer_dtype(column.values) != "integer":
        return
    levels = sorted(column.values.unique())
    if _look_like_labels(levels, len(column)):
        warn(
            f"{column.name} takes only {len(levels)} whole numbers "
            f"({first_few(levels)}) and is fitted as a slope. If they are labels, such "
            "as batch numbers, that does not adjust for them and the error rate is "
            'false: use dtype "category". If they are a quantity, convert them to '
            "float.",
            InputWarning,
        )


def _look_like_labels(levels: list[int], n_samples: int) -> bool:
    if len(levels) <= _FEW_LEVELS:
        return 3 <= len(levels) <= n_samples / 2  # A line fits two levels exactly.
    may_be_ages = levels[0] >= _YOUNGEST and levels[-1] <= _OLDEST
    # Batch numbers start low, and run without gaps.
    may_be_ages &= levels[0] > _MAX_LEVELS or levels[-1] - levels[0] >= len(levels)
    return len(levels) <= min(_MAX_LEVELS, n_samples / 3) and not may_be_ages


def _encode(column: Column) -> NDArray:
    """A quantity, or the codes of labels."""
    if column.quantity is not None:
        check_slope(column)
        return column.quantity
    levels, codes = column.categories(guessed=True)
    if len(levels) == len(column):
        raise ValueError(
            f"{column.name} has another label for every sample ({first_few(levels)}), "
            "so it is confounded with y. Drop sample names, and parse dates with "
            "pandas.to_datetime."
        )
    check_model_size(len(levels) - 1, column.name)
    return codes
