"""A study design as a pair of nested linear models."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from skfdr._design._blocks import BlockMeans
from skfdr._design._one_way import MANY_CLASSES
from skfdr._design._whitening import Whitening
from skfdr._input._limits import check_model_size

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
        The intercept, unless blocks take its place, then ``n_covariates`` columns.
    contrast_basis : ndarray of shape (n_samples, n_contrasts)
        What is tested; orthogonal to ``null_basis``.
    effect_map : ndarray of shape (n_contrasts, n_contrasts)
        Turns coordinates on ``contrast_basis`` into coefficients of the full model.
    replicates : ndarray of shape (n_samples,)
        Equal for samples whose exchange changes nothing: same y, same covariates.
    centred : bool
        Whether the null model has an intercept. Only a one-sample design has none.
    n_covariates : int
        The rank that the covariates add to the null model.
    groups : ndarray of shape (n_samples,) or None
        The class of each sample, as codes.
    block_means : BlockMeans or None
        The rest of the null model. Both bases are orthogonal to it.
    whitening : Whitening or None
        The map that a feature goes through first. The bases are those of its result.
    plain : Design or None
        The design without that map.
    formula_columns : ndarray of shape (n_samples, n_contrasts) or None
        What a pair of formulas tests, which need not be y.
    is_one_way : bool
        Whether many classes are all compared, in independent samples and with nothing
        to adjust for. The classes' sums then take the place of the bases.
    subjects : ndarray of shape (n_samples,) or None
        The subject of each sample, as codes, if each has a random intercept.
    n_between : int
        If some contrasts lie between the subjects and others within them, the number
        of the former, which come first.
    """

    null_basis: NDArray
    contrast_basis: NDArray
    effect_map: NDArray
    replicates: NDArray
    centred: bool
    n_covariates: int
    groups: NDArray | None
    block_means: BlockMeans | None
    whitening: Whitening | None = None
    plain: "Design | None" = None
    formula_columns: NDArray | None = None
    is_one_way: bool = False
    subjects: NDArray | None = None
    n_between: int = 0

    @property
    def n_samples(self) -> int:
        return self.contrast_basis.shape[0]

    @property
    def n_contrasts(self) -> int:
        return self.contrast_basis.shape[1]

    @property
    def parts(self) -> list[slice]:
        """The runs of contrasts that share a variance."""
        cut = self.n_between
        return [slice(cut), slice(cut, None)] if cut else [slice(None)]

    @property
    def null_df(self) -> int:
        return self.n_samples - self.null_basis.shape[1] - len(self.block_means or ())

    @property
    def blocks(self) -> NDArray | None:
        return None if self.block_means is None else self.block_means.codes

    @property
    def residual_df(self) -> int:
        return self.null_df - self.n_contrasts

    @property
    def is_adjusted(self) -> bool:
        """Whether the null model holds more than an intercept."""
        return self.n_samples - self.null_df > self.centred

    @property
    def full_basis(self) -> NDArray:
        """All the columns of the full model, but for the blocks."""
        return np.hstack([self.null_basis, self.contrast_basis])

    @property
    def leverages(self) -> NDArray:
        basis = self.full_basis
        leverages = np.einsum("ij,ij->i", basis, basis)
        if self.block_means is None:
            return leverages
        return leverages + self.block_means.loadings**2

    @property
    def has_residual(self) -> NDArray:
        """False for a sample of leverage 1, alone in its class or block."""
        return 1 - self.leverages > 1e-8

    @property
    def weights(self) -> NDArray:
        """What the whitening multiplies each sample by."""
        return self.row_map.weigh(np.ones((self.n_samples, 1)))[:, 0]

    @property
    def is_weighted(self) -> bool:
        """Whether a permutation within blocks can change a mean of the null model."""
        return self.whitening is not None and np.ptp(self.weights) > 0

    @property
    def row_map(self) -> Whitening:
        """The whitening, or one that changes nothing."""
        return self.whitening or Whitening.from_weights(np.ones(self.n_samples))

    @property
    def mean_variance(self) -> float:
        """The variance of the samples' mean, over that of independent ones."""
        if (intercepts := self.row_map.random_intercepts()) is None:
            return 1
        return 1 + intercepts.excess[intercepts.means.codes].mean()

    def within_blocks(self, columns: NDArray) -> NDArray:
        """The columns less their means in each block, if there are blocks."""
        return _within(self.block_means, columns)

    def residuals(self, columns: NDArray) -> NDArray:
        """What the full model leaves of whitened columns."""
        basis = self.full_basis
        return self.within_blocks(columns) - basis @ (basis.T @ columns)

    def whitened(self, whitening: Whitening) -> "Design":
        """The same two models, after one more map of the rows."""
        whitening = self.whitening.then(whitening) if self.whitening else whitening
        plain, n_null = self.plain or self, self.null_basis.shape[1]
        # The axes of a whitening lie within the blocks, so only its weights move them.
        weights = whitening.weigh(np.ones((self.n_samples, 1)))[:, 0]
        means = plain.block_means and BlockMeans.of(plain.block_means.codes, weights)
        basis, triangle = np.linalg.qr(
            _within(means, whitening.apply(plain.full_basis))
        )
        signs = np.sign(np.diag(triangle))
        basis *= signs
        rescale = np.linalg.solve(triangle[n_null:, n_null:], np.diag(signs[n_null:]))
        return replace(
            plain,
            null_basis=basis[:, :n_null],
            contrast_basis=basis[:, n_null:],
            effect_map=plain.effect_map @ rescale,
            block_means=means,
            whitening=whitening,
            plain=plain,
            is_one_way=plain.is_one_way and whitening.is_diagonal,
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
        return replace(design, groups=groups, replicates=self.replicates[rows])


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
    replicates = number_rows(np.hstack([tested, covariates]))
    if centred:
        # The first row, unlike the mean, comes off a huge offset without rounding.
        tested, covariates = tested - tested[0], covariates - covariates[0]
    check_model_size(n_contrasts + covariates.shape[1])
    fixed, means = np.full((n_samples, int(centred)), n_samples**-0.5), None
    if blocks is not None:
        codes = np.unique(blocks, return_inverse=True)[1]
        fixed, means = fixed[:, :0], BlockMeans.of(codes, np.ones(n_samples))
    covariate_basis = extend_basis(fixed, covariates, means)
    null_basis = np.hstack([fixed, covariate_basis])

    if extend_basis(null_basis, tested, means).shape[1] < n_contrasts:
        raise ConfoundedError("y is confounded with the covariates or blocks.")
    if n_samples <= null_basis.shape[1] + len(means or ()) + n_contrasts:
        raise ValueError(
            f"No residual degrees of freedom: the model fits {n_samples} coefficients "
            f"to {n_samples} samples, so the noise cannot be measured. Add replicates, "
            "or use fewer classes, covariates, blocks or spline_df."
        )
    # scipy.linalg would wake a second pool of BLAS threads, which then slows numpy's.
    contrast_basis, triangle = np.linalg.qr(_residuals(null_basis, tested, means))
    signs = np.sign(np.diag(triangle))
    return Design(
        null_basis=null_basis,
        contrast_basis=contrast_basis * signs,
        effect_map=np.linalg.solve(triangle, np.diag(signs)),
        replicates=replicates,
        centred=centred,
        n_covariates=covariate_basis.shape[1],
        groups=None,
        block_means=means,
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
    is_one_way = bool(n_classes >= MANY_CLASSES and not design.is_adjusted)
    return replace(design, groups=groups, is_one_way=is_one_way)


def spline_columns(times: NDArray, df: int) -> tuple[NDArray, NDArray]:
    """A natural cubic spline basis without its intercept, and the knots.

    Coefficient j is the height of the curve at knot j + 1 above that at knot 0.
    """
    distinct = np.unique(times)
    # Through T distinct times, T - 1 degrees of freedom already give every curve.
    check_model_size(min(df, distinct.size - 1), "spline_df")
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


def _within(means: BlockMeans | None, columns: NDArray) -> NDArray:
    return columns if means is None else means.remove(columns)


def _residuals(basis: NDArray, columns: NDArray, means: BlockMeans | None) -> NDArray:
    for _ in range(2):  # The second pass removes the rounding error of the first.
        columns = _within(means, columns)
        columns = columns - basis @ (basis.T @ columns)
    return columns


def extend_basis(
    basis: NDArray, columns: NDArray, means: BlockMeans | None = None
) -> NDArray:
    """Orthonormal columns for what ``columns`` add to ``basis`` and the blocks."""
    return independent_columns(basis, columns, means)[0]


def independent_columns(
    basis: NDArray, columns: NDArray, means: BlockMeans | None = None
) -> tuple[NDArray, NDArray]:
    """As ``extend_basis``, with a mask of the columns that add to those before."""
    columns = columns / np.abs(columns).max(axis=0, initial=1e-300)
    rests = _residuals(basis, columns, means).T
    added, adds = np.empty(rests.shape), np.zeros(len(rests), dtype=bool)
    for j, least in enumerate(_RANK_TOLERANCE * np.linalg.norm(columns, axis=0)):
        rest = _residuals(added[: adds.sum()].T, rests[j], None)
        if (length := np.linalg.norm(rest)) > least:
            added[adds.sum()], adds[j] = rest / length, True
    return np.ascontiguousarray(added[: adds.sum()].T), adds
