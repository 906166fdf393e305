"""The steps from what the user gave to the study that a selector tests."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr._design._comparison import Comparison
from skfdr._design._samples import Samples, read_samples
from skfdr._execution._features import Features
from skfdr._execution._runner import Runner
from skfdr._gaps._evidence import gap_evidence
from skfdr._input._containers import with_row_names
from skfdr._input._finite import check_finite
from skfdr._input._matrix import (
    column_labels,
    feature_labels,
    read_matrix,
    record_columns,
)
from skfdr._input._provenance import normalised_on_controls
from skfdr._model._missing import (
    count_observed,
    observed_columns,
    warn_of_absent_classes,
)
from skfdr._model._projection import Projection
from skfdr._study._adjust import adjust
from skfdr._study._data import Data, project_features
from skfdr._study._joint_test import joint_test
from skfdr._study._min_effect import against_threshold
from skfdr._study._study import Study
from skfdr._study._subjects import common_whitening
from skfdr.scoring._method import Method


@dataclass(frozen=True)
class Table:
    """X, and what is known of its rows and of its columns."""

    matrix: Any
    samples: Samples
    labels: NDArray | None
    # scikit-learn's n_features_in_ and feature_names_in_.
    columns: dict[str, Any]
    # Whether a normalisation on control genes has fixed the zero.
    on_controls: bool


class Projected(NamedTuple):
    """The data of the features that can be tested, and what is known of all."""

    data: Data
    # All of X, before any units were averaged.
    rows: Features
    # Its effects are NaN where they are undefined, and 0 for a constant.
    whole: Projection
    observed_counts: dict[str, NDArray]


def read(X: Any, y: Any, design: Any, method: Method, **arguments: Any) -> Table:
    """``arguments`` are those of ``fit`` that have a value for each sample."""
    X = with_row_names(X)
    matrix, any_y = read_matrix(X), method.score.func is not None
    samples = read_samples(X, matrix.shape[0], y, design, any_y=any_y, **arguments)
    columns = record_columns(matrix if column_labels(X) is None else X)
    return Table(matrix, samples, feature_labels(X), columns, normalised_on_controls(X))


def prepare(
    table: Table, comparison: Comparison, method: Method, runner: Runner
) -> Projected:
    design, units = comparison.design, table.samples.units
    rows = Features.of(table.matrix, runner)
    features = rows if units is None else Features.of(units.average(rows), runner)
    whole = project_features(features, design)
    check_finite(~np.isnan(whole.norms), table.labels)
    data = Data(features, design, whole, comparison.y, comparison.target)
    if design.subjects is not None:
        design = design.whitened(common_whitening(data.keep(whole.testable)))
        whole = project_features(features, design)
        data = replace(data, design=design, projection=whole)
    testable = whole.testable
    if whole.is_complete:
        return Projected(data.keep(testable), rows, whole, {})

    counts = count_observed(features, design.groups)
    if method.missing == "ignore":
        warn_of_absent_classes(counts[comparison.compared], table.labels)
    if (fewest := method.score.fewest_per_class) > 1 and len(counts) > 1:
        testable &= (np.sum(counts >= fewest, axis=0) >= 2) | (whole.n_missing == 0)
    untested = (whole.norms > 0) & ~testable
    if untested.any() and design.subjects is None:
        data = replace(data, untested=data.keep(untested))
    if method.missing == "informative":
        gaps = gap_evidence(features, whole.means, comparison, table.samples)
        data = replace(data, gaps=gaps)
    columns = observed_columns(counts, comparison)
    return Projected(data.keep(testable), rows, whole, columns)


def learn(data: Data, method: Method, seed: int) -> tuple[Study, Study]:
    """The study that gives the effects, and the one whose evidence is tested."""
    study = adjust(data, method.noise, method.baseline, seed)
    if not method.score.is_linear:
        return study, study
    study = replace(study, prior=(prior := method.score.prior(study.noise)))
    joint = joint_test(study, method.score.prior)
    return study, against_threshold(joint, method.min_effect, prior)
