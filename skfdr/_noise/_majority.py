"""Where most features' contrasts lie: their mode, which may follow the mean."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from skfdr._model._projection import squared_length
from skfdr._noise._shrinkage import CHANCE_LEVEL, garrote

# Welsch's weights exp(-t^2 / this) give an effect of 3 standard errors a twentieth of
# a say, and keep three quarters of the mean's efficiency on null features.
_KERNEL = 2.9
# The steps stop when the shifts move by less than this many standard errors.
_MAX_STEPS, _TOLERANCE = 30, 0.002
# A cubic in the rank of the mean can bend at both ends.
_DEGREE = 3
# A feature with less than this share of the typical variance may be stuck.
QUIET = 0.1


class Majority(NamedTuple):
    """The mode of the contrasts, with each feature in units of its own deviation.

    Attributes
    ----------
    t_values, shifts : ndarray of shape (n_contrasts, n_features)
        The contrasts, NaN if undefined, and the mode at each feature's mean.
    deviations, error_variances : ndarray of shape (n_features,)
        The units, and the sampling variance of each shift.
    widths : ndarray of shape (n_features,)
        The units over the standard errors, which is 1 but for the quiet features.
    df : float
        The degrees of freedom of a null t-value.
    metric : ndarray of shape (n_contrasts, n_contrasts)
        Distances from the mode are measured after this map.
    """

    t_values: NDArray
    shifts: NDArray
    deviations: NDArray
    error_variances: NDArray
    widths: NDArray
    df: float
    metric: NDArray

    @property
    def asymmetry(self) -> float:
        """The share of the features that the mode holds beyond its mirror image."""
        t_values, shifts = self.metric @ self.t_values, self.metric @ self.shifts
        unshared = -np.expm1(-4 * squared_length(shifts) / (_KERNEL + 2)).mean()
        of_nulls = np.prod(1 + 2 * squared_length(self.metric.T) / _KERNEL) ** -0.5
        lead = (_height(t_values - shifts) - _height(t_values + shifts)) / of_nulls
        return lead / max(unshared, 1e-300)


def find_majority(
    contrasts: NDArray,
    deviations: NDArray,
    df: float,
    means: NDArray,
    reliability: float,
    correlation: Callable[[], float],
    squared_skewness: float,
) -> Majority:
    """A constant, plus as much of a curve in the means as the data clearly show."""
    # A few narrow features must not outweigh all the others.
    floored = np.maximum(deviations, QUIET**0.5 * np.median(deviations))
    deviations, widths = floored, (floored / deviations).clip(1, 1e9)
    t_values, n_features = contrasts / deviations, deviations.size
    known = ~np.isnan(t_values).any(axis=0)
    precisions = np.exp(-np.clip(np.log(deviations / np.median(deviations)), -50, 50))
    shifts, variances = np.zeros_like(t_values), np.zeros(n_features)
    if not known.any():
        metric = np.eye(len(t_values))
        return Majority(t_values, shifts, deviations, variances, widths, df, metric)
    metric = _metric(t_values[:, known])
    given, back = metric @ np.where(known, t_values, 0), np.linalg.inv(metric)
    start = np.median(given[:, known] / precisions[known], axis=1)[:, None] * precisions
    shifts, variances = _mode(given, start, precisions[None], known)
    if reliability > 0:
        ranks = 2 * stats.rankdata(means) / (n_features + 1) - 1
        basis = np.polynomial.legendre.legvander(ranks, _DEGREE).T * precisions
        curve, more = _mode(given, shifts, basis, known)
        quantile = special.chdtri(_DEGREE * len(contrasts), CHANCE_LEVEL)
        size = squared_length(back @ (curve - shifts)).mean()
        by_chance = (more - variances).mean() / _DEGREE
        if size > quantile * by_chance:  # Otherwise the costly correlation is moot.
            by_chance += correlation()
        share = reliability * garrote(size, quantile * by_chance)
        shifts += share * (curve - shifts)
        variances += share**2 * (more - variances)
    # The mode of a skewed null lies off its mean, by up to half of its skewness.
    shifts = back @ shifts
    share = garrote(squared_length(shifts).mean(), squared_skewness / 4)
    return Majority(
        t_values, share * shifts, deviations, share**2 * variances, widths, df, metric
    )


def _metric(t_values: NDArray) -> NDArray:
    """It stresses the axes along which the features scatter, as their effects do.

    A kernel as narrow in every contrast would hold too few features, and one that is
    wide in all of them would not tell an effect in a single class from noise.
    """
    k, bounded = len(t_values), t_values.clip(-10, 10)
    bounded -= bounded.mean(axis=1, keepdims=True)
    scatters, axes = np.linalg.eigh(bounded @ bounded.T)
    shares = (scatters - scatters[0]) / max(np.sum(scatters - scatters[0]), 1e-300)
    return (axes * np.sqrt((1 + (k - 1) * shares) / k)).T


def _mode(
    t_values: NDArray, fitted: NDArray, basis: NDArray, known: NDArray
) -> tuple[NDArray, NDArray]:
    """Regress on the rows of the basis by reweighting; the fit and its variance."""
    for _ in range(_MAX_STEPS):
        weights = _weights(squared_length(t_values - fitted))
        weighted = basis * (weights * known)
        gram = weighted @ basis.T
        inverse = np.linalg.inv(gram + 1e-10 * gram[0, 0] * np.eye(len(gram)))
        former, fitted = fitted, t_values @ weighted.T @ inverse @ basis
        if squared_length(fitted - former).mean() < _TOLERANCE**2:
            break
    return fitted, np.sum(basis * (inverse @ basis), axis=0)


def _height(errors: NDArray) -> float:
    return float(np.nanmean(_weights(squared_length(errors))))


def _weights(squares: NDArray) -> NDArray:
    return np.exp(-squares.clip(0, 600) / _KERNEL)
