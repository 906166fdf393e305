"""Each feature's log hazard ratio, by Cox's partial likelihood."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._design._cox import MAX_LOG_RISK, NullCox
from skfdr._design._nested import Design
from skfdr._execution._tiles import dense_tiles
from skfdr._model._projection import squared_length, unit_residuals

# In log hazard ratios for a standard deviation: the longest step of Newton's method,
# and one so short that the next would be about its square.
_MAX_STEP, _TOLERANCE = 1.0, 0.03
# A feature that orders the events perfectly has no finite estimate, and stops here.
_MAX_STEPS = 8
# Several arrays of this many values fit the cache together.
_TILE_SIZE = 2**15


def log_hazard_ratios(
    cox: NullCox, design: Design, slopes: NDArray, chunk: Any, features: slice
) -> NDArray:
    """The estimates and their standard errors, as two rows.

    A feature enters as its residuals from the covariates, whose own coefficients stay
    those of the null model. Its slope on the martingale residuals is set to ``slopes``,
    which carries any correction for the baseline or the noise over to the estimate.
    """
    parts, contrast = [], design.contrast_basis
    for columns, values in dense_tiles(chunk, _TILE_SIZE):
        values = np.ascontiguousarray(values)
        residuals, norms = unit_residuals(values, design, noisy_gaps=False)
        wanted = slopes[features][columns] / design.effect_map[0, 0] / norms
        residuals += contrast * (wanted - contrast[:, 0] @ residuals)
        deviations = np.sqrt(squared_length(residuals) / design.null_df).clip(1e-150)
        parts.append(
            _maximise(cox, residuals / deviations, ~np.isnan(values))
            / (deviations * norms)
        )
    return np.hstack(parts)


def _maximise(cox: NullCox, x: NDArray, observed: NDArray) -> NDArray:
    sets = cox.risk_sets
    # For a normal feature and a small effect, this start is the answer.
    coefficients = cox.residuals @ x / (cox.residuals @ cox.residuals)
    coefficients = coefficients.clip(-_MAX_STEP, _MAX_STEP)
    x, observed, offsets = (
        x[sets.order],
        observed[sets.order],
        cox.log_risks[sets.order],
    )
    information, moving = np.empty(x.shape[1]), np.arange(x.shape[1])
    for _ in range(_MAX_STEPS):
        risks = x * coefficients[moving] + offsets[:, None]
        np.exp(risks.clip(-MAX_LOG_RISK, MAX_LOG_RISK, out=risks), out=risks)
        risks *= observed
        counted = observed[sets.events]
        shares = counted / sets.sums(risks).clip(1e-30)
        risks *= x
        means = sets.sums(risks) * shares
        risks *= x
        variances = sets.sums(risks) * shares - means**2
        information[moving] = variances.sum(axis=0).clip(1e-12)
        steps = np.sum(x[sets.events] * counted - means, axis=0) / information[moving]
        coefficients[moving] += steps.clip(-_MAX_STEP, _MAX_STEP)
        if not (far := np.abs(steps) > _TOLERANCE).any():
            break
        moving, x, observed = moving[far], x[:, far], observed[:, far]
    return np.array([coefficients, information**-0.5])
