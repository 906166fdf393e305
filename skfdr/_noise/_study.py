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
from skfdr._input._target import Target
from skfdr._model._projection import Projection, noise_directions, project
from skfdr._noise._completion import complete, discount
from skfdr._noise._correlation import mean_squared_correlation
from skfdr._noise._scale import common_scale
from skfdr._noise._trend import reliability, shrunken_trend, trend_prior
from skfdr._noise._variance_prior import VariancePrior, fit_prior

# Beyond this many samples, the jackknife leaves out that many interleaved sets.
_MAX_JACKKNIFE_SETS = 100
# What most features share shows plainly enough for a warning in this many.
SUBSET_SIZE = 300
# Among more samples than this, one wrong label costs little.
FEW_SAMPLES = 40
# Noise levels and the correlation are learnt from so many features, or values.
SAMPLE_SIZE = 2000, 2**18
_MIN_SAMPLE_SIZE = 100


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
    n_factors : int
        The factors of shared noise that the design is whitened for.
    target : Target or None
        What a score function gets, if that is not ``y``.
    min_effect : float
        The threshold of the null hypothesis, which the projection allows for.
    doubtful_share : float or None
        The share of the shift that was taken out, if the data leave that in doubt.
    unshifted : Projection or None
        The projection before a baseline that the user did not ask for.
    """

    features: Features
    projection: Projection
    design: Design
    y: NDArray | None
    seed: int
    untested: "Study | None" = None
    uncertainty: float = 0.0
    n_factors: int = 0
    target: Target | None = None
    min_effect: float = 0.0
    doubtful_share: float | None = None
    unshifted: Projection | None = None

    @property
    def is_signed(self) -> bool:
        """Whether a test may favour one direction, as null effects go either way.

        Those at a threshold can all lie on one side.
        """
        return self.design.n_contrasts == 1 and not self.min_effect

    @cached_property
    def means(self) -> NDArray:
        """Each feature's mean over the samples that it has."""
        parts = self.features.as_given.map_stored(_means, copies=False)
        means = np.concatenate(list(parts))
        # What centring leaves grows with the scale, and would look like a trend.
        rounding = 1e-6 * self.projection.norms / self.design.n_samples**0.5
        return np.where(np.abs(means) < rounding, 0, means)

    @cached_property
    def reliability(self) -> float:
        """How far a curve may follow the means, from 0 to 1."""
        return reliability(self.projection, self.design, self.means)

    @cached_property
    def trend(self) -> NDArray:
        """The log variances' trend in the means; 0 if there is none."""
        return shrunken_trend(self.projection, self.means, self.reliability)

    @cached_property
    def common_scale(self) -> float:
        """How far the features share one scale, from 0 to 1."""
        return common_scale(self.projection)

    @cached_property
    def trend_prior(self) -> VariancePrior:
        """limma's robust prior, to which the untested features lend their variances."""
        parts = [self] if self.untested is None else [self, self.untested]
        means = np.concatenate([part.means for part in parts])
        return trend_prior(self._with_untested(), means)[: len(self.features)]

    @cached_property
    def flat_prior(self) -> VariancePrior:
        """limma's plain prior, to which they do too."""
        projection = self._with_untested()
        noisy = ~projection.separated  # Their zeros would swamp the others.
        return fit_prior(projection.log_variances[noisy], projection.residual_df[noisy])

    def _with_untested(self) -> Projection:
        parts = [self] if self.untested is None else [self, self.untested]
        return Projection.concatenate([part.projection for part in parts])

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
        """Numbers in [0, 1) by which a sample of the features is drawn.

        They are the digits of the log variance after the second. So they say nothing
        of the effect, and outlast a change of order, of units or of the last digits.
        """
        logs = self.projection.log_variances
        return (100 * (logs - np.median(logs)).round(9) + 0.5) % 1

    def sample(self, size: int, max_values: float = np.inf) -> NDArray:
        """A mask of at most ``size`` features with residuals, to learn from."""
        size = int(np.clip(max_values / self.design.n_samples, _MIN_SAMPLE_SIZE, size))
        chosen = ~self.projection.separated
        if chosen.sum() > size:
            chosen[np.argpartition(self.hashes + ~chosen, size)[size:]] = False
        return chosen

    @cached_property
    def sample_values(self) -> NDArray:
        return self.features.as_given.keep(self.sample(*SAMPLE_SIZE)).dense()

    @cached_property
    def correlation(self) -> float:
        """The mean squared correlation between the features' noise."""
        directions = noise_directions(self.sample_values, self.design)
        return mean_squared_correlation(directions, self.design.residual_df)

    @cached_property
    def subset(self) -> "Study":
        """A few features, copied out once, that show what most features share."""
        return self.wide_subset.thin(SUBSET_SIZE)

    @cached_property
    def wide_subset(self) -> "Study":
        """More of them if the samples are few, from the same reading of X."""
        is_small = self.design.n_samples <= FEW_SAMPLES
        return self.thin(SAMPLE_SIZE[0] if is_small else SUBSET_SIZE)

    def refitted(self, **changes: Any) -> "Study":
        """Another fit of the same features, with what is still known of them."""
        study = replace(self, **changes)
        kept = {"means", "hashes", "sample_values", "reliability", "common_scale"}
        if "design" not in changes:  # The residuals are then the same.
            kept |= {"trend", "prior", "trend_prior", "flat_prior", "correlation"}
        vars(study).update(
            {name: vars(self)[name] for name in kept & vars(self).keys()}
        )
        return study

    def less_effects(self, effects: NDArray) -> Features:
        """The features, with these effects taken out of their values."""
        plain, offset = self.design.plain or self.design, self.features.offset
        pattern = plain.contrast_basis @ np.linalg.inv(plain.effect_map)
        total = effects if offset is None else effects + offset[1]
        return replace(self.features, offset=(pattern, total))

    def whitened(self, whitening: Whitening) -> "Study":
        design = self.design.whitened(whitening)
        projection = project_features(self.features, design)
        untested = self.untested and self.untested.whitened(whitening)
        return self.refitted(projection=projection, design=design, untested=untested)

    def discounted(self, uncertainty: float) -> "Study":
        """With the evidence that is left if the contrasts' variance is uncertain."""
        if uncertainty == 0:
            return self
        projection = discount(self.projection, self.prior, uncertainty)
        return self.refitted(projection=projection, uncertainty=uncertainty)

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
            target = self.target and self.target[rows]
            study = Study(features, projection, smaller, y, self.seed, target=target)
            yield study.keep(varies).discounted(self.uncertainty), varies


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
