"""The standard errors of the effects, under a prior of the variances."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._model._projection import Projection
from skfdr._noise._variance_prior import VariancePrior, fit_prior


class StandardErrors(NamedTuple):
    # Of shape (n_contrasts, n_features).
    values: NDArray
    # Of shape (n_features,): those of an effect's t distribution.
    df: NDArray


def standard_errors(
    projection: Projection, prior: VariancePrior, uncertainty: float = 0.0
) -> StandardErrors:
    deviations = projection.norms * np.sqrt(moderated_share(projection, prior))
    # Satterthwaite's rule allows for the error of the noise model.
    df = 1 / (1 / moderated_df(projection, prior) + uncertainty / 2)
    return StandardErrors(projection.unit_errors * deviations, df)


def moderated_share(projection: Projection, prior: VariancePrior) -> NDArray:
    """Smyth's (2004) posterior variance, over each feature's own sum of squares."""
    weights = 1 / (projection.residual_df + prior.df)
    own = weights * projection.unexplained
    if not np.any(prior.df):
        return own
    logs = np.clip(prior.log_variance - 2 * np.log(projection.norms), -500, 500)
    return own + (1 - projection.residual_df * weights) * np.exp(logs)


def moderated_df(projection: Projection, prior: VariancePrior) -> NDArray:
    """As in limma's t-test: no more degrees of freedom than the data hold."""
    df = projection.residual_df
    return np.minimum(df + prior.df, np.maximum(df[~projection.separated].sum(), df))


def residual_variances(projection: Projection) -> tuple[NDArray, NDArray, NDArray]:
    """The arguments of ``moderated_errors``. A perfect fit has a variance of 0."""
    logs = np.where(projection.separated, -np.inf, projection.log_variances)
    return projection.unit_errors, logs, projection.residual_df


def moderated_errors(
    unit_errors: NDArray, logs: NDArray, df: NDArray
) -> StandardErrors:
    """Under limma's plain prior, for a test that had none."""
    noisy = logs > -np.inf
    prior = fit_prior(logs[noisy], df[noisy])
    own = df / (df + prior.df)
    terms = np.broadcast_arrays(logs, prior.log_variance)
    logs = special.logsumexp(terms, axis=0, b=[own, (1 - own).clip(1e-14)])
    total_df = np.minimum(df + prior.df, np.maximum(df[noisy].sum(), df))
    return StandardErrors(unit_errors * np.exp(logs / 2), total_df)
