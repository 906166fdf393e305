"""The null scores of a pool's resamples, each resample scoring a part of the pool.

With few samples, one resample moves the scores of all features together. So many
resamples of a few hundred features give a steadier tail than few of all the features,
at the same cost.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._execution._features import evenly_spaced
from skfdr._execution._stored import is_tall_sparse
from skfdr._model._projection import squared_length
from skfdr._noise._shrinkage import MANY_FEATURES
from skfdr._odp._learnt_ratio import TILE_SIZE, LearntRatio
from skfdr._study._study import Study
from skfdr.procedures._empirical import weights_above
from skfdr.resampling._resampler import Resampler
from skfdr.resampling._scorer import ChunkScorer

# A part has at least so many features and batches.
_PART_SIZE, _RUN = 250, 3
# Error rates hang on the tail. So of the resampled features whose F-test p-value is
# above this, one in so many is scored, and counts for the others.
_ORDINARY_PVALUE, _THINNING = 0.025, 25
# The values of the pool that are held at once.
_MAX_VALUES = 2**22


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
    size = np.clip(_MAX_VALUES // study.design.n_samples, 2 * _PART_SIZE, MANY_FEATURES)
    members = statistic.by_size(pool)[evenly_spaced(pool.sum(), size)]
    chosen = np.bincount(members, minlength=pool.size) > 0
    # A baseline would break the ties; effects below a threshold would look like ties.
    few = (study.features if study.min_effect else study.data.features).keep(chosen)
    few = few.gather()
    X = few.X if is_tall_sparse(few.X) and not study.min_effect else few.dense()
    n_parts = max(min(members.size // _PART_SIZE, resampler.n_batches // _RUN), 1)
    parts = [members[part::n_parts] for part in range(n_parts)]
    batches = np.arange(resampler.n_batches)
    count, places = partial(_count, resampler, levels), np.cumsum(chosen) - 1
    tasks = (
        (count, (statistic.keep(own), X[:, places[own]], batches[part::n_parts]))
        for part, own in enumerate(parts)
    )
    counts = np.sum(list(few.runner.run(tasks, n_parts)), axis=0)
    weight = pool.sum() / counts[0]
    return counts[1:] * weight, weight


def _count(
    resampler: Resampler,
    levels: NDArray,
    statistic: LearntRatio,
    chunk: Any,
    batches: NDArray,
) -> NDArray:
    """All the null scores of a part, and those that reach each level."""
    scorer = ChunkScorer(resampler, statistic, chunk, slice(0, chunk.shape[1]))
    halves = resampler.design.n_contrasts / 2, resampler.design.residual_df / 2
    ordinary = float(special.betaincinv(*halves, 1 - _ORDINARY_PVALUE))
    runs = np.array_split(batches, max(batches.size // _RUN, 1))
    counts, waiting = np.zeros(levels.size + 1), []
    for run in runs:
        for tile in scorer.directions(resampler.batch(*run.tolist())):
            waiting.append(_thin(*tile, ordinary if batches.size >= _RUN else 0))
        # Long arrays cost less a value, and free the GIL.
        if run is runs[-1] or sum(part[1].size for part in waiting) >= TILE_SIZE:
            points, owners, weights = map(np.hstack, zip(*waiting, strict=True))
            (scores,), waiting = statistic(points[:, None], owners), []
            counts += weights_above(scores, weights, np.r_[-np.inf, levels])
    return counts


def _thin(directions: NDArray, run: slice, ordinary: float) -> tuple[NDArray, ...]:
    """The directions to score, their features, and how many each counts for."""
    k, n_resamples, width = directions.shape
    is_own = squared_length(directions) >= ordinary
    is_own[n_resamples - n_resamples % _THINNING :] = True
    chosen = is_own.copy()
    chosen[::_THINNING] = True
    places = np.flatnonzero(chosen)
    points = directions.reshape(k, -1).take(places, axis=1)
    return (
        points,
        run.start + places % width,
        np.where(is_own.take(places), 1, _THINNING),
    )
