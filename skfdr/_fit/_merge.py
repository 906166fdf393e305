"""``missing="informative"``: one p-value from a feature's values and its gaps."""

import numpy as np
from numpy.typing import NDArray

from skfdr._fit._report import spread
from skfdr._study._study import Study
from skfdr.resampling._pvalues import Tests


def merge_gaps(tests: Tests, study: Study) -> Tests:
    """Over the features that have either test.

    Given where its gaps lie, a null feature's test of the values is still valid. So the
    two are independent, and Šidák's rule corrects the smaller p-value for the choice.
    """
    if (gaps := study.data.gaps) is None:
        return tests
    measured, has_gaps = study.features.columns, ~np.isnan(gaps.pvalues)
    tested = measured | has_gaps

    def widened(values: NDArray, fill: float) -> NDArray:
        return spread(values, measured, fill)[tested]

    logs, pvalues = widened(tests.log_pvalues, 0), widened(tests.pvalues, 1)
    either, own = has_gaps[tested], gaps.pvalues[has_gaps]
    least = np.minimum(pvalues[either], own)
    logs[either] = np.minimum(logs[either], np.log(own)) + np.log(2 - least)
    pvalues[either] = least * (2 - least)
    strength = tests.scores if tests.strength is None else tests.strength
    ranks = 1.0 + np.lexsort((-widened(strength, -np.inf), logs)).argsort()
    scores = widened(tests.scores, tests.scores.min(initial=0))
    return Tests(scores, pvalues, logs, strength=-ranks, tested=tested, of_values=tests)


def on_merged(values: NDArray, tests: Tests, study: Study) -> NDArray:
    """What is known of the tests of the values, with 0 for the other features."""
    if tests.of_values is None:
        return values
    return spread(values, study.features.columns, 0)[tests.tested]
