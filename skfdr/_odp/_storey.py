"""The ODP of Storey, Dai and Leek (2005), sections 4 and 8.

The statistic is the paper's. So is the null under ``"raw_bootstrap"``; the others keep
each feature's sum of squares.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skfdr._model._projection import Projection
from skfdr._odp._error_rates import ODPTests, odp_tests
from skfdr._odp._plug_in_ratio import PlugInRatio
from skfdr._odp._raw_bootstrap import count_raw_scores
from skfdr._study._study import Study
from skfdr.procedures._empirical import pvalues_from_counts
from skfdr.procedures._pi0 import unguarded_pi0
from skfdr.resampling._null import NullScores
from skfdr.resampling._pvalues import run_tests
from skfdr.resampling._resampler import Resampler
from skfdr.scoring._score_func import Score

# More than the float32 rounding of a null score, so that ties count.
_TIE_TOLERANCE = 1e-5


def storey_odp(study: Study, scheme: str, n_resamples: int) -> ODPTests:
    resampler = Resampler(study.design, scheme, n_resamples, study.seed)
    null_weights = _null_weights(study)
    learnt, weights = study.completed, null_weights
    if study.min_effect:  # No direction may be favoured, so each counts both ways.
        mirrored = replace(learnt, directions=-learnt.directions)
        learnt, weights = (
            Projection.concatenate([learnt, mirrored]),
            np.tile(weights, 2),
        )
    statistic = PlugInRatio.of(learnt, study.design, weights)
    statistic = statistic.keep(np.arange(weights.size) < null_weights.size)
    scores = statistic.observed(study.completed)
    scores[study.projection.separated] = scores.max() + 1  # A perfect fit ranks first.
    thresholds = scores - _TIE_TOLERANCE * (1 + np.abs(scores))
    pool = null_weights > 0
    features, statistic = study.features.keep(pool), statistic.keep(pool)
    if resampler.scheme == "raw_bootstrap":
        projection = study.projection[pool]
        counts = count_raw_scores(
            features, projection, resampler, statistic, thresholds
        )
    else:
        counts = (
            NullScores(features, resampler, statistic).count(thresholds).exceedances
        )
    # The pool lacks the features of weight 0, so it never holds all that was observed.
    pvalues = pvalues_from_counts(counts, len(features) * resampler.n_resamples)
    tests = odp_tests(scores, pvalues)
    return ODPTests(tests, null_weights, "storey", scheme, np.zeros(scores.size))


def _null_weights(study: Study) -> NDArray:
    """Section 4.3: 1 for the estimated number of nulls, from the bottom of a rank test.

    Kruskal-Wallis p-values of small groups are coarse, which makes that number too
    large; that is harmless here. Other designs rank by the F-test.
    """
    design = study.design
    plain_groups = design.groups is not None and not design.is_adjusted
    plain_groups &= design.whitening is None and design.formula_columns is None
    tests = run_tests(study, Score.of("kruskal" if plain_groups else "f"))
    n_features = tests.scores.size
    n_null = round(n_features * np.clip(unguarded_pi0(tests.pvalues), 0.1, 1))
    # Rounding lets equal ranks tie, and the F statistic then decides.
    weakest_first = np.lexsort((study.completed.explained, -tests.log_pvalues.round(9)))
    weights = np.zeros(n_features)
    weights[weakest_first[:n_null]] = 1
    return weights
