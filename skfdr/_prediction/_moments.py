"""Where each feature's observed values lie."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr._execution._features import Features
from skfdr._execution._tiles import dense_tiles
from skfdr._input._finite import check_finite


class Moments(NamedTuple):
    """Of each feature. If it has no values, the first four are NaN."""

    means: NDArray
    deviations: NDArray
    minima: NDArray
    maxima: NDArray
    counts: NDArray
    # The share of the values that repeat an extreme, as the zeros of counts do.
    ties: NDArray

    @staticmethod
    def of(values: NDArray) -> "Moments":
        check_finite(~np.isinf(values).any(axis=0), None)
        minima, maxima = np.fmin.reduce(values), np.fmax.reduce(values)
        units = np.fmax(-minima, maxima)  # Squares must not overflow.
        units[units == 0] = 1
        observed = np.sum(~np.isnan(values), axis=0)
        ties = np.maximum(*(np.sum(values == end, axis=0) for end in (minima, maxima)))
        values, counts = values / units, observed.clip(1)
        means = np.nansum(values, axis=0) / counts
        deviations = np.sqrt(np.nansum((values - means) ** 2, axis=0) / counts)
        return Moments(
            units * means,
            units * deviations,
            minima,
            maxima,
            observed,
            (ties - 1) / counts,
        )

    @staticmethod
    def within(low: NDArray, high: NDArray) -> "Moments":
        """From the limits that earlier releases stored, so the means are unsure."""
        margin, ones = (high - low) / 6, np.ones(low.size)
        middle = (low + high) / 2
        return Moments(middle, margin, low + margin, high - margin, 2 * ones, ones)


def measure(features: Features, weights: NDArray) -> tuple[Moments, NDArray]:
    """The moments, and each sample's sum of the weights of the features that it has."""
    moments, sums = zip(*features.map(partial(_measure_chunk, weights)), strict=True)
    return Moments(*np.hstack(moments)), np.sum(sums, axis=0)


def _measure_chunk(
    weights: NDArray, chunk: Any, features: slice
) -> tuple[NDArray, NDArray]:
    moments, sums = [], np.zeros(chunk.shape[0])
    for columns, values in dense_tiles(chunk):
        moments.append(np.array(Moments.of(values)))
        sums += ~np.isnan(values) @ weights[features][columns]
    return np.hstack(moments), sums
