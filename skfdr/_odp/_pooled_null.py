"""P-values from a pool of null scores, each resample scoring a part of the pool.

With few samples, one resample moves the scores of all features together. So many
resamples of a few hundred features give a steadier tail than few of all the features,
at the same cost.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._execution._features import Features
from skfdr._model._projection import squared_length
from skfdr._odp._learnt_ratio import LearntRatio
from skfdr.procedures._empirical import pvalues_from_counts
from skfdr.resampling._resampler import Resampler
from skfdr.resampling._scorer import ChunkScorer, Tally, reads_stored_values

_FEATURES_PER_PART = 500
_MIN_BATCHES_PER_PART = 5
# Error rates hang on the tail. So of the resampled features whose F-test p-value is
# above this, one in so many is scored, and counts for the others.
_ORDINARY_PVALUE = 0.05
_THINNING = 10
# An array of this many values is worth a call to numpy, and still fits the cache.
_VALUES_AT_ONCE = 2**14


def pooled_pvalues(
    pool: Features,
    hashes: NDArray,
    resampler: Resampler,
    statistic: LearntRatio,
    thresholds: NDArray,
) -> NDArray:
    """The share of the pool's null scores that reach each threshold."""
    most = max(resampler.n_batches // _MIN_BATCHES_PER_PART, 1)
    n_parts = int(np.clip(round(len(pool) / _FEATURES_PER_PART), 1, most))
    # The hashes also choose the folds, so a part needs the densities of few.
    parts = np.minimum(hashes * n_parts, n_parts - 1).astype(np.intp)
    levels, place = np.unique(thresholds, return_inverse=True)
    count = partial(
        _count, resampler, statistic, hashes, n_parts, np.r_[-np.inf, levels]
    )
    stored = reads_stored_values(resampler, statistic)
    counts = sum(pool.map_parts(count, parts, stored=stored), np.zeros(1, np.int64))
    return pvalues_from_counts(counts[1:][place], counts[0])


def _count(
    resampler: Resampler,
    statistic: LearntRatio,
    hashes: NDArray,
    n_parts: int,
    thresholds: NDArray,
    chunk: Any,
    where: tuple[int, NDArray],
) -> NDArray:
    part, features = where
    statistic, design = statistic.keep(features), resampler.design
    scorer = ChunkScorer(resampler, statistic, chunk, slice(0, features.size))
    if resampler.scheme == "bootstrap":
        _decorrelate(
            scorer.values, np.flatnonzero(design.has_residual), hashes[features]
        )
    thinned = resampler.n_batches >= _MIN_BATCHES_PER_PART and not resampler.exhaustive
    halves = design.n_contrasts / 2, design.residual_df / 2
    ordinary = float(special.betaincinv(*halves, 1 - _ORDINARY_PVALUE))
    all_scored, some_scored = (Tally(thresholds.astype(scorer.dtype)) for _ in range(2))
    tiles = (
        _choose(directions, run, ordinary if thinned else None)
        for index in range(part, resampler.n_batches, n_parts)
        for directions, run in scorer.directions(resampler.batch(index))
    )
    for group in _grouped(tiles):
        points, owners, complete = map(np.hstack, zip(*group, strict=True))
        (scores,) = statistic(points[:, None], owners)
        all_scored.add(scores[complete])
        some_scored.add(scores[~complete])
    all_scored.flush()
    some_scored.flush()
    return all_scored.exceedances + _THINNING * some_scored.exceedances


def _choose(
    directions: NDArray, run: slice, ordinary: float | None
) -> tuple[NDArray, ...]:
    """The directions to score, their features, and which count only for themselves.

    Those of squared length up to ``ordinary`` are thinned, if it is given.
    """
    _, n_resamples, width = directions.shape
    if ordinary is None or n_resamples % _THINNING:
        complete = np.ones((n_resamples, width), dtype=bool)
    else:
        complete = squared_length(directions) > ordinary
    chosen = complete.copy()
    chosen[::_THINNING] = True
    places = np.flatnonzero(chosen)
    points = directions.reshape(len(directions), -1).take(places, axis=1)
    return points, run.start + places % width, complete.take(places)


def _grouped(tiles: Iterator[tuple[NDArray, ...]]) -> Iterator[list[tuple]]:
    """Small tiles, to be joined: long arrays cost less a value, and free the GIL."""
    waiting: list[tuple[NDArray, ...]] = []
    for tile in tiles:
        waiting.append(tile)
        if sum(arrays[-1].size for arrays in waiting) >= _VALUES_AT_ONCE:
            yield waiting
            waiting = []
    if waiting:
        yield waiting


def _decorrelate(residuals: NDArray, rows: NDArray, hashes: NDArray) -> None:
    """Shift each feature's rows in a circle, by an amount of its own.

    The bootstrap draws all those rows alike, so a feature's null is unchanged. But
    correlated features no longer score high in the same resamples.
    """
    shifts = (hashes * 1000 % 1 * rows.size).astype(np.intp)
    width = max(_VALUES_AT_ONCE // rows.size, 16)
    for start in range(0, shifts.size, width):
        tile = residuals[:, start : start + width]
        places = np.arange(rows.size)[:, None] + shifts[start : start + width]
        tile[rows] = np.take_along_axis(tile, rows.take(places, mode="wrap"), axis=0)
