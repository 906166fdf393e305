"""Counts of a pool's null scores, each resample scoring a part of the pool.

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

from skfdr._model._projection import squared_length
from skfdr._odp._learnt_ratio import LearntRatio
from skfdr._study._study import Study
from skfdr.resampling._resampler import Resampler
from skfdr.resampling._scorer import ChunkScorer, Tally, reads_stored_values

# A part has at least so many features, and a run of this many batches to score them.
_MIN_PART_SIZE, _RUN = 300, 3
# Error rates hang on the tail. So of the resampled features whose F-test p-value is
# above this, one in so many is scored, and counts for the others.
_ORDINARY_PVALUE = 0.025
_THINNING = 25
# An array of this many values is worth a call to numpy, and still fits the cache.
_VALUES_AT_ONCE = 2**14


def resampled_exceedances(
    study: Study,
    pool: NDArray,
    resampler: Resampler,
    statistic: LearntRatio,
    levels: NDArray,
) -> tuple[NDArray, float]:
    """How many features of the pool would reach each of the rising levels if null.

    Also what one null score counts for: the observed score is one more of them.
    """
    n_parts = max(min(pool.sum() // _MIN_PART_SIZE, resampler.n_batches // _RUN), 1)
    parts = np.empty(pool.size, dtype=np.intp)
    parts[statistic.by_size(pool)] = np.arange(pool.sum()) % n_parts
    score = partial(_score_part, resampler, statistic.keep(pool), n_parts)
    stored = reads_stored_values(resampler, statistic)
    tallies = [Tally(np.r_[-np.inf, levels].astype(statistic.dtype)) for _ in range(2)]
    # A baseline would break the ties; effects below a threshold would look like ties.
    features = study.features if study.min_effect else study.data.features
    for kinds in features.keep(pool).map_parts(score, parts[pool], stored=stored):
        for tally, scores in zip(tallies, kinds, strict=True):
            tally.add(scores)
    for tally in tallies:
        tally.flush()
    counts = tallies[0].exceedances + _THINNING * tallies[1].exceedances
    weight = pool.sum() / counts[0]
    return counts[1:] * weight, weight


def _score_part(
    resampler: Resampler,
    statistic: LearntRatio,
    n_parts: int,
    chunk: Any,
    where: tuple[int, NDArray],
) -> tuple[NDArray, NDArray]:
    """The null scores that count once, and those that count for the thinned ones."""
    part, features = where
    statistic, design = statistic.keep(features), resampler.design
    scorer = ChunkScorer(resampler, statistic, chunk, slice(0, features.size))
    batches = np.arange(part, resampler.n_batches, n_parts)
    halves = design.n_contrasts / 2, design.residual_df / 2
    ordinary = float(special.betaincinv(*halves, 1 - _ORDINARY_PVALUE))
    found: tuple[list, list] = [], []
    tiles = (
        _choose(directions, run, ordinary if batches.size >= _RUN else 0)
        for indices in np.array_split(batches, max(batches.size // _RUN, 1))
        for directions, run in scorer.directions(resampler.batch(*indices.tolist()))
    )
    for group in _grouped(tiles):
        points, owners, complete = map(np.hstack, zip(*group, strict=True))
        (scores,) = statistic(points[:, None], owners)
        found[0].append(scores[complete])
        found[1].append(scores[~complete])
    return np.concatenate(found[0]), np.concatenate(found[1])


def _choose(directions: NDArray, run: slice, ordinary: float) -> tuple[NDArray, ...]:
    """The directions to score, their features, and which count only for themselves.

    Those of squared length up to ``ordinary`` are thinned.
    """
    _, n_resamples, width = directions.shape
    complete = squared_length(directions) >= ordinary
    complete[n_resamples - n_resamples % _THINNING :] = True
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
