"""The two kinds of per-feature statistic, as resampling sees them."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from skfdr._model._projection import (
    Projection,
    squared_length,
    unexplained_share,
)
from skfdr._noise._variance_prior import VariancePrior


class DirectionStatistic(ABC):
    """A statistic that sees a feature only through its projection.

    A resample changes the direction and keeps the feature's own norm, so a whole
    batch of null scores comes from one matrix product.
    """

    dtype: type[np.floating] = np.float64
    on_ranks = False

    @abstractmethod
    def __call__(self, directions: NDArray, features: slice) -> NDArray:
        """Map (n_contrasts, n_resamples, width) to scores (n_resamples, width)."""


class DataStatistic(ABC):
    """A statistic that needs the values themselves, one resample at a time."""

    @abstractmethod
    def __call__(self, values: NDArray) -> NDArray:
        """Map values (n_samples, width) to scores (width,)."""


class VarianceRatio(DirectionStatistic):
    """A score that rises with the explained share of the sum of squares.

    Only that of a complete projection can score resamples.
    """

    def __init__(self, projection: Projection, prior: VariancePrior) -> None:
        self.projection = projection
        self.contrast_df, self.residual_df = (
            df.max(initial=1).item() if projection.is_complete else df
            for df in (projection.contrast_df, projection.residual_df)
        )

    @abstractmethod
    def _score(
        self, explained: NDArray, unexplained: NDArray, features: slice
    ) -> NDArray: ...

    def log_pvalues(self, scores: NDArray) -> NDArray | None:
        """The theoretical null's log p-values, if the statistic has such a null."""
        return None

    def __call__(self, directions: NDArray, features: slice) -> NDArray:
        explained = squared_length(directions)
        return self._score(explained, unexplained_share(explained), features)

    def observed(self, tolerance: float = 0) -> NDArray:
        """The scores, after moving a share ``tolerance`` from signal to noise."""
        return self._score(
            np.maximum(self.projection.explained - tolerance, 0),
            self.projection.unexplained + tolerance,
            slice(None),
        )

    def thresholds(self) -> NDArray:
        """What a null score must reach to count: ties do, despite rounding."""
        return self.observed(tolerance=1e-11)


Statistic = DirectionStatistic | DataStatistic
