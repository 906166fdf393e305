"""Warnings for new samples that are unlike those that a model learnt from.

Distances are in each feature's standard deviations, and are averaged by the features'
shares of the weight. The limits were chosen with examples/benchmarks/new_tables.py.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._execution._features import evenly_spaced
from skfdr._execution._tiles import as_dense
from skfdr._input._containers import is_dask_array, row_names
from skfdr._input._matrix import read_matrix
from skfdr._messages import first_few
from skfdr._prediction._moments import Moments
from skfdr._warnings import collect_warnings, warn
from skfdr.exceptions import InputWarning

# A sample this far outside the training range is odd. Real studies have a few, so a
# warning takes one that is far, or others whose distances exceed an allowance a sample.
_ODD, _FAR, _ALLOWANCE = 0.5, 4.0, 0.02
# The range of few values is soon passed, so a distance counts half if the features
# times the training samples are as few as this.
_UNSURE = 50
# The size of a sample's values, or a feature's spread, has collapsed below this share.
_COLLAPSED = 0.15
# The means' move beyond two standard errors that warns, and that suggests a platform.
_MOVED, _PLATFORM = 0.03, 0.25
# Fewer values show no mean or size. In a smaller cohort, chance upsets the mix of y.
_MIN_VALUES, MIN_COHORT = 5, 10
_MAX_ROWS, _ROUNDING, _HUGE = 1000, 1e-9, 1e100


@dataclass(frozen=True)
class Resemblance:
    """What is asked of new samples.

    Attributes
    ----------
    names, shares : ndarray of shape (n_features,)
        The features, and their shares of the weight.
    moments : Moments
        Of the training data. A feature that did not vary counts as missing.
    directions : ndarray of shape (n_directions, n_features)
        How the features move with y. A column's length is its correlation with y.
    least_observed : float
        The share of the weight that a sample should have values for.
    remedy : str
        For another platform.
    """

    names: NDArray
    shares: NDArray
    moments: Moments
    directions: NDArray
    least_observed: float
    remedy: str

    def part(self, chosen: NDArray) -> "Resemblance":
        return replace(
            self,
            names=self.names[chosen],
            shares=self.shares[chosen] / self.shares[chosen].sum(),
            moments=Moments(*(values[chosen] for values in self.moments)),
            directions=self.directions[:, chosen],
        )

    def checked(self, X: Any, given: Any = None) -> Any:
        """X itself, which ``given`` has the row names of.

        A dask array stays lazy, and is checked as it is computed.
        """
        if is_dask_array(X):
            return X.rechunk({1: -1}).map_blocks(self.checked, meta=X)
        if not X.shape[0]:
            return X
        with collect_warnings():  # Those about the columns' names came with the fit.
            matrix = read_matrix(X, min_samples=1)
        matrix = matrix.tocsr() if sparse.issparse(matrix) else matrix
        known = self.moments.deviations > 0
        self._check_gaps(matrix, known)
        if not known.all():
            self.part(known)._check_values(matrix[:, known], given)
        else:
            self._check_values(matrix, given)
        return X

    def _check_gaps(self, matrix: Any, known: NDArray) -> None:
        observed = _row_sums(matrix, lambda x, _: ~np.isnan(x), self.shares * known)
        lacking = observed < max(self.least_observed - _ROUNDING, _ROUNDING)
        if lacking.any():
            gaps = np.isnan(_some_rows(matrix, lacking)) | ~known
            warn(
                f"{lacking.sum()} of {lacking.size} samples have no values for "
                f"{1 - observed[lacking].mean():.0%} of what the model rests on, such "
                f"as {self._heaviest(gaps.sum(axis=0))}, so their predictions cannot "
                "be trusted. If X lacks those features, refit on the columns that both "
                "tables have. If the samples failed, drop them.",
                InputWarning,
            )

    def _check_values(self, matrix: Any, given: Any) -> None:
        """One warning at most, as the first cause would set off the others."""
        odd, are_unusual = self._odd_samples(matrix)
        are_few = odd.mean() < 2 / 3
        values = _some_rows(matrix, ~odd if are_few else np.ones_like(odd))
        with np.errstate(over="ignore"):
            standard = (values - self.moments.means) / self.moments.deviations
        new = Moments.of(standard.clip(-_HUGE, _HUGE))
        shifts, across, margins = self._shifts(new)
        moves = np.maximum(across - margins, 0) * (new.counts >= _MIN_VALUES)

        if self.shares @ (filled := self._filled_features(new, matrix)) > _MOVED:
            message = (
                f"The features {self._heaviest(filled)} are 0 or hardly vary in X, "
                "unlike in the fit, so predictions cannot be trusted. If that stands "
                "for absent features, refit on the columns that both tables have. "
                "Otherwise give them the unit of the training data."
            )
        elif (are_unusual and not are_few) or self.shares @ moves > _MOVED:
            message = self._why_moved(shifts, across, margins, len(values))
        elif are_unusual:
            rows, names = np.flatnonzero(odd), row_names(given)
            message = (
                f"{rows.size} of {odd.size} samples, such as "
                f"{first_few(rows if names is None else names[rows])}, lie far outside "
                "the values that were learnt, so their predictions cannot be trusted. "
                "Give them the unit of the training data, or drop them."
            )
        else:
            return
        warn(message, InputWarning)

    def _why_moved(
        self, shifts: NDArray, across: NDArray, margins: NDArray, n_samples: int
    ) -> str:
        total, unexplained = self.shares @ shifts**2, self.shares @ across**2
        # One wild feature drags the fitted direction, and so the others' residuals.
        own = np.minimum(shifts, across)
        moved = self.shares @ (own - margins > _PLATFORM)
        # The direction is an estimate, so a long move along it leaves a little over.
        left_over = 2 * total / self.moments.counts.clip(MIN_COHORT).mean()
        is_platform = moved > self.shares @ (shifts > 0) / 2 and unexplained > left_over
        start = "X lies far outside the values that were learnt, as in"
        if not is_platform and unexplained < total / 2:
            return (
                f"{start} {self._heaviest(shifts)}, but in the way that those move "
                "with y. Check that X has the unit and the logarithm of the training "
                "data. If so, y has moved, and the predictions extrapolate; to centre "
                "or adapt X would undo that move."
            )
        return (
            f"{start} {self._heaviest(own)}, and no change of y explains that, so "
            "predictions cannot be trusted. Prepare X as the training data were, with "
            "the same unit and logarithm. "
        ) + (
            "If it comes from another platform, and only if its mix of classes or its "
            f"range of y is like that of the fit, {self.remedy}."
            if is_platform and n_samples >= MIN_COHORT
            else "If some features cannot be, refit without them."
        )

    def _odd_samples(self, matrix: Any) -> tuple[NDArray, bool]:
        """Those out of range or far too small, and whether a clean table has fewer."""
        old = self.moments

        distances = _row_sums(matrix, self._outside, self.shares)
        distances /= 1 + _UNSURE * self.shares**2 @ (1 / old.counts.clip(MIN_COHORT))
        odd = distances > _ODD
        others = distances @ odd - distances.max()
        are_unusual = distances.max() > _FAR or others > _ALLOWANCE * odd.size
        # Values about 0 stay within their range when a smaller unit shrinks them.
        if (spread := old.ties < _COLLAPSED).sum() > _MIN_VALUES:
            usual = np.hypot(old.means, old.deviations)
            sizes = _row_sums(
                matrix, lambda x, j: np.fmin(np.abs(x), usual[j]), spread / usual
            )
            small = sizes < _COLLAPSED * (spread.sum() - _MIN_VALUES)
            odd, are_unusual = odd | small, are_unusual or small.any()
        return odd, are_unusual

    def _outside(self, values: NDArray, columns: Any) -> NDArray:
        """How far each value lies beyond the training range; 0 for NaN."""
        old = self.moments
        beyond = np.fmax(old.minima[columns] - values, values - old.maxima[columns])
        with np.errstate(over="ignore"):
            return np.fmin(np.fmax(beyond, 0) / old.deviations[columns], _HUGE)

    def _shifts(self, new: Moments) -> tuple[NDArray, NDArray, NDArray]:
        """Each mean's move, the part that y cannot explain, and two standard errors."""
        shifts, seen = np.nan_to_num(new.means), new.counts > 0
        roots = np.sqrt(self.shares * seen)
        along = np.linalg.lstsq((self.directions * roots).T, shifts * roots, 1e-6)[0]
        across = seen * (shifts - along @ self.directions)
        counts = self.moments.counts
        errors = np.sqrt(1 / counts + 1 / new.counts.clip(1))
        errors /= np.sqrt(1 - 3 / counts.clip(4))  # The unit is an estimate too.
        return np.abs(shifts), np.abs(across), 2 * errors

    def _filled_features(self, new: Moments, matrix: Any) -> NDArray:
        """They vary less than if all samples had one y, or are often a far-off 0."""
        within = np.sqrt(np.maximum(1 - np.sum(self.directions**2, axis=0), 0))
        least = _COLLAPSED * within * (1 - 3 / new.counts.clip(1))
        flat = (new.deviations < least) & (self.moments.ties < _COLLAPSED)
        zeros = _some_rows(matrix, np.ones(matrix.shape[0])) == 0
        is_far = self._outside(np.zeros(flat.size), slice(None)) > _FAR
        return flat | (is_far & (zeros.mean(axis=0) > _ALLOWANCE))

    def _heaviest(self, amounts: NDArray) -> str:
        harms = amounts * self.shares
        order = np.argsort(-harms, kind="stable")
        return first_few(self.names[order[: np.sum(harms > 0.1 * harms.max())]])


def _some_rows(matrix: Any, mask: NDArray) -> NDArray:
    rows = np.flatnonzero(mask)
    return as_dense(matrix[rows[evenly_spaced(rows.size, _MAX_ROWS)]])


def _row_sums(matrix: Any, func: Callable, weights: NDArray) -> NDArray:
    """``func(values, columns) @ weights``, without making a sparse matrix dense."""
    if not sparse.issparse(matrix):
        return func(matrix, slice(None)) @ weights
    at_zero, columns = func(np.zeros(weights.size), slice(None)) * 1.0, matrix.indices
    changes = func(matrix.data, columns) - at_zero[columns]
    stored = sparse.csr_array((changes, columns, matrix.indptr), matrix.shape)
    return stored @ weights + at_zero @ weights
