"""The data and design of one fit, ready for a selector's own method."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._cached_property import cached_property
from skfdr._design._nested import Design
from skfdr._design._whitening import Whitening
from skfdr._execution._features import Features
from skfdr._execution._stored import is_tall_sparse, stored_sums
from skfdr._execution._tiles import dense_tiles
from skfdr._model._projection import Projection, project
from skfdr._noise._completion import complete, discount
from skfdr._noise._residual_sketch import residual_hashes, sketch_residuals
from skfdr._noise._trend import evident_trend
from skfdr._noise._variance_prior import VariancePrior, fit_prior

# Beyond this many samples, the jackknife leaves out that many interleaved sets.
_MAX_JACKKNIFE_SETS = 100
# What most features share shows in this many.
EXCERPT_SIZE = 300


@dataclass(frozen=True)
class Study:
    """The features that can be tested, and only those.

    Attributes
    ----------
    features, projection, design, y, seed
        The projection is that of the features on the design.
    untested : Study or None
        Features whose missing values leave nothing to compare, but a variance.
    uncertainty : float
        The variance of the error, common to all features, in the log variance that the
        noise model gives the contrasts. The projection allows for it.
    """

    features: Features
    projection: Projection
    design: Design
    y: NDArray | None
    seed: int
    untested: "Study | None" = None
    uncertainty: float = 0.0

    @cached_property
    def means(self) -> NDArray:
        """Each feature's mean over the samples that it has."""
        means = np.concatenate(list(self.features.map_stored(_means, copies=False)))
        # What centring leaves grows with the scale, and would look like a trend.
        rounding = 1e-6 * self.projection.norms / self.design.n_samples**0.5
        return np.where(np.abs(means) < rounding, 0, means)

    @cached_property
    def trend(self) -> NDArray:
        """The log variances' trend in the means; 0 if there is none."""
        if not self.design.centred:  # The mean is then what is tested.
            return np.zeros(len(self.features))
        return evident_trend(self.projection, self.means)

    @cached_property
    def prior(self) -> VariancePrior:
        """The distribution of the variances, about their trend."""
        projection = self.projection
        noisy, logs = ~projection.separated, projection.log_variances - self.trend
        return fit_prior(logs[noisy], projection.residual_df[noisy]).shifted(self.trend)

    @cached_property
    def completed(self) -> Projection:
        """The projection, for methods that need the same df in every feature."""
        if self.projection.is_complete:
            return self.projection
        return complete(self.projection, self.design, self.prior)

    @cached_property
    def hashes(self) -> NDArray:
        """Numbers in [0, 1) that deal the features out, whatever their order in X."""
        if self.design.residual_df == 1:  # Its residuals all point the same way.
            return self.projection.unexplained * 997 % 1
        sketch = sketch_residuals(self.features, self.design, 2)
        # A perfect fit's residuals are rounding error.
        return residual_hashes(sketch) * ~self.projection.separated

    def sample(self, size: int) -> NDArray:
        """A mask of about ``size`` features with residuals, to learn the noise from."""
        noisy = ~self.projection.separated
        if noisy.size <= size:
            return noisy
        # The leading digits of a hash choose a fold, so later ones choose here.
        return noisy & (self.hashes * 100 % 1 < size / noisy.size)

    @cached_property
    def excerpt(self) -> "Study":
        """A few features, copied out once, that show what most features share."""
        return self.thin(EXCERPT_SIZE)

    def whitened(self, whitening: Whitening) -> "Study":
        design = self.design.whitened(whitening)
        projection = project_features(self.features, design)
        untested = self.untested and self.untested.whitened(whitening)
        return replace(self, projection=projection, design=design, untested=untested)

    def discounted(self, uncertainty: float) -> "Study":
        """With the evidence that is left if the contrasts' variance is uncertain."""
        if uncertainty < 1e-3:
            return self
        projection = discount(self.projection, self.prior, uncertainty)
        return replace(self, projection=projection, uncertainty=uncertainty)

    def keep(self, chosen: NDArray) -> "Study":
        if chosen.all():
            return self
        features, projection = self.features.keep(chosen), self.projection[chosen]
        return replace(self, features=features, projection=projection)

    def thin(self, size: int) -> "Study":
        """The study of at most ``size`` features, evenly spaced."""
        kept = self.keep(evenly_spaced(len(self.features), size))
        return replace(kept, features=kept.features.gather(), untested=None)

    def leave_one_out(self) -> Iterator[tuple["Study", NDArray]]:
        """The study without each sample, or block, and which features still vary."""
        design = self.design
        units = np.arange(design.n_samples) if design.blocks is None else design.blocks
        units = units % _MAX_JACKKNIFE_SETS
        for unit in np.unique(units):
            rows = np.flatnonzero(units != unit)
            try:
                smaller = design.subset(rows)
            except ValueError:
                continue  # The design cannot do without this unit.
            features = replace(self.features, rows=rows)
            projection = project_features(features, smaller)
            varies = projection.testable
            y = None if self.y is None else self.y[rows]
            study = Study(features, projection, smaller, y, self.seed).keep(varies)
            yield study.discounted(self.uncertainty), varies


def evenly_spaced(n_features: int, size: int) -> NDArray:
    """A mask of at most ``size`` features."""
    chosen = np.zeros(n_features, dtype=bool)
    chosen[
        np.arange(min(size, n_features)) * n_features // min(size, n_features or 1)
    ] = True
    return chosen


def project_features(
    features: Features, design: Design, on_ranks: bool = False
) -> Projection:
    task = partial(_project_chunk, design, on_ranks)
    parts = features.map(task) if on_ranks else features.map_stored(task, copies=False)
    return Projection.concatenate(list(parts))


def _project_chunk(design: Design, on_ranks: bool, chunk: Any, _: slice) -> Projection:
    return project(chunk, design, on_ranks)


def _means(chunk: Any, _: slice) -> NDArray:
    average = np.full(chunk.shape[0], 1 / chunk.shape[0])
    if is_tall_sparse(chunk):
        means = stored_sums(chunk, average[None])[0][0]
    else:
        means = np.concatenate([average @ values for _, values in dense_tiles(chunk)])
    if (incomplete := np.flatnonzero(np.isnan(means))).size:
        for part, values in dense_tiles(chunk[:, incomplete]):
            means[incomplete[part]] = np.nanmean(values, axis=0)
    return means
