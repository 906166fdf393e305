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
from skfdr._gaps._split import Split, split_test

# A split with a larger p-value is taken for a null feature's, as in Storey's pi0.
_NULL_PVALUE = 0.5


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
    """A split's p-value times the root of a rank in level. The least is strongest."""

    observed: NDArray
    # Those that the null features could have had, and how many are expected of each.
    null: NDArray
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
) -> tuple[Split, _Scores]:
    rows = first | second
    adjusted = _residuals(first[rows], rows, samples)
    split = split_test(seen[rows], levels, first[rows], adjusted)
    split = Split(*(values[tested] for values in split))
    # Each unremarkable feature stands for all the null ones that are like it.
    ordinary = np.sum(split.chances * (split.outcomes > _NULL_PVALUE), axis=1)
    nulls = (split.pvalues > _NULL_PVALUE) / ordinary
    # Bright features seldom go missing by chance, so they come first among those that
    # have as many values.
    starts = seen[rows].sum(axis=0)[tested] * (levels.size + 1)
    keys = starts + levels.size - levels[tested]
    ranks = 1 + np.subtract(*_sum_below(keys, nulls, np.array([keys, starts])))
    # The rank itself would give each count an equal share of the error rate, even those
    # whose splits can show little.
    ranks = np.sqrt(ranks)
    kept = nulls > 0
    return split, _Scores(
        split.pvalues * ranks,
        (split.outcomes * ranks[:, None])[kept].ravel(),
        (split.chances * nulls[:, None])[kept].ravel(),
    )


def _pooled(tests: list[tuple[Split, _Scores]], *, needs_all: bool) -> NDArray:
    """The share of null features that chance would make as strong in some split.

    A contrast ``needs_all`` its splits to agree, as gaps have no scale to average on.
    """
    splits, scores = zip(*tests, strict=True)
    reduce = np.max if needs_all else np.min
    observed = reduce([one.observed for one in scores], axis=0)
    own = reduce([split.pvalues for split in splits], axis=0)
    reached = sum(_sum_below(s.null, s.expected, observed * (1 + 1e-9)) for s in scores)
    n_null = np.mean([one.expected.sum() for one in scores])
    # The feature counts among the nulls itself, as in a permutation test.
    pvalues = np.minimum((reached + own) / (n_null + 1), 1)
    agree = np.ptp([split.signs for split in splits], axis=0) == 0
    return np.where(agree | (not needs_all), pvalues, 1)


def _sum_below(keys: NDArray, weights: NDArray, limits: NDArray) -> NDArray:
    order = np.argsort(keys)
    return np.r_[0, weights[order].cumsum()][keys[order].searchsorted(limits)]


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
