"""How the noise variance follows a feature's mean, as it does in log counts."""

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._model._projection import Projection, squared_length
from skfdr._noise._shrinkage import MIN_FEATURES, garrote
from skfdr._noise._variance_prior import (
    VariancePrior,
    fit_prior,
    fit_robust_prior,
    log_chi2_moments,
    same_quantile,
)

# Each local line is fitted to this share of the features.
_SPAN = 0.4
_N_BINS = 200
# A line must rest on about ten features, or else the curve goes by its neighbours.
_MAX_LEVERAGE = 0.1
_N_ROBUST_STEPS = 3
_HALF_RANK_VARIANCE = 0.5**2 / 12
# The curve's degrees of freedom, five, times the most that chance gives each.
_NULL_CHI2 = 5 * 3


def trend_prior(projection: Projection, means: NDArray) -> VariancePrior:
    """A prior that follows the mean and resists outliers (Law et al. 2014)."""
    noisy = ~projection.separated  # Their zeros would swamp the others.
    logs, df = projection.log_variances[noisy], projection.residual_df[noisy]
    if logs.size < MIN_FEATURES:
        return fit_prior(logs, df)
    if np.ptp(df):
        logs = _at_most_df(logs, df, means[noisy])
    return robust_prior(logs, float(df.max()), noisy, lowess(means[noisy], logs, means))


def robust_prior(
    logs: NDArray, df: float, noisy: NDArray, trend: NDArray
) -> VariancePrior:
    """About the trend of all the features, from the log variances of the noisy ones."""
    if logs.size < 2:
        return VariancePrior()
    prior = fit_robust_prior(logs - trend[noisy], df)
    dfs = np.full(trend.size, np.max(prior.df))
    dfs[noisy] = prior.df
    return VariancePrior(dfs, prior.log_variance + trend)


def reliability(projection: Projection, design: Design, means: NDArray) -> float:
    """The share of the means' ranks that neither noise nor effects can explain.

    If all features have one level, a mean shows only its own noise and effect, and a
    curve in the means would take the effects away. Two assays side by side differ in
    level but can each be like that, so it is the share within a half of the features.
    """
    if not design.centred or means.size < MIN_FEATURES:
        return 0.0
    order = np.argsort(means)  # A search for values in their order is faster.
    means, own = means[order], _own_part(projection, design)[order]
    low, high = means.searchsorted([means - own, means + own]) / means.size
    return garrote(_HALF_RANK_VARIANCE, np.mean(((high - low) / 2) ** 2))


def _own_part(projection: Projection, design: Design) -> NDArray:
    """The most that a feature's own effect and noise can move its mean."""
    leverage = squared_length(design.contrast_basis.T).max()
    noise = projection.unexplained / projection.residual_df / design.n_samples
    shares = leverage * projection.explained + noise
    return projection.norms * np.sqrt(design.mean_variance * shares)


def shrunken_trend(projection: Projection, means: NDArray, share: float) -> NDArray:
    """Each feature's expected log variance, less a constant and what chance gives.

    ``share`` is the means' reliability.
    """
    noisy = ~projection.separated
    if share == 0 or noisy.sum() < MIN_FEATURES:
        return np.zeros(means.size)
    logs = projection.log_variances[noisy]
    logs -= log_chi2_moments(projection.residual_df[noisy])[0]
    trend = lowess(means[noisy], logs, means)
    share *= garrote(trend[noisy].var(), _NULL_CHI2 * logs.var() / logs.size)
    return share * (trend - np.median(trend))


def lowess(x: NDArray, y: NDArray, at: NDArray) -> NDArray:
    """Cleveland's (1979) robust local lines, on sums over bins of x for speed."""
    order = np.argsort(x)  # Searches and interpolation are far faster in order.
    low, width = x[order[0]], np.ptp(x)
    if width <= 1e-9 * np.abs(x[order[[0, -1]]]).max():
        return np.full(at.size, np.median(y))
    x, y = (x[order] - low) / width, y[order]
    quantiles = x[np.arange(1, _N_BINS) * x.size // _N_BINS]
    edges = np.r_[-1, quantiles, np.linspace(0, 1, _N_BINS // 4)[1:-1], 1]
    bounds = np.unique(x.searchsorted(edges, side="right"))
    bins, counts = bounds[:-1], np.diff(bounds)
    centres = np.add.reduceat(x, bins) / counts

    nodes = np.unique(np.r_[0, centres[::3], 1])
    size = max(int(_SPAN * x.size), 2)
    starts = (x[:-size] + x[size:]).searchsorted(2 * nodes)
    reach = np.maximum(nodes - x[starts], x[starts + size - 1] - nodes)
    distances = np.abs(centres - nodes[:, None]) / (reach[:, None] + 1e-9)
    kernel = (1 - distances.clip(0, 1) ** 3) ** 3 + 1e-12
    nodes, kernel = _supported(nodes, kernel, centres, counts)

    weights = np.ones(x.size)
    terms = np.array([weights, x, y, x * x, x * y])
    for _ in range(_N_ROBUST_STEPS + 1):
        sums = np.add.reduceat(weights * terms, bins, axis=1) @ kernel.T
        mean_x, mean_y, mean_xx, mean_xy = sums[1:] / sums[0]
        slopes = (mean_xy - mean_x * mean_y) / (mean_xx - mean_x**2 + 1e-9)
        curve = mean_y + slopes * (nodes - mean_x)
        errors = np.abs(y - np.interp(x, nodes, curve))
        errors /= 6 * np.median(errors) + 1e-12
        weights = np.square(1 - np.square(errors.clip(0, 1))) + 1e-6
    return np.interp((at - low) / width, nodes, curve)


def _supported(
    nodes: NDArray, kernel: NDArray, centres: NDArray, counts: NDArray
) -> tuple[NDArray, NDArray]:
    """Without the nodes at which an isolated point would be fitted to itself."""
    total, *sums = (kernel @ (counts * centres**power) for power in range(3))
    mean, square = np.array(sums) / total
    leverages = (1 + (nodes - mean) ** 2 / (square - mean**2 + 1e-9)) / total
    kept = leverages <= max(_MAX_LEVERAGE, np.median(leverages))
    return nodes[kept], kernel[kept]


def _at_most_df(logs: NDArray, df: NDArray, means: NDArray) -> NDArray:
    """Log variances as extreme as these, had every feature the most df."""
    trend = lowess(means, logs - log_chi2_moments(df)[0], means)
    prior = fit_prior(logs - trend, df).shifted(trend)
    prior_df = np.minimum(prior.df, 1e4)
    ratios = np.exp((logs - prior.log_variance).clip(-200, 200)) * df / prior_df
    moved = same_quantile(ratios, (df, prior_df), (df.max(), prior_df))
    return prior.log_variance + np.log(moved * prior_df / df.max())
