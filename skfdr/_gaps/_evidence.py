"""Each feature's p-value from its gaps. docs/methods/tests.md gives the method."""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr._design._blocks import BlockMeans
from skfdr._design._comparison import Comparison
from skfdr._design._covariates import encode_covariates
from skfdr._design._nested import extend_basis
from skfdr._design._samples import Samples
from skfdr._execution._features import Features
from skfdr._execution._tiles import dense_tiles
from skfdr._gaps._split import LEAST_PVALUE, split_test

# A split with a larger p-value is taken for a null feature's, as in Storey's pi0.
_NULL_PVALUE = 0.5
# Scores are counted in steps of 1%, which is far faster than to sort them.
_STEP = 0.01


@dataclass(frozen=True)
class GapEvidence:
    """Over all the features of X.

    Attributes
    ----------
    pvalues : ndarray of shape (n_features,)
        NaN where the gaps are not tested. Null ones are uniform over the features.
    directions : ndarray of shape (n_effects, n_features)
        The sign that the gaps give each effect, or 0.
    """

    pvalues: NDArray
    directions: NDArray


class _Scores(NamedTuple):
    """Of one split of the samples, over the features whose gaps are tested."""

    pvalues: NDArray
    signs: NDArray
    # The score, in steps of its logarithm from the strongest possible.
    steps: NDArray
    # How many null features are expected at each step.
    expected: NDArray


def gap_evidence(
    features: Features, means: NDArray, comparison: Comparison, samples: Samples
) -> GapEvidence:
    seen, groups = np.hstack(list(features.map(_seen))), comparison.design.groups
    assert groups is not None
    classes, weights = np.unique(groups), comparison.weights
    shares = np.array([seen[groups == c].mean(axis=0) for c in classes])
    if weights is None:  # Each class against the rest; of two, one will do.
        sides = [(groups == c, groups != c) for c in classes[int(classes.size == 2) :]]
        differences = shares[1:] - shares[0]
    else:
        pairs = product(classes[weights > 0], classes[weights < 0])
        sides = [(groups == a, groups == b) for a, b in pairs]
        differences = (weights @ shares)[None]
    compared = seen[np.any(sides, axis=(0, 1))]
    # A single value is no evidence, and would only add to the number of tests.
    tested = (compared.sum(axis=0) > 1) & ~compared.all(axis=0)
    pvalues = np.full(tested.size, np.nan)
    levels = np.unique(np.nan_to_num(means), return_inverse=True)[1]
    if tested.any():
        tests = [_test(seen, levels, tested, *side, samples) for side in sides]
        pvalues[tested] = _pooled(tests, needs_all=weights is not None)
    return GapEvidence(pvalues, np.sign(differences.round(12)).astype(np.int8))


def _seen(chunk: Any, _: slice) -> NDArray:
    return np.hstack([~np.isnan(values) for _, values in dense_tiles(chunk)])


def _test(
    seen: NDArray,
    levels: NDArray,
    tested: NDArray,
    first: NDArray,
    second: NDArray,
    samples: Samples,
) -> _Scores:
    rows = first | second
    adjusted = _residuals(first[rows], rows, samples)
    split = split_test(seen[rows], levels, first[rows], adjusted)
    pvalues, cells = split.pvalues[tested], split.cells[tested]
    # Each unremarkable feature stands for all the null ones that are like it.
    ordinary = np.sum(split.chances * (split.outcomes > _NULL_PVALUE), axis=1)
    nulls = (pvalues > _NULL_PVALUE) / ordinary[cells]
    # Bright features seldom go missing by chance, so they come first among those with
    # as many values. The whole rank, and not its root, would give each count an equal
    # share of the error rate, even one whose splits can show little.
    ranks = _ranks(levels[tested], seen[rows].sum(axis=0)[tested], nulls)
    by_level, kept = _steps(np.sqrt(ranks)), nulls > 0
    possible = _steps(split.outcomes / LEAST_PVALUE)[cells[kept]] + by_level[kept, None]
    chances = split.chances[cells[kept]] * nulls[kept, None]
    expected = np.bincount(possible.ravel(), chances.ravel(), 1)
    steps = _steps(pvalues / LEAST_PVALUE) + by_level
    return _Scores(pvalues, split.signs[tested], steps, expected)


def _steps(factors: NDArray) -> NDArray:
    return (np.log(factors) / _STEP).round().astype(np.intp)


def _ranks(levels: NDArray, counts: NDArray, nulls: NDArray) -> NDArray:
    """One more than the ``nulls`` that have the same count and a higher level."""
    starts = counts * (levels.max() + 1)
    order = np.argsort(keys := starts + levels.max() - levels)
    sums = np.r_[0, nulls[order].cumsum()][keys[order].searchsorted([keys, starts])]
    return 1 + sums[0] - sums[1]


def _pooled(tests: list[_Scores], *, needs_all: bool) -> NDArray:
    """The share of null features that chance would make as strong in some split.

    A contrast ``needs_all`` its splits to agree, as gaps have no scale to average on.
    """
    pvalues, signs, steps, expected = zip(*tests, strict=True)
    reduce = np.max if needs_all else np.min
    observed = reduce(steps, axis=0)
    reached = sum(own.cumsum().take(observed, mode="clip") for own in expected)
    n_null = np.mean([own.sum() for own in expected])
    # The feature counts among the nulls itself, as in a permutation test.
    pooled = np.minimum((reached + reduce(pvalues, axis=0)) / (n_null + 1), 1)
    return np.where(needs_all & (np.ptp(signs, axis=0) > 0), 1, pooled)


def _residuals(first: NDArray, rows: NDArray, samples: Samples) -> NDArray:
    """What the blocks and the covariates leave of a class's indicator, in some rows."""
    left, means = first - first.mean(), None
    if samples.blocks is not None:
        codes = np.unique(samples.blocks[rows], return_inverse=True)[1]
        left = (means := BlockMeans.of(codes, np.ones(codes.size))).remove(left)
    if (covariates := encode_covariates(samples.covariates)) is None:
        return left
    constant = np.full((left.size, int(means is None)), left.size**-0.5)
    basis = extend_basis(constant, covariates[rows], means)
    return left - basis @ (basis.T @ left)
