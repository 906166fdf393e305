"""From all of X to the study of the features that can be tested."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr._design._comparison import Comparison
from skfdr._execution._features import Features
from skfdr._input._finite import check_finite
from skfdr._model._missing import (
    count_observed,
    observed_columns,
    warn_of_absent_classes,
)
from skfdr._noise._study import Study, project_features


class Testable(NamedTuple):
    """A study, and what a fit reports on the features outside it."""

    study: Study
    # The effects of all features: NaN where they are undefined, 0 for a constant.
    effects: NDArray
    observed_counts: dict[str, NDArray]


def find_testable(
    features: Features,
    labels: NDArray | None,
    comparison: Comparison,
    seed: int,
    fewest_per_class: int,
) -> Testable:
    design = comparison.design
    projection = project_features(features, design)
    check_finite(~np.isnan(projection.norms), labels)
    everything = Study(
        features, projection, design, comparison.y, seed, target=comparison.target
    )
    testable = projection.testable
    if projection.is_complete:
        return Testable(everything.keep(testable), projection.effects, {})

    counts = count_observed(features, design.groups)
    warn_of_absent_classes(counts[comparison.compared], projection, labels)
    if fewest_per_class > 1 and design.groups is not None:
        enough = np.sum(counts >= fewest_per_class, axis=0) >= 2
        testable &= enough | (projection.n_missing == 0)
    untested = (projection.norms > 0) & ~testable
    study = replace(
        everything.keep(testable),
        untested=everything.keep(untested) if untested.any() else None,
    )
    return Testable(study, projection.effects, observed_columns(counts, comparison))
