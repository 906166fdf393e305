"""Weights for the tests, learnt from side information. docs/methods has the method."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.procedures._side_basis import Basis, Rows, side_bases
from skfdr.procedures._validation import Floats, check_pvalues

# A test scores 1 at p = 0, a half at this p-value, and next to nothing at p = 1.
_HALF = 0.02
_NULL_MEAN = _HALF * np.log1p(1 / _HALF)
_NULL_VARIANCE = _HALF / (1 + _HALF) - _NULL_MEAN**2
# A column counts once its fit is twice as large as that of noise.
_SQUARED_MARGIN = 4
# Keeps columns that repeat each other from cancelling.
_RIDGE = 0.1
# Before the weights are scaled to mean 1, none exceeds their mean so many times.
_MAX_RATIO = 10
# Lists end at about these p-values, where the effects' density goes as p^(a - 1).
_TAIL = np.array([[0.001], [0.01]])
# So many features of the lower tail count for a = 1/2, and a stays below the second.
_PRIOR_COUNT, _MAX_SHAPE = 3, 0.75
_CHUNK_VALUES = 1 << 18

# Given the terms of a column at any rows, the sum over all pairs of different features
# of their tests' correlation times the inner product of their terms.
SharedNoise = Callable[[Callable[[Rows], Floats]], float]


def hypothesis_weights(p: ArrayLike, side_information: Any) -> Floats:
    """Learn from side information which tests deserve more of the error rate.

    A feature's weight is high if the *other* features with like information have small
    p-values. Information that predicts no more than chance would gives weights of 1.

    Parameters
    ----------
    p : array-like of shape (n_features,)
        The p-values. Missing ones are not counted as tests.
    side_information : array-like of shape (n_features,) or (n_features, n_columns)
        What is known of each feature without this study's outcome, in the order of
        `p`. Numbers count by their ranks, text and pandas' categorical columns are
        categories, and NaN is unknown.

    Returns
    -------
    ndarray of shape (n_features,)
        The weights, with mean 1; NaN where `p` is missing.

    Warns
    -----
    InputWarning
        If the information seems to be computed from the same data as `p`.

    Notes
    -----
    P-values cannot show which features share their noise. If the information marks
    such features, as co-expression modules do, chance passes for signal and the
    error rate rises. A selector that is fitted on X allows for that.

    Examples
    --------
    >>> import numpy as np
    >>> from skfdr.procedures import adjust_pvalues, hypothesis_weights
    >>> in_pathway = np.arange(5000) < 500
    >>> p = np.random.default_rng(0).random(5000) ** np.where(in_pathway, 4, 1)
    >>> weights = hypothesis_weights(p, in_pathway)
    >>> int(np.sum(adjust_pvalues(p) <= 0.05))
    80
    >>> int(np.sum(adjust_pvalues(np.minimum(p / weights, 1)) <= 0.05))
    143
    """
    _check_order(p, side_information)
    p = check_pvalues(p)
    tested, weights = ~np.isnan(p), np.full(p.size, np.nan)
    weights[tested] = learn_weights(p[tested], side_bases(side_information, tested))
    return weights


def learn_weights(
    p: Floats,
    bases: list[Basis],
    shared_noise: SharedNoise | None = None,
    independence: Floats | float = 1.0,
) -> Floats:
    """The weights of tests that all have a p-value.

    ``independence`` is how far each column may count, from 0 to 1.
    """
    if p.size < 2 or not bases:
        return np.ones(p.size)
    counted = np.broadcast_to(independence, len(bases)) > 0
    _check_independence(p, list(compress(bases, counted)))
    scores = _HALF / (_HALF + p)
    regression = _Regression.of(bases, scores)
    shared = np.zeros(len(bases))
    if shared_noise is not None:
        for j in range(len(bases)):
            shared[j] = _NULL_VARIANCE * max(shared_noise(regression.column(j)), 0)

    odds = np.empty(p.size)
    tails = sum(_tail_excess(p[rows]).sum(axis=1) for rows in _chunks(bases, p.size))
    for rows in _chunks(bases, p.size):
        mean, parts = regression.without_each(rows, scores[rows], shared)
        # What the effects add to the mean score, kept clear of 0 by its error.
        excess = np.maximum(mean - _NULL_MEAN, 0) + 2 * (_NULL_VARIANCE / p.size) ** 0.5
        ratios = 1 + np.sum(independence * parts.T, axis=1) / excess
        others = np.reshape(tails, (2, 1)) - _tail_excess(p[rows])
        odds[rows] = np.maximum(ratios, 0) ** _best_power(others)
    np.minimum(odds, _MAX_RATIO * odds.mean(), out=odds)
    # The more features have an effect, the less can be spared on any of them.
    floor = max(scores.mean(), _NULL_MEAN)
    return 1 + (1 - floor) * (odds / odds.mean() - 1)


def _tail_excess(p: Floats) -> Floats:
    """Whether each p-value lies in the two tails, smoothly, less what chance gives."""
    return np.exp(-(p / _TAIL).clip(0, 100)) - _TAIL


def _best_power(tails: Floats) -> Floats:
    """The best weight is the share of effects to the power 1 / (1 - a).

    So weak effects, whose p-values thin out quickly, call for weights that concentrate.
    """
    lower, upper = tails.clip(0) + _PRIOR_COUNT * np.sqrt(_TAIL / _TAIL[0])
    return 1 / (1 - np.log10(upper / lower).clip(0, _MAX_SHAPE))


@dataclass(frozen=True)
class _Regression:
    """Of a response on terms that are centred, and orthonormal within each column."""

    bases: list[Basis]
    centres: list[Floats]
    maps: list[Floats]
    # Which terms belong to each column, as 0 and 1.
    members: Floats
    # The terms' inner products with each other, and with the response.
    gram: Floats
    products: Floats
    size: int
    total: float
    sum_of_squares: float

    @staticmethod
    def of(bases: list[Basis], response: Floats) -> "_Regression":
        size, total = response.size, response.sum()
        edges = np.cumsum([0, *(basis.n_terms for basis in bases)])
        sums, products = np.zeros((2, edges[-1]))
        gram = np.zeros((edges[-1], edges[-1]))
        for rows in _chunks(bases, size):
            terms = np.vstack([basis.terms(rows) for basis in bases])
            sums += terms.sum(axis=1)
            gram += terms @ terms.T
            products += terms @ response[rows]
        gram -= np.outer(sums, sums / size)
        products -= sums * total / size

        spans = [slice(*ends) for ends in pairwise(edges)]
        maps = [_orthonormalising(gram[span, span]) for span in spans]
        whole = block_diag(*maps)
        return _Regression(
            bases,
            [sums[span, None] / size for span in spans],
            maps,
            block_diag(*(np.ones((1, len(one))) for one in maps)),
            whole @ gram @ whole.T,
            whole @ products,
            size,
            total,
            float(response @ response),
        )

    def column(self, j: int) -> Callable[[Rows], Floats]:
        return lambda rows: self.maps[j] @ (self.bases[j].terms(rows) - self.centres[j])

    def without_each(
        self, rows: Rows, own: Floats, shared: Floats
    ) -> tuple[Floats, Floats]:
        """The others' mean response, and each column's part in their prediction.

        The fit is linear, so putting that mean in place of a feature's own response
        takes it out exactly, and out of the shrinkage too.
        """
        mean = (self.total - own) / (self.size - 1)
        variance = (self.sum_of_squares - own**2) / (self.size - 1) - mean**2
        terms = np.vstack([self.column(j)(rows) for j in range(len(self.bases))])
        products = self.products[:, None] - terms * (own - mean)

        df = self.members.sum(axis=1, keepdims=True)
        noise = df * np.maximum(variance, _NULL_VARIANCE) + shared[:, None]
        explained = np.maximum(self.members @ products**2, _SQUARED_MARGIN * noise)
        kept = 1 - _SQUARED_MARGIN * noise / np.where(df > 0, explained, 1)  # Garrote.

        ridged = (self.gram + _RIDGE * np.eye(len(self.gram))) / (1 + _RIDGE)
        parts = self.members @ (terms * (np.linalg.inv(ridged) @ products))
        return mean, kept * parts


def _orthonormalising(gram: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gram)
    varies = values > 1e-3  # One feature that differs from the rest gives about 1.
    return (vectors[:, varies] / np.sqrt(values[varies])).T


def _chunks(bases: list[Basis], size: int) -> Iterator[slice]:
    step = max(_CHUNK_VALUES // (1 + sum(basis.n_terms for basis in bases)), 4096)
    return (slice(start, start + step) for start in range(0, size, step))


def _check_independence(p: Floats, bases: list[Basis]) -> None:
    """Large p-values are nearly all null, so no outside knowledge can order them."""
    rows = np.flatnonzero((p > 0.1) & (p < 1))
    if rows.size < 30 or not bases:
        return
    rows = rows[:: 1 + rows.size // 5000]
    response = p[rows] - p[rows].mean()
    fit = _Regression.of([basis.at(rows) for basis in bases], response)
    df, left = fit.members.sum(axis=1), fit.sum_of_squares
    explained = fit.members @ fit.products**2
    by_chance = (df + 5 * np.sqrt(2 * df)) / rows.size
    if np.any(explained > (0.2 + by_chance) * left):
        warn(
            f"side_information explains {explained.max() / left:.0%} of the variation "
            "among the p-values above 0.1, so it seems to come from this study's own "
            "outcome, as its fold changes or an analysis of overlapping samples would. "
            "The error rate then does not hold. Use only what is known without y.",
            InputWarning,
        )


def _check_order(p: Any, side_information: Any) -> None:
    if not (hasattr(p, "iloc") and hasattr(side_information, "iloc")):
        return
    if not p.index.equals(side_information.index):
        raise ValueError(
            "p and side_information have different indexes, but are matched by "
            "position. Pass side_information.reindex(p.index)."
        )
