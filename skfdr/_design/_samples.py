"""What is known of the samples: one row each, or one for each of their units."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from skfdr._design._units import Units
from skfdr._input._samples import encode_labels, read_column, read_table

_SPLIT_BY_Y = (
    "If each subject has rows of several classes, make a unit of each subject and "
    "class, and pass the subjects as blocks."
)


@dataclass(frozen=True)
class Samples:
    y: pd.Series | None
    covariates: pd.DataFrame
    blocks: NDArray | None
    units: Units | None


def read_samples(
    X: Any,
    n_rows: int,
    y: Any,
    covariates: Any,
    blocks: Any,
    units: Any,
    *,
    uses_y: bool,
) -> Samples:
    def column(values: Any, name: str) -> pd.Series | None:
        return None if values is None else read_column(values, name, X, n_rows)

    if not uses_y and y is not None:
        read_table(y, "y", X, n_rows)  # Its length can reveal a transposed X.
    table = pd.DataFrame(index=range(n_rows))
    if covariates is not None:
        table = read_table(covariates, "covariates", X, n_rows)
    blocks, y = column(blocks, "blocks"), column(y if uses_y else None, "y")
    if units is not None:
        units = Units(*encode_labels(column(units, "units"), "units"))
        table = units.covariates(table)
        if y is not None:
            y = units.one_value(y, "y", _SPLIT_BY_Y)
        if blocks is not None:
            blocks = units.one_value(blocks, "blocks", "Split the units by block.")
    codes = None if blocks is None else encode_labels(blocks, "blocks")[1]
    return Samples(y, table, codes, units)
