"""A scikit-learn score function as a statistic."""

import inspect
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import number_rows
from skfdr._input._target import Target
from skfdr.scoring._statistic import DataStatistic


class CallableScore(DataStatistic):
    """Wraps ``func(X, y)``, which returns scores, or scores and p-values."""

    def __init__(self, func: Callable, y: Target | None, seed: int) -> None:
        # Left at None, such a parameter would draw on the global random state.
        self.func = (
            partial(func, random_state=seed % 2**32) if _unseeded(func) else func
        )
        self.y = y

    def __call__(self, values: NDArray) -> NDArray:
        return self._call(values)[0]

    def test(self, values: NDArray) -> tuple[NDArray, NDArray | None]:
        """Scores and, if the function gives them, log p-values."""
        scores, pvalues = self._call(values)
        if pvalues is None:
            return scores, None
        if np.any((pvalues < 0) | (pvalues > 1)):
            raise ValueError(
                "score_func returned p-values outside [0, 1]. It must return scores, "
                "or (scores, pvalues) in that order."
            )
        with np.errstate(divide="ignore"):
            return scores, np.log(np.nan_to_num(pvalues, nan=1))

    def _call(self, values: NDArray) -> tuple[NDArray, NDArray | None]:
        """One call for each pattern of missing values, on the samples that it has."""
        if values.shape[1] == 0:
            return np.empty(0), np.empty(0)
        observed = ~np.isnan(values)
        if observed.all():
            return self._call_complete(values, self.y)
        patterns = number_rows(np.packbits(observed, axis=0).T)
        scores, pvalues = np.empty((2, patterns.size))
        for pattern in range(patterns.max() + 1):
            columns = np.flatnonzero(patterns == pattern)
            rows = observed[:, columns[0]]
            y = None if self.y is None else self.y[rows]
            scores[columns], own = self._call_complete(values[np.ix_(rows, columns)], y)
            pvalues[columns] = np.nan if own is None else own
        return scores, None if own is None else pvalues

    def _call_complete(
        self, values: NDArray, y: Target | None
    ) -> tuple[NDArray, NDArray | None]:
        with np.errstate(divide="ignore", invalid="ignore"):
            # A copy, since the function may write to its input.
            returned = self.func(values.copy(), y and y.values)
        paired = isinstance(returned, tuple | list) and np.ndim(returned[0]) > 0
        arrays = [np.asarray(a, float) for a in (returned if paired else [returned])]
        shapes = [array.shape for array in arrays]
        if len(arrays) > 2 or set(shapes) != {values.shape[1:]}:
            raise ValueError(
                "score_func must return scores, or (scores, pvalues), with one value "
                f"per column; for {values.shape[1]} columns it gave shapes {shapes}."
            )
        scores = np.nan_to_num(arrays[0], nan=0, posinf=1e300, neginf=-1e300)
        return scores, arrays[1] if len(arrays) == 2 else None


def _unseeded(func: Callable) -> bool:
    try:
        parameter = inspect.signature(func).parameters.get("random_state")
    except (TypeError, ValueError):
        return False
    return parameter is not None and parameter.default is None
