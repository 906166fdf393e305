"""The data of one fit, before anything is learnt across their features."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._cached_property import cached_property
from skfdr._design._nested import Design
from skfdr._execution._features import Features
from skfdr._execution._stored import is_tall_sparse, stored_sums
from skfdr._execution._tiles import dense_tiles
from skfdr._input._target import Target
from skfdr._model._projection import Projection, noise_directions, project
from skfdr._study._sample_noise import sample_noise

# What most features share shows plainly enough for a warning in this many.
SUBSET_SIZE = 300
# Among more samples than this, one wrong label costs little.
FEW_SAMPLES = 40
# Noise levels and the correlation are learnt from so many features, or values.
SAMPLE_SIZE = 2000, 2**18
_MIN_SAMPLE_SIZE, _N_STRATA = 100, 200
_MAX_VALUES = 2**20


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
    """

    features: Features
    design: Design
    projection: Projection
    y: NDArray | None
    target: Target | None = None
    untested: "Data | None" = None

    @cached_property
    def means(self) -> NDArray:
        """Each feature's mean over the samples that it has."""
        means = np.concatenate(list(self.features.map_stored(_means, copies=False)))
        # What centring leaves grows with the scale, and would look like a trend.
        rounding = 1e-6 * self.projection.norms / self.design.n_samples**0.5
        return np.where(np.abs(means) < rounding, 0, means)

    def sample(self, size: int, max_values: float = np.inf) -> NDArray:
        """A mask of at most ``size`` features, from the middle of each small stratum.

        The strata are those of the residual variance. So the sample is like the whole,
        and outlasts a change of order, of units or of the last digits.
        """
        size = int(np.clip(max_values / self.design.n_samples, _MIN_SAMPLE_SIZE, size))
        if size >= self.projection.norms.size:
            return np.ones(self.projection.norms.size, dtype=bool)
        return self._turns < size

    @cached_property
    def _turns(self) -> NDArray:
        logs = self.projection.log_variances
        keys = self.projection.explained.round(9), (logs - logs.max()).round(9)
        places = (np.arange(logs.size) + 0.5) * (_N_STRATA / logs.size) % 1
        # The slope shares the strata out evenly, if only some can give one more.
        places = np.abs(places - 0.5) + np.arange(logs.size) * 0.618034 % 1 / logs.size
        turns = np.empty(logs.size, dtype=np.intp)
        turns[np.lexsort(keys)[places.argsort()]] = np.arange(logs.size)
        return turns

    @cached_property
    def sampled(self) -> NDArray:
        """The features that the noise is learnt from; perfect fits have none."""
        return self.sample(*SAMPLE_SIZE) & ~self.projection.separated

    @cached_property
    def sampled_values(self) -> NDArray:
        return self.features.keep(self.sampled).dense()

    @cached_property
    def directions(self) -> NDArray:
        """Their residuals, at length 1."""
        return noise_directions(self.sampled_values, self.design)

    @cached_property
    def subset(self) -> "Data":
        """A few features, copied out once, that show what most features share."""
        return self.wide_subset.thin(SUBSET_SIZE)

    @cached_property
    def wide_subset(self) -> "Data":
        """More of them if the samples are few, from the same reading of X."""
        is_small = self.design.n_samples <= FEW_SAMPLES
        return self.thin(SAMPLE_SIZE[0] if is_small else SUBSET_SIZE)

    @cached_property
    def sample_noise(self) -> NDArray:
        few = self.subset.keep(self.subset.sample(SUBSET_SIZE, _MAX_VALUES))
        return sample_noise(few.features, self.design, few.projection)

    def thin(self, size: int) -> "Data":
        kept = self.keep(self.sample(size))
        return replace(kept, features=kept.features.gather(), untested=None)

    def keep(self, chosen: NDArray) -> "Data":
        if chosen.all():
            return self
        features, projection = self.features.keep(chosen), self.projection[chosen]
        return replace(self, features=features, projection=projection)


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
