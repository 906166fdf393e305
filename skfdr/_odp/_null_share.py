"""The calibrated ODP's estimate of pi0, the share of null features.

The height of the p-value histogram near 1 counts many weak effects as null. A mixture
of noncentral laws infers from the stronger effects how many weak ones lie there.
"""

from functools import cache

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import optimize, special, stats

from skfdr._model._projection import Projection
from skfdr._noise._shared import SharedNoise
from skfdr._warnings import warn_of_no_pi0

_EDGES = np.r_[0, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.06, np.arange(1, 11) / 10]
# The effects of the mixture, in standard errors. Anything weaker than the first cannot
# be told from the null, and counts as null in part.
_EFFECTS = 1.6 * 1.12 ** np.arange(20)
_MIN_PI0, _MOSTLY_NULL = 0.05, 0.8
# Earlier releases of this much faster solver warn of the nearly dependent laws.
_HAS_STABLE_NNLS = np.lib.NumpyVersion(scipy.__version__) >= "1.15.0"


def null_share(projection: Projection, inflation: float, correlation: float) -> float:
    """From the F-tests, whose null variance is ``inflation`` times the theoretical."""
    n_features = projection.norms.size
    halves = len(projection.directions) / 2, projection.residual_df[0] / 2
    n_upper = np.sum(projection.explained < special.betaincinv(*halves, 0.5))
    if not is_enough(n_upper, n_features):
        warn_of_no_pi0(f"only {n_upper} of {n_features} F-test p-values are above 0.5")
        return 1.0
    if (n_tied := projection.n_tied) > n_features / 5:
        warn_of_no_pi0(
            f"{n_tied} of {n_features} features have the same F statistic, as when "
            "they are zero in all samples but one"
        )
        return 1.0
    # Correlation lowers the estimate just when it inflates the null scores. So its
    # logarithm is cut by the non-negative garrote: to nothing if correlation could
    # explain it, and hardly at all if it is far beyond that.
    signal = -np.log(_fit_share(projection, inflation))
    if signal <= correlation**0.5:
        return 1.0
    return float(np.exp(correlation / signal - signal))


def is_enough(n_null: int, n_features: int) -> bool:
    return bool(n_null >= max(3, n_features / 100))


def chance_inflation(shared: SharedNoise, sketch_df: int) -> float:
    """How far the shared noise widens the null contrasts in this study; at least 1.

    An alignment far beyond chance is an effect of y, and is not held against it.
    """
    if shared.variances.size == 0:
        return 1.0
    held, most = shared.alignment(sketch_df)
    held *= min(1, most / max(held, 1e-9)) ** 3
    excess = np.sum(shared.variances - 1)
    return max(1 + (held - 1) * excess / (excess + sketch_df), 1)


def trusted_inflation(projection: Projection, inflation: float) -> float:
    """Where many features respond, the inflation was measured largely on effects."""
    if inflation == 1:
        return 1.0
    return inflation ** min(_fit_share(projection, inflation) / _MOSTLY_NULL, 1) ** 2


def _fit_share(projection: Projection, inflation: float) -> float:
    """Fit the histogram's Poisson likelihood, by reweighted least squares."""
    k, df = len(projection.directions), int(projection.residual_df[0])
    ordered = np.sort(
        projection.explained / projection.unexplained * df / k / inflation
    )
    cuts = special.fdtri(k, df, 1 - _EDGES[1:-1])
    counts = -np.diff(ordered.searchsorted(cuts), prepend=ordered.size, append=0)
    below = _noncentral_f_cdf(cuts, k, df)
    laws = np.c_[np.diff(_EDGES), -np.diff(below, axis=0, prepend=1, append=0)]
    expected = counts + 1.0
    for _ in range(3):
        weights = expected**-0.5
        sizes = _nonnegative_fit(laws * weights[:, None], counts * weights)
        expected = laws @ sizes + 0.5
    # An estimate that is too low by chance costs more the lower it is.
    estimate = max(float(sizes[0] + 1) / ordered.size, _MIN_PI0)
    return estimate + 1.1 / (ordered.size * estimate) ** 0.5


def _nonnegative_fit(columns: NDArray, response: NDArray) -> NDArray:
    if _HAS_STABLE_NNLS:
        return optimize.nnls(columns, response, maxiter=1000)[0]
    return optimize.lsq_linear(columns, response, (0, np.inf), method="bvls").x


def _noncentral_f_cdf(f: NDArray, k: int, df: int) -> NDArray:
    """A Poisson mixture of beta laws; older scipy's own function warns in the tails."""
    weights = _poisson_weights(k)
    shapes = k / 2 + np.arange(len(weights))
    return special.betainc(shapes, df / 2, (k * f / (k * f + df))[:, None]) @ weights


@cache
def _poisson_weights(k: int) -> NDArray:
    """A column for each of the mixture's effects."""
    means = _EFFECTS**2 * k**0.5 / 2
    terms = np.arange(int(means.max() + 10 * means.max() ** 0.5))
    return stats.poisson.pmf(terms[:, None], means)
