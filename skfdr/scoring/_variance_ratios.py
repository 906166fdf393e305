"""The F statistic and its relatives, for any design."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._model._projection import Projection
from skfdr._noise._standard_errors import moderated_df
from skfdr._noise._variance_prior import VariancePrior, log_chi2_bias
from skfdr.scoring._statistic import VarianceRatio
from skfdr.scoring._tails import log_chi2_tail, log_f_tail


class FStatistic(VarianceRatio):
    """The full model against the null model; for two groups, the square of t."""

    def _score(
        self, explained: NDArray, unexplained: NDArray, features: slice
    ) -> NDArray:
        return explained / unexplained * (self.residual_df / self.contrast_df)

    def log_pvalues(self, scores: NDArray) -> NDArray:
        return log_f_tail(scores, self.contrast_df, self.residual_df)


class KruskalWallis(VarianceRatio):
    """H is n - 1 times the explained share of the ranks, which corrects for ties."""

    on_ranks = True

    def _score(
        self, explained: NDArray, unexplained: NDArray, features: slice
    ) -> NDArray:
        return (self.contrast_df + self.residual_df) * explained

    def log_pvalues(self, scores: NDArray) -> NDArray:
        return log_chi2_tail(scores, self.contrast_df)


class ModeratedF(VarianceRatio):
    """F with each variance drawn towards a prior fitted to all (Smyth 2004)."""

    def __init__(self, projection: Projection, prior: VariancePrior) -> None:
        super().__init__(projection, prior)
        self.total_df = self.residual_df + prior.df
        weight = 1 / self.total_df
        self.own_weights = np.broadcast_to(weight, projection.norms.shape)
        self.prior = _in_own_units(prior.log_variance, projection)
        self.prior *= 1 - self.residual_df * weight
        if len(projection.directions) == 1:
            df = moderated_df(projection, prior)
            self.total_df = df if np.ndim(self.total_df) else df.max(initial=1)

    def _score(
        self, explained: NDArray, unexplained: NDArray, features: slice
    ) -> NDArray:
        variance = self.own_weights[features] * unexplained + self.prior[features]
        return explained / variance / self.contrast_df

    def log_pvalues(self, scores: NDArray) -> NDArray:
        return log_f_tail(scores, self.contrast_df, self.total_df)


class ShrunkenF(VarianceRatio):
    """F with James-Stein shrinkage of the log variances (Cui et al. 2005)."""

    def __init__(self, projection: Projection, prior: VariancePrior) -> None:
        super().__init__(projection, prior)
        df = self.residual_df
        log_variances = projection[~projection.separated].log_variances
        centre = log_variances.mean() if log_variances.size else 0
        spread = np.sum((log_variances - centre) ** 2)
        noise = (log_variances.size - 3) * special.polygamma(1, df / 2)
        shrinkage = noise / max(spread, noise) if noise > 0 else 0
        self.power = 1 - shrinkage
        self.factor = (
            self.contrast_df
            * _in_own_units(centre, projection) ** shrinkage
            * np.exp(-log_chi2_bias(df))
            / df**self.power
        )

    def _score(
        self, explained: NDArray, unexplained: NDArray, features: slice
    ) -> NDArray:
        return explained / (self.factor[features] * unexplained**self.power)


def _in_own_units(log_variance: NDArray | float, projection: Projection) -> NDArray:
    """A variance as a multiple of each feature's sum of squares."""
    return np.exp(np.clip(log_variance - 2 * np.log(projection.norms), -500, 500))
