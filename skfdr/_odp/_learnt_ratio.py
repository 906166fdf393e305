"""The calibrated ODP statistic: a likelihood ratio that is learnt from the features."""

from copy import copy
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skfdr._model._projection import Projection, squared_length, unexplained_share
from skfdr._odp._effects import learn_effects
from skfdr._odp._evidence import Evidence
from skfdr._odp._own_test import OwnTest
from skfdr._odp._variances import NullDensity, learn_variances
from skfdr.scoring._statistic import DirectionStatistic

# Where effects grow with the noise, they are also commoner in the noisier features. The
# prior odds go as this power of the effects' scale, as real studies repeat best.
_ODDS_POWER = 0.5
# The weight of a feature's own test, beside that of all the learnt effects.
_OWN_WEIGHT = 0.05
TILE_SIZE = 8192
# Rounding errors in a share of the sum of squares are multiplied by half the df.
_MAX_FLOAT32_DF = 500


class LearntRatio(DirectionStatistic):
    """The log posterior odds of an effect, less a constant.

    Parameters
    ----------
    projection : Projection
        Of complete features.
    trend : ndarray of shape (n_features,)
        The expected log variances, less a constant.
    sampled : ndarray of bool of shape (n_features,)
        The features from which the effects are learnt.
    correlation : float
        The mean squared correlation between features.
    own_test : OwnTest
    common_scale : float
        How far the features' deviations can be compared, from 0 to 1.
    directed : bool
        Whether the effects may be learnt to favour a direction.
    """

    dtype = np.float32
    # If not, a feature's own test alone gives its score.
    is_learnt = True

    def __init__(
        self,
        projection: Projection,
        trend: NDArray,
        sampled: NDArray,
        correlation: float,
        own_test: OwnTest,
        common_scale: float,
        directed: bool = True,
    ) -> None:
        self._own_test, self._common_scale = own_test, common_scale
        k, df = len(projection.directions), int(projection.residual_df[0])
        logs = projection.log_variances - trend
        noisy = ~projection.separated
        logs -= np.median(logs[noisy] if noisy.any() else logs)
        grid, weights = learn_variances(logs[noisy], df)
        self._densities = [NullDensity(grid, weights, own) for own in (df, df + k)]
        # Beyond these bounds a feature is unlike all the others anyway.
        self._log_totals = (logs - np.log(projection.unexplained)).clip(-30, 30)
        self._order = np.argsort(self._log_totals.round(9), kind="stable")
        self._trend = trend - self._densities[0].log_variance(np.zeros(1))
        chosen = projection[sampled]
        evidence = self._evidence(chosen.directions, chosen.unexplained, sampled)
        self.effects = learn_effects(evidence, correlation, directed)

    def __call__(self, directions: NDArray, features: slice | NDArray) -> NDArray:
        k, *shape = directions.shape
        owners = np.tile(np.arange(self._trend.size)[features], shape[0])
        points = directions.reshape(k, -1)
        unexplained = unexplained_share(squared_length(points.astype(float)))
        return self.of_null(points, unexplained, owners).reshape(shape)

    def of_null(
        self, points: NDArray, unexplained: NDArray, owners: NDArray
    ) -> NDArray:
        """As ``at``, in single precision where that will do."""
        dtype = float if self._densities[1].df > _MAX_FLOAT32_DF else self.dtype
        return self.at(points.astype(dtype), unexplained.astype(dtype), owners)

    def observed(self, projection: Projection) -> NDArray:
        owners = np.arange(self._trend.size)
        return self.at(projection.directions, projection.unexplained, owners)

    def by_size(self, chosen: NDArray) -> NDArray:
        """The chosen features by their sums of squares, whatever their order in X."""
        return self._order[chosen[self._order]]

    def keep(self, chosen: NDArray) -> Self:
        """The same statistic for some of the features."""
        kept = copy(self)
        kept._log_totals, kept._trend = self._log_totals[chosen], self._trend[chosen]
        kept._own_test = self._own_test[chosen]
        return kept

    def _evidence(
        self, directions: NDArray, unexplained: NDArray, owners: NDArray
    ) -> Evidence:
        log_totals, trend = (
            values[owners].astype(directions.dtype)
            for values in (self._log_totals, self._trend)
        )
        return Evidence(
            directions,
            unexplained,
            log_totals,
            trend,
            self._densities[0],
            self._densities[1],
            self._common_scale,
        )

    def at(self, directions: NDArray, unexplained: NDArray, owners: NDArray) -> NDArray:
        """The scores that the features ``owners`` would have in these directions."""
        components, weights, _ = self.effects
        scores = np.empty(owners.size, directions.dtype)
        for start in range(0, owners.size, TILE_SIZE):
            tile = slice(start, start + TILE_SIZE)
            points = directions[:, tile], unexplained[tile]
            own = self._own_test[owners[tile]].log_ratios(*points) + np.log(_OWN_WEIGHT)
            if not self.is_learnt:
                scores[tile] = own
                continue
            evidence = self._evidence(*points, owners[tile])
            terms = evidence.compare(components)[0]
            terms += np.log(weights, dtype=terms.dtype)[:, None]
            top = terms.max(axis=0)
            terms -= top
            # Smaller terms add nothing, and subnormal numbers are slow.
            top += np.log(np.exp(terms.clip(-60, 0, out=terms), out=terms).sum(axis=0))
            top += _ODDS_POWER * components.power * evidence.log_deviations
            scores[tile] = np.logaddexp(top, own)
        return scores
