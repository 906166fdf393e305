"""Cox's model without any feature, whose residuals are what a feature is tested on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import extend_basis, number_rows

# Log risks stay within this of 0, so that sums over several strata keep their digits.
MAX_LOG_RISK = 12.0
_MAX_STEPS, _TOLERANCE = 50, 1e-9


class RiskSets:
    """Who is still at risk at each event, with Efron's (1977) shares for tied events.

    Attributes
    ----------
    order : ndarray of shape (n_samples,)
        The samples by stratum and by falling time. The methods take values so ordered.
    events : ndarray of shape (n_events,)
        The places of the events in that order.
    """

    def __init__(self, events: NDArray, times: NDArray, strata: NDArray | None) -> None:
        strata = np.zeros(times.size) if strata is None else strata
        ties = number_rows(np.c_[strata, -times, events])
        self.order = np.argsort(ties, kind="stable")
        self.events = np.flatnonzero(events[self.order])
        ties, strata = ties[self.order], strata[self.order]
        # A risk set runs from the start of its stratum to the end of its tied events.
        self._start = strata.searchsorted(strata[self.events])
        self._first, self._stop = (
            ties.searchsorted(ties[self.events], side) for side in ("left", "right")
        )
        self._gone = (self.events - self._first) / (self._stop - self._first)

    def sums(self, values: NDArray) -> NDArray:
        """The sum of each column over each risk set."""
        totals = np.zeros((len(values) + 1, values.shape[1]))
        np.cumsum(values, axis=0, out=totals[1:])
        sums, tied = totals[self._stop], np.flatnonzero(self._gone)
        sums[tied] -= self._gone[tied, None] * (sums[tied] - totals[self._first[tied]])
        return sums - totals[self._start] if self._start.any() else sums

    def accumulate(self, hazards: NDArray) -> NDArray:
        """Each sample's sum of the hazards of the risk sets that it is in."""
        size = self.order.size + 1
        changes = np.bincount(self._start, hazards, size)
        changes -= np.bincount(self._first, hazards * self._gone, size)
        changes -= np.bincount(self._stop, hazards * (1 - self._gone), size)
        return changes.cumsum()[:-1]


@dataclass(frozen=True)
class NullCox:
    """The fit to the covariates and strata.

    Attributes
    ----------
    risk_sets : RiskSets
    log_risks, residuals : ndarray of shape (n_samples,)
        The linear predictor, and the martingale residuals: the events less those
        expected. A feature's product with them is Cox's score.
    """

    risk_sets: RiskSets
    log_risks: NDArray
    residuals: NDArray


def fit_null_cox(
    events: NDArray, times: NDArray, covariates: NDArray | None, strata: NDArray | None
) -> NullCox:
    """By Newton's method."""
    sets, n = RiskSets(events, times, strata), times.size
    covariates = np.empty((n, 0)) if covariates is None else covariates
    columns = extend_basis(np.full((n, 1), n**-0.5), covariates - covariates[0])
    columns, log_risks = columns[sets.order], np.zeros(n)
    for _ in range(_MAX_STEPS):
        risks = np.exp(log_risks.clip(-MAX_LOG_RISK, MAX_LOG_RISK))
        totals = sets.sums(risks[:, None])
        expected = risks * sets.accumulate(1 / totals[:, 0])
        residuals = events[sets.order] - expected
        means = sets.sums(risks[:, None] * columns) / totals
        information = (columns.T * expected) @ columns - means.T @ means
        # The ridge holds still what the strata absorb; it does not move the solution.
        information += _TOLERANCE * np.eye(len(information))
        step = columns @ np.linalg.solve(information, columns.T @ residuals)
        if (size := np.abs(step).max()) < _TOLERANCE:
            break
        log_risks += step / max(size / 2, 1)
    back = np.argsort(sets.order)
    # Samples that differ in nothing get the same residual, whatever the rounding.
    return NullCox(sets, log_risks[back], residuals[back].round(12))
