"""Warnings for new samples that are unlike those that a model learnt from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._input._containers import is_dask_array
from skfdr._input._matrix import read_matrix
from skfdr._messages import first_few
from skfdr._prediction._moments import Moments
from skfdr._warnings import collect_warnings, warn
from skfdr.exceptions import InputWarning

# The share of the weight that may be far off without a warning.
_MAX_FAR = 0.5
_ROUNDING = 1e-9


def usual_range(moments: Moments) -> NDArray:
    """From a deviation below the values to one above, which holds a rare class too."""
    margin = moments.deviations
    return np.array([moments.minima - margin, moments.maxima + margin])


@dataclass(frozen=True)
class Resemblance:
    """What is asked of new samples.

    Attributes
    ----------
    names, shares : ndarray of shape (n_features,)
        The features, and their shares of the weight.
    ranges : ndarray of shape (2, n_features)
        The limits of the usual values. A feature whose limits are NaN counts as
        missing.
    least_observed : float
        The share of the weight that a sample should have values for.
    remedy : str
        For values that lie far off.
    """

    names: NDArray
    shares: NDArray
    ranges: NDArray
    least_observed: float
    remedy: str

    def checked(self, X: Any) -> Any:
        """X itself. A dask array stays lazy, and is checked as it is computed."""
        if is_dask_array(X):
            return X.rechunk({1: -1}).map_blocks(self.checked, meta=X)
        if not X.shape[0]:
            return X
        with collect_warnings():  # Those about the columns' names came with the fit.
            matrix = read_matrix(X, min_samples=1)
        missing, far = self._marks(matrix)
        observed = (1 - missing @ self.shares) - self.shares @ np.isnan(self.ranges[0])
        lacking = observed < max(self.least_observed - _ROUNDING, _ROUNDING)
        if lacking.any():
            counts = lacking @ missing + lacking.sum() * np.isnan(self.ranges[0])
            warn(
                f"{lacking.sum()} of {lacking.size} samples have no values for "
                f"{1 - observed[lacking].mean():.0%} of what the model rests on, such "
                f"as {self._heaviest(counts)}, so their predictions cannot be trusted. "
                "If X lacks those features, refit on the columns that both tables "
                "have. If the samples failed, drop them.",
                InputWarning,
            )
        if far @ self.shares > _MAX_FAR * observed.sum() + _ROUNDING:
            warn(
                f"The values of X lie far outside those that were learnt, as in "
                f"{self._heaviest(far)}, so predictions cannot be trusted. Prepare X "
                f"as the training data were. If it is a new cohort, {self.remedy}.",
                InputWarning,
            )
        return X

    def _marks(self, matrix: Any) -> tuple[Any, NDArray]:
        """Which values are NaN, and how many of each feature lie outside its range."""
        low, high = self.ranges
        if not sparse.issparse(matrix):
            far = np.sum((matrix < low) | (matrix > high), axis=0)
            return 1.0 * (np.isnan(matrix) & ~np.isnan(low)), far
        stored = sparse.coo_array(matrix)
        values, columns = stored.data, stored.col
        is_far = (values < low[columns]) | (values > high[columns])
        zeros = matrix.shape[0] - np.bincount(columns, minlength=low.size)
        far = np.bincount(columns, is_far, low.size) + zeros * ((low > 0) | (high < 0))
        stored.data = 1.0 * (np.isnan(values) & ~np.isnan(low[columns]))
        return stored.tocsr(), far

    def _heaviest(self, counts: NDArray) -> str:
        order = np.argsort(-counts * self.shares, kind="stable")
        return first_few(self.names[order[: np.count_nonzero(counts)]])
