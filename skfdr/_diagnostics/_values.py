"""Warnings for values of X that are not what a linear model takes them for."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from skfdr._diagnostics._mixtures import check_mixtures
from skfdr._execution._features import Features, evenly_spaced
from skfdr._execution._stored import MANY_SAMPLES, is_tall_sparse
from skfdr._execution._tiles import as_dense
from skfdr._messages import first_few
from skfdr._seed import arbitrary_columns
from skfdr._study._data import Data
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.scoring._score_func import Score

# Fewer features show nothing plainly.
_MIN_FEATURES = 30
# Genotypes, copy numbers and ratings stay below this.
_LARGE_COUNT = 8
# No measured value lies this many standard deviations below the lowest of the others.
_GAP = 10


def check_values(rows: Features, data: Data, score: Score) -> bool:
    """Whether X holds raw counts; ``rows`` is X before any units were averaged."""
    sample, is_tall = data.sample, data.design.n_samples >= MANY_SAMPLES
    if len(sample.features) < _MIN_FEATURES:
        return False
    values = given = _some_rows(sample.features) if is_tall else sample.few.values
    if rows.X is not data.features.X:
        given = _some_rows(rows.keep(data.features.columns).keep(sample.chosen))
    # A score function may be made for counts.
    if are_counts := not score.func and _are_counts(given):
        warn(
            "X looks like raw counts, whose noise and overall level differ so much "
            "that this test will miss most effects and may find false ones. For "
            "sequencing reads, put skfdr.CountNormalizer before the selector. For "
            "other counts, as of words, give ODPSelector each row's shares: "
            'sklearn.preprocessing.normalize(X, "l1"). For intensities, take '
            "logarithms.",
            InputWarning,
        )
    if score.compares_means and _has_zeros_for_missing(given):
        warn(
            "X seems to hold 0 for a value that was not measured: its zeros lie far "
            "below all its other values. A test takes them for huge changes, and "
            "misses the real ones. Make them NaN, as by np.where(X == 0, np.nan, X).",
            InputWarning,
        )
    is_explained = not is_tall and _warns_of_constant_class(values, data)
    if not (is_explained or _warns_of_repeated_rows(data)):
        if is_tall and not is_tall_sparse(data.features.X):
            values = sample.values
        check_mixtures(values, data.design)
    return are_counts


def _some_rows(features: Features) -> NDArray:
    """The values; of very many samples, only some."""
    if (n_rows := features.X.shape[0]) >= MANY_SAMPLES:
        rows = evenly_spaced(n_rows, 200)
        if is_tall_sparse(features.X) and features.X.format == "csr":
            return replace(features, X=features.X[rows]).dense()
        return replace(features, rows=rows).dense()
    return features.dense()


def _are_counts(values: NDArray) -> bool:
    if np.fmin.reduce(values, axis=None) < 0:
        return False
    largest = np.fmax.reduce(values, axis=None)
    if not _LARGE_COUNT <= largest < 1e15:
        return False
    values = values[:, np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)]
    if values.shape[1] < _MIN_FEATURES:
        return False
    means, spreads = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    ranks = stats.rankdata([means, spreads], axis=1)
    follows_mean = np.ptp(ranks, axis=1).all() and np.corrcoef(ranks)[0, 1] > 0.8
    low, high = np.quantile(means, [0.1, 0.9])
    if np.any(values % 1 > 0):  # Estimated counts, or counts per million.
        # In mixed units a spread follows its mean too, but stays a small share of it.
        variations = spreads / means
        falls = np.median(variations[means <= low]) > 1.5 * np.median(
            variations[means >= high]
        )
        is_wide = means.size >= 100 and largest > 300 and high > 10 * low
        return bool(follows_mean and is_wide and (falls or np.median(variations) > 0.2))
    dispersion = np.median(spreads**2 / means)
    # Counts either thin out towards their largest or are Poisson. Percentages do not,
    # nor do pixels, many of which reach the same ceiling.
    has_ceiling = np.mean(np.fmax.reduce(values, axis=0) > 0.9 * largest) > 0.25
    if has_ceiling or (50 < largest <= 100 and np.mean(values > largest / 2) > 0.01):
        return bool(0.8 < dispersion < 1.25)
    skewness = np.nanmean(((values - means) / spreads) ** 3)
    is_poisson = dispersion < 1.5 and np.mean(values == largest) < 0.01
    return bool(dispersion > 0.5 and (is_poisson or skewness > 0.25 or follows_mean))


def _has_zeros_for_missing(values: NDArray) -> bool:
    is_zero = values == 0
    # In single cells most values are zeros, and those are measured.
    if not 0.005 < is_zero.mean() < 0.7 or np.fmin.reduce(values, axis=None) < 0:
        return False
    measured = np.where(is_zero, np.nan, values)
    measured = measured[:, np.sum(measured > 0, axis=0) > 1]
    if measured.size == 0:
        return False
    measured /= np.nanmax(measured)
    low, middle, high = np.nanquantile(measured, [0.01, 0.5, 0.99])
    # Small counts have a gap above 0 too, but pile up at the value of a single read.
    is_piled_up = 4 * (middle - low) < high - middle
    spread = np.median(np.nanstd(measured, axis=0))
    return bool(0 < _GAP * spread < low and not is_piled_up)


def _warns_of_constant_class(values: NDArray, data: Data) -> bool:
    groups = data.design.groups
    if groups is None or data.y is None or data.design.blocks is not None:
        return False
    values = values - np.fmin.reduce(values, axis=0)
    size = np.fmax.reduce(values, axis=0)
    replicated = np.flatnonzero(np.bincount(groups) > 1)
    shares = np.array(
        [
            np.mean(np.fmax.reduce(rows) - np.fmin.reduce(rows) <= 1e-9 * size)
            for rows in (values[groups == group] for group in replicated)
        ]
    )
    if shares.size < 2 or shares.max() < 0.95 or shares.min() > 0.2:
        return False
    label = data.y[groups == replicated[shares.argmax()]][:1]
    warn(
        f"Class {first_few(label)} has no variation, as when each sample is divided by "
        "its own control. Its samples then add no information, and the error rate is "
        "above alpha. Pass the values before that division, with the pairs as blocks=, "
        'or only the log ratios, with design="one_sample".',
        InputWarning,
    )
    return True


def _warns_of_repeated_rows(data: Data) -> bool:
    X, few = data.features.X, data.sample.few
    if is_tall_sparse(X) and data.projection.is_complete:
        # Only the rows that agree in a few features are read in all of them.
        sums = few.features.X @ arbitrary_columns(len(few.features), 1)[:, 0]
        _, places, counts = np.unique(sums, return_inverse=True, return_counts=True)
        alike = np.flatnonzero(counts[places] > 1)
        for rows in np.array_split(alike, 1 + alike.size // 2000):  # Each is a copy.
            sums[rows] = X[rows] @ arbitrary_columns(X.shape[1], 1)[:, 0]
    else:  # Each sum is taken row by row, so equal rows give exactly equal sums.
        X = np.where(np.isnan(few.values), 0, few.values)
        sums = (X * arbitrary_columns(X.shape[1], 1)[:, 0]).sum(axis=1)
    order = np.argsort(sums, kind="stable")
    equal = np.flatnonzero(sums[order[1:]] == sums[order[:-1]])
    if equal.size == 0:
        return False
    later = np.sort(order[equal + 1])
    # Rows of common values, such as the zeros of sparse data, can agree by chance.
    shown = as_dense(X[later[:200]])
    usual = np.median(as_dense(X[evenly_spaced(X.shape[0], 200)]), axis=0)
    same = np.sum(shown != usual, axis=1) >= _MIN_FEATURES / 2
    same &= np.ptp(shown, axis=1) > 0
    if same.any():
        warn(
            "Some rows of X repeat other rows (see positions "
            f"{first_few(later[:200][same])}). Copies and technical replicates "
            "are not independent samples, and put the error rate far above alpha. "
            "Drop them, or name each row's sample in units=.",
            InputWarning,
        )
    return bool(same.any())
