"""A warning for rows that were made from other rows, as by oversampling."""

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._model._projection import squared_length
from skfdr._seed import arbitrary_columns
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

_MAX_ROWS, _MAX_SEARCHED = 160, 5000
# A row that adds less than this share of what a later row adds is made of earlier ones.
_NOTHING = 1e-3
# Fewer such rows than this share barely change the degrees of freedom.
_MAX_SHARE = 0.05


def check_mixtures(values: NDArray, design: Design) -> None:
    """``values`` are a few hundred features, of all the samples or of some."""
    values = values[-_MAX_SEARCHED:]
    values = values - values[-1]
    sizes = np.abs(values).max(axis=0)  # NaN for a feature with gaps.
    values = values[:, sizes > 0] / sizes[sizes > 0]
    values = values[_some_rows(values)]
    # Rows of features that are mostly one value are combinations of others by chance.
    ordered, half = np.sort(values, axis=0), (len(values) + 1) // 2
    values = values[:, ~np.any(ordered[half:] == ordered[:-half], axis=0)]
    if (n_rows := min(values.shape)) < 4:
        return
    n_mixed = _count_mixtures(values[:n_rows])
    # What the null model fits may already have been subtracted.
    n_mixed -= design.n_samples - design.null_df - design.centred
    if n_mixed > max(_MAX_SHARE * n_rows, 1):
        warn(
            "Some rows of X are combinations of other rows, as after SMOTE. They are "
            "not independent samples, and put the error rate far above alpha. Fit the "
            "selector on the measured rows, and oversample after it. If you subtracted "
            "the means of batches or subjects from X, pass those as blocks=.",
            InputWarning,
        )


def _some_rows(differences: NDArray) -> NDArray:
    """In an arbitrary order: those nearest the last row, and some from afar.

    Oversampling puts its rows last, and a mixture lies near its parts.
    """
    rows = np.argsort(squared_length(differences.T), kind="stable")
    size = max(min(_MAX_ROWS, differences.shape[1]), 4)
    if rows.size > size:
        rows = np.r_[rows[: size - size // 4], rows[-(size // 4) :]]
    return rows[arbitrary_columns(rows.size, 1)[:, 0].argsort()]


def _count_mixtures(rows: NDArray) -> int:
    """The rows that add nothing to those before them, although a later one does.

    A low rank alone proves nothing. But if it is due to the features, as in smooth
    spectra, then rows in an arbitrary order each add to it until it is reached.
    """
    rows = rows[1:] - rows[0]
    added = np.abs(np.diag(np.linalg.qr(rows.T, mode="r")))
    shares = added / np.linalg.norm(rows, axis=1).clip(1e-300)
    # By length and by share, so that neither an outlier nor a distant class misleads.
    both = np.array([added, shares])
    later = np.maximum.accumulate(both[:, ::-1], axis=1)[:, ::-1]
    # Spectra that lie on a curve gain from a rare distant row, but not from many.
    many = np.quantile(both[:, len(rows) // 2 :], 0.85, axis=1, keepdims=True)
    later = np.minimum(later, many)
    return int(np.sum(np.all(both < _NOTHING * later, axis=0) & (later[1] > _NOTHING)))
