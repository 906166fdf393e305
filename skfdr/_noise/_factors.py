"""Correlated noise: the factors that the features share, and their part in a contrast.

The residuals show how much of each factor a feature has. Across features, the
contrasts are regressed on those amounts. What the regression predicts is noise that
happened to line up with y, or else real effects that run along the same factors. Only
the share that chance accounts for is taken out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._model._projection import squared_length
from skfdr._noise._variance_prior import MAX_DF, fit_prior

# More factors than this, or with fewer features each, are not measured well.
_MAX_FACTORS, _FEATURES_PER_FACTOR = 40, 8
_N_SCALINGS, _N_ROBUST_STEPS = 3, 10
# The bisquare's cut-off that is 95% efficient for normal errors, in median errors.
_BISQUARE = 4.685 / 0.6745
# The variance of a normal kernel that gives an effect of 3.5 standard errors a
# twentieth of a say.
_KERNEL = 2.0
# Real noise has factors that no residual shows, the more so the more it has that do.
# This is the variance that they add to the log of a contrast's variance if all of the
# noise is shared; it was set so that the FDR holds on the noise of real studies.
_UNSEEN_FACTORS = 0.2


class Factors(NamedTuple):
    """The noise that the features share, as far as it is taken out.

    Attributes
    ----------
    axes : ndarray of shape (n_rows, n_factors)
        Orthonormal directions among the residuals' rows.
    covariance : ndarray
        Of the contrasts and then the amounts along the axes, in units of a feature's
        own noise.
    uncertainty : float
        The variance of the error in the log of the contrasts' variance.
    """

    axes: NDArray
    covariance: NDArray
    uncertainty: float


def fit_factors(
    contrasts: NDArray, residuals: NDArray, df: int, own_df: NDArray
) -> Factors | None:
    """Each has a column a feature, and the residuals span ``df`` dimensions.

    Missing values leave a feature's own noise only ``own_df`` of those.
    """
    total = own = squared_length(residuals).clip(1e-300)
    # Tyler's (1987) iteration: scale each feature by its noise without the factors.
    for _ in range(_N_SCALINGS):
        axes, variances = _leading_factors(residuals / np.sqrt(own), df)
        if variances.size == 0:
            return None
        amounts, shared = axes.T @ residuals, 1 - 1 / variances
        own = np.maximum(total - shared @ amounts**2, 1e-12 * total)
    prior = fit_prior(np.log(own / own_df), own_df)
    prior_df = min(prior.df, MAX_DF)
    own = (own + prior_df * np.exp(prior.log_variance)) / (own_df + prior_df)
    amounts, contrasts = amounts / np.sqrt(own), contrasts / np.sqrt(own)

    # A factor's slope varies by chance as one coordinate does among df others.
    by_chance = shared**2 / df
    slopes = _robust_slopes(amounts, contrasts, by_chance)
    k = len(contrasts)
    squares = (contrasts - slopes.T @ amounts) ** 2
    remainders = np.mean(squares / (1 + squared_length(slopes)[:, None]), axis=0)
    # The contrasts' variance over what chance gives, off the factors and along them.
    # The first is measured well. Real effects raise both, and the second more.
    off = _central_variance(remainders, k, own_df.mean() + prior_df)
    along = np.sum(variances @ slopes**2) / k / (variances @ by_chance)
    share = 1 / max(1, off, (off + along) / 2)

    # What is not taken out of the contrasts stays in each feature's variance.
    slopes, variances = share * slopes, 1 / (1 - share * shared)
    cross = variances[:, None] * slopes
    own_block = np.eye(k) + slopes.T @ (slopes + cross)
    covariance = np.block([[own_block, cross.T], [cross, np.diag(variances)]])
    return Factors(axes, covariance, _UNSEEN_FACTORS * share * shared.sum() / df)


def _central_variance(f_values: NDArray, k: int, df: float) -> float:
    """The scale of F statistics near 0, which a few large effects do not reach."""
    null = special.fdtri(k, df, (np.arange(200) + 0.5) / 200)
    own, expected = (
        np.average(f, weights=np.exp(-k * (f - f.min()).clip(0, 100) / 2 / _KERNEL))
        for f in (f_values, null)
    )
    # Weighting a normal law by a normal kernel adds their precisions.
    return (1 / expected - 1 / _KERNEL) / max(1 / own - 1 / _KERNEL, 1e-3)


def _leading_factors(scaled: NDArray, df: int) -> tuple[NDArray, NDArray]:
    """The principal axes that stand above the middle one, and their variances."""
    n_features = scaled.shape[1]
    # The middle one is the floor, since the weakest may have been centred away.
    most = min((df - 1) // 2, _MAX_FACTORS, n_features // _FEATURES_PER_FACTOR)
    tall = len(scaled) > n_features
    strengths, axes = np.linalg.eigh(scaled.T @ scaled if tall else scaled @ scaled.T)
    strengths, axes = strengths[::-1][: most + 1], axes[:, ::-1][:, : most + 1]
    floor = max(strengths[most], 1e-9 * strengths[0])
    # Independent features stay below the edge of the Marchenko-Pastur law.
    edge = (1 + np.sqrt(min(df / n_features, n_features / df))) ** 2
    excess = strengths / floor - edge * (1 + n_features ** (-2 / 3))
    kept = excess > 0
    axes = scaled @ axes[:, kept] / np.sqrt(strengths[kept]) if tall else axes[:, kept]
    return axes, 1 + excess[kept]


def _robust_slopes(amounts: NDArray, contrasts: NDArray, prior: NDArray) -> NDArray:
    """Bisquare estimates, which pass over real effects, under a normal prior."""
    inverse = np.linalg.inv(amounts @ amounts.T + np.diag(1 / prior))
    slopes = inverse @ amounts @ contrasts.T
    for _ in range(_N_ROBUST_STEPS):
        errors = contrasts - slopes.T @ amounts
        squares = squared_length(errors)
        cut = _BISQUARE**2 * np.median(squares) + 1e-300
        errors *= (1 - squares / cut).clip(0) ** 2
        slopes += inverse @ (amounts @ errors.T - slopes / prior[:, None])
    return slopes
