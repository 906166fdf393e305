"""Cox's partial likelihood, and the model whose residuals a feature is tested on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import extend_basis, number_rows

# Added to the information of columns of length 1. It holds still a coefficient that
# the data leave open, and does not move the solution.
RIDGE = 1e-12
MAX_STEPS = 100
# Log risks further apart would take a risk set's sum out of floating point.
MAX_SPREAD = 600
_TOLERANCE = 1e-20


class RiskSets:
    """Who is still at risk at each event, with Efron's (1977) shares for tied events.

    Attributes
    ----------
    order : ndarray of shape (n_samples,)
        The samples by stratum and by falling time. The methods take values so ordered,
        along the last axis.
    events : ndarray of shape (n_events,)
        The places of the events in that order.
    """

    def __init__(self, events: NDArray, times: NDArray, strata: NDArray | None) -> None:
        strata = np.zeros(times.size) if strata is None else strata
        _, strata, sizes = np.unique(strata, return_inverse=True, return_counts=True)
        ties = number_rows(np.c_[sizes[strata], strata, -times, events])
        self.order = np.argsort(ties, kind="stable")
        self.events = np.flatnonzero(events[self.order])
        self._sizes = np.unique(sizes[strata], return_counts=True)
        ties = ties[self.order]
        # A risk set runs from the start of its stratum to the last of its tied events.
        self._first = ties.searchsorted(ties[self.events])
        self._last = ties.searchsorted(ties[self.events], "right") - 1
        self._tied = np.flatnonzero(self._last > self._first)
        _, self._tie_starts, self._ties = np.unique(
            self._first[self._tied], return_index=True, return_inverse=True
        )

    def centred(self, values: NDArray, observed: NDArray) -> NDArray:
        """Less the mean of the observed values in each stratum; the others become 0."""
        values = np.where(observed, values, 0)
        for part, seen in zip(*map(self._by_stratum, (values, observed)), strict=True):
            counts = seen.sum(axis=-1, keepdims=True).clip(1)
            part -= seen * (part.sum(axis=-1, keepdims=True) / counts)
        return values

    def gone(self, observed: NDArray) -> NDArray:
        """For each tied event, the share of its tie that has left the risk set."""
        counted = observed[..., self.events[self._tied]].astype(float)
        earlier = counted.cumsum(axis=-1) - counted
        earlier -= earlier[..., self._tie_starts[self._ties]]
        return counted * earlier / self._over_ties(counted).clip(1)

    def sums(self, values: NDArray, gone: NDArray) -> NDArray:
        """The sum over each risk set. It overwrites the values."""
        left = gone * self._over_ties(values[..., self.events[self._tied]])
        for part in self._by_stratum(values):
            part.cumsum(axis=-1, out=part)
        sums = values.take(self._last, axis=-1)
        sums[..., self._tied] -= left
        return sums

    def accumulate(self, hazards: NDArray, gone: NDArray) -> NDArray:
        """Each sample's sum of the hazards of the risk sets that it is in."""
        totals = np.zeros((*hazards.shape[:-1], self.order.size))
        totals[..., self.events] = hazards
        for part in self._by_stratum(totals):
            part[..., ::-1].cumsum(axis=-1, out=part[..., ::-1])
        missed = self._over_ties(hazards[..., self._tied] * gone)
        tied = self._tied
        totals[..., self.events[tied]] = totals[..., self._first[tied]] - missed
        return totals

    def _over_ties(self, values: NDArray) -> NDArray:
        return np.add.reduceat(values, self._tie_starts, axis=-1)[..., self._ties]

    def _by_stratum(self, values: NDArray) -> Iterator[NDArray]:
        """Views of the strata of each size, with a stratum along the last axis.

        One running sum through all the strata would lose the digits of the low risks.
        """
        start = 0
        for size, length in zip(*self._sizes, strict=True):
            part = values[..., start : start + length]
            yield part.reshape(*values.shape[:-1], length // size, size)
            start += length


@dataclass(frozen=True)
class NewtonStep:
    """One step up the partial likelihoods of several models.

    Attributes
    ----------
    residuals : ndarray of shape (n_models, n_samples)
        The events less those expected, before the step.
    change : ndarray of shape (n_models, n_columns)
        The whole step, in the coefficients.
    gain, variance : ndarray of shape (n_models,)
        Twice the rise in log likelihood that it promises; and the variance of the first
        column's coefficient.
    safe_share : ndarray of shape (n_models,)
        How much of the step to take.
    log_risks : ndarray of shape (n_models, n_samples)
        After that much of it.
    """

    residuals: NDArray
    change: NDArray
    gain: NDArray
    variance: NDArray
    safe_share: NDArray
    log_risks: NDArray


def newton_step(
    sets: RiskSets, columns: NDArray, log_risks: NDArray, observed: NDArray
) -> NewtonStep:
    """``columns`` has the shape (n_models, n_columns, n_samples)."""
    risks = np.where(observed, log_risks, -np.inf)
    risks -= risks.max(axis=1, keepdims=True)
    risks = np.exp(risks.clip(-MAX_SPREAD)) * observed
    counted, gone = observed[:, sets.events], sets.gone(observed)
    hazards = counted / np.where(counted, sets.sums(risks.copy(), gone), 1)
    expected = risks * sets.accumulate(hazards, gone)
    residuals = -expected
    residuals[:, sets.events] += counted

    means = sets.sums(columns * risks[:, None], gone[:, None])
    means *= hazards[:, None]
    information = (columns * expected[:, None]) @ columns.transpose(0, 2, 1)
    information -= means @ means.transpose(0, 2, 1)
    identity = np.eye(columns.shape[1])
    score = columns @ residuals[..., None]
    sides = np.dstack([score, np.broadcast_to(identity[:, :1], score.shape)])
    solved = np.linalg.solve(information + RIDGE * identity, sides)

    change = solved[..., 0]
    moves = (change[:, None] @ columns)[:, 0]
    # The information can grow as the exponential of a move, so a long one overshoots.
    length = np.ptp(moves, axis=1).clip(1)
    share = (1 + np.log(length)) / length
    gain = np.sum(change * score[..., 0], axis=1)
    after = log_risks + share[:, None] * moves
    return NewtonStep(residuals, change, gain, solved[:, 0, 1], share, after)


@dataclass(frozen=True)
class NullCox:
    """The fit to the covariates and strata.

    Attributes
    ----------
    risk_sets : RiskSets
    columns : ndarray of shape (n_columns, n_samples)
        A basis of the covariates, in the order of the risk sets.
    log_risks : ndarray of shape (n_samples,)
        The linear predictor, in that order too.
    residuals : ndarray of shape (n_samples,)
        The martingale residuals, in the samples' own order: the events less those
        expected. A feature's product with them is Cox's score.
    """

    risk_sets: RiskSets
    columns: NDArray
    log_risks: NDArray
    residuals: NDArray


def fit_null_cox(
    events: NDArray, times: NDArray, covariates: NDArray | None, strata: NDArray | None
) -> NullCox:
    """By Newton's method."""
    sets, n = RiskSets(events, times, strata), times.size
    covariates = np.empty((n, 0)) if covariates is None else covariates
    basis = extend_basis(np.full((n, 1), n**-0.5), covariates - covariates[0])
    log_risks, observed = np.zeros((1, n)), np.ones((1, n), dtype=bool)
    columns = sets.centred(np.ascontiguousarray(basis[sets.order].T), observed)
    stepped = columns if columns.size else np.zeros((1, n))
    for _ in range(MAX_STEPS):
        step = newton_step(sets, stepped[None], log_risks, observed)
        if step.gain[0] < _TOLERANCE:
            break
        log_risks = step.log_risks
    # Samples that differ in nothing get the same residual, whatever the rounding.
    residuals = step.residuals[0, np.argsort(sets.order)].round(12)
    return NullCox(sets, columns, log_risks[0], residuals)
