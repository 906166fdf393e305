"""What both ODPs report, and the test that stands in for them on few features."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skfdr._noise._study import Study
from skfdr._result import Result
from skfdr.procedures._qvalues import qvalues_given
from skfdr.resampling._pvalues import run_tests


def simple_procedure(study: Study) -> Result:
    """The F-test and the Benjamini-Hochberg rule, scored by log likelihood ratio."""
    scores = -study.design.null_df / 2 * np.log(study.completed.unexplained)
    result = odp_result(
        scores, run_tests(study, "f").pvalues, 1.0, np.ones(scores.size)
    )
    return replace(result, null="theoretical")


def odp_result(
    scores: NDArray, pvalues: NDArray, pi0: float, null_weights: NDArray
) -> Result:
    """Section 8, step 3: the error rates of a cut-off at each score."""
    # A feature's own test, or its ties, can put its p-value out of the scores' order.
    n_called, best_first = np.empty(scores.size), np.lexsort((-scores, pvalues))
    ordered = np.array([scores, pvalues])[:, best_first]
    last_tied = np.flatnonzero(
        np.r_[np.any(ordered[:, 1:] != ordered[:, :-1], axis=0), True]
    )
    n_called[best_first] = 1 + last_tied[last_tied.searchsorted(np.arange(scores.size))]
    false_positives = np.minimum(pi0 * scores.size * pvalues, n_called)
    return Result(
        {
            "scores_": scores,
            "pvalues_": pvalues,
            "qvalues_": qvalues_given(pvalues, pi0),
            "null_weights_": null_weights,
            "expected_false_positives_": false_positives,
            "expected_true_positives_": n_called - false_positives,
        },
        {"pi0_": pi0, "_pvalue_floors": None},
        strength=-n_called,
    )
