"""Estimators of pi0, the share of true null hypotheses."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from skfdr._rules import one_of
from skfdr._warnings import warn_of_no_pi0
from skfdr.procedures._histogram import histogram_defect
from skfdr.procedures._smoother import smooth_at
from skfdr.procedures._validation import (
    Floats,
    as_vector,
    check_pvalues,
    drop_missing,
)

_DEFAULT_LAMBDAS = {
    "smoother": np.arange(1, 20) / 20,
    "weighted_smoother": np.arange(96) / 100,
    "bootstrap": np.arange(1, 20) / 20,
    "storey": np.array([0.5]),
    "jackknife": np.arange(20) / 20,
}
METHODS = tuple(_DEFAULT_LAMBDAS)
_SMOOTHERS = ("smoother", "weighted_smoother")
_SPLINE_DF = 3
_MIN_GRID = _SPLINE_DF + 1
# Algorithm 2 tunes lambda for one rejection region. The paper's is |t| >= 2.
_JACKKNIFE_CUTOFF = 0.05


@dataclass(frozen=True)
class Pi0Fit:
    """An estimate in (0, 1], and the uncapped estimate at each lambda behind it."""

    pi0: float
    lambdas: Floats
    path: Floats


def estimate_pi0(
    p: ArrayLike,
    method: str = "smoother",
    *,
    lambdas: ArrayLike | None = None,
    leave_one_out: Iterable[ArrayLike] | None = None,
) -> float:
    """Estimate pi0, the share of true null hypotheses.

    Null p-values are uniform and most others are small, so the share of p-values at or
    above ``lambda``, divided by ``1 - lambda``, overestimates pi0. A larger ``lambda``
    has less bias and more variance; the methods differ in how they settle that.

    Parameters
    ----------
    p : array-like of shape (n_features,)
        The p-values. Missing ones are not counted as tests.
    method : str, default="smoother"
        - ``"smoother"``: a smoothing spline with 3 degrees of freedom through the
          estimates, read at the last lambda, as in R's qvalue.
        - ``"weighted_smoother"``: the same with weights ``1 - lambda``, read 0.05
          beyond the last lambda, which by default is at 1 (Nguyen 2005, appendix).
        - ``"bootstrap"``: the lambda of least mean squared error when p-values are
          resampled, in closed form, as in R's qvalue. For independent tests.
        - ``"storey"``: one fixed lambda (Storey 2002).
        - ``"jackknife"``: the lambda that gives the estimated FDR of ``p <= 0.05`` its
          least mean squared error, judged by leaving samples out (Storey and
          Tibshirani 2001, Algorithm 2). For dependent tests too.
    lambdas : float or array-like of shape (n_lambdas,), default=None
        Values in [0, 1): one for ``"storey"``, otherwise four or more. The default is
        0.5 for ``"storey"``; 0, 0.01, ..., 0.95 for ``"weighted_smoother"``; 0, 0.05,
        ..., 0.95 for ``"jackknife"``; and 0.05, 0.1, ..., 0.95 for the others. Those
        above every p-value are left out.
    leave_one_out : iterable of array-like of shape (n_features,), default=None
        For ``"jackknife"`` only: the p-values with each sample left out in turn. It is
        read once, so a generator will do.

    Returns
    -------
    float
        The estimate, in (0, 1].

    Warns
    -----
    FallbackWarning
        If there are fewer than 100 tests, no p-value is near 1, the histogram is
        U-shaped or coarse, or the estimate is not positive. The result is then 1.

    Examples
    --------
    >>> import numpy as np
    >>> from skfdr.procedures import estimate_pi0
    >>> p = np.r_[np.linspace(0, 1, 800), np.full(200, 1e-4)]
    >>> round(estimate_pi0(p), 2)
    0.8
    >>> estimate_pi0(p, "storey", lambdas=0.5)
    0.8
    """
    one_of(METHODS).check("method", method)
    return fit_pi0(p, method, lambdas=lambdas, leave_one_out=leave_one_out).pi0


def fit_pi0(
    p: ArrayLike,
    method: str | float,
    *,
    lambdas: ArrayLike | None = None,
    leave_one_out: Iterable[ArrayLike] | None = None,
) -> Pi0Fit:
    """Do the work of `estimate_pi0`. A number for `method` is pi0, taken on trust."""
    _check_method(method, leave_one_out)
    grid = _check_lambdas(lambdas, method)
    p = check_pvalues(p)
    ordered = _rising(p)
    path = _path(ordered, grid)
    if not isinstance(method, str):
        return Pi0Fit(float(method), grid, path)
    if ordered.size == 0:
        return Pi0Fit(1.0, grid, path)

    # A lambda above every p-value gives an estimate of 0 with an apparent variance of
    # 0, which every method would be drawn to.
    reached = path > 0
    defect = histogram_defect(ordered)
    if defect is None and reached.sum() < min(grid.size, _MIN_GRID):
        defect = f"the largest p-value, {ordered[-1]:.3g}, is too small for the lambdas"
    if defect is None:
        if method == "jackknife" and leave_one_out is not None:
            best = _jackknife_choice(ordered, grid[reached], leave_one_out, p.size)
            estimate = path[reached][best]
        else:
            estimate = _estimate(method, grid[reached], path[reached], ordered.size)
        if estimate > 0:
            return Pi0Fit(min(float(estimate), 1.0), grid, path)
        defect = f"the estimate, {estimate:.3g}, is not positive"

    warn_of_no_pi0(defect)
    return Pi0Fit(1.0, grid, path)


def unguarded_pi0(p: Floats) -> float:
    """The smoother's estimate on any histogram, for uses that set no error rate."""
    grid = _DEFAULT_LAMBDAS["smoother"]
    path = _path(_rising(p), grid)
    reached = path > 0
    if reached.sum() < _MIN_GRID:
        return 0.0
    return _estimate("smoother", grid[reached], path[reached], p.size)


def smoother_curve(lambdas: Floats, path: Floats, method: object) -> Floats | None:
    """The x and y of the curve that pi0 is read from; None if there is no smoother."""
    lambdas, path = lambdas[path > 0], path[path > 0]
    if method not in _SMOOTHERS or path.size <= _SPLINE_DF:
        return None
    return _smoothed(method, lambdas, path, 200)[:, ::-1]


def _smoothed(method: object, lambdas: Floats, path: Floats, size: int) -> Floats:
    """So many points of the curve, backwards from where it is read."""
    weights, end = np.ones_like(path), lambdas[-1]
    if method == "weighted_smoother":
        # The paper goes from 0.95 to 1. Going further would often end below 0.
        weights, end = 1 - lambdas, min(end + 0.05, 1.0)
    points = np.linspace(end, lambdas[0], size)
    return np.array([points, smooth_at(points, lambdas, path, weights, _SPLINE_DF)])


def _estimate(method: str, lambdas: Floats, path: Floats, m: int) -> float:
    if method in _SMOOTHERS:
        return float(_smoothed(method, lambdas, path, 1)[1, 0])
    if method == "bootstrap":
        # A resampled count above lambda is binomial, so no draws are needed. The lower
        # decile of the path stands in for the truth; its minimum would be too low.
        variance = path * (1 / (1 - lambdas) - path) / m
        return path[np.argmin(variance + (path - np.quantile(path, 0.1)) ** 2)]
    return path[0]


def _rising(p: Floats) -> Floats:
    p = drop_missing(p)
    return p if np.all(p[:-1] <= p[1:]) else np.sort(p)


def _path(ordered: Floats, lambdas: Floats) -> Floats:
    """Nguyen's equation 2.5, but counting a tie with lambda as null, the safe side."""
    if ordered.size == 0:
        return np.ones_like(lambdas)
    n_above = ordered.size - np.searchsorted(ordered, lambdas)
    return n_above / (ordered.size * (1 - lambdas))


def _jackknife_choice(
    ordered: Floats, lambdas: Floats, leave_one_out: Iterable[ArrayLike], size: int
) -> int:
    """Return the index of the best lambda (Storey and Tibshirani, equations 53-57)."""
    rates = _rate_path(ordered, lambdas)
    deviations: list[Floats] = []
    for p in map(check_pvalues, leave_one_out):
        if p.size != size:
            raise ValueError(
                f"Each item of leave_one_out must hold {size} p-values, one per "
                f"feature; item {len(deviations)} holds {p.size}."
            )
        deviations.append(_rate_path(_rising(p), lambdas) - rates)
    if len(deviations) < 2:
        raise ValueError(
            "leave_one_out must give one vector of p-values per sample, so at least 2; "
            f"got {len(deviations)}. A generator can be used only once."
        )
    squared_bias = (rates - rates.min()) ** 2
    variance = np.sum(np.square(deviations), axis=0)
    # Both are inflated, so only their shapes count; the factor (n - 1) / n cancels.
    error = sum(part / (np.median(part) or 1.0) for part in (squared_bias, variance))
    return int(np.argmin(error))


def _rate_path(ordered: Floats, lambdas: Floats) -> Floats:
    """Return the estimated FDR of the jackknife's rejection region at each lambda."""
    n_discoveries = max(int(np.sum(ordered <= _JACKKNIFE_CUTOFF)), 1)
    return _path(ordered, lambdas) * (ordered.size * _JACKKNIFE_CUTOFF / n_discoveries)


def _check_method(method: object, leave_one_out: object) -> None:
    if isinstance(method, Real) and not isinstance(method, bool):
        valid = 0 < float(method) <= 1
    else:
        valid = isinstance(method, str) and method in METHODS
    if not valid:
        raise ValueError(
            f"pi0 must be a number in (0, 1] or one of {METHODS}; got {method!r}."
        )
    if method == "jackknife" and leave_one_out is None:
        raise ValueError(
            "The jackknife estimate of pi0 needs the p-values with each sample left "
            "out. Fit a selector on X and y, call estimate_pi0 with leave_one_out=, or "
            "choose a method that needs only p-values, such as 'smoother'."
        )


def _check_lambdas(lambdas: ArrayLike | None, method: str | float) -> Floats:
    if lambdas is None:
        name = method if isinstance(method, str) else "smoother"
        return _DEFAULT_LAMBDAS[name].copy()
    grid = np.unique(as_vector(np.atleast_1d(lambdas), "lambdas"))
    if not np.all((grid >= 0) & (grid < 1)):
        raise ValueError(f"lambdas must lie in [0, 1); got {lambdas!r}.")
    if method == "storey" and grid.size != 1:
        raise ValueError(
            f"'storey' takes one lambda; got {grid.size}. To choose among several, use "
            "'smoother' or 'bootstrap'."
        )
    if isinstance(method, str) and method != "storey" and grid.size < _MIN_GRID:
        raise ValueError(
            f"{method!r} needs at least {_MIN_GRID} different lambdas; got "
            f"{grid.size}. For one fixed lambda, use 'storey'."
        )
    return grid
