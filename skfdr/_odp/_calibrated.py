"""The calibrated ODP. docs/methods.md gives the method."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._execution._stored import MANY_SAMPLES
from skfdr._model._projection import Projection, relative_norms
from skfdr._noise._completion import deflate
from skfdr._noise._residual_sketch import mean_squared_correlation, sketch_residuals
from skfdr._noise._shared import fit_shared_noise
from skfdr._noise._study import Study
from skfdr._odp._error_rates import odp_result
from skfdr._odp._learnt_ratio import learn_ratio
from skfdr._odp._null_share import (
    chance_inflation,
    is_enough,
    null_share,
    trusted_inflation,
)
from skfdr._odp._pooled_null import pooled_pvalues
from skfdr._odp._ties import find_ties
from skfdr._result import Result
from skfdr.procedures._pi0 import fit_pi0
from skfdr.resampling._resampler import Resampler

# With fewer residual degrees of freedom the bootstrap's heavy tails cost power.
_MIN_BOOTSTRAP_DF, _MIN_ONE_SAMPLE_DF = 8, 30
# Effects and correlation are learnt from about this many features at most.
_MAX_SAMPLED = 4000
_SKETCH_SIZE = 64
# More than the float32 rounding of a null score, so that ties count.
_TIE_TOLERANCE = 2e-4


def calibrated_odp(
    study: Study, null: str, n_resamples: int, pi0: str | float
) -> Result:
    if study.design.n_samples >= MANY_SAMPLES:
        # Resamples then differ little from each other, and are costly to draw.
        n_resamples = max(n_resamples // 4, min(n_resamples, 1000))
    scheme = _automatic_null(study) if null == "auto" else null
    resampler = Resampler(study.design, scheme, n_resamples, study.seed)
    ties = find_ties(study)
    norms = study.completed.norms * np.exp(-study.trend / 2)
    projection = replace(study.completed, norms=norms)
    sampled = study.sample(_MAX_SAMPLED)
    cleared, inflation, correlation = _without_factors(study, projection, sampled)
    inflation = trusted_inflation(projection, inflation)
    if pi0 == "auto":
        pi0 = null_share(projection, inflation, correlation)

    # Few residuals show the factors poorly, so the learnt effects follow them in part.
    projection = deflate(projection, inflation ** (1 / study.design.residual_df))
    statistic = learn_ratio(
        projection,
        study.hashes,
        sampled,
        cleared,
        study.design.null_df,
        correlation,
        ties.shrinkage,
    )
    scores = statistic.observed(projection)
    thresholds = scores - _TIE_TOLERANCE * (1 + np.abs(scores))

    # The features with an F-test p-value above 1/2 are a random half of the nulls. An
    # effect inflates a feature's norm, so the others would distort the null scores.
    pool = _pvalue_above(0.5, study)
    strata = [np.ones_like(pool)]
    if projection.is_discrete:
        # But in counts that half lacks the patterns that score high by chance.
        pool = _pvalue_above(0.01, study)
        # Nor should those patterns set the bar for the features that cannot have them.
        if 0.05 < ties.floored.mean() < 0.95:
            strata = [ties.floored, ~ties.floored]
    pvalues = np.empty(scores.size)
    for stratum in strata:
        if not is_enough(pool[stratum].sum(), stratum.sum()):
            pool = pool | stratum
        own = pool & stratum
        pvalues[stratum] = pooled_pvalues(
            study.features.keep(own),
            study.hashes[own],
            resampler,
            statistic.keep(own),
            thresholds[stratum],
        )
    return odp_result(scores, pvalues, fit_pi0(pvalues, pi0).pi0, pool.astype(float))


def _automatic_null(study: Study) -> str:
    # Only permutations keep the few values that a discrete feature's score can take.
    # With many samples the schemes agree, and this one is the fastest.
    if study.design.n_samples >= MANY_SAMPLES or study.completed.is_discrete:
        return "permutation"
    fewest = _MIN_BOOTSTRAP_DF if study.design.centred else _MIN_ONE_SAMPLE_DF
    return "rotation" if study.design.residual_df < fewest else "bootstrap"


def _pvalue_above(pvalue: float, study: Study) -> NDArray:
    """The features whose F-test p-value is larger."""
    halves = study.design.n_contrasts / 2, study.design.residual_df / 2
    return study.completed.explained < special.betaincinv(*halves, 1 - pvalue)


def _without_factors(
    study: Study, projection: Projection, sampled: NDArray
) -> tuple[NDArray, float, float]:
    """The sampled directions, the null's inflation and the mean squared correlation.

    A factor that happens to line up with y would look like a pattern of effects.
    """
    sketch = sketch_residuals(study.features.keep(sampled), study.design, _SKETCH_SIZE)
    # Whitened residuals hide the correlation that is left, but its errors show it.
    correlation = max(mean_squared_correlation(sketch), study.uncertainty / 2)
    directions = projection.directions[:, sampled]
    if not sampled.any():
        return directions, 1.0, correlation
    norms = relative_norms(projection.norms[sampled])
    shared = fit_shared_noise(directions * norms, sketch * norms, len(sketch))
    return shared.remainders / norms, chance_inflation(shared, len(sketch)), correlation
