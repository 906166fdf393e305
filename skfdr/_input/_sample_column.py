"""A value for each sample, found once to be labels or a quantity."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._cached_property import cached_property
from skfdr._input._samples import as_quantity, encode_labels, reject_numbers_as_text


@dataclass(frozen=True)
class Column:
    """Complete values, with the name that messages give them and their table's label.

    ``quantity`` is None for labels. Whole numbers can be read as either.
    """

    name: str
    values: pd.Series
    quantity: NDArray | None
    label: Hashable = None

    @staticmethod
    def of(name: str, values: pd.Series, label: Hashable = None) -> "Column":
        return Column(name, values, as_quantity(values), label)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_whole(self) -> bool:
        return self.quantity is None or not np.any(self.quantity % 1)

    @cached_property
    def _encoded(self) -> tuple[NDArray, NDArray]:
        return encode_labels(self.values, self.name)

    def categories(self, *, guessed: bool = False) -> tuple[NDArray, NDArray]:
        """The sorted labels and each sample's code. A guess refuses numbers as text."""
        if guessed:
            reject_numbers_as_text(self.values, self._encoded[0], self.name)
        return self._encoded

    def as_categorical(self) -> pd.Categorical:
        """With the levels sorted, unless the user has given them an order."""
        levels, codes = self.categories(guessed=True)
        if getattr(self.values.dtype, "ordered", False):
            return self.values.array.remove_unused_categories()
        return pd.Categorical.from_codes(codes, levels)

    def as_numbers(self) -> NDArray | None:
        """The quantity, even of numbers that are typed as categories or as booleans."""
        values = pd.Series(self.values.tolist())
        return as_quantity(values.astype(int) if values.dtype == bool else values)
