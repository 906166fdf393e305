"""What both ODPs report, and the test that stands in for them on few features."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr._study._study import Study
from skfdr.procedures._qvalues import qvalues_given
from skfdr.resampling._pvalues import Tests, run_tests
from skfdr.scoring._score_func import Score


class ODPTests(NamedTuple):
    tests: Tests
    null_weights: NDArray
    # The names of the score and of the null that were used.
    score: str
    null: str
    # What each feature's own test allows, however few features seem null.
    least_pvalues: NDArray


def odp_tests(scores: NDArray, pvalues: NDArray) -> Tests:
    """A feature's own test, or its ties, can put p out of the scores' order."""
    return Tests.resampled(scores, pvalues, -_n_called(scores, pvalues))


def simple_tests(study: Study) -> ODPTests:
    """The F-test, scored by log likelihood ratio."""
    scores = -study.design.null_df / 2 * np.log(study.completed.unexplained)
    tests = odp_tests(scores, run_tests(study, Score.of("f")).pvalues)
    return ODPTests(tests, np.ones(scores.size), "f", "theoretical", 0 * scores)


def odp_error_rates(
    tests: Tests, method: str | float, pi0: float, least: NDArray
) -> dict[str, NDArray]:
    """Section 8, step 3: the error rates of a cut-off at each score.

    ``method`` is what gave ``pi0``, and no q-value falls below ``least``.
    """
    assert tests.strength is not None
    pvalues, n_called = tests.weighted_pvalues(method), -tests.strength
    if tests.weights is not None:
        n_called, least = _n_called(tests.scores, pvalues), least / tests.weights
    false_positives = np.minimum(pi0 * pvalues.size * pvalues, n_called)
    return {
        "qvalues_": np.maximum(qvalues_given(pvalues, pi0), np.minimum(least, 1)),
        "expected_false_positives_": false_positives,
        "expected_true_positives_": n_called - false_positives,
    }


def _n_called(scores: NDArray, pvalues: NDArray) -> NDArray:
    n_called, best_first = np.empty(scores.size), np.lexsort((-scores, pvalues))
    ordered = np.array([scores, pvalues])[:, best_first]
    last_tied = np.flatnonzero(
        np.r_[np.any(ordered[:, 1:] != ordered[:, :-1], axis=0), True]
    )
    n_called[best_first] = 1 + last_tied[last_tied.searchsorted(np.arange(scores.size))]
    return n_called
