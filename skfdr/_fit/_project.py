"""From all of X to the data of the features that can be tested."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr._design._comparison import Comparison
from skfdr._execution._features import Features
from skfdr._execution._runner import Runner
from skfdr._fit._read import Table
from skfdr._input._finite import check_finite
from skfdr._model._missing import (
    count_observed,
    observed_columns,
    warn_of_absent_classes,
)
from skfdr._study._data import Data, project_features
from skfdr._study._subjects import common_whitening
from skfdr.scoring._score_func import Method, fewest_per_class


class Projected(NamedTuple):
    """The data, and what a fit reports on the features outside them."""

    data: Data
    # All of X, before any units were averaged.
    rows: Features
    # The effects of all features: NaN where they are undefined, 0 for a constant.
    effects: NDArray
    observed_counts: dict[str, NDArray]


def project(
    table: Table, comparison: Comparison, method: Method, runner: Runner
) -> Projected:
    design, units = comparison.design, table.samples.units
    rows = Features.of(table.matrix, runner)
    features = rows if units is None else Features.of(units.average(rows), runner)
    projection = project_features(features, design)
    check_finite(~np.isnan(projection.norms), table.labels)
    data = Data(features, design, projection, comparison.y, comparison.target)
    if design.subjects is not None:
        design = design.whitened(common_whitening(data.keep(projection.testable)))
        projection = project_features(features, design)
        data = replace(data, design=design, projection=projection)
    testable = projection.testable
    if projection.is_complete:
        return Projected(data.keep(testable), rows, projection.effects, {})

    counts = count_observed(features, design.groups)
    warn_of_absent_classes(counts[comparison.compared], projection, table.labels)
    if (fewest := fewest_per_class(method.score_func)) > 1 and len(counts) > 1:
        testable &= (np.sum(counts >= fewest, axis=0) >= 2) | (
            projection.n_missing == 0
        )
    untested = (projection.norms > 0) & ~testable
    if untested.any() and design.subjects is None:
        data = replace(data, untested=data.keep(untested))
    columns = observed_columns(counts, comparison)
    return Projected(data.keep(testable), rows, projection.effects, columns)
