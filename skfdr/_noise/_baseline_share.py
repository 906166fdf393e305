"""Whether a majority that lies off zero shows a wrong zero, or real effects."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._model._projection import squared_length
from skfdr._noise._majority import Majority
from skfdr._noise._shrinkage import CHANCE_LEVEL, MANY_FEATURES, garrote, ramp

# Weak effects bias the mode toward them. One step with a kernel of unit width undoes a
# third of the difference between the two kernels' modes, and the whole bias is up to
# eight such differences, for effects of two standard errors.
_MODE_BIAS = 3 * 8
# Effects about the mode, in standard errors. Three null laws come before them.
_CENTRES = np.array([[2.5], [-2.5], [5], [-5], [0]])
_SPREADS = np.array([[1], [1], [1], [1.3], [1.3], [2], [2], [10]])
_N_STEPS = 100


class BaselineShare(NamedTuple):
    # The share of the shift that is an error of the zero.
    share: float
    # Whether most features are shifted alike, though no normaliser has put them there.
    is_in_doubt: bool = False


def baseline_share(majority: Majority) -> BaselineShare:
    """A shift is an error if X is centred, or if nothing but nulls could make it."""
    known = ~np.isnan(majority.t_values).any(axis=0)
    t_values, shifts = majority.t_values[:, known], majority.shifts[:, known]
    k, squares = len(shifts), squared_length(shifts)
    square = squares.sum() / max(squares.size, 1)
    share = garrote(
        square, special.chdtri(k, CHANCE_LEVEL) * majority.error_variances.mean()
    )
    if share > 0:
        # Effects of one size in both directions make two peaks, and no majority.
        share *= ramp(majority.asymmetry, 0.1, 0.2)
    if share == 0:
        return BaselineShare(0.0)

    # A normaliser moves the mean effect to zero or past it, which then says nothing.
    mean = np.sum(t_values.clip(-20, 20) * shifts) / squares.sum()
    # In the units of X it is then near zero, however unevenly the features weigh here.
    units = (majority.deviations[known] / majority.deviations[known].max()) ** 2
    raw = np.sum(t_values * shifts * units) / (squares @ units + 1e-300)
    if (centred := ramp(min(mean, 2 * abs(raw)), 0.5, 0.25)) == 1:
        return BaselineShare(share)

    errors = t_values - shifts
    near = np.exp(-squared_length(majority.metric @ errors).clip(0, 600))
    correction = -np.sum(errors * shifts, axis=0) @ near / near.sum() / square**0.5
    unbiased = garrote(square, (_MODE_BIAS * max(correction, 0)) ** 2)
    axis = np.linalg.eigh(shifts @ shifts.T)[1][:, -1]
    # In the wider units that a quiet feature is given, any effect would look null.
    errors, shifts = (axis @ v * majority.widths[known] for v in (errors, shifts))
    at_mode, at_zero = _null_shares(errors, shifts, majority.df)
    # Zero stands if it holds an eighth of the features and the mode the rest.
    is_null = ramp(at_mode - 3 * at_zero, 0.4, 0.6)
    return BaselineShare(
        share * max(centred, unbiased * is_null),
        bool(at_mode > 0.5 and np.quantile(squares, 0.25) > k),
    )


def _null_shares(errors: NDArray, shifts: NDArray, df: float) -> tuple[float, float]:
    """The shares of the features that are null about the mode, and about zero.

    A third null law, as far beyond the mode as zero is short of it, keeps a wide peak
    from passing for a narrow one.
    """
    # Evenly spaced quantiles give the shares as well as all the features do.
    few = np.argsort(errors)[(step := errors.size // MANY_FEATURES + 1) // 2 :: step]
    df, errors, shifts = min(df, 1e4), errors[few], shifts[few]
    distances = np.vstack([errors, errors + shifts, errors - shifts, errors - _CENTRES])
    densities = (1 + (distances / _SPREADS) ** 2 / df) ** (-(df + 1) / 2) / _SPREADS
    densities += 1e-100
    weights = np.full(len(densities), 1 / len(densities))
    for _ in range(_N_STEPS):
        weights *= densities @ (1 / (weights @ densities)) / errors.size
    mode, zero, opposite = weights[:3, None] * densities[:3] / (weights @ densities)
    # Laws within 0.8 standard errors of each other cannot be told apart.
    alike = np.exp(-((shifts / 0.8).clip(-3, 3) ** 4))
    return np.mean(mode + alike * (zero + opposite)), np.mean((1 - alike) * zero)
