"""Unequal noise: a level for each class, or a smooth one in y, common to the features.

A sample's noise variance is the feature's own times the sample's level. The levels are
fitted to the directions of the residuals, which no feature's scale can dominate. They
follow what is tested: a free level for each sample would chase correlated noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from skfdr._design._nested import Design, extend_basis, spline_columns
from skfdr._design._whitening import Whitening
from skfdr._model._incomplete import incomplete_fits
from skfdr._model._projection import squared_length, unit_residuals
from skfdr._noise._residual_sketch import mean_squared_correlation

_MAX_SPLINE_DF = 4
_MAX_STEPS = 12
_MAX_LOG_RATIO = 12.0


@dataclass(frozen=True)
class NoiseLevels:
    """The levels, and what they do to a test that ignores them.

    Attributes
    ----------
    variances : ndarray of shape (n_samples,)
    inflations : ndarray of shape (n_contrasts,)
        The true variances of the principal contrasts, over what that test assumes.
    df_share : float
        The share of its residual degrees of freedom that it really has.
    uncertainty : float
        The sampling variance of a log inflation.
    """

    variances: NDArray
    inflations: NDArray
    df_share: float
    uncertainty: float

    @property
    def matter(self) -> bool:
        return bool(
            np.abs(np.log(self.inflations)).max() > 0.03 or self.df_share < 0.95
        )


def level_basis(design: Design, y: NDArray | None) -> NDArray:
    """The columns in which the log level is linear, without a constant."""
    basis, tested = _basis_in_y(design, y), design.formula_columns
    if tested is None:
        return basis
    constant = np.full((design.n_samples, 1), design.n_samples**-0.5)
    added = extend_basis(np.hstack([constant, extend_basis(constant, basis)]), tested)
    # Very many levels would come close to a free one for each sample.
    room = max(design.residual_df // 3 - basis.shape[1], 0)
    return np.hstack([basis, added[:, :room] * design.n_samples**0.5])


def _basis_in_y(design: Design, y: NDArray | None) -> NDArray:
    if design.groups is not None:
        return (design.groups[:, None] == np.unique(design.groups)[1:]).astype(float)
    if y is None or np.ptp(y) == 0:
        return np.empty((design.n_samples, 0))
    df = np.clip(design.residual_df // 4, 1, _MAX_SPLINE_DF)
    return spline_columns(y, int(df))[0]


def learn_levels(values: NDArray, design: Design, basis: NDArray) -> NoiseLevels | None:
    """Fit the levels by Fisher scoring; None if they do not plainly differ."""
    n_features = values.shape[1]
    if basis.size == 0 or n_features < 2 * basis.shape[1] + 3:
        return None
    logs, weighted = np.zeros(design.n_samples), design
    for step in range(_MAX_STEPS):
        residuals, excess, df_share = _excess_squares(values, weighted)
        scores = basis.T @ excess / 2
        inverse = _pseudo_inverse(_information(weighted, basis) * df_share)
        if step == 0 and not (inverse.any() and _is_evident(scores)):
            return None
        change = basis @ (inverse @ scores.mean(axis=1))
        logs += change / max(1, np.ptp(change) / 2)
        logs = np.maximum(logs - logs.max(), -_MAX_LOG_RATIO)
        variances = np.exp(logs - logs.mean())
        weighted = design.whitened(Whitening.from_weights(variances**-0.5))
        if np.ptp(change) < 0.02:
            break

    # Correlated features repeat each other's errors, however many there are.
    correlation = mean_squared_correlation(residuals, design.residual_df)
    slack = 1 - weighted.leverages
    gradients = basis.T @ (weighted.contrast_basis**2 - slack[:, None] / slack.sum())
    per_feature = np.mean(np.sum(gradients * (inverse @ gradients), axis=0))
    uncertainty = per_feature * (1 / n_features + correlation)
    return NoiseLevels(variances, *_consequences(design, variances), float(uncertainty))


def _excess_squares(values: NDArray, design: Design) -> tuple[NDArray, NDArray, float]:
    """Unit residuals, their squares less those expected, and the share of df left."""
    incomplete = np.flatnonzero(np.isnan(values).any(axis=0))
    complete = values if incomplete.size == 0 else np.nan_to_num(values)
    residuals = unit_residuals(complete, design)[0]
    residuals -= design.contrast_basis @ (design.contrast_basis.T @ residuals)
    df = np.full(values.shape[1], design.residual_df)
    expected = np.repeat(1 - design.leverages[:, None], df.size, axis=1)
    for columns, fit in incomplete_fits(values, incomplete, design):
        residuals[:, columns], df[columns] = fit.residuals, fit.residual_df
        expected[:, columns] = fit.observed * (1 - fit.leverages())
    residuals /= np.sqrt(squared_length(residuals).clip(1e-300))
    return residuals, df * residuals**2 - expected, df.mean() / design.residual_df


def _information(design: Design, basis: NDArray) -> NDArray:
    """What one feature's residual direction tells of the log levels."""
    df, slack = design.residual_df, 1 - design.leverages
    totals = basis.T @ slack
    information = _residual_products(design, basis) - np.outer(totals, totals) / df
    return information * df / (df + 2) / 2


def _residual_products(design: Design, columns: NDArray) -> NDArray:
    """columns' (M * M) columns for the residual projector M, which is never formed."""
    full = design.full_basis
    hats = np.array([((full.T * column) @ full).ravel() for column in columns.T])
    return (columns.T * (1 - 2 * design.leverages)) @ columns + hats @ hats.T


def _pseudo_inverse(matrix: NDArray) -> NDArray:
    """Leaves out what the design cannot show, such as the levels within pairs."""
    strengths, axes = np.linalg.eigh(matrix)
    shown = strengths > 1e-6
    return axes[:, shown] / strengths[shown] @ axes[:, shown].T


def _is_evident(scores: NDArray) -> bool:
    """A score test at 1%, with the variance that the features' own scores show."""
    total = scores.sum(axis=1)
    chi2 = total @ _pseudo_inverse(scores @ scores.T) @ total
    return bool(chdtrc(total.size, chi2) < 0.01)


def _consequences(design: Design, variances: NDArray) -> tuple[NDArray, float]:
    contrasts, total = design.contrast_basis, (1 - design.leverages) @ variances
    true = np.linalg.eigvalsh((contrasts.T * variances) @ contrasts)
    df = total**2 / _residual_products(design, variances[:, None]).item()
    return true / (total / design.residual_df), float(df / design.residual_df)
