"""The first step of a fit: what the user gave, checked and typed."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from skfdr._design._samples import Samples, read_samples
from skfdr._input._containers import with_row_names
from skfdr._input._matrix import (
    column_labels,
    feature_labels,
    read_matrix,
    record_columns,
)
from skfdr._input._provenance import normalised_on_controls
from skfdr.scoring._score_func import Method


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


def read(X: Any, y: Any, design: Any, method: Method, **arguments: Any) -> Table:
    """``arguments`` are those of ``fit`` that have a value for each sample."""
    X = with_row_names(X)
    matrix, any_y = read_matrix(X), callable(method.score_func)
    samples = read_samples(X, matrix.shape[0], y, design, any_y=any_y, **arguments)
    columns = record_columns(matrix if column_labels(X) is None else X)
    return Table(matrix, samples, feature_labels(X), columns, normalised_on_controls(X))
