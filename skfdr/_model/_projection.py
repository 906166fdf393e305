"""All that the linear statistics need to know of each feature."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from skfdr._design._nested import Design
from skfdr._execution._stored import is_tall_sparse
from skfdr._execution._tiles import dense_tiles
from skfdr._model._incomplete import IncompleteFit, incomplete_fits

# Below this share of a feature's sum of squares, its residual is rounding error.
MIN_UNEXPLAINED = 1e-14


@dataclass(frozen=True)
class Projection:
    """Features as a length and a direction, so that no scale can overflow.

    Attributes
    ----------
    norms : ndarray of shape (n_features,)
        Root of the sum of squares about the null model. It is 0 for a constant
        feature and NaN for one that holds infinity.
    directions : ndarray of shape (n_contrasts, n_features)
        The contrasts divided by the norm: a point in the unit ball.
    unexplained : ndarray of shape (n_features,)
        The share of the sum of squares that the full model leaves: one less the
        squared length of the direction, but accurate when small.
    effects : ndarray of shape (n_contrasts, n_features)
        The tested coefficients.
    unit_errors : ndarray of shape (n_contrasts, n_features)
        Their standard errors if the noise had a standard deviation of 1.
    means : ndarray of shape (n_features,)
        Of the values as they were given, over the samples that each feature has.
    contrast_df, residual_df, n_missing : ndarray of shape (n_features,)
        The degrees of freedom, which missing values lower, and the count of those.
    """

    norms: NDArray
    directions: NDArray
    unexplained: NDArray
    effects: NDArray
    unit_errors: NDArray
    means: NDArray
    contrast_df: NDArray
    residual_df: NDArray
    n_missing: NDArray

    @property
    def is_complete(self) -> bool:
        """Whether nothing is missing, and all the features have the same df."""
        df = self.residual_df
        return not (self.n_missing.any() or np.any(df != df[:1]))

    @property
    def testable(self) -> NDArray:
        return (self.norms > 0) & (self.contrast_df > 0)

    @property
    def log_variances(self) -> NDArray:
        """Of the residuals."""
        return 2 * np.log(self.norms) + np.log(self.unexplained / self.residual_df)

    @property
    def explained(self) -> NDArray:
        return squared_length(self.directions)

    @property
    def f_values(self) -> NDArray:
        return self.explained / self.unexplained * (self.residual_df / self.contrast_df)

    @property
    def separated(self) -> NDArray:
        """The features that the full model fits perfectly."""
        return self.unexplained <= MIN_UNEXPLAINED

    def __getitem__(self, features: NDArray | slice) -> "Projection":
        return Projection(*(array[..., features] for array in self._arrays()))

    def __setitem__(self, features: NDArray, other: "Projection") -> None:
        for array, values in zip(self._arrays(), other._arrays(), strict=True):
            array[..., features] = values

    @staticmethod
    def concatenate(parts: Sequence["Projection"]) -> "Projection":
        arrays = zip(*(part._arrays() for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else Projection(*map(np.hstack, arrays))

    def _arrays(self) -> list[NDArray]:
        return list(vars(self).values())


def squared_length(vectors: NDArray) -> NDArray:
    """The sum of squares along the first axis."""
    if len(vectors) == 1:
        return np.square(vectors[0])
    return np.einsum("i...,i...->...", vectors, vectors)


def unexplained_share(explained: NDArray) -> NDArray:
    """One less the explained share, kept above its own rounding error."""
    unexplained = 1 - explained
    return unexplained.clip(MIN_UNEXPLAINED, 1, out=unexplained)


def project(X: Any, design: Design, on_ranks: bool = False) -> Projection:
    """Project each column of X, or its ranks, tile by tile."""
    basis = np.ascontiguousarray(design.full_basis.T)
    if is_tall_sparse(X) and not on_ranks:
        coordinates, raw = whitened_sums(X, basis, design)
        return _from_sums(X, coordinates, raw, _means(X, coordinates, design), design)
    return Projection.concatenate(
        [
            _project_tile(ranks(values) if on_ranks else values, basis, design)
            for _, values in dense_tiles(X)
        ]
    )


def ranks(values: NDArray) -> NDArray:
    missing = np.isnan(values)
    ranked = rankdata(np.where(missing, np.inf, values), axis=0)
    return np.where(missing, np.nan, ranked)


def unit_residuals(
    values: NDArray, design: Design, *, noisy_gaps: bool = True
) -> tuple[NDArray, NDArray]:
    """Each column's whitened residuals from the null model at length 1, and their norm.

    A column that is constant, or that the null model fits perfectly, gives zeros. One
    with missing values is completed.
    """
    with np.errstate(all="ignore"):
        residuals = values - values[0] if design.centred else values.copy()
        raw, scales = squared_length(residuals), np.ones(values.shape[1])
        incomplete = np.isnan(raw)
        if (extreme := ~((raw > 1e-250) & (raw < 1e250) | incomplete)).any():
            largest = np.abs(residuals[:, extreme]).max(axis=0)
            scales[extreme] = np.where(largest > 0, largest, 1)
            residuals[:, extreme] /= scales[extreme]
            raw = squared_length(residuals)
    if design.whitening is not None:
        residuals = design.whitening.apply(residuals)
    residuals = design.within_blocks(residuals)
    coordinates = design.null_basis.T @ residuals
    if len(coordinates) == 1:
        residuals -= design.null_basis * coordinates  # Faster than so thin a product.
    else:
        residuals -= design.null_basis @ coordinates
    total = squared_length(residuals)
    varies = total > 1e-24 * raw
    if not design.centred:
        varies &= (values != values[0]).any(axis=0)
    residuals *= 1 / np.sqrt(np.where(varies, total, np.inf))
    norms = np.where(varies, scales * np.sqrt(total), 0)
    for columns, fit in incomplete_fits(values, np.flatnonzero(incomplete), design):
        residuals[:, columns] = fit.completed_residuals(noisy=noisy_gaps)
        norms[columns] = _norms(fit)
    return residuals, norms


def noise_directions(values: NDArray, design: Design) -> NDArray:
    """Each column's whitened residuals from the full model, at length 1.

    For normal noise they are independent of the feature's effect and of its scale.
    """
    return without_contrasts(
        unit_residuals(values, design, noisy_gaps=False)[0], design
    )


def without_contrasts(residuals: NDArray, design: Design) -> NDArray:
    basis = design.contrast_basis
    return unit_columns(residuals - np.dot(basis, basis.T @ residuals))


def unit_columns(columns: NDArray) -> NDArray:
    return columns / np.sqrt(squared_length(columns).clip(1e-300))


def whitened_sums(X: Any, basis: NDArray, design: Design) -> tuple[NDArray, NDArray]:
    """The coordinates on some rows, and the sums of squares, of a sparse X whitened.

    If there are blocks, one more coordinate comes first and stands for them all.
    """
    with np.errstate(all="ignore"):
        sums, raw = design.row_map.sparse_sums(X, basis)
        return _after_blocks(design, sums, X, design.weights), raw


def _after_blocks(
    design: Design, coordinates: NDArray, X: Any, weights: NDArray | None = None
) -> NDArray:
    if design.block_means is None:
        return coordinates
    length = np.sqrt(design.block_means.sums_of_squares(X, weights))
    return np.vstack([length, coordinates])


def _coordinates(basis: NDArray, values: NDArray) -> NDArray:
    if len(basis) > 3:
        return basis @ values
    # For so few vectors, a matrix product spends most of its time repacking the tile.
    return np.array([vector @ values for vector in basis])


def _is_offset(values: NDArray) -> bool:
    """Whether the means are so large that it pays to subtract a row first."""
    return bool(np.abs(values[0]).sum() > 20 * np.abs(values[0] - values[1]).sum())


def _project_tile(values: NDArray, basis: NDArray, design: Design) -> Projection:
    with np.errstate(all="ignore"):
        is_offset = design.centred and _is_offset(values)
        mapped = values - values[0] if is_offset else values
        if design.whitening is not None:
            mapped = design.whitening.apply(mapped)
        coordinates = _after_blocks(design, _coordinates(basis, mapped), mapped)
        raw = squared_length(mapped)
        means = _means(values, coordinates, design, values[0] if is_offset else 0)
    return _from_sums(values, coordinates, raw, means, design)


def _means(X: Any, coordinates: NDArray, design: Design, origin: Any = 0) -> NDArray:
    """The coordinate on a plain intercept spares another pass over X."""
    if design.centred and design.whitening is None and design.block_means is None:
        return origin + coordinates[0] / design.n_samples**0.5
    return np.full(design.n_samples, 1 / design.n_samples) @ X


def _from_sums(
    X: Any, coordinates: NDArray, raw: NDArray, means: NDArray, design: Design
) -> Projection:
    """Differences of sums of squares need only one pass over X.

    Where they cancel, overflow, underflow or meet a missing value, the column is done
    again from explicit residuals.
    """
    n_null = len(coordinates) - design.n_contrasts
    with np.errstate(all="ignore"):
        total = raw - squared_length(coordinates[:n_null])
        norms = np.sqrt(total)
        directions = coordinates[n_null:] / norms
        unexplained = 1 - squared_length(directions)
        projection = _complete(norms, directions, unexplained, means, design)
        accurate = (unexplained * total > 1e-4 * raw) & (raw > 1e-250)
        inaccurate = np.flatnonzero(~accurate)
        if inaccurate.size:
            rest = X[:, inaccurate] if accurate.any() else X
            for part, values in dense_tiles(rest):
                _project_explicitly(values, design, projection, inaccurate[part])
    return projection


def _project_explicitly(
    values: NDArray, design: Design, projection: Projection, features: NDArray
) -> None:
    infinite, n_missing = np.isinf(values).any(axis=0), np.isnan(values).sum(axis=0)
    incomplete, n_observed = (n_missing > 0) & ~infinite, len(values) - n_missing
    means = np.nansum(values, axis=0) / n_observed
    if (complete := ~incomplete & ~infinite).any():
        residuals, norms = unit_residuals(values[:, complete], design)
        directions = design.contrast_basis.T @ residuals
        residuals -= design.contrast_basis @ directions
        unexplained = np.maximum(squared_length(residuals), MIN_UNEXPLAINED)
        projection[features[complete]] = _complete(
            norms, directions, unexplained, means[complete], design
        )
    for columns, fit in incomplete_fits(values, np.flatnonzero(incomplete), design):
        total = np.where(fit.varies, fit.total, np.inf)
        projection[features[columns]] = Projection(
            _norms(fit),
            fit.contrasts / np.sqrt(total),
            np.maximum(fit.residual_ss / total, MIN_UNEXPLAINED),
            fit.effects(),
            fit.unit_errors(),
            means[columns],
            fit.contrast_df,
            fit.residual_df,
            n_missing[columns],
        )
    projection.norms[features[infinite]] = np.nan


def _complete(
    norms: NDArray,
    directions: NDArray,
    unexplained: NDArray,
    means: NDArray,
    design: Design,
) -> Projection:
    counts = design.n_contrasts, design.residual_df, 0
    return Projection(
        norms,
        directions,
        unexplained,
        design.effect_map @ directions * norms,
        np.repeat(np.linalg.norm(design.effect_map, axis=1)[:, None], norms.size, 1),
        means,
        *(np.full(norms.size, count, np.int32) for count in counts),
    )


def _norms(fit: IncompleteFit) -> NDArray:
    return np.where(fit.varies, fit.scales * np.sqrt(fit.total.clip(0)), 0)


def relative_norms(norms: NDArray) -> NDArray:
    """Norms in units of their median, bounded so that squares and ratios are finite."""
    logs = np.log(norms)
    return np.exp(np.clip(logs - np.median(logs), -100, 100))
