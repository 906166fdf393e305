"""The linear map of the rows that makes the noise of the samples alike."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr._design._blocks import BlockMeans
from skfdr._execution._stored import stored_sums


class RandomIntercepts(NamedTuple):
    """The subjects' means, and the variance of their effects in the weighted rows."""

    means: BlockMeans
    # Of each subject: the variance between subjects over that within them.
    ratios: NDArray

    @property
    def counts(self) -> NDArray:
        return np.bincount(self.means.codes)

    @property
    def ratio(self) -> float:
        """That of the average sample."""
        return float(np.average(self.ratios, weights=self.counts))

    @property
    def excess(self) -> NDArray:
        """A column of the variance that each mean has beyond 1."""
        return (self.ratios * self.counts)[:, None]


@dataclass(frozen=True)
class Whitening:
    """Weights for the samples, and then a map that undoes their correlation.

    Once weighted, the noise has variance 1 in all directions but the orthonormal
    ``_axes``, along which it has ``_variances``.
    """

    _weights: NDArray
    _axes: NDArray
    _variances: NDArray

    @staticmethod
    def from_weights(weights: NDArray) -> "Whitening":
        """Each weight is the inverse of a sample's noise level."""
        return Whitening(weights, np.empty((weights.size, 0)), np.empty(0))

    @staticmethod
    def from_covariance(columns: NDArray, excess: NDArray) -> "Whitening":
        """For weighted samples of covariance I + columns @ excess @ columns.T."""
        basis, triangle = np.linalg.qr(columns)
        added, rotation = np.linalg.eigh(triangle @ excess @ triangle.T)
        kept = np.abs(added) > 1e-6
        axes = basis @ rotation[:, kept]
        return Whitening(np.ones(len(columns)), axes, 1 + added[kept])

    def then(self, other: "Whitening") -> "Whitening":
        """Weights multiply, and what each adds to the covariance adds up."""
        weights = self._weights * other._weights
        if self.is_diagonal or other.is_diagonal:
            return replace(other if self.is_diagonal else self, _weights=weights)
        if self.random_intercepts() or other.random_intercepts():
            raise NotImplementedError("Subjects cannot go with another correlation.")
        excess = np.diag(np.r_[self._variances, other._variances] - 1)
        both = Whitening.from_covariance(np.hstack([self._axes, other._axes]), excess)
        return replace(both, _weights=weights)

    def subset(self, rows: NDArray) -> "Whitening":
        if self.random_intercepts():
            raise NotImplementedError("Fewer rows would change the subjects' means.")
        part = Whitening.from_covariance(self._axes[rows], np.diag(self._variances - 1))
        return replace(part, _weights=self._weights[rows])

    @property
    def is_diagonal(self) -> bool:
        return self._variances.size == 0

    def weigh(self, columns: NDArray) -> NDArray:
        """The first half of the map."""
        return columns * self._weights[:, None]

    def decorrelate(self, weighted: NDArray, power: float = 1) -> NDArray:
        """The second half; a power of -1 undoes it."""
        if self.is_diagonal:
            return weighted
        change = self._axes * (self._variances ** (-power / 2) - 1)
        return weighted + change @ (self._axes.T @ weighted)

    def apply(self, values: NDArray) -> NDArray:
        return self.decorrelate(self.weigh(values))

    def apply_transposed(self, columns: NDArray) -> NDArray:
        return self.weigh(self.decorrelate(columns))

    def sparse_sums(self, X: Any, basis: NDArray) -> tuple[NDArray, NDArray]:
        """A whitened X's coordinates on these rows and its sums of squares."""
        linear = np.hstack([self.apply_transposed(basis.T), self.weigh(self._axes)])
        sums, raw = stored_sums(X, np.ascontiguousarray(linear.T), self._weights**2)
        raw += (1 / self._variances - 1) @ sums[len(basis) :] ** 2
        return sums[: len(basis)], raw

    def random_effects(self) -> tuple[NDArray, NDArray]:
        """The correlation as columns of a mixed model, and their precisions."""
        return self._axes, 1 / (self._variances - 1)

    def random_intercepts(self) -> RandomIntercepts | None:
        return None
