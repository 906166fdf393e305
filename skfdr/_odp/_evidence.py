"""A feature's likelihood ratio, for normal effects against none."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skfdr._model._projection import squared_length
from skfdr._odp._variances import NullDensity

# Deviations count as at most this far from the typical one, in logarithms: sevenfold.
_MAX_LOG_DEVIATION = 2.0


@dataclass(frozen=True)
class Components:
    """Normal laws of the effects, in standard errors of a typical feature.

    Attributes
    ----------
    means : ndarray of shape (n_components, n_contrasts)
    variances : ndarray of shape (n_components, 1)
    power : float
        An effect grows as this power of its feature's deviation.
    """

    means: NDArray
    variances: NDArray
    power: float


class Evidence:
    """Observed or resampled features, each in units of its own moderated deviation.

    Parameters
    ----------
    directions : ndarray of shape (n_contrasts, n_points)
    unexplained, log_totals, trend : ndarray of shape (n_points,)
        The share and the logarithm of the sum of squares, once the trend is out of it,
        and that trend of the log variance.
    of_residuals, of_totals : NullDensity
    common_scale : float
        How far the features' deviations can be compared, from 0 to 1.
    """

    def __init__(
        self,
        directions: NDArray,
        unexplained: NDArray,
        log_totals: NDArray,
        trend: NDArray,
        of_residuals: NullDensity,
        of_totals: NullDensity,
        common_scale: float,
    ) -> None:
        logs = of_residuals.log_variance(np.log(unexplained) + log_totals)
        self._shares = np.exp(logs - log_totals)
        self.t_values = directions / np.sqrt(self._shares)
        self.log_deviations = (logs + trend) / 2
        self.log_deviations.clip(
            -_MAX_LOG_DEVIATION, _MAX_LOG_DEVIATION, out=self.log_deviations
        )
        self.log_deviations *= common_scale
        self._unexplained, self._log_totals = unexplained, log_totals
        self._squares, self._density = squared_length(self.t_values), of_totals
        self._null = of_totals.log_density(log_totals)

    def scales(self, power: float) -> NDArray:
        """Each point's effect in standard errors, over that of a typical feature."""
        return np.exp((power - 1) * self.log_deviations)

    def compare(self, components: Components) -> tuple[NDArray, NDArray, NDArray]:
        """Log ratios, squared distances from the means, and the t-values' variances.

        Summed over the variances of the noise, a component's density is
        ``g ** (-k / 2) * h(W + |z - mean| ** 2 / g)``, and the null's is ``h(T)``.
        """
        dtype, scales = self._squares.dtype, self.scales(components.power)
        means = components.means.astype(dtype)
        distances = squared_length(means.T)[:, None] * scales
        distances -= np.dot(2 * means, self.t_values)
        distances *= scales
        distances += self._squares
        distances.clip(0, out=distances)
        widths = components.variances.astype(dtype) * scales**2
        widths += 1

        logs = distances / widths
        logs *= self._shares
        logs += self._unexplained
        np.log(logs, out=logs)
        ratios = self._density.log_density(logs + self._log_totals)
        logs *= self._density.df / 2
        ratios -= logs
        ratios -= len(self.t_values) / 2 * np.log(widths)
        ratios -= self._null
        return ratios, distances, widths
