"""Each feature's own moderated F, which bounds the calibrated ODP on both sides.

What is learnt across features can be wrong for any one of them. So it may neither hide
a feature's own evidence, nor make much out of none.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skfdr._model._projection import Projection, squared_length
from skfdr._noise._variance_prior import MAX_DF, VariancePrior, rough_log_f_tail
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
        k, variances = len(directions), self.weights * unexplained + self.priors
        f = (squared_length(directions) / k / variances).clip(1e-12)
        logs = (k + self.df) * np.log1p(k * (f - 1) / (k + self.df)) - k * np.log(f)
        return np.copysign(logs / 2, f - 1)


def least_pvalues(projection: Projection, prior: VariancePrior) -> NDArray:
    """The others may tell a feature's sign, or treble the log of its own p-value.

    That is the moderated one, or the plain one if the feature is far quieter.
    """
    k, moderated = projection.contrast_df, ModeratedF(projection, prior)
    logs = np.minimum(
        rough_log_f_tail(moderated.observed(), k, moderated.total_df),
        rough_log_f_tail(projection.f_values, k, projection.residual_df),
    )
    own = np.exp(logs)
    return np.minimum(own / 2, own**3)
