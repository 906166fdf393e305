"""What is learnt of the features' noise, under one map of the rows."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from skfdr._cached_property import cached_property
from skfdr._design._nested import Design
from skfdr._design._strata import within_stratum
from skfdr._design._whitening import Whitening
from skfdr._model._projection import Projection, noise_directions, unit_columns
from skfdr._noise._components import VarianceComponents
from skfdr._noise._correlation import mean_squared_correlation
from skfdr._noise._gap_noise import GapNoise, fit_gap_noise
from skfdr._noise._scale import common_scale
from skfdr._noise._trend import reliability, shrunken_trend, trend_prior
from skfdr._noise._variance_prior import VariancePrior, fit_prior
from skfdr._study._data import Data, project_features


@dataclass(frozen=True)
class Noise:
    """It rests on the residuals alone, so no baseline and no threshold changes it.

    Attributes
    ----------
    data, design, projection
        The data's design, whitened, and their projection on that.
    uncertainty : float
        The variance of the error, common to all features, in the log variance that the
        whitening gives the contrasts.
    n_factors : int
        The factors of shared noise that the design is whitened for.
    components : VarianceComponents or None
        With subjects, the projection's residual variance is that of the contrasts.
    parts : tuple of Noise
        The same for each of the design's parts, if it has several.
    """

    data: Data
    design: Design
    projection: Projection
    uncertainty: float = 0.0
    n_factors: int = 0
    components: VarianceComponents | None = None
    parts: tuple["Noise", ...] = ()

    @staticmethod
    def equal(data: Data) -> "Noise":
        return Noise(data, data.design, data.projection)

    def whitened(self, whitening: Whitening, uncertainty: float = 0.0) -> "Noise":
        """After one more map of the rows, which was learnt with that error."""
        design = self.design.whitened(whitening)
        projection = project_features(self.data.features, design)
        return Noise(self.data, design, projection, self.uncertainty + uncertainty)

    def keep(self, chosen: NDArray) -> "Noise":
        data = replace(self.data.keep(chosen), untested=None)
        projection = self.projection[chosen]
        return Noise(data, self.design, projection, self.uncertainty, self.n_factors)

    @property
    def levels(self) -> NDArray:
        """Each sample's standard deviation, as far as it was learnt."""
        levels = self.data.design.weights / self.design.weights
        intercepts = self.design.row_map.random_intercepts()
        if intercepts is not None and np.ptp(intercepts.ratios):
            logs = np.log1p(intercepts.ratios)[intercepts.means.codes]
            levels *= np.exp((logs - logs.mean()) / 2)
        return levels

    @cached_property
    def common_scale(self) -> float:
        """How far the features share one scale, from 0 to 1."""
        return common_scale(self.projection)

    @cached_property
    def reliability(self) -> float:
        return reliability(self.projection, self.design, self.data.means)

    @cached_property
    def trend(self) -> NDArray:
        """The log variances' trend in the means and the gaps; 0 if there is none."""
        gaps = self._tested_gaps.shifts
        own = _less(self._unpredicted, gaps)
        trend = shrunken_trend(own, self.data.means, self.reliability)
        return self._predicted + gaps + trend

    @cached_property
    def complete_prior(self) -> VariancePrior:
        """The distribution of the variances, about their trend."""
        prior = fit_flat_prior(self._unpredicted, self.trend - self._predicted)
        return prior.shifted(self.trend)

    @cached_property
    def prior(self) -> VariancePrior:
        """The same, as far as a feature with gaps may rely on it."""
        return self._tested_gaps.weaken(self.complete_prior)

    @cached_property
    def trend_prior(self) -> VariancePrior:
        """limma's robust prior, to which the untested features lend their variances."""
        own, gaps = _less(self._with_untested, self._gaps.shifts), self._tested_gaps
        prior = trend_prior(own, self._all_means)[: len(self.data.features)]
        return gaps.weaken(prior).shifted(self._predicted + gaps.shifts)

    @cached_property
    def flat_prior(self) -> VariancePrior:
        """limma's plain prior, to which they do too."""
        return fit_flat_prior(self._with_untested).shifted(self._predicted)

    @property
    def _predicted(self) -> NDArray | float:
        """What is known of the log variances beforehand; every prior is about that."""
        return 0.0 if self.components is None else self.components.predicted

    @property
    def _unpredicted(self) -> Projection:
        if (components := self.components) is None:
            return self.projection
        stretch = components.log_df / self.projection.residual_df
        norms = self.projection.norms * np.sqrt(stretch * np.exp(-components.predicted))
        return replace(self.projection, norms=norms, residual_df=components.log_df)

    @cached_property
    def _gaps(self) -> GapNoise:
        """Of the tested features, and then of the untested."""
        own, means = self._with_untested, self._all_means
        if not own.n_missing.any():
            return GapNoise(*np.zeros((2, means.size)))
        return fit_gap_noise(own, shrunken_trend(own, means, self.reliability))

    @property
    def _tested_gaps(self) -> GapNoise:
        return GapNoise(*(values[: len(self.data.features)] for values in self._gaps))

    @property
    def _all_means(self) -> NDArray:
        parts = filter(None, [self.data, self.data.untested])
        return np.concatenate([part.means for part in parts])

    @property
    def residual_df(self) -> int:
        """Those of a complete feature; with subjects, of a typical one."""
        if self.design.subjects is None or len(self.data.features) == 0:
            return self.design.residual_df
        return int(np.median(self.projection.residual_df))

    @cached_property
    def _with_untested(self) -> Projection:
        if (untested := self.data.untested) is None:
            return self._unpredicted
        others = project_features(untested.features, self.design)
        return Projection.concatenate([self.projection, others])

    @cached_property
    def directions(self) -> NDArray:
        """The sampled features' whitened residuals, at length 1."""
        if self.design is self.data.design:
            return self.data.sample.directions
        return noise_directions(self.data.sample.values, self.design)

    @cached_property
    def correlation(self) -> float:
        """The mean squared correlation between the features' noise."""
        directions, df = self.directions, self.design.residual_df
        intercepts = self.design.row_map.random_intercepts()
        own = within_stratum(self.design).residual_df if intercepts else 0
        if intercepts is None or self.components is None or min(own, df - own) < 2:
            return mean_squared_correlation(directions, df)
        # That of the stratum in which the contrasts lie.
        within, share = (
            intercepts.means.remove(directions),
            self.components.between_share,
        )
        strata = (within, own), (directions - within, df - own)
        parts = [mean_squared_correlation(unit_columns(r), d) for r, d in strata]
        return (1 - share) * parts[0] + share * parts[1]

    @property
    def least_correlation(self) -> float:
        """Whitened residuals hide the correlation that is left, but errors show it."""
        return max(self.correlation, self.uncertainty / 2)


def _less(projection: Projection, logs: NDArray | float) -> Projection:
    """With so much taken from the log variances."""
    if not np.any(logs):
        return projection
    return replace(projection, norms=projection.norms * np.exp(-logs / 2))


def fit_flat_prior(projection: Projection, trend: NDArray | float = 0) -> VariancePrior:
    noisy = ~projection.separated  # Their zeros would swamp the others.
    logs = projection.log_variances - trend
    return fit_prior(logs[noisy], projection.residual_df[noisy])
