"""Least squares for features that each lack other samples, many at a time.

With many samples nearly every feature has its own pattern of missing values. So the
normal equations of all the features are solved side by side, one column of the model
at a time. A column that a feature's samples cannot determine is skipped for it.
That costs the cube of the columns, so large models have two shorter ways.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from skfdr._cached_property import cached_property
from skfdr._design._nested import Design
from skfdr._design._one_way import MANY_CLASSES, class_members, helmert_contrasts
from skfdr._model._observed_means import ObservedBlocks, ObservedSubjects

# The model's columns have length 1; one that keeps less than this adds no rank.
_RANK_TOLERANCE = 1e-10
_MAX_ELEMENTS = 2**20
# Each feature holds up to a million numbers for its gaps.
_FILLED_WIDTH = 64


class IncompleteFit:
    """The full model, fitted to the observed values of each column.

    Attributes
    ----------
    observed : ndarray of bool of shape (n_samples, width)
    scales : ndarray of shape (width,)
        The unit of all that follows, which keeps squares from overflowing.
    contrasts : ndarray of shape (n_contrasts, width)
        Orthonormal coordinates of what the full model adds to the null model.
    residuals : ndarray of shape (n_samples, width)
        0 where a value is missing.
    residual_ss, contrast_df, residual_df : ndarray of shape (width,)
    varies : ndarray of bool of shape (width,)
        Whether the null model leaves more than rounding error.
    """

    def __init__(self, values: NDArray, design: Design) -> None:
        self.design, self.observed = design, ~np.isnan(values)
        self._axes, self._penalties = design.row_map.random_effects()
        low, high = (ends.reduce(values, axis=0) for ends in (np.fmin, np.fmax))
        size = high - low if design.centred else np.maximum(high, -low)
        self.scales = np.where(size > 0, size, 1)
        values = (values - low * design.centred) / self.scales
        values = np.where(self.observed, values, 0)
        if design.whitening is not None:
            values *= design.weights[:, None]
        self._solve(values, self.observed.astype(float))
        self.total = self.residual_ss + np.sum(self.contrasts**2, axis=0)
        self.varies = (high > low) & (self.total > 1e-22) & (self.residual_df > 0)

    def _solve(self, values: NDArray, mask: NDArray) -> None:
        design, penalties = self.design, self._penalties
        n_axes = penalties.size
        tested = slice(n_axes + design.null_basis.shape[1], None)
        # Correlated noise enters as random effects, by Henderson's equations.
        models = design.row_map.decorrelate(design.full_basis, -1)
        self._columns = np.hstack([self._axes, models])
        gram = _gram_matrices(self._columns, mask)
        self._blocks: ObservedBlocks | None
        self._blocks, weighted = None, values
        if intercepts := design.row_map.random_intercepts():
            self._blocks = ObservedSubjects(intercepts, mask)
        elif design.block_means is not None:
            self._blocks = ObservedBlocks(design.block_means, mask)
        if self._blocks is not None:
            gram -= self._blocks.explained_products(self._columns)
            weighted = self._blocks.times_precision(values)
        gram[range(n_axes), range(n_axes)] += penalties[:, None]
        self._upper, self._inverse_pivots = _factorise(gram)

        reduced = self._forward(self._columns.T @ weighted)
        self.contrasts = reduced[tested] * np.sqrt(self._inverse_pivots[tested])
        self._solution = self._backward(reduced * self._inverse_pivots)
        self.residuals = (values - self._columns @ self._solution) * mask
        if self._blocks is not None:
            self._blocks.centre(self.residuals)
        self.residual_ss = np.einsum("ij,ij->j", self.residuals, self.residuals)
        self.residual_ss += penalties @ self._solution[:n_axes] ** 2

        determined = self._inverse_pivots != 0
        self.contrast_df = determined[tested].sum(axis=0)
        self.residual_df = self.observed.sum(axis=0) - determined[n_axes:].sum(axis=0)
        if self._blocks is not None:
            self.residual_df -= self._blocks.n_observed

    def effects(self) -> NDArray:
        """The tested coefficients; NaN for one that the samples leave open."""
        effect_map, k = self.design.effect_map, self.design.n_contrasts
        effects = effect_map @ self._solution[-k:] * self.scales
        # Such a one moves when the skipped columns get other coefficients than 0.
        arbitrary = np.sqrt(np.arange(2.0, 2 + len(self._solution)))[:, None]
        moved = self._backward((self._inverse_pivots == 0) * arbitrary)[-k:]
        scale = np.abs(effect_map).max(axis=1, keepdims=True)
        effects[np.abs(effect_map @ moved) > 1e-7 * scale] = np.nan
        return effects

    def unit_errors(self) -> NDArray:
        """The effects' standard errors, for noise of standard deviation 1."""
        return np.linalg.norm(self.effect_rows(), axis=0)

    def effect_rows(self) -> NDArray:
        """The effects as combinations of the contrasts, which are the first axis."""
        k = self.design.n_contrasts
        # The contrasts come last, so the other columns do not enter their solution.
        rows = np.repeat(self.design.effect_map.T[:, :, None], self.scales.size, axis=2)
        for i in range(1, k):
            rows[i] -= np.einsum("am,abm->bm", self._upper[-k : i - k, i - k], rows[:i])
        return rows * np.sqrt(self._inverse_pivots[-k:, None])

    def subject_effects(self) -> tuple[NDArray, NDArray]:
        """Effects of 1, whitened: their coordinates on the model, and their squares."""
        assert isinstance(self._blocks, ObservedSubjects)
        sums, sizes = self._blocks.whitened_effects(self._columns)
        return self._forward(sums) * np.sqrt(self._inverse_pivots[:, None]), sizes

    def leverages(self) -> NDArray:
        """Each value's weight in its own fitted value, in the shape of ``observed``."""
        columns = self._columns.T[:, :, None] * self.observed
        own: NDArray | float = 0.0
        if self._blocks is not None:
            own = self._blocks.leverages()
            for column in columns:
                self._blocks.centre(column)
        reduced = self._forward(columns)
        return own + np.einsum("aim,aim,am->im", reduced, reduced, self._inverse_pivots)

    def whitened_residuals(self, fill: NDArray | float = 0.0) -> NDArray:
        """Of the full model. A gap holds what the factors predict, plus ``fill``."""
        axes, filled = self._axes, self.residuals + fill
        if axes.size:
            filled += axes @ self._solution[: axes.shape[1]]
            filled = self.design.row_map.decorrelate(filled)
        return self.design.residuals(filled)

    def completed_residuals(self, *, noisy: bool) -> NDArray:
        """Whitened null residuals at length 1, as a complete feature might have them.

        The contrasts and their share of the sum of squares are kept. To be resampled,
        the gaps must be ``noisy`` too.
        """
        design, total = self.design, np.where(self.varies, self.total, np.inf)
        unexplained = self.residual_ss.clip(0) / total
        fill = np.zeros_like(self.residuals)
        if noisy:
            rows, columns = np.nonzero(~self.observed)
            level = np.sqrt(self.residual_ss.clip(0) / self.residual_df.clip(1))
            noise = _normal_noise(unexplained[columns], rows)
            fill[rows, columns] = level[columns] * noise
        filled = self.whitened_residuals(fill)
        filled *= np.sqrt(
            unexplained / np.einsum("ij,ij->j", filled, filled).clip(1e-300)
        )
        return filled + design.contrast_basis @ (self.contrasts / np.sqrt(total))

    def _forward(self, right: NDArray) -> NDArray:
        for i in range(1, len(right)):
            right[i] -= np.einsum("am,a...m->...m", self._upper[:i, i], right[:i])
        return right

    def _backward(self, right: NDArray) -> NDArray:
        for i in reversed(range(len(right) - 1)):
            later = slice(i + 1, None)
            right[i] -= np.einsum("am,a...m->...m", self._upper[i, later], right[later])
        return right


class _OneWayFit(IncompleteFit):
    """The same from the classes' means, at a cost that their number does not raise."""

    def _solve(self, values: NDArray, mask: NDArray) -> None:
        self._groups, weights = np.asarray(self.design.groups), self.design.weights
        members = class_members(self._groups, weights, np.arange(weights.size))
        self._weights = mask * weights[:, None]
        sums, sizes = members @ values, members @ self._weights
        self.contrasts = helmert_contrasts(sums, sizes)
        self._seen = sizes > 0
        self._inverses = np.divide(1, sizes, out=sizes, where=self._seen)
        self._means = sums * self._inverses
        self.residuals = values - self._means[self._groups] * self._weights
        self.residual_ss = np.einsum("ij,ij->j", self.residuals, self.residuals)
        self.contrast_df = (self._seen.sum(axis=0) - 1).clip(0)
        self.residual_df = self.observed.sum(axis=0) - self._seen.sum(axis=0)

    def effects(self) -> NDArray:
        means = np.where(self._seen, self._means, np.nan)
        return (means[1:] - means[0]) * self.scales

    def unit_errors(self) -> NDArray:
        return np.sqrt(self._inverses[1:] + self._inverses[0])

    def leverages(self) -> NDArray:
        return self._weights**2 * self._inverses[self._groups]


class _FilledFit(IncompleteFit):
    """The same with each missing value as an unknown, for a model of many columns.

    Filled with its own fitted values, a feature has the fit of its observed ones. That
    takes an equation for each gap instead of one for each column of the model.
    """

    def _solve(self, values: NDArray, mask: NDArray) -> None:
        design, tested = self.design, self.design.contrast_basis
        full, null = values.copy(), values.copy()
        residuals = design.residuals(values)
        null_residuals = residuals + tested @ (tested.T @ values)
        self._gaps, ranks = [], np.zeros((2, values.shape[1]), dtype=int)
        for j, observed in enumerate(self.observed.T):
            gaps = np.flatnonzero(~observed)
            projector = np.eye(gaps.size) - self._null_hat(gaps, gaps)
            null_root = _inverse_root(projector)[0]
            root, free = _inverse_root(projector - tested[gaps] @ tested[gaps].T)
            null[gaps, j] = -null_root @ (null_root.T @ null_residuals[gaps, j])
            full[gaps, j] = -root @ (root.T @ residuals[gaps, j])
            ranks[:, j] = null_root.shape[1], root.shape[1]
            self._gaps.append((gaps, root, free))
        self._filled, self.residuals = full, design.residuals(full) * mask
        self.residual_ss = np.einsum("ij,ij->j", self.residuals, self.residuals)
        self.contrast_df = design.n_contrasts - ranks[0] + ranks[1]
        self.residual_df = design.residual_df - ranks[1]
        scores = tested.T @ null
        gained = design.residuals(null) + tested @ scores - self.residuals
        lengths = np.linalg.norm(gained, axis=0) * (self.contrast_df > 0)
        self.contrasts = scores * lengths / np.linalg.norm(scores, axis=0).clip(1e-150)

    def _null_hat(self, rows: NDArray | slice, columns: NDArray) -> NDArray:
        hat = self.design.null_basis[rows] @ self.design.null_basis[columns].T
        if (means := self.design.block_means) is not None:
            together = means.codes[rows, None] == means.codes[columns]
            hat += together * np.outer(means.loadings[rows], means.loadings[columns])
        return hat

    @cached_property
    def _estimators(self) -> NDArray:
        """Each sample's weight in each effect of a complete feature."""
        return self.design.contrast_basis @ self.design.effect_map.T

    def effects(self) -> NDArray:
        effects = self._estimators.T @ self._filled * self.scales
        scale = np.abs(self._estimators).max(axis=0)
        for own, (gaps, _, free) in zip(effects.T, self._gaps, strict=True):
            moved = np.linalg.norm(free.T @ self._estimators[gaps], axis=0)
            own[moved > 1e-7 * scale] = np.nan
        return effects

    def unit_errors(self) -> NDArray:
        added = [
            np.sum((root.T @ self._estimators[gaps]) ** 2, axis=0)
            for gaps, root, _ in self._gaps
        ]
        return np.sqrt(np.sum(self._estimators**2, axis=0) + added).T

    def leverages(self) -> NDArray:
        tested, added = self.design.contrast_basis, []
        for gaps, root, _ in self._gaps:
            hat = self._null_hat(slice(None), gaps) + tested @ tested[gaps].T
            added.append(np.sum((hat @ root) ** 2, axis=1))
        return (self.design.leverages + added).T * self.observed


def _inverse_root(matrix: NDArray) -> tuple[NDArray, NDArray]:
    """R such that R R' is the pseudo-inverse, and a basis of the null space."""
    strengths, axes = np.linalg.eigh(matrix)
    shown = strengths > _RANK_TOLERANCE
    return axes[:, shown] / np.sqrt(strengths[shown]), axes[:, ~shown]


def incomplete_fits(
    values: NDArray, columns: NDArray, design: Design
) -> Iterator[tuple[NDArray, IncompleteFit]]:
    """Fit the given columns, so few at a time that their equations stay small."""
    size = design.null_basis.shape[1] + design.n_contrasts
    n_axes = design.row_map.random_effects()[1].size
    n_samples, size = design.n_samples, size + n_axes

    def fits(kind: type, chosen: NDArray, width: int) -> Iterator:
        for start in range(0, chosen.size, width):
            part = chosen[start : start + width]
            yield part, kind(values.take(part, axis=1), design)

    if design.is_one_way:
        yield from fits(_OneWayFit, columns, max(16, _MAX_ELEMENTS // n_samples))
        return
    if size >= MANY_CLASSES and design.row_map.is_diagonal:
        few_gaps = np.isnan(values).sum(axis=0)[columns] < size
        yield from fits(_FilledFit, columns[few_gaps], _FILLED_WIDTH)
        columns = columns[~few_gaps]
    width = max(16, min(_MAX_ELEMENTS // max(size, 1) ** 2, 2**16 // n_samples))
    yield from fits(IncompleteFit, columns, width)


def _gram_matrices(columns: NDArray, mask: NDArray) -> NDArray:
    """The products of the columns over each feature's samples; features come last."""
    gram = np.empty((columns.shape[1], columns.shape[1], mask.shape[1]))
    for row, column in zip(gram, columns.T, strict=True):
        row[:] = (columns.T * column) @ mask
    return gram


def _factorise(gram: NDArray) -> tuple[NDArray, NDArray]:
    """U and 1 / D of gram = U' D U, in place; 1 / D is 0 for a dependent column."""
    pivots, inverses = np.zeros((2, *gram.shape[1:]))
    for i, row in enumerate(gram):
        row[i:] -= np.einsum("am,abm->bm", gram[:i, i] * pivots[:i], gram[:i, i:])
        pivots[i] = row[i]
        np.divide(1, row[i], out=inverses[i], where=np.abs(row[i]) > _RANK_TOLERANCE)
        row[i:] *= inverses[i]
    return gram, inverses


def _normal_noise(keys: NDArray, rows: NDArray) -> NDArray:
    """Draws that depend on a feature's own key in [0, 1], not on its place in X."""
    bits = (np.rint(keys * 2**20).astype(np.uint64) << 32) + rows.astype(np.uint64)
    for _ in range(3):  # Multiplying and folding mixes all the bits.
        bits *= np.uint64(0x9E3779B97F4A7C15)
        bits ^= bits >> np.uint64(32)
    return ndtri(((bits >> np.uint64(32)) + 0.5) / 2**32)
