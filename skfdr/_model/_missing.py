"""Which samples each feature has, and what that leaves to test."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._design._comparison import Comparison
from skfdr._execution._features import Features
from skfdr._execution._tiles import dense_tiles
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning


def count_observed(features: Features, groups: NDArray | None) -> NDArray:
    """Each feature's observed values in each class; one row if there are no classes."""
    codes = np.zeros(features.X.shape[0], dtype=int) if groups is None else groups
    members = (codes == np.arange(codes.max() + 1)[:, None]).astype(float)
    counts, seen = zip(*features.map(partial(_count_chunk, members)), strict=True)
    blank = np.flatnonzero(~np.any(seen, axis=0))
    if blank.size and len(features) > 1:
        raise ValueError(
            f"X contains NaN in all {len(features)} features, as the samples at "
            f"positions {first_few(blank)} are blank. Drop those rows, and theirs in "
            "y. If you gave units=, the positions count the sorted units."
        )
    return np.hstack(counts).astype(np.int64)


def observed_columns(counts: NDArray, comparison: Comparison) -> dict[str, NDArray]:
    """The counts as columns of a summary."""
    columns = {"n_observed": counts.sum(axis=0)}
    if comparison.classes is not None:
        names = (f"n_observed_{label}" for label in comparison.classes)
        columns.update(zip(names, counts, strict=True))
    return columns


def warn_of_absent_classes(counts: NDArray, labels: NDArray | None) -> None:
    if n_lacked := (lacked := counts.any(axis=0) & ~counts.all(axis=0)).sum():
        best = np.argsort(-counts.sum(axis=0) * lacked, kind="stable")[:n_lacked]
        warn(
            f"{n_lacked} features have no value in some class "
            f"({first_few(best if labels is None else labels[best])}), which their "
            "tests leave out. That may be the strongest effect of all. To count gaps "
            'as evidence in a comparison of classes, use missing="informative" in '
            "ODPSelector, BHSelector or QValueEstimator. Or find these features by the "
            "n_observed columns of summary().",
            InputWarning,
        )


def _count_chunk(members: NDArray, chunk: Any, _: slice) -> tuple[NDArray, NDArray]:
    counts, seen = [], np.zeros(chunk.shape[0], dtype=bool)
    for _, values in dense_tiles(chunk):
        observed = ~np.isnan(values)
        counts.append(members @ observed)
        seen |= observed.any(axis=1)
    return np.hstack(counts), seen
