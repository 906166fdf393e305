"""The order in which features join a panel. docs/methods/effects.md has the method."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, logsumexp

from skfdr._prediction._class_pairs import TINY, class_pattern, pair_differences
from skfdr._prediction._moments import Moments

# These were chosen on the development studies of docs/pipelines.md.
N_CANDIDATES = 300
# The best of many features owe much to luck, so a z-value of this size counts half.
_HALVED_AT = 6.0
# A correlation r counts as 0.2 r + 0.75 r^9: little of a modest one, which few samples
# give by chance, but nearly all of a near copy's. By Schur's product theorem, the
# matrix stays positive definite.
_LINEAR, _STEEP, _POWER = 0.2, 0.75, 9


def class_positions(effects: NDArray, evidence: NDArray, sizes: NDArray) -> NDArray:
    """Each class's mean, in standard deviations, at the length that the evidence gives.

    ``evidence`` is -log p, best first, and the rest is as for ``class_pattern``.
    """
    # Resampled p-values tie at their floor, below which they would spread evenly.
    tied = np.flatnonzero(evidence == evidence.max(initial=0))
    squares = 2 * evidence  # About those of the z-values.
    squares[tied] += 2 * np.log(tied.size / np.arange(1, tied.size + 1))
    statistics = np.sqrt(squares) * squares / (squares + _HALVED_AT**2)
    return class_pattern(effects, sizes) * statistics


def best_for_some_pair(positions: NDArray) -> NDArray:
    """The features that come nearest to being the best at parting some two classes."""
    merits = np.zeros(positions.shape[1])
    for differences in map(np.abs, pair_differences(positions)):
        best = differences.max(axis=1, keepdims=True, initial=TINY)
        merits = np.maximum(merits, np.max(differences / best, axis=0))
    return np.sort(np.argsort(-merits, kind="stable")[:N_CANDIDATES])


def within_class_residuals(
    values: NDArray, groups: NDArray, quantity: NDArray | None
) -> NDArray:
    """The columns less their groups' means and any line, at length 1. NaN becomes 0."""
    moments, observed = Moments.of(values), ~np.isnan(values)
    residuals = np.nan_to_num((values - moments.means) / moments.deviations)
    for group in range(groups.max() + 1):
        part, seen = residuals[groups == group], observed[groups == group]
        means = part.sum(axis=0) / seen.sum(axis=0).clip(1)
        residuals[groups == group] = seen * (part - means)
    if quantity is not None:
        line = (quantity - quantity.mean()) / np.ptp(quantity)
        residuals -= np.outer(line, line @ residuals / (line @ line))
    # What rounding leaves of a perfect fit stays near 0.
    return residuals / np.linalg.norm(residuals, axis=0).clip(1e-6)


def forward_order(positions: NDArray, residuals: NDArray, size: int) -> NDArray:
    """Add, each time, the feature that most lowers the summed error of all the pairs.

    A pair's error is that of linear discriminant analysis. The positions and variances
    are kept conditional on the features chosen, by a column of Cholesky's factor each.
    """
    n_classes, n_features = positions.shape
    variances, factor = np.ones(n_features), np.empty((0, n_features))
    reached = np.empty((n_classes, 0))  # The panel's whitened class means.
    order: list[int] = []
    for _ in range(min(size, n_features)):
        gains = positions / np.sqrt(variances)
        errors = np.full(n_features, -np.inf)
        for old, new in zip(
            pair_differences(reached), pair_differences(gains), strict=True
        ):
            distances = np.sqrt(np.sum(old**2, axis=1, keepdims=True) + new**2)
            pairs = logsumexp(log_ndtr(-distances / 2), axis=0)
            errors = np.logaddexp(errors, pairs)
        errors[order] = np.inf
        # Rounding must not decide a tie, which goes to the better ranked.
        best = int(np.argmax(errors <= errors.min() + 1e-12 * abs(errors.min())))
        r = residuals[:, best] @ residuals
        column = _LINEAR * r + _STEEP * r**_POWER - factor[:, best] @ factor
        column /= np.sqrt(variances[best])
        order.append(best)
        column[order] = 0
        positions = positions - np.outer(gains[:, best], column)
        variances = variances - column**2
        factor, reached = np.vstack([factor, column]), np.c_[reached, gains[:, best]]
    return np.array(order, dtype=np.intp)
