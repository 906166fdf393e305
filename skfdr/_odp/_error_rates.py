"""What both ODPs report, and the test that stands in for them on few features."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skfdr._result import Result
from skfdr._study._study import Study
from skfdr.procedures._qvalues import qvalues_given
from skfdr.resampling._pvalues import Tests, run_tests


def odp_tests(
    scores: NDArray, pvalues: NDArray, weights: NDArray, null: str, pi0: str | float
) -> Tests:
    """``pi0`` is a number, or the name of a way to estimate it."""
    found = Result({"null_weights_": weights}, {"pi0_": pi0}, null=null)
    # A feature's own test, or its ties, can put its p-value out of the scores' order.
    found.strength = -_n_called(scores, pvalues)
    return Tests.resampled(scores, pvalues, found)


def simple_tests(study: Study) -> Tests:
    """The F-test and the Benjamini-Hochberg rule, scored by log likelihood ratio."""
    scores = -study.design.null_df / 2 * np.log(study.completed.unexplained)
    pvalues = run_tests(study, "f").pvalues
    return odp_tests(scores, pvalues, np.ones(scores.size), "theoretical", 1.0)


def odp_error_rates(tests: Tests, pi0: float) -> Result:
    """Section 8, step 3: the error rates of a cut-off at each score."""
    result = tests.found
    assert result is not None
    assert tests.strength is not None
    pvalues, n_called = tests.weighted_pvalues(result.overall["pi0_"]), -tests.strength
    if tests.weights is not None:
        n_called = _n_called(tests.scores, pvalues)
    false_positives = np.minimum(pi0 * pvalues.size * pvalues, n_called)
    rates = {
        "qvalues_": qvalues_given(pvalues, pi0),
        "expected_false_positives_": false_positives,
        "expected_true_positives_": n_called - false_positives,
    }
    return replace(
        result,
        per_feature=result.per_feature | rates,
        overall=result.overall | {"pi0_": pi0},
    )


def _n_called(scores: NDArray, pvalues: NDArray) -> NDArray:
    n_called, best_first = np.empty(scores.size), np.lexsort((-scores, pvalues))
    ordered = np.array([scores, pvalues])[:, best_first]
    last_tied = np.flatnonzero(
        np.r_[np.any(ordered[:, 1:] != ordered[:, :-1], axis=0), True]
    )
    n_called[best_first] = 1 + last_tied[last_tied.searchsorted(np.arange(scores.size))]
    return n_called
