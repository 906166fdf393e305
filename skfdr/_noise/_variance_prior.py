"""The distribution of the features' noise variances: a scaled inverse chi-square."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special
from scipy.interpolate import CubicSpline

# Beta functions with more degrees of freedom lose digits, and hardly differ.
MAX_DF = 1e5
_N_NODES = 400
# The shares that Winsorizing leaves below and above (Phipson et al. 2016).
_TAILS = np.array([0.05, 0.9])
_QUADRATURE = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True)
class VariancePrior:
    """Degrees of freedom and log variance: numbers, or arrays over the features."""

    df: NDArray | float = 0.0
    log_variance: NDArray | float = 0.0

    def shifted(self, trend: NDArray | float) -> "VariancePrior":
        return VariancePrior(self.df, self.log_variance + trend)

    def __getitem__(self, features: NDArray | slice) -> "VariancePrior":
        df, log_variance = (
            value[features] if isinstance(value, np.ndarray) else value
            for value in (self.df, self.log_variance)
        )
        return VariancePrior(df, log_variance)


def log_chi2_bias(df: ArrayLike) -> NDArray:
    """The mean of log(chi-square / df)."""
    half = np.divide(df, 2)
    return special.digamma(half) - np.log(half)


def log_chi2_moments(df: NDArray) -> tuple[NDArray, NDArray]:
    """The mean and variance of log(chi-square / df), where few df are distinct."""
    distinct = np.unique(df) if np.any(df != df[:1]) else df[:1]
    places = distinct.searchsorted(df)
    return log_chi2_bias(distinct)[places], special.zeta(2, distinct / 2)[places]


def fit_prior(log_variances: NDArray, df: NDArray) -> VariancePrior:
    """By the moments of the log variances: Smyth 2004, section 6.2."""
    if log_variances.size < 2:
        return VariancePrior()
    bias, sampling_variance = log_chi2_moments(df)
    unbiased = log_variances - bias
    excess = unbiased.var(ddof=1) - sampling_variance.mean()
    if excess <= 1e-12:
        return VariancePrior(
            np.inf, np.logaddexp.reduce(log_variances) - np.log(df.size)
        )
    # Trigamma is zeta(2, x), and 1/x < trigamma(x) < 1/x + 1/x^2 brackets the root.
    prior_df = 2 * optimize.brentq(
        lambda x: special.zeta(2, x) - excess, 0.5 / excess, 2 / excess + 2
    )
    return VariancePrior(prior_df, float(unbiased.mean() + log_chi2_bias(prior_df)))


def fit_robust_prior(log_variances: NDArray, df: float) -> VariancePrior:
    """By Winsorized moments, with less weight for outliers (Phipson et al. 2016)."""
    winsorized = log_variances.clip(*np.quantile(log_variances, _TAILS))

    def excess(log_df: float) -> float:
        return _winsorized_moments(df, np.exp(log_df))[1] - winsorized.var(ddof=1)

    prior_df = np.exp(_root(excess, np.log(0.1), np.log(MAX_DF)))
    log_prior = winsorized.mean() - _winsorized_moments(df, prior_df)[0]

    # A variance is an outlier as far as its tail area falls short of its rank's.
    largest_first = np.argsort(-log_variances)
    ratios = np.exp((log_variances[largest_first] - log_prior).clip(-200, 200))
    ranks = np.arange(1, ratios.size + 1)
    tails = np.exp(rough_log_f_tail(ratios, df, prior_df))
    ordinary = np.minimum(tails * ratios.size / (ranks - 0.5), 1)
    # An outlier's prior is so wide that the largest variance is its median.
    outlier_df = np.exp(
        _root(
            lambda log_df: special.fdtrc(df, np.exp(log_df), ratios[0]) - 0.5,
            np.log(1e-3),
            np.log(prior_df),
        )
    )
    own = ordinary * prior_df + (1 - ordinary) * outlier_df
    running_mean = own.cumsum() / ranks
    own[: running_mean.argmin() + 1] = running_mean.min()
    dfs = np.empty(own.size)
    dfs[largest_first] = np.maximum.accumulate(own)
    return VariancePrior(dfs, float(log_prior))


def rough_log_f_tail(f: NDArray, df1: Any, df2: Any) -> NDArray:
    """Good to four digits, and far faster where many features share their df."""
    df2 = np.minimum(df2, MAX_DF)
    if f.size <= 4 * _N_NODES or np.ptp(df1) or np.ptp(df2):
        return np.log(special.fdtrc(df1, df2, f).clip(1e-300))
    logs = np.log(f.clip(1e-12, 1e100))
    nodes = np.sinh(np.linspace(-4.1, np.arcsinh(max(logs.max(), 1)), 2 * _N_NODES))
    tails = rough_log_f_tail(np.exp(nodes), np.max(df1), np.max(df2))
    return np.interp(logs, nodes, tails)


def same_quantile(
    ratios: NDArray, old: tuple[ArrayLike, ArrayLike], new: tuple[ArrayLike, ArrayLike]
) -> NDArray:
    """Give ratios of two chi-squares other degrees of freedom, but the same tails."""
    dfs = [np.asarray(df) for df in (*old, *new)]
    if ratios.size > 4 * _N_NODES and all(np.ptp(df) == 0 for df in dfs):
        # One smooth map then serves all, and a spline of it is far faster.
        logs = np.log(ratios.clip(1e-30))
        nodes = np.linspace(logs.min(), logs.max() + 1, _N_NODES)
        a, b, new_a, new_b = (df.flat[0] for df in dfs)
        mapped = same_quantile(np.exp(nodes), (a, b), (new_a, new_b))
        return np.exp(CubicSpline(nodes, np.log(mapped))(logs))
    a, b, new_a, new_b = (
        np.broadcast_to(np.minimum(df, MAX_DF) / 2, ratios.shape) for df in (*old, *new)
    )
    # Each goes by the tail that it lies in, where the area is accurate.
    high = ratios * b > a
    a, b = np.where(high, b, a), np.where(high, a, b)
    new_a, new_b = np.where(high, new_b, new_a), np.where(high, new_a, new_b)
    tails = special.betainc(a, b, np.where(high, 1, ratios) / (1 + ratios))
    shares = beta_quantile(new_a, new_b, tails.clip(1e-200)).clip(max=1 - 1e-16)
    return np.where(high, (1 - shares) / shares, shares / (1 - shares))


def beta_quantile(a: ArrayLike, b: ArrayLike, tails: NDArray) -> NDArray:
    """Far out SciPy can give NaN; the first term of the series is exact there."""
    shares = special.betaincinv(a, b, tails)
    if (failed := np.isnan(shares)).any():
        logs = (np.log(tails) + np.log(a) + special.betaln(a, b)) / a
        shares[failed] = np.exp(logs[failed])
    return shares.clip(1e-200)


def _winsorized_moments(df: float, prior_df: float) -> tuple[float, float]:
    """The mean and variance of a Winsorized log F, by Gaussian quadrature."""
    nodes, weights = _QUADRATURE
    low, high = _TAILS
    levels = np.r_[low, low + (high - low) * (nodes + 1) / 2, high]
    weights = np.r_[low, weights * (high - low) / 2, 1 - high]
    logs = np.log(special.fdtri(df, prior_df, levels))
    mean = weights @ logs
    return mean, weights @ (logs - mean) ** 2


def _root(falling: Callable[[float], float], low: float, high: float) -> float:
    """Where a falling function is 0, or the end that comes closest."""
    if falling(high) >= 0:
        return high
    return low if falling(low) <= 0 else optimize.brentq(falling, low, high, xtol=1e-6)
