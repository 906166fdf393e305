"""A cubic smoothing spline whose smoothness is given as degrees of freedom.

scipy's smoothing spline takes the penalty instead, and does not report the trace that
links the two.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from skfdr.procedures._validation import Floats


def smooth_at(
    points: ArrayLike, x: Floats, y: Floats, weights: Floats, df: int
) -> Floats:
    """Evaluate the spline through rising `x` at points from the first of them on."""
    cardinal, hat = _smoother(tuple(x), tuple(weights), df)
    inside = np.minimum(points, x[-1])
    # A natural spline goes on as a straight line.
    line = np.multiply.outer(points - inside, cardinal(x[-1], 1))
    return (cardinal(inside) + line) @ hat @ y


@lru_cache(maxsize=64)
def _smoother(
    x: tuple[float, ...], weights: tuple[float, ...], df: int
) -> tuple[CubicSpline, Floats]:
    """Return the splines that interpolate, and the map from y to the fitted values."""
    cardinal = CubicSpline(x, np.eye(len(x)), bc_type="natural")
    # Second derivatives are piecewise linear, so two Gauss nodes an interval integrate
    # their products exactly.
    half = np.diff(x) / 2
    nodes = x[:-1] + half * (1 + np.array([[-1], [1]]) / np.sqrt(3))
    curvature = cardinal(nodes.ravel(), 2) * np.sqrt(np.tile(half, 2))[:, None]

    root = np.sqrt(weights)
    _, singular_values, modes = np.linalg.svd(curvature / root, full_matrices=False)
    roughness = singular_values**2
    roughness[-2:] = 0  # straight lines
    roughness /= roughness[-3]

    def shrinkage(log_penalty: float) -> Floats:
        return 1 / (1 + np.exp(log_penalty) * roughness)

    log_penalty = brentq(lambda value: shrinkage(value).sum() - df, -50, 50)
    hat = (modes.T * shrinkage(log_penalty)) @ modes * root / root[:, None]
    return cardinal, hat
