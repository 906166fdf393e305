"""Unequal noise: a level for each class, or a smooth one in y, common to the features.

A sample's noise variance is the feature's own times the sample's level. The levels are
fitted to the directions of the residuals, which no feature's scale can dominate. They
follow what is tested: a free level for each sample would chase correlated noise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from skfdr._design._nested import Design, extend_basis, spline_columns
from skfdr._design._whitening import Whitening
from skfdr._model._incomplete import incomplete_fits
from skfdr._model._projection import noise_directions, unit_columns
from skfdr._noise._correlation import mean_squared_correlation
from skfdr._noise._shrinkage import garrote

# Enough for a curve with one bend on either side.
_MAX_SPLINE_DF = 4
# Covariates and blocks get levels if each has this many degrees of freedom.
_DF_PER_LEVEL = 8
# Fisher scoring stops when no log level moves by more than the second.
_MAX_STEPS, _TOLERANCE = 12, 0.01
# A class without noise must not get an infinite weight.
_MAX_LOG_RATIO = 12.0
# Equal noise is taken for unequal, if only slightly, in this share of studies.
_WALD_LEVEL = 0.01
# The values of the hat matrix, and of the basis for each level, that are held at once.
_MAX_STRIP, _MAX_PART = 2**22, 2**16


class NoiseLevels(NamedTuple):
    # Of shape (n_samples,), with a geometric mean of 1.
    variances: NDArray
    # The sampling variance that they leave in the log of a contrast's variance.
    uncertainty: float
    # What must be added to that log, as the features do not all share the levels.
    withheld: float


def level_basis(design: Design, y: NDArray | None) -> NDArray:
    """The columns in which the log level is linear, without a constant."""
    basis, df = _basis_in_y(design, y), design.residual_df
    # Very many levels would come close to a free one for each sample.
    if design.formula_columns is not None:
        added = _added_columns(basis, design.formula_columns)
        basis = np.hstack([basis, added[:, : max(df // 3 - basis.shape[1], 0)]])
    # A noisy batch must not pass for a noisy class. But the rows of a few subjects
    # cannot show the levels of the others' batches.
    if (
        design.is_adjusted
        and design.subjects is None
        and design.n_samples - design.null_df <= df / _DF_PER_LEVEL + 1
    ):
        nuisance = (design.plain or design).null_basis
        if (blocks := design.blocks) is not None:
            nuisance = np.hstack([nuisance, np.eye(blocks.max() + 1)[blocks]])
        basis = np.hstack([basis, _added_columns(basis, nuisance)])
    return basis


def _added_columns(basis: NDArray, columns: NDArray) -> NDArray:
    constant = np.full((len(basis), 1), len(basis) ** -0.5)
    spanned = np.hstack([constant, extend_basis(constant, basis)])
    return extend_basis(spanned, columns) * len(basis) ** 0.5


def _basis_in_y(design: Design, y: NDArray | None) -> NDArray:
    if design.groups is not None:
        return (design.groups[:, None] == np.unique(design.groups)[1:]).astype(float)
    if y is None or np.ptp(y) == 0:
        return np.empty((design.n_samples, 0))
    df = np.clip(design.residual_df // 4, 1, _MAX_SPLINE_DF)
    return spline_columns(y, int(df))[0]


def learn_levels(values: NDArray, design: Design, basis: NDArray) -> NoiseLevels | None:
    """Fit the levels by Fisher scoring and shrink them; None if nothing is left."""
    n_features = values.shape[1]
    if not 0 < basis.shape[1] < n_features or design.residual_df < 2:
        return None
    coefficients, weighted = np.zeros(basis.shape[1]), design
    for _ in range(_MAX_STEPS):
        residuals, excess, df_share = _excess_squares(values, weighted)
        scores = basis.T @ excess / 2
        information = _information(weighted, basis) * df_share
        inverse = _pseudo_inverse(information)
        change = inverse @ scores.mean(axis=1)
        size = np.ptp(basis @ change)
        coefficients += change / max(1, size / 2)
        if size < _TOLERANCE:
            break
        levels = _variances(basis @ coefficients)
        weighted = design.whitened(Whitening.from_weights(levels**-0.5))

    # Wald's statistic, with the variance that the features' own scores show.
    total = n_features * information @ coefficients
    chi2 = total @ _pseudo_inverse(scores @ scores.T) @ total
    if (share := garrote(chi2, chdtri(total.size, _WALD_LEVEL))) == 0:
        return None
    # Correlated features repeat each other's errors, however many there are.
    correlation = mean_squared_correlation(residuals, design.residual_df)
    df_shares = 1 - weighted.leverages
    gradients = basis.T @ (
        weighted.contrast_basis**2 - df_shares[:, None] / df_shares.sum()
    )
    variances = _variances(share * basis @ coefficients)
    if design.n_contrasts == 0:
        return NoiseLevels(variances, 0.0, 0.0)
    per_feature = np.mean(np.sum(gradients * (inverse @ gradients), axis=0))
    uncertainty = share * per_feature * (1 / n_features + correlation)
    # Levels that add evidence are false for the features that do not share them. So the
    # gain counts only as far as it exceeds their scatter, beyond sampling error.
    gain = max(-share * np.mean(coefficients @ gradients), 0)
    scatter = np.mean((gradients.T @ inverse @ scores) ** 2) - per_feature
    withheld = gain * (1 - garrote(gain**2, max(scatter, 0)))
    return NoiseLevels(variances, float(uncertainty), withheld)


def _variances(logs: NDArray) -> NDArray:
    logs = np.maximum(logs - logs.max(), -_MAX_LOG_RATIO)
    return np.exp(logs - logs.mean())


def _excess_squares(values: NDArray, design: Design) -> tuple[NDArray, NDArray, float]:
    """Unit residuals, their squares less those expected, and the share of df left."""
    incomplete = np.flatnonzero(np.isnan(values).any(axis=0))
    residuals = noise_directions(
        np.nan_to_num(values) if incomplete.size else values, design
    )
    excess = design.residual_df * residuals**2 - (1 - design.leverages[:, None])
    df = np.full(values.shape[1], design.residual_df)
    for columns, fit in incomplete_fits(values, incomplete, design):
        unit = unit_columns(fit.residuals)
        residuals[:, columns], df[columns] = unit, fit.residual_df
        expected = fit.observed * (1 - fit.leverages())
        excess[:, columns] = fit.residual_df * unit**2 - expected
    return residuals, excess, df.mean() / design.residual_df


def _information(design: Design, basis: NDArray) -> NDArray:
    """What one feature's residual direction tells of the log levels."""
    df, df_shares = design.residual_df, 1 - design.leverages
    totals = basis.T @ df_shares
    information = _residual_products(design, basis) - np.outer(totals, totals) / df
    return information * df / (df + 2) / 2


def _residual_products(design: Design, columns: NDArray) -> NDArray:
    """columns' (M * M) columns for the residual projector M, which is never formed."""
    full = design.full_basis
    products = (columns.T * (1 - 2 * design.leverages)) @ columns
    products += _squared_hat_products(full, columns)
    if (means := design.block_means) is not None:
        # The hat matrix has a part within the blocks, and so its square has three.
        beside = np.c_[means.loadings, np.sqrt(2) * full]
        for part in np.array_split(beside, 1 + beside.size // _MAX_PART, axis=1):
            sums = np.array([(means.weighted(c) @ part).ravel() for c in columns.T])
            products += sums @ sums.T
    return products


def _squared_hat_products(basis: NDArray, columns: NDArray) -> NDArray:
    """columns' (H * H) columns for H = basis basis', by the cheaper of two sums."""
    n_samples, n_basis = basis.shape
    if n_basis * columns.shape[1] <= n_samples:
        hats = np.array([((basis.T * column) @ basis).ravel() for column in columns.T])
        return hats @ hats.T
    strips = np.array_split(basis, 1 + n_samples**2 // _MAX_STRIP)
    return columns.T @ np.vstack([(rows @ basis.T) ** 2 @ columns for rows in strips])


def _pseudo_inverse(matrix: NDArray) -> NDArray:
    """Leaves out what the design cannot show, such as the levels within pairs."""
    strengths, axes = np.linalg.eigh(matrix)
    shown = strengths > 1e-6
    return axes[:, shown] / strengths[shown] @ axes[:, shown].T
