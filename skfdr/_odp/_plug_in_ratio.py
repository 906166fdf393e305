"""The published ODP statistic at a cost that is linear in the features."""

from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from skfdr._design._nested import Design
from skfdr._model._projection import Projection, relative_norms
from skfdr._odp._ratio import LogRatio
from skfdr.scoring._mixture import Mixture
from skfdr.scoring._odp_statistic import plug_in_mixtures

# By number of contrasts, the most components that the fast statistic keeps.
_MAX_COMPONENTS = {1: 6144, 2: 1536}
_MAX_UNTABULATED = 1024


def plug_in_statistic(
    projection: Projection, design: Design, null_weights: NDArray
) -> "PlugInRatio":
    """Equation 8 at linear cost: near-equal densities merged, the ratio tabulated."""
    numerator, denominator = plug_in_mixtures(projection, design, null_weights)
    budget = _MAX_COMPONENTS.get(design.n_contrasts, _MAX_UNTABULATED)
    return PlugInRatio(
        numerator.compress(0.1, budget),
        denominator.compress(0.1, budget),
        relative_norms(projection.norms),
    )


class PlugInRatio(LogRatio):
    def __init__(
        self, numerator: Mixture, denominator: Mixture, norms: NDArray
    ) -> None:
        self.numerator, self.denominator = numerator, denominator
        super().__init__(len(numerator.means), numerator.dimension, norms)

    def _fill(self, z: NDArray, norms: NDArray) -> NDArray:
        if len(z) > 1:
            return super()._fill(z, norms)
        # The ratio is costly and smooth, so a spline supplies five nodes in six.
        coarse = z[:, ::6]
        values = super()._fill(coarse, norms)
        return CubicSpline(coarse[0], values, axis=1)(z[0])

    def direct(
        self, directions: NDArray, unexplained: NDArray, norms: NDArray
    ) -> NDArray:
        contrasts = (directions * norms).reshape(len(directions), -1)
        point = contrasts, (unexplained * norms**2).ravel()
        ratio = self.numerator.log_density(*point) - self.denominator.log_density(
            *point
        )
        return ratio.reshape(unexplained.shape)
