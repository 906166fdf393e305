"""The linear map of the rows that makes the noise of the samples alike."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Whitening:
    """Noise that, once weighted, has variance 1 in all directions but a few.

    Attributes
    ----------
    weights : ndarray of shape (n_samples,)
        The inverse of each sample's noise level.
    axes : ndarray of shape (n_samples, n_axes)
        Orthonormal directions among the weighted samples.
    variances : ndarray of shape (n_axes,)
        The variance of the noise along each.
    """

    weights: NDArray
    axes: NDArray
    variances: NDArray

    @staticmethod
    def from_weights(weights: NDArray) -> "Whitening":
        return Whitening(weights, np.empty((weights.size, 0)), np.empty(0))

    def with_covariance(self, columns: NDArray, excess: NDArray) -> "Whitening":
        """The same weights, for a covariance of I + columns @ excess @ columns.T."""
        basis, triangle = np.linalg.qr(columns)
        added, rotation = np.linalg.eigh(triangle @ excess @ triangle.T)
        kept = np.abs(added) > 1e-6
        return Whitening(self.weights, basis @ rotation[:, kept], 1 + added[kept])

    def apply(self, values: NDArray) -> NDArray:
        return self.stretch(values * self.weights[:, None], -0.5)

    def stretch(self, weighted: NDArray, power: float) -> NDArray:
        """Multiply weighted columns by a power of their covariance."""
        if self.variances.size == 0:
            return weighted
        change = self.axes * (self.variances**power - 1)
        return weighted + change @ (self.axes.T @ weighted)

    def subset(self, rows: NDArray) -> "Whitening":
        return Whitening.from_weights(self.weights[rows]).with_covariance(
            self.axes[rows], np.diag(self.variances - 1)
        )
