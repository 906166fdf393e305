"""Each feature's log hazard ratio, from Cox's model of it and the covariates."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._design._cox import MAX_SPREAD, MAX_STEPS, RIDGE, NullCox, newton_step
from skfdr._execution._tiles import dense_tiles

# A fit has converged when a step is this short, both in standard errors and in the
# feature's part of the log risks. What is left after it is about its square.
_TOLERANCE = 0.01
# A few arrays of this many values fit the cache together.
_TILE_SIZE = 2**16


def log_hazard_ratios(cox: NullCox, chunk: Any, features: slice) -> NDArray:
    """The estimates and their standard errors, as two rows; NaN where there is none."""
    parts = []
    for _, values in dense_tiles(chunk, _TILE_SIZE):
        x = np.ascontiguousarray(values[cox.risk_sets.order].T)
        n_parts = -(-x.size * (len(cox.columns) + 1) // _TILE_SIZE)
        parts += [
            _fit(cox, part) for part in np.array_split(x, min(n_parts, len(x)) or 1)
        ]
    return np.hstack(parts)


def _fit(cox: NullCox, x: NDArray) -> NDArray:
    observed = ~np.isnan(x)
    x = cox.risk_sets.centred(x, observed)
    ranges = np.where(x.any(axis=1), np.ptp(x, axis=1), 1)
    columns = np.empty((len(x), len(cox.columns) + 1, x.shape[1]))
    columns[:, 0], columns[:, 1:] = x / ranges[:, None], cox.columns
    log_risks = np.broadcast_to(cox.log_risks, x.shape)
    results, coefficients = np.full((2, len(x)), np.nan), np.zeros(len(x))
    moving = np.arange(len(x))
    for _ in range(MAX_STEPS):
        if not moving.size:
            break
        step = newton_step(cox.risk_sets, columns, log_risks, observed)
        own = step.change[:, 0]
        coefficients[moving] += step.safe_share * own
        # On the way to an infinite estimate the steps stay long, while the information
        # falls to the ridge's. A covariate may go that way without harm to the feature.
        informed = (step.variance > 0) & (step.variance < _TOLERANCE / RIDGE)
        informed &= np.ptp(step.log_risks, axis=1) < MAX_SPREAD
        converged = informed & (np.abs(own) < _TOLERANCE) & (step.gain < _TOLERANCE**2)
        done, left = moving[converged], informed & ~converged
        results[:, done] = coefficients[done], np.sqrt(step.variance[converged])
        moving, columns, observed = moving[left], columns[left], observed[left]
        log_risks = step.log_risks[left]
    return results / ranges
