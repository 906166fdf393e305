"""Features first, and then the tests within them (Benjamini and Bogomolov 2014).

An array of tests has a row for each feature and a column for each contrast. NaN marks
a test that was not made, which does not count.
"""

import numpy as np

from skfdr.procedures._adjust import adjust_pvalues
from skfdr.procedures._validation import Floats


def weighted_logs(log_pvalues: Floats, weights: Floats) -> Floats:
    """log(p / weight), with the weights scaled so that the mean feature has 1.

    As in a single fit, a p-value above 1/2 cannot gain.
    """
    made = ~np.isnan(log_pvalues)
    if not made.any() or np.all(weights == 1):
        return log_pvalues
    counts = made.sum(axis=1)
    means = np.sum(weights, axis=1, where=made)[counts > 0] / counts[counts > 0]
    least = np.where(log_pvalues > np.log(0.5), log_pvalues, -np.inf)
    return np.clip(log_pvalues - np.log(weights / means.mean()), least, 0)


def log_simes(log_pvalues: Floats) -> Floats:
    """The logarithm of each feature's p-value for having any effect (Simes 1986)."""
    return np.fmin.reduce(_over_shares(np.sort(log_pvalues, axis=1)), axis=1)


def stagewise_qvalues(log_pvalues: Floats) -> Floats:
    """The smallest alpha at which each test is called.

    Benjamini and Hochberg's rule at alpha selects R of the m features by their Simes
    p-values. The same rule at alpha R / m then calls tests within each of those. A
    feature is selected just if it has a call, so its q-value is the least in its row.
    """
    order = np.argsort(log_pvalues, axis=1)
    ratios = _over_shares(np.take_along_axis(log_pvalues, order, axis=1))
    within = np.exp(np.fmin.accumulate(ratios[:, ::-1], axis=1)[:, ::-1])
    simes = within[:, :1]
    features = adjust_pvalues(simes[:, 0])[:, None]
    # R reaches r at entries[r - 1]. A larger r needs a larger alpha for that, and a
    # smaller one within the feature, so the least alpha is where the two needs cross.
    entries = np.sort(features[~np.isnan(features)])
    m = entries.size
    r = np.searchsorted(entries * np.arange(1, m + 1) / m, within)
    least = np.where(r > 0, within * m / r.clip(1), 1)
    least = np.minimum(least, np.append(entries, 1)[r])
    # Rounding must not part a feature from its best test.
    least = np.where(within == simes, features, np.maximum(least, features))
    qvalues = np.empty_like(least)
    np.put_along_axis(qvalues, order, np.where(np.isnan(within), np.nan, least), axis=1)
    return qvalues


def _over_shares(ordered: Floats) -> Floats:
    """log(p k / i), for the i-th smallest of a feature's k p-values."""
    counts = np.sum(~np.isnan(ordered), axis=1, keepdims=True).clip(1)
    return ordered + (np.log(counts) - np.log(np.arange(1, ordered.shape[1] + 1)))
