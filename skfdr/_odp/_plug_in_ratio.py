"""The published ODP statistic at a cost that is linear in the features."""

from copy import copy
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from skfdr._design._nested import Design
from skfdr._model._projection import (
    Projection,
    relative_norms,
    squared_length,
    unexplained_share,
)
from skfdr.scoring._mixture import Mixture
from skfdr.scoring._odp_statistic import plug_in_mixtures
from skfdr.scoring._statistic import DirectionStatistic

# By number of contrasts, the most components that the fast statistic keeps.
_MAX_COMPONENTS, _MAX_UNTABULATED = {1: 6144, 2: 1536}, 1024
_TILE_ELEMENTS = 2**14


class PlugInRatio(DirectionStatistic):
    """Log numerator less log denominator, for features of fixed norms.

    With one or two contrasts it is interpolated in a table over the log norm and
    z, the direction stretched to length sqrt(-dimension * log(unexplained)). On that
    scale the null is near standard normal and the ratio is smooth, whatever the
    sample size. Points beyond the table, and more contrasts, are summed directly.

    Parameters
    ----------
    numerator, denominator : Mixture
    norms : ndarray of shape (n_features,)
        In the densities' units.
    """

    dtype = np.float32
    # Distance between the table's rows, in standard errors of a log variance.
    row_step = 0.3
    # By number of contrasts: the table's nodes on each side of 0, and their distance.
    # pi0 is read from the lowest scores, which crowd where the ratio is flat.
    grids: ClassVar = {1: (180, 0.035), 2: (15, 0.35)}

    def __init__(
        self, numerator: Mixture, denominator: Mixture, norms: NDArray
    ) -> None:
        self.numerator, self.denominator, self.norms = numerator, denominator, norms
        self.n_contrasts, self.dimension = len(numerator.means), numerator.dimension
        self.table: NDArray | None = None
        if self.n_contrasts in self.grids:
            self._tabulate()

    @staticmethod
    def of(projection: Projection, design: Design, weights: NDArray) -> "PlugInRatio":
        """Equation 8, with near-equal densities merged."""
        budget = _MAX_COMPONENTS.get(design.n_contrasts, _MAX_UNTABULATED)
        numerator, denominator = (
            mixture.compress(0.1, budget)
            for mixture in plug_in_mixtures(projection, design, weights)
        )
        return PlugInRatio(numerator, denominator, relative_norms(projection.norms))

    def direct(
        self, directions: NDArray, unexplained: NDArray, norms: NDArray
    ) -> NDArray:
        """The log ratio without the table, in the shape of ``unexplained``.

        ``norms`` broadcasts against that shape.
        """
        contrasts = (directions * norms).reshape(len(directions), -1)
        point = contrasts, (unexplained * norms**2).ravel()
        ratio = self.numerator.log_density(*point)
        ratio -= self.denominator.log_density(*point)
        return ratio.reshape(unexplained.shape).clip(-1e30, 1e30)

    def __call__(self, directions: NDArray, features: slice | NDArray) -> NDArray:
        unexplained = unexplained_share(squared_length(directions))
        return self._evaluate(directions, unexplained, features)

    def observed(self, projection: Projection) -> NDArray:
        """The features' own scores, by the same approximation as the null's."""
        as_one_resample = projection.directions[:, None], projection.unexplained[None]
        return self._evaluate(*as_one_resample, slice(None))[0]

    def keep(self, chosen: NDArray) -> Self:
        """The same statistic for some of the features."""
        kept = copy(self)
        kept.norms = self.norms[chosen]
        if self.table is not None:
            kept.starts = self.starts[chosen]
            kept.row_fractions = self.row_fractions[chosen]
        return kept

    def _tabulate(self) -> None:
        n_contrasts, dimension = self.n_contrasts, self.dimension
        half, step = self.grids[n_contrasts]
        axis = step * np.arange(-half, half + 1)
        z = np.stack(np.meshgrid(*[axis] * n_contrasts, indexing="ij"))
        z = z.reshape(n_contrasts, -1)

        # Only the rows next to some feature's norm are filled.
        row_step = self.row_step / np.sqrt(2 * dimension)
        position = np.log(self.norms) / row_step
        below = np.floor(position)
        own_rows = below.astype(np.intp)
        rows = np.union1d(own_rows, own_rows + 1)
        self.row_size = z.shape[1]
        self.table = np.empty(rows.size * self.row_size, np.float32)
        n_parts = -(-self.table.size // _TILE_ELEMENTS)
        parts = np.array_split(self.table.reshape(rows.size, -1), n_parts)
        for part, numbers in zip(parts, np.array_split(rows, n_parts), strict=True):
            part[:] = self._fill(z, np.exp(numbers[:, None] * row_step))
        self.starts = rows.searchsorted(own_rows) * self.row_size
        self.row_fractions = (position - below).astype(np.float32)

    def _fill(self, z: NDArray, norms: NDArray) -> NDArray:
        """Rows of the table: the ratio at the nodes z, for a column of norms."""
        # The ratio is costly and smooth, so a spline supplies five nodes in six.
        fine, z = z, z[:, ::6] if len(z) == 1 else z
        length = np.sqrt(squared_length(z))
        unexplained = np.exp(-(length**2) / self.dimension)
        directions = z * np.sqrt(1 - unexplained) / np.maximum(length, 1e-9)
        shape = len(norms), length.size
        values = self.direct(
            np.broadcast_to(directions[:, None], (len(z), *shape)),
            np.broadcast_to(unexplained, shape),
            norms,
        )
        return CubicSpline(z[0], values, axis=1)(fine[0]) if len(z) == 1 else values

    def _evaluate(
        self, directions: NDArray, unexplained: NDArray, features: slice | NDArray
    ) -> NDArray:
        norms = self.norms[features]
        if self.table is None:
            values = self.direct(directions, unexplained, norms)
            return values.astype(directions.dtype, copy=False)
        scores, beyond = self._interpolate(
            self.table, directions, unexplained, features
        )
        if beyond.any():
            resample, feature = np.nonzero(beyond)
            scores[resample, feature] = self.direct(
                directions[:, resample, feature],
                unexplained[resample, feature],
                norms[feature],
            )
        return scores

    def _interpolate(
        self,
        table: NDArray,
        directions: NDArray,
        unexplained: NDArray,
        features: slice | NDArray,
    ) -> tuple[NDArray, NDArray]:
        half, step = self.grids[len(directions)]
        near = unexplained.clip(0, 1 - 1e-6)
        stretch = np.sqrt(np.log(near) / (near - 1) * (self.dimension / step**2))
        position = directions * stretch
        beyond = (np.abs(position) >= half).any(axis=0)
        position += half
        below = np.clip(np.floor(position), 0, 2 * half - 1)
        position -= below

        index = self.starts[features]
        axes = [(self.row_size, self.row_fractions[features])]
        stride = self.row_size
        for node, fraction in zip(below, position, strict=True):
            stride //= 2 * half + 1
            index = index + (node * stride).astype(np.intp)
            axes.append((stride, fraction))
        scores = _multilinear(table, index, axes)
        return scores.astype(directions.dtype, copy=False), beyond


def _multilinear(
    table: NDArray, index: NDArray, axes: list[tuple[int, NDArray]]
) -> NDArray:
    """Interpolate a flat table along each (stride, fraction) from ``index`` on."""
    if not axes:
        return table.take(index)
    (stride, fraction), *rest = axes
    low = _multilinear(table, index, rest)
    high = _multilinear(table[stride:], index, rest)
    high -= low
    high *= fraction
    high += low
    return high
