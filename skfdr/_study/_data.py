"""The data of one fit, before anything is learnt across their features."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from skfdr._cached_property import cached_property
from skfdr._design._nested import Design
from skfdr._execution._features import Features
from skfdr._execution._stored import is_tall_sparse
from skfdr._gaps._evidence import GapEvidence
from skfdr._input._target import Target
from skfdr._model._projection import (
    Projection,
    project,
    squared_length,
    unit_residuals,
    without_contrasts,
)
from skfdr._model._sparse_residuals import stored_squares
from skfdr._noise._shrinkage import MANY_FEATURES

# What most features share shows plainly in this many.
FEW_FEATURES = 300
# So many values of the smallest class show its noise level to about 1%.
_ENOUGH_VALUES = 2**16
_MAX_VALUES, _N_STRATA = 2**18, 200


@dataclass(frozen=True)
class Data:
    """Features as the user gave them, and their projection on the design as asked.

    Attributes
    ----------
    features, design, projection, y
    target : Target or None
        What a score function gets, if that is not ``y``.
    untested : Data or None
        Features whose missing values leave nothing to compare, but a variance.
    gaps : GapEvidence or None
        If missing values are evidence, and there are any.
    """

    features: Features
    design: Design
    projection: Projection
    y: NDArray | None
    target: Target | None = None
    untested: "Data | None" = None
    gaps: GapEvidence | None = None

    @cached_property
    def means(self) -> NDArray:
        """Each feature's mean over the samples that it has."""
        means = self.projection.means
        # What centring leaves grows with the scale, and would look like a trend.
        rounding = 1e-6 * self.projection.norms / self.design.n_samples**0.5
        return np.where(np.abs(means) < rounding, 0, means)

    def spread(self, size: float, max_values: float = np.inf) -> NDArray:
        """A mask of about ``size`` features, from the middle of each small stratum.

        The strata are those of the residual variance. So they are like the whole, and
        outlast a change of order, of units or of the last digits.
        """
        size = min(max(max_values / self.design.n_samples, FEW_FEATURES / 3), size)
        if size >= self.projection.norms.size:
            return np.ones(self.projection.norms.size, dtype=bool)
        return self._off_centre < size / self.projection.norms.size

    @cached_property
    def _off_centre(self) -> NDArray:
        """From 0 in the middle of a stratum to 1 at its ends."""
        logs, steps = self.projection.log_variances, np.arange(len(self.features))
        keys = (logs - logs.max()).round(6) + self.projection.explained.round(4) / 1e7
        # The slope shares the strata out evenly, if only some can give one more.
        places = (steps + 0.5) * ((_N_STRATA + 0.618034 / _N_STRATA) / steps.size)
        distances = np.empty(steps.size)
        distances[np.argsort(keys)] = 2 * np.abs(places - np.floor(places) - 0.5)
        return distances

    @cached_property
    def sample(self) -> "Sample":
        """The features that show the noise, to the model and to every check."""
        leverage = squared_length(self.design.contrast_basis.T).max()
        size = np.clip(_ENOUGH_VALUES * leverage, FEW_FEATURES, MANY_FEATURES)
        chosen = self.spread(size, _MAX_VALUES) & ~self.projection.separated
        features, projection = self.features.keep(chosen), self.projection[chosen]
        return Sample(features.gather(), self.design, projection, self.y, chosen=chosen)

    def keep(self, chosen: NDArray) -> Self:
        if chosen.all():
            return self
        features, projection = self.features.keep(chosen), self.projection[chosen]
        return replace(self, features=features, projection=projection)


@dataclass(frozen=True, kw_only=True)
class Sample(Data):
    """A few features that have noise, copied out of X once."""

    # Their mask among those that they were taken from.
    chosen: NDArray

    @cached_property
    def sample(self) -> "Sample":
        return self

    @cached_property
    def values(self) -> NDArray:
        return self.features.dense()

    @cached_property
    def few(self) -> "Sample":
        """So many of them as a warning needs."""
        chosen = self.spread(FEW_FEATURES)
        return self if chosen.all() else replace(self.keep(chosen), chosen=chosen)

    @cached_property
    def residuals(self) -> NDArray:
        """Of the null model, at length 1."""
        return unit_residuals(self.values, self.design, noisy_gaps=False)[0]

    @cached_property
    def directions(self) -> NDArray:
        """The residuals of the full model, at length 1."""
        return without_contrasts(self.residuals, self.design)

    @cached_property
    def row_noise(self) -> NDArray:
        """Each row's root mean square studentised residual, over the median one."""
        design, X = self.design, self.features.X
        is_plain = design.blocks is None and design.subjects is None
        if is_plain and self.projection.is_complete and is_tall_sparse(X):
            squares = stored_squares(X, design.full_basis, self.projection)
            counts = np.full(design.n_samples, X.shape[1])
        else:
            observed = ~np.isnan(self.values)
            squares = np.einsum("ij,ij->i", self.directions * observed, self.directions)
            counts = observed.sum(axis=1)
        noise = np.full(design.n_samples, np.nan)
        if (known := design.has_residual & (counts > 0)).any():
            noise[known] = squares[known] / (counts * (1 - design.leverages))[known]
            noise /= max(np.median(noise[known]), 1e-300)
        return np.sqrt(noise)


def project_features(
    features: Features, design: Design, on_ranks: bool = False
) -> Projection:
    task = partial(_project_chunk, design, on_ranks)
    parts = features.map(task) if on_ranks else features.map_stored(task, copies=False)
    return Projection.concatenate(list(parts))


def _project_chunk(design: Design, on_ranks: bool, chunk: Any, _: slice) -> Projection:
    return project(chunk, design, on_ranks)
