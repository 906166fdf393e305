"""Correlated noise: the factors that the features share, and their part in a contrast.

The residuals show how much of each factor a feature has. Across features, the
contrasts are regressed on those amounts, robustly, since some features have real
effects. What the regression predicts is noise that happened to line up with y.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._model._projection import squared_length
from skfdr._noise._residual_sketch import arbitrary_columns
from skfdr._noise._variance_prior import fit_prior

_MAX_FACTORS = 40
_FEATURES_PER_FACTOR = 8
_N_SCALINGS = 4
# Beyond this many rows only the leading factors are sought, at a linear cost.
_MAX_EXACT_ROWS = 160
# Huber's and then the bisquare's cut-off, each 95% efficient for normal errors.
_HUBER, _BISQUARE = 1.345, 4.685
_N_ROBUST_STEPS = 5
_CHANCE = 0.005
_QUIET = 0.15


@dataclass(frozen=True)
class SharedNoise:
    """The factors of some residuals, and the regression of some contrasts on them.

    Attributes
    ----------
    axes : ndarray of shape (n_rows, n_factors)
        Orthonormal directions among the residuals' rows.
    variances : ndarray of shape (n_factors,)
        The noise variance along each, relative to that in all other directions.
    slopes : ndarray of shape (n_factors, n_contrasts)
    remainders : ndarray of shape (n_contrasts, n_features)
        The contrasts, less what the factors predict.
    deviations : ndarray of shape (n_features,)
        Each feature's moderated standard deviation, without the factors.
    df : float
        Its degrees of freedom.
    """

    axes: NDArray
    variances: NDArray
    slopes: NDArray
    remainders: NDArray
    deviations: NDArray
    df: float

    @property
    def covariance(self) -> NDArray:
        """Of the remainders, which take on the residuals' own noise by the slopes."""
        return np.eye(self.slopes.shape[1]) + self.slopes.T @ self.slopes

    def joint_covariance(self, scale: float) -> NDArray:
        """Of the contrasts and the factors, if the remainders' is scaled by this."""
        shared = self.variances[:, None] * self.slopes
        contrasts = scale * self.covariance + self.slopes.T @ shared
        return np.block([[contrasts, shared.T], [shared, np.diag(self.variances)]])

    def alignment(self, df: int) -> tuple[float, float]:
        """How much of the factors the contrasts hold, and the most that chance gives.

        Both are multiples of what any direction among ``df`` residuals holds.
        """
        excess, k = self.variances - 1, self.slopes.shape[1]
        held = np.sum(self.variances @ self.slopes**2) / k / (excess.sum() / df)
        n_effective = excess.sum() ** 2 / np.sum(excess**2)
        most = special.fdtri(k * n_effective, df * n_effective, 1 - _CHANCE)
        return float(held), float(most)

    @property
    def t_values(self) -> NDArray:
        spreads = np.sqrt(np.diag(self.covariance))[:, None]
        return self.remainders / spreads / self.deviations


def fit_shared_noise(contrasts: NDArray, residuals: NDArray, df: int) -> SharedNoise:
    """Each has a column a feature, and the residuals span ``df`` dimensions."""
    total = own = squared_length(residuals).clip(1e-300)
    # Tyler's (1987) iteration: scale each feature by its noise without the factors.
    for _ in range(_N_SCALINGS):
        axes, variances = _factors(residuals / np.sqrt(own), df)
        amounts = axes.T @ residuals
        own = np.maximum(total - (1 - 1 / variances) @ amounts**2, 1e-12 * total)
        if variances.size == 0:
            break
    prior = fit_prior(np.log(own / df), np.full(own.size, df))
    total_df = float(df + min(prior.df, 1e4))
    deviations = np.sqrt(
        (own + (total_df - df) * np.exp(prior.log_variance)) / total_df
    )
    slopes = _robust_slopes(
        amounts / deviations, contrasts / deviations, 1 / deviations
    )
    remainders = contrasts - slopes.T @ amounts
    return SharedNoise(axes, variances, slopes, remainders, deviations, total_df)


def has_quiet_directions(residuals: NDArray, df: int) -> bool:
    """Whether some combination of the samples has far less noise than the others.

    It would pass for the floor of the noise, and all the rest for factors.
    """
    n_features = residuals.shape[1]
    scaled = residuals / np.sqrt(squared_length(residuals).clip(1e-300))
    most = min(df - 1, _MAX_FACTORS, n_features // _FEATURES_PER_FACTOR)
    exact = len(scaled) <= _MAX_EXACT_ROWS and n_features >= 3 * df
    strengths = _principal_axes(scaled, df if exact else most + 1)[0]
    if strengths[most] < 1e-6 * strengths[0]:
        return True
    lower = strengths[df // 2 :] if exact else strengths[:0]
    return bool(np.any(lower[1:] < _QUIET * lower[:-1]))


def _factors(scaled: NDArray, df: int) -> tuple[NDArray, NDArray]:
    """The principal axes that stand out from the rest by more than chance."""
    n_features = scaled.shape[1]
    most = min(df, _MAX_FACTORS, n_features // _FEATURES_PER_FACTOR)
    strengths, axes = _principal_axes(scaled, most)
    n_left = df - np.arange(most)
    rest = (np.sum(scaled**2) - np.cumsum(strengths) + strengths) / n_left
    # Independent features stay near the edge of the Marchenko-Pastur law.
    edge = (1 + np.sqrt(n_left / n_features)) ** 2 * (1 + n_features ** (-2 / 3))
    n_factors = int(np.cumprod(strengths > edge * rest).sum())
    if n_factors == 0:
        return axes[:, :0], strengths[:0]
    floor = (np.sum(scaled**2) - strengths[:n_factors].sum()) / max(df - n_factors, 1)
    if floor < 1e-9 * strengths[0]:  # Some samples are combinations of others.
        n_factors -= 1
        floor = strengths[n_factors]
    elif n_factors == df - 1:
        n_factors = min(df, most)
    return axes[:, :n_factors], strengths[:n_factors] / floor


def _principal_axes(scaled: NDArray, size: int) -> tuple[NDArray, NDArray]:
    if len(scaled) <= _MAX_EXACT_ROWS:
        strengths, axes = np.linalg.eigh(scaled @ scaled.T)
    else:
        span = arbitrary_columns(len(scaled), size + 10)
        for _ in range(3):
            span = np.linalg.qr(scaled @ (scaled.T @ span))[0]
        reduced = span.T @ scaled
        strengths, rotation = np.linalg.eigh(reduced @ reduced.T)
        axes = span @ rotation
    return strengths[::-1][:size], axes[:, ::-1][:, :size]


def _robust_slopes(amounts: NDArray, responses: NDArray, constant: NDArray) -> NDArray:
    """M-estimates, whose steps all share one matrix inverse."""
    if len(amounts) == 0:
        return np.zeros((0, len(responses)))
    # An intercept keeps effects that mostly go one way out of the slopes. But a factor
    # that moves all the features alike must take its place, or it would stay in.
    overlap, predictors = amounts @ constant, amounts
    if (
        overlap @ np.linalg.pinv(amounts @ amounts.T, hermitian=True) @ overlap
        < constant @ constant / 2
    ):
        predictors = np.vstack([amounts, constant])
    least_squares = (
        np.linalg.pinv(predictors @ predictors.T, hermitian=True) @ predictors
    )
    slopes = least_squares @ responses.T
    for step in range(2 * _N_ROBUST_STEPS):
        errors = responses - slopes.T @ predictors
        scales = np.median(np.abs(errors), axis=1, keepdims=True) / 0.6745 + 1e-300
        if step < _N_ROBUST_STEPS:
            pull = errors.clip(-_HUBER * scales, _HUBER * scales)
        else:
            cut = _BISQUARE * scales
            pull = errors * (1 - (errors.clip(-cut, cut) / cut) ** 2) ** 2
        slopes += 1.25 * least_squares @ pull.T  # The mean slope of either pull is 0.8.
    return slopes[: len(amounts)]
