"""The variance of each feature's contrasts, from its two mean squares.

One correlation for all the features is too bold for those above it (Hoffman and Roussos
2021). So that one only chooses the contrasts, whose variance each feature then measures
for itself. docs/methods/noise.md gives the method.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._model._projection import Projection
from skfdr._model._strata import Strata
from skfdr._noise._completion import with_sums
from skfdr._noise._shrinkage import MIN_FEATURES
from skfdr._noise._variance_prior import log_chi2_moments

# A mean square counts as at least this share of the feature's pooled one.
_LEAST_SHARE = 1e-6


class VarianceComponents(NamedTuple):
    """What the two strata show; the arrays are over the features."""

    # The moderated variance between subjects over that within, less the common ratio.
    excess: NDArray
    # Box's (1954) factor for the df of contrasts that differ in their variance.
    sphericity: NDArray
    # What the variance within subjects predicts of the log variance of the contrasts.
    predicted: NDArray
    # The degrees of freedom of that log variance, by which a prior is fitted to it.
    log_df: NDArray
    # The share of that variance that a typical feature measures between subjects.
    between_share: float


class MeanSquares:
    """As shares of each feature's sum of squares, with their moderated ratio."""

    def __init__(self, projection: Projection, strata: Strata) -> None:
        total, all_df = projection.unexplained, projection.residual_df
        within = np.minimum((strata.within_norms / projection.norms) ** 2, total)
        df = np.array([strata.within_df, all_df - strata.within_df]).astype(int)
        self.df, known = df.clip(1), df.min(axis=0) > 0
        squares = np.array([within, total - within]) / self.df
        squares = squares.clip(_LEAST_SHARE * total / all_df)
        (bias, self.within_error), other = map(log_chi2_moments, self.df)
        logs = np.log(squares[1] / squares[0]) - other[0] + bias
        self.ratios = np.exp(_moderate(logs, self.within_error + other[1], known))
        # Missing values can empty a stratum. The other then stands in, with 1 df.
        self.within = np.where(df[0] > 0, squares[0], squares[1] / self.ratios)
        self.between = np.where(df[1] > 0, squares[1], squares[0] * self.ratios)
        weights = strata.between_weights / self.df[1]
        self.weights = np.where(df[1] > 0, weights, weights.max().clip(1e-12))

    @property
    def excess(self) -> NDArray:
        return (self.ratios - 1) / self.weights


def with_own_variances(
    projection: Projection, strata: Strata
) -> tuple[Projection, VarianceComponents]:
    """The projection whose residual variance is that of each feature's contrasts."""
    squares = MeanSquares(projection, strata)
    excess, weights = squares.excess, strata.contrast_weights / squares.weights
    relative = (1 + excess * strata.contrast_weights).clip(
        squares.ratios.clip(0, 1) / 2
    )
    shares = (weights * squares.ratios / relative).clip(0, 1)
    # A weight above 1 would subtract a mean square, so the ratio takes its place.
    variances = np.where(
        weights > 1,
        squares.between * relative / squares.ratios,
        squares.within + weights * (squares.between - squares.within),
    )
    # Satterthwaite's (1946) df match the variance of such a sum. Those that match the
    # variance of its logarithm are more, and near this geometric mean. Both are rounded
    # so that they can be tabulated.
    parts = np.array([1 - shares, shares])
    df = np.round(8 / np.sum(parts**2 / squares.df, axis=0)) / 8
    log_df = np.round(8 * np.exp(-special.xlogy(parts, parts / squares.df).sum(0))) / 8
    widths = (1 + excess * strata.effect_weights).clip(squares.ratios.clip(0, 1) / 2)
    own = replace(
        with_sums(projection, projection.explained, variances * df),
        residual_df=df,
        unit_errors=projection.unit_errors * np.sqrt(widths / relative),
    )
    within = np.log(squares.within) + 2 * np.log(projection.norms)
    typical = float(np.median(shares))
    predicted = _predict(own.log_variances, within, typical)
    sphericity = 1 / (1 + (excess / relative) ** 2 * strata.contrast_spreads.clip(0))
    return own, VarianceComponents(excess, sphericity, predicted, log_df, typical)


def _moderate(logs: NDArray, errors: NDArray, known: NDArray) -> NDArray:
    """Draw estimates with these sampling variances towards their median."""
    if not known.any():
        return np.zeros(logs.size)
    low, centre, high = np.quantile(logs[known], special.ndtr([-1, 0, 1]))
    spread = max(((high - low) / 2) ** 2 - np.median(errors[known]), 0)
    kept = spread / (spread + errors) if known.sum() >= MIN_FEATURES else 1
    return centre + known * kept * (logs - centre)


def _predict(logs: NDArray, within: NDArray, between_share: float) -> NDArray:
    """A feature that is noisy within subjects is apt to be so between them too.

    That is new evidence only as far as the contrasts lie between the subjects.
    """
    if between_share <= 0.5 or logs.size < MIN_FEATURES:
        return np.zeros(logs.size)
    x, y = (v.clip(*np.quantile(v, [0.02, 0.98])) for v in (within, logs))
    x -= (centre := x.mean())
    slope = np.clip(x @ y / max(x @ x, 1e-12), 0, 1)
    # A feature without noise within subjects says nothing of that between them.
    return (2 * between_share - 1) * slope * np.maximum(within - centre, x.min())
