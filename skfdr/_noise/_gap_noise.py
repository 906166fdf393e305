"""What a feature's gaps tell of its noise variance, beside its mean.

A protein that is often missed rests on a few peptides, which change from run to run.
So it is noisy however bright it is, and less like the others, from which a prior comes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from skfdr._model._projection import Projection
from skfdr._noise._shrinkage import MIN_FEATURES, garrote
from skfdr._noise._variance_prior import VariancePrior, log_chi2_moments

# Gaps at random pass this, on two degrees of freedom, in 1 study of 2,000.
_NULL_CHI2 = 15


class GapNoise(NamedTuple):
    """What gaps add to each log variance, and the share of a prior's df they take."""

    shifts: NDArray
    discounts: NDArray

    def weaken(self, prior: VariancePrior) -> VariancePrior:
        if not self.discounts.any():
            return prior
        df = np.maximum(prior.df * (1 - self.discounts), np.minimum(prior.df, 1))
        return VariancePrior(df, prior.log_variance)


def fit_gap_noise(projection: Projection, trend: NDArray) -> GapNoise:
    """Gaps may raise the ``trend`` in the means, and flatten it.

    They count by their rank, as the first gap says the most. As far as they tell of the
    noise, a feature borrows less by that rank too.
    """
    noisy = ~projection.separated
    if np.count_nonzero(projection.n_missing[noisy]) < MIN_FEATURES:
        return GapNoise(*np.zeros((2, trend.size)))
    gaps = rankdata(projection.n_missing) / trend.size
    gaps -= gaps.min()
    terms = np.c_[np.ones(trend.size), trend, gaps, gaps * trend]
    bias, chance = log_chi2_moments(projection.residual_df[noisy])
    logs = projection.log_variances[noisy] - bias
    weights = (chance + max(logs.var() - chance.mean(), 0)) ** -0.5
    logs, columns = logs * weights, terms[noisy] * weights[:, None]
    slopes, beside_trend = _regress(logs, columns, 2)
    alone = _regress(logs, columns[:, ::2], 1)[1]
    # A weaker prior is cautious. So once gaps follow the noise at all, they need only
    # tell more than the means do, by more than the average of chance.
    share = garrote(max(alone, beside_trend), _NULL_CHI2) * garrote(beside_trend, 2)
    shifts = garrote(beside_trend, _NULL_CHI2) * terms[:, 2:] @ slopes[2:]
    return GapNoise(shifts, share * gaps)


def _regress(values: NDArray, terms: NDArray, n_known: int) -> tuple[NDArray, float]:
    """The slopes, and the chi-square of those after the first ``n_known``."""
    known = terms[:, :n_known]
    slopes, without = (np.linalg.lstsq(t, values, None)[0] for t in (terms, known))
    gain = np.sum((terms @ slopes - known @ without) ** 2)
    return slopes, gain / max(np.var(values - terms @ slopes), 1)
