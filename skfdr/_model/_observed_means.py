"""The means of blocks or of subjects, over the samples that each feature has."""

import numpy as np
from numpy.typing import NDArray

from skfdr._design._blocks import BlockMeans
from skfdr._design._whitening import RandomIntercepts


class ObservedBlocks:
    """Free means, which are taken out whole."""

    def __init__(self, means: BlockMeans, mask: NDArray) -> None:
        self._means, self._mask = means, mask
        sizes = means.weighted(means.loadings) @ mask
        self.n_observed = np.count_nonzero(sizes, axis=0)
        self._inverses = np.divide(1, sizes, out=sizes, where=sizes > 0)
        # What a sum is multiplied by to whiten the values, and to do so twice.
        self._once = self._twice = self._inverses

    def centre(self, values: NDArray) -> None:
        """In place, for values that are 0 where they are missing."""
        values -= self._fitted(values, self._once)

    def times_precision(self, values: NDArray) -> NDArray:
        return values - self._fitted(values, self._twice)

    def explained_products(self, columns: NDArray) -> NDArray:
        """What the means take from the products of these columns."""
        sums = self._sums(columns)
        return np.einsum("abm,cbm->acm", sums * self._twice, sums)

    def leverages(self) -> NDArray | float:
        return self._means.fitted(self._inverses) * self._means.loadings[:, None]

    def _sums(self, columns: NDArray) -> NDArray:
        sums = [self._means.weighted(column) @ self._mask for column in columns.T]
        return np.reshape(sums, (-1, *self._inverses.shape))

    def _fitted(self, values: NDArray, factors: NDArray) -> NDArray:
        return self._means.fitted(self._means.rows @ values * factors) * self._mask


class ObservedSubjects(ObservedBlocks):
    """Random means, of which a share is left."""

    def __init__(self, intercepts: RandomIntercepts, mask: NDArray) -> None:
        super().__init__(means := intercepts.means, mask)
        excess = intercepts.excess * (means.weighted(means.loadings) @ mask)
        self._left, self._counts = 1 / (1 + excess), excess / intercepts.ratio
        self._once = self._inverses * (1 - np.sqrt(self._left))
        self._twice = self._inverses * (1 - self._left)
        self.n_observed = np.zeros_like(self.n_observed)

    def leverages(self) -> float:
        return 0.0

    def whitened_effects(self, columns: NDArray) -> tuple[NDArray, NDArray]:
        """Their products with the whitened columns, and their squared lengths."""
        scales = self._left * np.sqrt(self._counts * self._inverses)
        return self._sums(columns) * scales, self._counts * self._left
