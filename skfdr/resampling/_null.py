"""Null scores, reduced as they come so that no features x resamples array exists."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import product
from operator import add
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from skfdr._execution._features import Features
from skfdr._seed import BATCH_SIZE
from skfdr.resampling._resampler import Resampler
from skfdr.resampling._scorer import ChunkScorer, Tally, reads_stored_values
from skfdr.scoring._statistic import Statistic

T = TypeVar("T")

# X is prepared once and held, if that takes little memory or no more than the scores of
# a few batches do.
_HELD_VALUES = 2**24
_HELD_SAMPLES = 4 * BATCH_SIZE
# Held chunks share so many counts, each of which costs a pass over all the thresholds.
_MAX_COUNTS = 16


@dataclass(frozen=True)
class NullCounts:
    """How often the null scores reach given thresholds.

    Attributes
    ----------
    exceedances : ndarray of shape (n_thresholds,)
        Null scores at or above each threshold, pooled over features and resamples.
    maxima : ndarray of shape (n_resamples,)
        Each resample's largest score.
    """

    exceedances: NDArray
    maxima: NDArray

    def __add__(self, other: "NullCounts") -> "NullCounts":
        return NullCounts(
            self.exceedances + other.exceedances,
            np.maximum(self.maxima, other.maxima),
        )


class NullScores:
    """A statistic of every feature under every resample, to be counted or summed."""

    def __init__(
        self, features: Features, resampler: Resampler, statistic: Statistic
    ) -> None:
        self._features, self._resampler = features, resampler
        self._prepare = partial(ChunkScorer, resampler, statistic)
        stored = reads_stored_values(resampler, statistic)
        self._map = features.map_stored if stored else features.map
        self._held: list[ChunkScorer] = []

    def count(self, thresholds: NDArray) -> NullCounts:
        """Count the null scores of all the features against the thresholds."""
        levels, place = np.unique(thresholds, return_inverse=True)
        count = partial(_count_chunks, levels)
        if self._held:
            step = min(len(self._held), _MAX_COUNTS)
            tasks = [(count, tuple(self._held[i::step])) for i in range(step)]
            parts = self._features.runner.run(tasks, len(tasks))
        else:
            parts = self._map(partial(_with_scorer, self._prepare, count))
        counts = reduce(add, parts)
        return replace(counts, exceedances=counts.exceedances[place])

    def count_tails(self, upper: NDArray, lower: NDArray) -> tuple[NDArray, NDArray]:
        """How many null scores lie at or above ``upper``, and below ``lower``."""
        thresholds = np.array([upper, lower])
        counts = self.count(thresholds.ravel())
        above, not_below = counts.exceedances.reshape(thresholds.shape)
        return above, self.size - not_below

    @property
    def size(self) -> int:
        """The number of null scores."""
        return len(self._features) * self._resampler.n_resamples

    def sum(self, summarise: Callable[[NDArray], T]) -> T:
        """Sum ``summarise(scores)`` over batches of shape (n_resamples, n_features).

        For procedures that need all the scores of a resample together. A large X is
        read once for each batch, so prefer :meth:`count`.
        """
        features, batches = self._features, range(self._resampler.n_batches)
        if self._can_hold():
            held = self._held = self._held or list(features.map(self._prepare))
            tasks = [(_summarise_batch, (summarise, index, held)) for index in batches]
            return reduce(add, features.runner.run(tasks, len(tasks)))
        scores: list[Callable] = [
            partial(_with_scorer, self._prepare, partial(_score_batch, index))
            for index in batches
        ]
        return reduce(add, features.map_joined(scores, summarise))

    def _can_hold(self) -> bool:
        n_samples, n_features = self._resampler.design.n_samples, len(self._features)
        small = n_samples <= _HELD_SAMPLES or n_samples * n_features <= _HELD_VALUES
        return small and self._features.is_local


def _with_scorer(prepare: Callable, func: Callable, chunk: Any, features: slice) -> Any:
    return func(prepare(chunk, features))


def _count_chunks(thresholds: NDArray, *scorers: ChunkScorer) -> NullCounts:
    resampler, dtype = scorers[0].resampler, scorers[0].dtype
    tally = Tally(thresholds.astype(dtype))
    maxima = np.full(resampler.n_resamples, -np.inf)
    for scorer, index in product(scorers, range(resampler.n_batches)):
        resamples = slice(index * BATCH_SIZE, (index + 1) * BATCH_SIZE)
        for scores in scorer.tiles(resampler.batch(index)):
            tally.add(scores)
            top = scores.max(axis=1, initial=-np.inf)
            np.maximum(maxima[resamples], top, out=maxima[resamples])
    tally.flush()
    return NullCounts(tally.exceedances, maxima)


def _score_batch(index: int, *scorers: ChunkScorer) -> NDArray:
    batch = scorers[0].resampler.batch(index)
    width = sum(scorer.values.shape[1] for scorer in scorers)
    scores, start = np.empty((len(batch), width), scorers[0].dtype), 0
    for tile in (tile for scorer in scorers for tile in scorer.tiles(batch)):
        scores[:, start : start + tile.shape[1]] = tile
        start += tile.shape[1]
    return scores


def _summarise_batch(summarise: Callable, index: int, scorers: list) -> NDArray:
    return summarise(_score_batch(index, *scorers))
