"""Which pairs of classes each feature tells apart."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

TINY = np.finfo(float).tiny


def class_pattern(effects: NDArray, sizes: NDArray) -> NDArray:
    """Each feature's class means, centred and scaled to a sum of squares of 1.

    Parameters
    ----------
    effects : ndarray of shape (n_classes - 1, n_features)
        The differences from the first class. A class whose effect is NaN is put at the
        centre, as an imputer would put it.
    sizes : ndarray of shape (n_classes,)
        The weights of the classes in the centre and in the sum.

    Returns
    -------
    ndarray of shape (n_classes, n_features)
    """
    means = np.vstack([np.zeros(effects.shape[1]), effects])
    known, sizes = np.isfinite(means), sizes[:, None]
    means = np.where(known, means, 0)
    means /= np.abs(means).max(axis=0).clip(TINY)  # Squares must not overflow.
    centres = np.sum(sizes * means, axis=0) / np.sum(sizes * known, axis=0)
    means = known * (means - centres)
    return means / np.sqrt(np.sum(sizes * means**2, axis=0)).clip(TINY)


def pair_differences(means: NDArray) -> Iterator[NDArray]:
    """Each class's differences from the later ones, as all would not fit in memory."""
    return (means[k + 1 :] - means[k] for k in range(len(means) - 1))


def share_among_pairs(evidence: NDArray, effects: NDArray, power: float) -> NDArray:
    """The features' variances, if each pair of classes has 1 to give out.

    A feature's evidence is split among the pairs by their squared differences, and a
    pair gives in proportion to that part to the ``power``.
    """
    pattern = class_pattern(effects, np.ones(len(effects) + 1))
    variances = np.zeros(evidence.size)
    for differences in pair_differences(pattern):
        parts = (evidence * differences**2) ** power
        variances += np.sum(parts / parts.sum(axis=1, keepdims=True).clip(TINY), axis=0)
    return variances
