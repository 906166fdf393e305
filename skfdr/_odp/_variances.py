"""The calibrated ODP's null density: normal noise, summed over learnt variances."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

# Spacing of the grid of log variances, and how far from the typical one it is learnt.
_STEP, _RANGE = 0.1, 12.0
# A chi-square with more degrees of freedom is too narrow for the grid. Using this one
# instead amounts to spreading each variance of the grid over its neighbourhood.
_MAX_KERNEL_DF = 60
# Stopping EM early keeps the distribution smooth, so that no feature is judged by its
# own variance. Few features earn few steps.
_MAX_STEPS, _FEATURES_PER_STEP = 60, 50
# A flat density of log variances, added everywhere. A feature whose variance is unlike
# all the others is therefore judged by its F statistic alone.
_BACKGROUND = 0.01


class NullDensity:
    """The density h(t) of ``df`` normal coordinates whose sum of squares is t.

    It is t ** (-df / 2) times the density of log t, which is smooth and tabulated.

    Parameters
    ----------
    log_variances, weights : ndarray of shape (n_variances,)
        A grid with steps of ``_STEP``, and the distribution on it.
    df : int
    """

    def __init__(self, log_variances: NDArray, weights: NDArray, df: int) -> None:
        self.df, self._origin = df, float(np.log(df) + log_variances[0])
        joint = weights[:, None] * _kernel(log_variances, df)
        density = joint.sum(axis=0) + _BACKGROUND
        precisions = np.exp(-log_variances) @ joint
        precisions += _BACKGROUND * np.exp(-log_variances)
        self._log_density = np.log(density)
        self._log_excess = -np.log(precisions / density) - log_variances

    def log_density(self, log_totals: NDArray) -> NDArray:
        """Of log t, in the precision of the argument."""
        return self._interpolate(self._log_density, log_totals)

    def log_variance(self, log_totals: NDArray) -> NDArray:
        """The moderated variance: one over the posterior mean of the precision."""
        own = log_totals - float(np.log(self.df))
        return own + self._interpolate(self._log_excess, log_totals)

    def _interpolate(self, table: NDArray, log_totals: NDArray) -> NDArray:
        position = (log_totals - self._origin) * (1 / _STEP)
        position.clip(0, table.size - 1, out=position)
        below = np.floor(position)
        position -= below
        index, table = below.astype(np.intp), table.astype(position.dtype)
        position *= (table[1:] - table[:-1]).take(index, mode="clip")
        position += table.take(index, mode="clip")
        return position


def learn_variances(log_residual_ss: NDArray, df: int) -> tuple[NDArray, NDArray]:
    """A grid of log variances and their distribution, by EM on binned sums of squares.

    The sums are in units that make a typical one about 1.
    """
    logs = log_residual_ss[np.abs(log_residual_ss) < _RANGE]
    # The margins hold the tails of a log chi-square, of which the left is the longer.
    low, high = logs.min(initial=0) - 1 - 16 / (df + 1), logs.max(initial=0) + 3
    nodes = np.arange(np.floor(low / _STEP), np.ceil(high / _STEP))
    grid = nodes * _STEP - np.log(df)

    below, fraction = np.divmod(logs / _STEP - nodes[0], 1)
    index = below.astype(np.intp)
    shares = np.bincount(index, 1 - fraction, grid.size)
    shares = (shares + np.bincount(index + 1, fraction, grid.size)) / max(logs.size, 1)
    kernel = _kernel(grid, df)
    weights = kernel @ shares * _STEP
    for _ in range(min(1 + logs.size // _FEATURES_PER_STEP, _MAX_STEPS)):
        weights *= kernel @ (shares / (weights @ kernel + _BACKGROUND))
        weights[weights < 1e-30] = 0  # Subnormal numbers are slow.
    return grid, weights


def _kernel(grid: NDArray, df: int) -> NDArray:
    """The density of a log mean square (columns) given the log variance (rows)."""
    shape = min(df, _MAX_KERNEL_DF) / 2
    logs = _STEP * np.arange(1 - grid.size, grid.size) + np.log(shape)
    density = np.exp(np.maximum(shape * logs - np.exp(logs) - gammaln(shape), -100))
    return np.lib.stride_tricks.sliding_window_view(density, grid.size)[::-1].copy()
