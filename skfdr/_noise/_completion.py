"""Each feature as the ordinary, complete feature of equal evidence.

Scores are compared across features, and with a null that takes the noise model as
known. That is fair only if all null features share one distribution. So where missing
values or an uncertain noise model change a feature's degrees of freedom, its variance
and its moderated F are moved to the same quantiles of the ordinary distributions.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skfdr._model._projection import MIN_UNEXPLAINED, Projection
from skfdr._noise._variance_prior import VariancePrior, same_quantile


def complete(
    projection: Projection,
    df: int,
    prior: VariancePrior,
    ordinary: VariancePrior | None = None,
) -> Projection:
    """The projection with ``df`` residual degrees of freedom in every feature.

    ``ordinary`` is the prior of complete features, if gaps have weakened ``prior``.
    """
    incomplete = (projection.n_missing > 0) | (projection.residual_df != df)
    if not incomplete.any():
        return projection
    own, k = projection[incomplete], len(projection.directions)
    prior_df, prior_ss = in_own_units(prior[incomplete], own)
    new_df, new_ss = in_own_units((ordinary or prior)[incomplete], own)
    residual_ss = own.unexplained * df / own.residual_df
    if np.all(prior_df >= 1):
        residual_ss = new_ss * same_quantile(
            own.unexplained / prior_ss, (own.residual_df, prior_df), (df, new_df)
        )
    explained = (residual_ss + new_ss) * same_quantile(
        own.explained / (own.unexplained + prior_ss),
        (own.contrast_df, own.residual_df + prior_df),
        (k, df + new_df),
    )
    completed = projection[np.arange(incomplete.size)]
    completed[incomplete] = with_sums(own, explained, residual_ss)
    completed.contrast_df[:], completed.residual_df[:], completed.n_missing[:] = (
        k,
        df,
        0,
    )
    return completed


def discount(
    projection: Projection, prior: VariancePrior, uncertainty: float
) -> Projection:
    """Allow for an error of this variance in the log of the contrasts' variance."""
    prior_df, prior_ss = in_own_units(prior, projection)
    k, df = projection.contrast_df, projection.residual_df + prior_df
    fewer = 1 / (1 / df + uncertainty / 2)  # Satterthwaite's rule
    noise = projection.unexplained + prior_ss
    ratios = projection.explained / noise * df / fewer
    explained = noise * same_quantile(ratios, (k, fewer), (k, df))
    return with_explained(projection, explained)


def deflate(projection: Projection, inflation: NDArray) -> Projection:
    """With the evidence that is left if the effects' variance is so many times more."""
    deflated = with_explained(projection, projection.explained / inflation)
    return replace(deflated, unit_errors=projection.unit_errors * np.sqrt(inflation))


def with_explained(projection: Projection, explained: NDArray) -> Projection:
    """With contrasts of another length, as a share of the present sum of squares."""
    return with_sums(projection, explained, projection.unexplained)


def moderated_deviations(projection: Projection, prior: VariancePrior) -> NDArray:
    """Each feature's standard deviation, drawn towards the prior."""
    prior_df, prior_ss = in_own_units(prior, projection)
    share = (projection.unexplained + prior_ss) / (projection.residual_df + prior_df)
    return projection.norms * np.sqrt(share)


def in_own_units(
    prior: VariancePrior, projection: Projection
) -> tuple[NDArray, NDArray]:
    """The prior's df, and its sum of squares as a multiple of each feature's."""
    df = np.minimum(prior.df, 1e4)
    logs = np.clip(prior.log_variance - 2 * np.log(projection.norms), -200, 200)
    return df, df * np.exp(logs)


def with_sums(
    projection: Projection, explained: NDArray, residual: NDArray
) -> Projection:
    total = explained + residual
    stretch = np.sqrt(explained / total / projection.explained.clip(1e-100))
    return replace(
        projection,
        norms=projection.norms * np.sqrt(total),
        directions=projection.directions * stretch,
        unexplained=np.maximum(residual / total, MIN_UNEXPLAINED),
    )
