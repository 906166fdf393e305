"""The calibrated ODP's p-values, with a null of their own for tied features."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._execution._tiles import dense_tiles
from skfdr._odp._learnt_ratio import LearntRatio
from skfdr._odp._normal_null import normal_exceedances
from skfdr._odp._pooled_null import resampled_exceedances
from skfdr._study._study import Study
from skfdr.resampling._resampler import Resampler

# With fewer residual degrees of freedom there are too few permutations to show a tail,
# and a feature with few distinct values often separates the classes by chance.
_SMALL_DF = 8
# More than the float32 rounding of a null score, so that ties count.
_TIE_TOLERANCE = 2e-4
# A kind of features that has few members borrows this share of its null from the other.
_BORROWED = 0.05


def choose_null(study: Study, null: str) -> str:
    if null != "auto":
        return null
    is_small = study.noise.residual_df < _SMALL_DF
    return (
        "permutation" if study.design.subjects is None and not is_small else "rotation"
    )


def null_pvalues(
    study: Study,
    statistic: LearntRatio,
    scores: NDArray,
    pool: NDArray,
    null: str,
    n_resamples: int,
) -> NDArray:
    """The share of the pool's null scores that rank as high as each feature.

    In a small study, features are ranked against the null scores of their own kind,
    tied or not. Chance separations among the tied then set no bar for the others.
    """
    # Resamples allow for skew and ties, and normal theory withstands a class that is
    # noisier in some features. The larger count is safe if either one is right.
    kinds = [(np.ones_like(pool), {choose_null(study, null), "rotation"})]
    if study.noise.residual_df < _SMALL_DF and study.design.subjects is None:
        tied = np.concatenate(list(study.data.features.map(_are_tied)))
        # Only permutations keep the few values that a tied feature's score can take.
        kinds = [(~tied, kinds[0][1]), (tied, {"permutation"})]
        kinds = [kind for kind in kinds if kind[0].any()]
    thresholds = scores - _TIE_TOLERANCE * (1 + np.abs(scores))
    if len(kinds) > 1:  # Null scores must also be seen between the observed ones.
        thresholds = np.r_[thresholds, np.geomspace(1, 1000, 500)]
    levels, place = np.unique(thresholds, return_inverse=True)

    counts, least = np.empty((len(kinds), levels.size)), np.empty(scores.size)
    for own, (members, schemes) in zip(counts, kinds, strict=True):
        own[:], least[members] = _exceedances(
            study, pool & members, statistic, levels, schemes, n_resamples
        )
    sizes = np.array([[np.sum(pool & members)] for members, _ in kinds])
    tails = counts + _BORROWED * counts.sum(axis=0)
    tails /= sizes + _BORROWED * pool.sum()
    own_tails = np.select(
        [kind[0] for kind in kinds], list(tails[:, place[: scores.size]])
    )
    # Beyond all the resamples, a likelihood ratio of S has a chance of at most 1 / S.
    expected = least / (1 + least / pool.sum() * np.exp(scores.clip(0, 650)))
    for own, tail in zip(counts, tails, strict=True):
        expected += np.r_[own, 0].take(np.searchsorted(-tail, -own_tails))
    return np.minimum(expected / pool.sum(), 1)


def _exceedances(
    study: Study,
    pool: NDArray,
    statistic: LearntRatio,
    levels: NDArray,
    schemes: set[str],
    n_resamples: int,
) -> tuple[NDArray, float]:
    """The pool's largest count at each level, and what the observed score adds."""
    counts, weight = np.zeros(levels.size), 1 / n_resamples
    for scheme in schemes if pool.any() else ():
        if scheme == "rotation":
            own = normal_exceedances(study, pool, statistic, levels, n_resamples)
        else:
            resampler = Resampler(study.design, scheme, n_resamples, study.seed)
            own, weight = resampled_exceedances(
                study, pool, resampler, statistic, levels
            )
        counts = np.maximum(counts, own)
    return counts, weight


def _are_tied(chunk: Any, _: slice) -> NDArray:
    """Whether a third of each feature's values repeat others."""
    tied = []
    for _columns, values in dense_tiles(chunk):
        n_repeats = np.sum(np.diff(np.sort(values, axis=0), axis=0) == 0, axis=0)
        tied.append(3 * n_repeats >= np.sum(~np.isnan(values), axis=0))
    return np.concatenate(tied)
