"""Sums of normal densities: the numerator and the denominator of an ODP."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skfdr._cached_property import cached_property
from skfdr._model._projection import squared_length

_TILE_ELEMENTS = 2**16


@dataclass(frozen=True)
class Mixture:
    """Weighted normal densities of a feature's residuals from the null model.

    Attributes
    ----------
    means : ndarray of shape (n_contrasts, n_components)
        Mean of the contrasts.
    variances : ndarray of shape (n_components,)
        Variance of the noise.
    spreads : ndarray of shape (n_components,)
        Variance that each contrast has beyond the noise; 0 for a known mean.
    weights : ndarray of shape (n_components,)
        All positive.
    dimension : int
        The number of coordinates of a feature, contrasts included.
    """

    means: NDArray
    variances: NDArray
    spreads: NDArray
    weights: NDArray
    dimension: int

    @cached_property
    def coefficients(self) -> NDArray:
        """Unweighted log densities are ``sufficient_statistics(...) @`` this."""
        n_contrasts = len(self.means)
        widths = self.variances + self.spreads
        constant = (
            squared_length(self.means) / widths
            + n_contrasts * np.log(widths)
            + (self.dimension - n_contrasts) * np.log(self.variances)
        )
        return np.vstack(
            [self.means / widths, -0.5 / widths, -0.5 / self.variances, -0.5 * constant]
        )

    def log_density(
        self, contrasts: NDArray, residual_ss: NDArray, dtype: type = np.float32
    ) -> NDArray:
        """Log summed density, less a constant, of shape (n_points,).

        ``dtype`` is the precision of the sum; the exponents are always float64.
        """
        points = sufficient_statistics(contrasts, residual_ss)
        coefficients = self.coefficients.T.copy()
        coefficients[:, -1] += np.log(self.weights)
        ones: NDArray = np.ones(len(self.weights), dtype)
        result = np.empty(len(points))
        step = max(32, _TILE_ELEMENTS // len(ones))
        for start in range(0, len(points), step):
            # One row a component: this layout makes the thin product much faster.
            exponents = coefficients @ points[start : start + step].T
            top = exponents.max(axis=0)
            exponents -= top
            # Smaller terms add nothing, and subnormal numbers are slow.
            terms: NDArray = exponents.clip(-60, 0, out=exponents).astype(
                dtype, copy=False
            )
            result[start : start + step] = top + np.log(ones @ np.exp(terms, out=terms))
        return result

    def compress(self, step: float, max_components: int) -> "Mixture":
        """Merge components that lie within ``step`` standard errors of each other.

        The step grows until at most ``max_components`` remain. A merged component
        keeps its members' total weight and their contrasts' mean and variance.
        """
        coordinates = np.vstack(
            [
                self.means / np.sqrt(self.variances),
                np.log(self.variances) * np.sqrt(self.dimension / 2),
            ]
        )
        while (cell := _cells(coordinates / step)).max() >= max_components:
            step *= 1.15
        weights = np.bincount(cell, self.weights)
        share = self.weights / weights[cell]

        def average(values: NDArray) -> NDArray:
            return np.bincount(cell, share * values)

        means = np.array([average(row) for row in self.means])
        scatter = squared_length(self.means - means[:, cell]) / len(means)
        return Mixture(
            means,
            np.exp(average(np.log(self.variances))),
            average(self.spreads + scatter),
            weights,
            self.dimension,
        )


def sufficient_statistics(contrasts: NDArray, residual_ss: NDArray) -> NDArray:
    """What a normal log density is linear in, one row a point."""
    return np.column_stack(
        [*contrasts, squared_length(contrasts), residual_ss, np.ones(len(residual_ss))]
    )


def _cells(coordinates: NDArray) -> NDArray:
    """Number the occupied cells of the unit grid from 0."""
    cell = np.zeros(coordinates.shape[1], dtype=np.int64)
    for row in np.rint(coordinates):
        levels, level = np.unique(row, return_inverse=True)
        cell = np.unique(cell * len(levels) + level, return_inverse=True)[1]
    return cell
