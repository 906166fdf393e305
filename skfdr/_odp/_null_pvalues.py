"""The calibrated ODP's p-values, with a null of their own for tied features."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._execution._stored import MANY_SAMPLES
from skfdr._execution._tiles import dense_tiles
from skfdr._odp._learnt_ratio import LearntRatio
from skfdr._odp._normal_null import normal_exceedances
from skfdr._odp._pooled_null import resampled_exceedances
from skfdr._study._study import Study
from skfdr.resampling._resampler import Resampler
from skfdr.resampling._subjects import permutations

# With fewer residual degrees of freedom there are too few permutations to show a tail,
# and a feature with few distinct values often separates the classes by chance.
_SMALL_DF = 8
# More than the float32 rounding of a null score, so that ties count.
_TIE_TOLERANCE = 2e-4
_MAX_SCORE = 650
_LEVELS = np.geomspace(1, _MAX_SCORE, 500)


def choose_null(study: Study, null: str) -> str:
    if study.design.subjects is not None and not study.design.centred:
        return "rotation"  # To exchange the subjects would not move their mean.
    if null != "auto":
        return null
    return "rotation" if study.noise.residual_df < _SMALL_DF else "permutation"


def null_pvalues(
    study: Study,
    statistic: LearntRatio,
    scores: NDArray,
    pool: NDArray,
    null: str,
    n_resamples: int,
) -> NDArray:
    """The share of the pool's null scores that rank as high as each feature.

    In a small study, the features without ties are ranked against the null scores of
    their own kind. Chance separations among the tied then set no bar for them.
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
    # Null scores must also be seen between the observed ones.
    levels, place = np.unique(np.r_[thresholds, _LEVELS], return_inverse=True)
    counts = np.array(
        [
            _exceedances(study, pool & members, statistic, levels, schemes, n_resamples)
            for members, schemes in kinds
        ]
    )
    place, pooled = place[: scores.size], counts.sum(axis=0) / pool.sum()
    if len(kinds) == 1:
        return np.minimum(pooled[place], 1)
    tails = (counts[0] + pooled) / (np.sum(pool & ~tied) + 1), pooled
    own_tails = np.where(tied, tails[1][place], tails[0][place])
    expected = sum(
        np.r_[own, 0].take(np.searchsorted(-tail, -own_tails))
        for own, tail in zip(counts, tails, strict=True)
    )
    return np.minimum(expected / pool.sum(), 1)


def _exceedances(
    study: Study,
    pool: NDArray,
    statistic: LearntRatio,
    levels: NDArray,
    schemes: set[str],
    n_resamples: int,
) -> NDArray:
    """How many features of the pool would reach each level, by the larger count."""
    counts = np.zeros(levels.size)
    for scheme in schemes if pool.any() else ():
        if scheme == "rotation":
            own, least = normal_exceedances(study, pool, statistic, levels, n_resamples)
        else:
            # Past so many samples, resamples differ ever less and cost more to draw.
            share = np.clip(MANY_SAMPLES / study.design.n_samples, 0.1, 1)
            size = max(int(share * n_resamples), min(n_resamples, 400))
            resampler = (
                permutations(study, size, study.seed)
                if scheme == "permutation"
                else Resampler(study.design, scheme, size, study.seed)
            )
            own, least = resampled_exceedances(
                study, pool, resampler, statistic, levels
            )
        # The observed score is one more of them. Where they end, the chance of a log
        # likelihood ratio falls as its exponential, and is never more than that.
        end = min(levels[own > least].max(initial=0), np.log(pool.sum() / least))
        own += least * special.expit(end - levels.clip(max=_MAX_SCORE))
        counts = np.maximum(counts, own)
    return counts


def _are_tied(chunk: Any, _: slice) -> NDArray:
    """Whether a third of each feature's values repeat others."""
    tied = []
    for _columns, values in dense_tiles(chunk):
        n_repeats = np.sum(np.diff(np.sort(values, axis=0), axis=0) == 0, axis=0)
        tied.append(3 * n_repeats >= np.sum(~np.isnan(values), axis=0))
    return np.concatenate(tied)
