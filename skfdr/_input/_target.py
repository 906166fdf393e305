"""y as a score function gets it, which may be anything that the function knows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._input._containers import computed, unwrap_samples


@dataclass(frozen=True)
class Target:
    """The user's own object, of which some samples can be taken."""

    values: Any

    @staticmethod
    def of(y: Any) -> "Target":
        y = computed(y)
        if isinstance(y, list | tuple):
            return Target(np.asarray(y))
        return Target(y if hasattr(y, "shape") else unwrap_samples(y))

    def __getitem__(self, rows: NDArray) -> "Target":
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        if hasattr(self.values, "column_names"):  # An Arrow table.
            return Target(self.values.take(rows))
        values = self.values.tocsr() if hasattr(self.values, "tocsr") else self.values
        return Target(getattr(values, "iloc", values)[rows])


def number_targets(table: pd.DataFrame) -> pd.Series:
    """Equal numbers for the samples whose y is equal."""
    return pd.Series(pd.factorize(pd.Series(map(repr, table.to_numpy().tolist())))[0])
