"""Studies with a known truth on real proteomics noise, which keeps its own gaps."""

import numpy as np
from calibration_noise import background, draw_effects
from scipy.special import expit

# How some samples are measured less deeply, for true and null proteins alike.
LOSSES = ("", "shallow class", "shallow batch", "hard limit", "at random")


def batches(size):
    """The shallow batch holds about a quarter of class 0, and the rest of class 1."""
    few = np.arange(size) < max(size // 4, 1)
    return np.r_[few, ~few]


def protein_study(source, size, change, loss, share, rng):
    """``X, y, truth`` of a sham split, in which a ``share`` of the proteins change.

    In class 1 they are "shifted" either way, switched "off", or pushed "under" the
    limit of detection by 1 to 6 in log2.
    """
    values, y = background(source), np.repeat([0, 1], size)
    X = values[rng.permutation(len(values))[: 2 * size]]
    truth = rng.random(X.shape[1]) < share
    changed, (limit, higher) = (
        np.outer(y, truth) > 0,
        np.nanquantile(values, [0.05, 0.25]),
    )

    def under(level):
        return rng.random(X.shape) < expit(2 * (level - X))

    if change == "shifted":
        X += changed * draw_effects(truth.size, 1, rng, upward=0.5)
    elif change == "under":
        X -= changed * rng.uniform(1, 6, truth.size)
        X[changed & under(limit)] = np.nan
    else:
        X[changed] = np.nan
    if loss == "at random":
        X[rng.random(X.shape) < 0.1] = np.nan
    elif loss:
        rows = batches(size) if loss == "shallow batch" else y == 1
        lost = higher > X if loss == "hard limit" else under(higher)
        X[rows[:, None] & lost] = np.nan
    return X, y, truth
