"""A study design as a pair of nested linear models."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from skfdr._design._whitening import Whitening

# A column that keeps less than this share of its length lies in the others' span.
_RANK_TOLERANCE = 1e-8


class ConfoundedError(ValueError):
    """The null model already holds some of what is to be tested."""


@dataclass(frozen=True)
class Design:
    """The null model, and what the full model adds to it, as orthonormal bases.

    Attributes
    ----------
    null_basis : ndarray of shape (n_samples, n_null)
        Intercept and blocks first, then ``n_covariates`` columns for covariates.
    contrast_basis : ndarray of shape (n_samples, n_contrasts)
        What is tested; orthogonal to ``null_basis``.
    effect_map : ndarray of shape (n_contrasts, n_contrasts)
        Turns coordinates on ``contrast_basis`` into coefficients of the full model.
    cells : ndarray of shape (n_samples,)
        Equal for samples whose exchange changes nothing: same y, same covariates.
    centred : bool
        Whether the null model has an intercept. Only a one-sample design has none.
    n_covariates : int
        The rank that the covariates add to the null model.
    groups, blocks : ndarray of shape (n_samples,) or None
        Class and block of each sample, as codes.
    whitening : Whitening or None
        The map that a feature goes through first. The bases are those of its result.
    plain : Design or None
        The design without that map.
    formula_columns : ndarray of shape (n_samples, n_contrasts) or None
        What a pair of formulas tests, which need not be y.
    """

    null_basis: NDArray
    contrast_basis: NDArray
    effect_map: NDArray
    cells: NDArray
    centred: bool
    n_covariates: int
    groups: NDArray | None
    blocks: NDArray | None
    whitening: Whitening | None = None
    plain: "Design | None" = None
    formula_columns: NDArray | None = None

    @property
    def n_samples(self) -> int:
        return self.contrast_basis.shape[0]

    @property
    def n_contrasts(self) -> int:
        return self.contrast_basis.shape[1]

    @property
    def null_df(self) -> int:
        return self.n_samples - self.null_basis.shape[1]

    @property
    def residual_df(self) -> int:
        return self.null_df - self.n_contrasts

    @property
    def is_adjusted(self) -> bool:
        """Whether the null model holds more than an intercept."""
        return self.null_basis.shape[1] > self.centred

    @property
    def full_basis(self) -> NDArray:
        return np.hstack([self.null_basis, self.contrast_basis])

    @property
    def leverages(self) -> NDArray:
        return np.einsum("ij,ij->i", self.full_basis, self.full_basis)

    @property
    def has_residual(self) -> NDArray:
        """False for a sample of leverage 1, alone in its class or block."""
        return 1 - self.leverages > 1e-8

    @property
    def n_fixed(self) -> int:
        """How many leading null columns no permutation within blocks can change."""
        if self.whitening is not None and np.ptp(self.whitening.weights) > 0:
            return 0
        return self.null_basis.shape[1] - self.n_covariates

    def whitened(self, whitening: Whitening) -> "Design":
        """The same two models, fitted by generalised least squares."""
        plain, k = self.plain or self, self.n_contrasts
        basis, triangle = np.linalg.qr(whitening.apply(plain.full_basis))
        signs = np.sign(np.diag(triangle))
        basis *= signs
        rescale = np.linalg.solve(triangle[-k:, -k:], np.diag(signs[-k:]))
        return replace(
            plain,
            null_basis=basis[:, :-k],
            contrast_basis=basis[:, -k:],
            effect_map=plain.effect_map @ rescale,
            whitening=whitening,
            plain=plain,
        )

    def subset(self, rows: NDArray) -> "Design":
        """The same two models on some of the samples."""
        if self.plain is not None and self.whitening is not None:
            return self.plain.subset(rows).whitened(self.whitening.subset(rows))
        n_null = self.null_basis.shape[1]
        covariates = self.null_basis[rows, n_null - self.n_covariates :]
        design = nested_design(
            self.contrast_basis[rows],
            covariates,
            None if self.blocks is None else self.blocks[rows],
            centred=self.centred,
        )
        groups = None if self.groups is None else self.groups[rows]
        return replace(design, groups=groups, cells=self.cells[rows])


def nested_design(
    tested: NDArray,
    covariates: NDArray | None = None,
    blocks: NDArray | None = None,
    *,
    centred: bool = True,
) -> Design:
    """Test the columns ``tested`` against an intercept, blocks and covariates."""
    n_samples, n_contrasts = tested.shape
    if covariates is None:
        covariates = np.empty((n_samples, 0))
    cells = number_rows(np.hstack([tested, covariates]))
    if centred:
        # The first row, unlike the mean, comes off a huge offset without rounding.
        tested, covariates = tested - tested[0], covariates - covariates[0]
    if blocks is None:
        fixed = np.ones((n_samples, int(centred)))
    else:
        blocks = np.unique(blocks, return_inverse=True)[1]
        fixed = np.eye(blocks.max() + 1)[blocks]
    fixed = fixed / np.sqrt(fixed.sum(axis=0))
    covariate_basis = extend_basis(fixed, covariates)
    null_basis = np.hstack([fixed, covariate_basis])

    if extend_basis(null_basis, tested).shape[1] < n_contrasts:
        raise ConfoundedError("y is confounded with the covariates or blocks.")
    if n_samples <= null_basis.shape[1] + n_contrasts:
        raise ValueError(
            f"No residual degrees of freedom: the model fits {n_samples} coefficients "
            f"to {n_samples} samples, so the noise cannot be measured. Add replicates, "
            "or use fewer classes, covariates, blocks or spline_df."
        )
    # scipy.linalg would wake a second pool of BLAS threads, which then slows numpy's.
    contrast_basis, triangle = np.linalg.qr(_residuals(null_basis, tested))
    signs = np.sign(np.diag(triangle))
    return Design(
        null_basis=null_basis,
        contrast_basis=contrast_basis * signs,
        effect_map=np.linalg.solve(triangle, np.diag(signs)),
        cells=cells,
        centred=centred,
        n_covariates=covariate_basis.shape[1],
        groups=None,
        blocks=blocks,
    )


def group_design(
    groups: NDArray, covariates: NDArray | None = None, blocks: NDArray | None = None
) -> Design:
    """Compare classes, coded 0 to K - 1; effects are differences from class 0."""
    n_classes = groups.max() + 1
    if n_classes < 2:
        raise ValueError(
            "y has only 1 class, so there is nothing to compare. To test whether "
            'each feature\'s mean is zero, use design="one_sample".'
        )
    indicators = groups[:, None] == np.arange(1, n_classes)
    design = nested_design(indicators.astype(float), covariates, blocks)
    return replace(design, groups=groups)


def spline_columns(times: NDArray, df: int) -> tuple[NDArray, NDArray]:
    """A natural cubic spline basis without its intercept, and the knots.

    Coefficient j is the height of the curve at knot j + 1 above that at knot 0.
    """
    distinct = np.unique(times)
    # Through T distinct times, T - 1 degrees of freedom already give every curve.
    levels = np.linspace(0, 1, min(df, distinct.size - 1) + 1)
    knots = np.quantile(times, levels)
    if np.unique(knots).size < knots.size or knots.size == distinct.size:
        knots = np.quantile(distinct, levels)
    cardinal = CubicSpline(knots, np.eye(knots.size), bc_type="natural")
    return cardinal(times)[:, 1:], knots


def number_rows(table: NDArray) -> NDArray:
    """Number the distinct rows in dictionary order; faster than ``np.unique``."""
    order = np.lexsort(table.T[::-1])
    numbers = np.zeros(len(table), dtype=np.intp)
    numbers[order[1:]] = np.cumsum((table[order[1:]] != table[order[:-1]]).any(axis=1))
    return numbers


def _residuals(basis: NDArray, columns: NDArray) -> NDArray:
    for _ in range(2):  # The second pass removes the rounding error of the first.
        columns = columns - basis @ (basis.T @ columns)
    return columns


def extend_basis(basis: NDArray, columns: NDArray) -> NDArray:
    """Orthonormal columns for what ``columns`` add to the span of ``basis``."""
    added = np.empty((len(basis), 0))
    for column in columns.T[columns.any(axis=0)]:
        column = column / np.abs(column).max()
        rest = _residuals(added, _residuals(basis, column))
        length = np.linalg.norm(rest)
        if length > _RANK_TOLERANCE * np.linalg.norm(column):
            added = np.column_stack([added, rest / length])
    return added
