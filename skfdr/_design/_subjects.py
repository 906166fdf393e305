"""``subjects``: a random intercept, as a correlation among each subject's samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._cached_property import cached_property
from skfdr._design._blocks import BlockMeans
from skfdr._design._whitening import RandomIntercepts, Whitening

# The least and the most variance between subjects, over that within them.
RATIOS = 1e-6, 1e3


@dataclass(frozen=True)
class SubjectWhitening(Whitening):
    """``_ratios`` are each subject's variance of its level over that within it."""

    _codes: NDArray
    _ratios: NDArray

    @staticmethod
    def of(codes: NDArray, ratios: NDArray | float) -> "SubjectWhitening":
        none = np.empty((codes.size, 0))
        ratios = np.clip(ratios * np.ones(codes.max() + 1), *RATIOS)
        return SubjectWhitening(np.ones(codes.size), none, np.empty(0), codes, ratios)

    @property
    def is_diagonal(self) -> bool:
        return False

    @cached_property
    def _intercepts(self) -> RandomIntercepts:
        return RandomIntercepts(BlockMeans.of(self._codes, self._weights), self._ratios)

    def random_intercepts(self) -> RandomIntercepts:
        return self._intercepts

    def decorrelate(self, weighted: NDArray, power: float = 1) -> NDArray:
        means, excess = self._intercepts.means, self._intercepts.excess
        change = (1 + excess) ** (-power / 2) - 1
        return weighted + means.fitted(change * (means.rows @ weighted))

    def sparse_sums(self, X: Any, basis: NDArray) -> tuple[NDArray, NDArray]:
        sums, raw = super().sparse_sums(X, basis)
        means, excess = self._intercepts.means, self._intercepts.excess
        shared = self._weights * np.sqrt(excess / (1 + excess))[self._codes, 0]
        return sums, raw - means.sums_of_squares(X, shared)
