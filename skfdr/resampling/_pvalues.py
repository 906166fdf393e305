"""``null``: each feature's p-value, from theory or from pooled resamples."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from skfdr._study._study import Study
from skfdr.procedures._empirical import pvalues_from_counts
from skfdr.procedures._weighted import weighted_lfdr, weighted_pvalues
from skfdr.resampling._null import NullScores
from skfdr.resampling._resampler import Resampler
from skfdr.scoring._score_func import Score
from skfdr.scoring._statistic import Statistic


@dataclass(frozen=True)
class Tests:
    """Scores and p-values, with Pr(some null score reaches each) if resampled.

    ``strength`` ranks the features, if their scores are not comparable.
    """

    scores: NDArray
    pvalues: NDArray
    log_pvalues: NDArray
    positive_probability: NDArray | None = None
    strength: NDArray | None = None
    # Signed ones, if the test has them.
    zvalues: NDArray | None = None
    # Which features these are, if not those of a study.
    tested: NDArray | None = None
    # What side information gives each test, with mean 1.
    weights: NDArray | None = None
    # The study's own tests, if these hold the evidence of gaps too.
    of_values: "Tests | None" = None

    def weighted_pvalues(self, pi0: str | float) -> NDArray:
        """The p-values to find a tail rate from, with a known or an estimated pi0."""
        if self.weights is None:
            return self.pvalues
        return weighted_pvalues(self.pvalues, self.weights, pi0)

    def weighted_lfdr(self, lfdr: NDArray, pi0: str | float) -> NDArray:
        if self.weights is None:
            return lfdr
        return weighted_lfdr(lfdr, self.pvalues, self.weights, pi0)

    @staticmethod
    def resampled(scores: NDArray, p: NDArray, strength: NDArray | None) -> "Tests":
        with np.errstate(divide="ignore"):
            return Tests(scores, p, np.log(p), strength=strength)

    @staticmethod
    def from_pvalues(pvalues: NDArray) -> "Tests":
        """For p-values from elsewhere the score is -log10(p), which is kept finite."""
        with np.errstate(divide="ignore"):
            logs = np.log(pvalues)
        return Tests(np.minimum(np.abs(logs) / np.log(10), 324), pvalues, logs)


def run_tests(
    study: Study, score: Score, null: str = "theoretical", n_resamples: int = 0
) -> Tests:
    scores = score(study, resampled=null != "theoretical")
    comparable = study.projection.is_complete
    if null != "theoretical":
        pvalues, positive = pooled_pvalues(
            study,
            scores.statistic,
            scores.thresholds,
            Resampler(study.design, null, n_resamples, study.seed),
        )
        strength = None if comparable else scores.thresholds
        return Tests(scores.values, pvalues, np.log(pvalues), positive, strength)
    if scores.log_pvalues is None:
        raise ValueError(
            f"{score} gives no p-values, so it needs a "
            'resampled null: use null="permutation", in a selector that has it. '
            "If a function's values are p-values, return (-log(p), p) instead."
        )
    logs = scores.log_pvalues
    return Tests(scores.values, np.exp(logs), logs, None, None if comparable else -logs)


def pooled_pvalues(
    study: Study, statistic: Statistic, thresholds: NDArray, resampler: Resampler
) -> tuple[NDArray, NDArray]:
    """The share of null scores, and of resamples, that reach each threshold.

    The null scores of all features are pooled (Storey, Dai and Leek, equation 10).
    """
    null = NullScores(study.features, resampler, statistic)
    counts = null.count(thresholds)
    n_resamples = resampler.n_resamples
    reached = n_resamples - np.sort(counts.maxima).searchsorted(thresholds)
    share = partial(pvalues_from_counts, exhaustive=resampler.exhaustive)
    return share(counts.exceedances, null.size), share(reached, n_resamples)
