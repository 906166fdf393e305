"""Each feature's own moderated F, which bounds the calibrated ODP on both sides.

What is learnt across features can be wrong for any one of them. So it may neither hide
a feature's own evidence, nor make much out of none.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skfdr._model._projection import Projection, squared_length
from skfdr._noise._variance_prior import MAX_DF, VariancePrior
from skfdr.scoring._tails import log_f_tail
from skfdr.scoring._variance_ratios import ModeratedF


@dataclass(frozen=True)
class OwnTest:
    """A moderated variance is ``weights * unexplained + priors``, of ``df`` degrees.

    Each is of shape (n_features,), and ``priors`` are shares of the sums of squares.
    """

    weights: NDArray
    priors: NDArray
    df: NDArray

    @staticmethod
    def of(projection: Projection, prior: VariancePrior) -> "OwnTest":
        test = ModeratedF(projection, prior)
        df = np.broadcast_to(np.minimum(test.total_df, MAX_DF), test.prior.shape)
        return OwnTest(test.own_weights, test.prior.clip(0, 1e30), df)

    def __getitem__(self, features: NDArray) -> "OwnTest":
        return OwnTest(self.weights[features], self.priors[features], self.df[features])

    def log_ratios(self, directions: NDArray, unexplained: NDArray) -> NDArray:
        """Of the likelihoods of F, at its best scale and at 1; negative below 1.

        That is Chernoff's bound on -log p, which it falls short of by about 2.
        """
        k, f = len(directions), self._f(directions, unexplained).clip(1e-12)
        logs = (k + self.df) * np.log1p(k * (f - 1) / (k + self.df)) - k * np.log(f)
        return np.copysign(logs / 2, f - 1)

    def least_pvalues(self, directions: NDArray, unexplained: NDArray) -> NDArray:
        """The others may tell a feature's sign, and at most double its evidence."""
        f = self._f(directions, unexplained)
        return np.exp(2 * log_f_tail(f, len(directions), self.df)) / 2

    def _f(self, directions: NDArray, unexplained: NDArray) -> NDArray:
        variances = self.weights * unexplained + self.priors
        return squared_length(directions) / len(directions) / variances
