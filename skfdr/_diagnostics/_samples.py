"""Warnings for samples, or classes, that spoil the test of all the others."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._design._comparison import Comparison
from skfdr._messages import first_few
from skfdr._study._data import Data
from skfdr._study._noise import Noise
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

# Fewer features cannot show what is wrong with a sample or a class.
ENOUGH_FEATURES = 100
# Among more samples than this, one wrong label costs little.
_FEW_SAMPLES = 40
# A sample is named at this many times the typical noise, if it also adds this share to
# the pooled variance.
_NOISY, _ADDED_VARIANCE = 2.0, 0.2
# The classes must lie this many deviations from their midpoint to judge a sample.
_CLEAR = 4.0
# A feature is far quieter in some classes past this p-value and ratio of variances.
_RARE, _QUIETER, _MAX_QUIETER_SHARE = 0.001, 4.0, 0.03


def check_samples(learnt: Noise, names: NDArray) -> None:
    data = learnt.data
    if len(data.sample.features) < ENOUGH_FEATURES:
        return
    design, groups = data.design, data.design.groups
    known = ~np.isnan(data.sample.row_noise)
    noise, usual = np.fmax(data.sample.row_noise, 0), np.ones(known.size)
    for group in () if groups is None else np.unique(groups[known]):
        usual[groups == group] = max(np.median(noise[known & (groups == group)]), 1)
    usual = np.fmax(usual, learnt.levels / np.median(learnt.levels))
    added = (noise**2 - usual**2) / design.residual_df
    if (noisy := (noise > _NOISY * usual) & (added > _ADDED_VARIANCE)).any():
        warn(
            f"The samples {first_few(names[noisy])} are up to {noise.max():.2g} times "
            "as noisy as the typical one, which hides real effects. If their records "
            "show a fault, such as a shallow library or a wrong label, drop them.",
            InputWarning,
        )
    elif groups is not None and design.n_samples <= _FEW_SAMPLES:
        _check_labels(data, groups, names)


def _check_labels(data: Data, groups: NDArray, names: NDArray) -> None:
    # A covariate that goes with the classes moves each sample by another amount.
    tested = data.design.contrast_basis
    if any(np.ptp(tested[groups == k], axis=0).max() > 1e-9 for k in np.unique(groups)):
        return
    residuals = data.sample.residuals
    products, misplaced = residuals @ residuals.T, np.zeros(groups.size, dtype=bool)
    for pair in combinations(np.flatnonzero(np.bincount(groups) > 2), 2):
        members = np.flatnonzero(np.isin(groups, pair))
        is_first = groups[members] == pair[0]
        misplaced[members] |= _misplaced(
            products[np.ix_(members, members)], is_first, residuals.shape[1]
        )
    if misplaced.any():
        warn(
            f"The samples {first_few(names[misplaced])} lie with another class, from "
            "which the rest of their own is clearly apart. A wrong label hides "
            "real effects. Check their records, and correct or drop them.",
            InputWarning,
        )


def _misplaced(products: NDArray, is_first: NDArray, n_features: int) -> NDArray:
    trusted = _margins(products, is_first, np.ones_like(is_first))
    trusted = trusted > 0 if np.sum(trusted <= 0) > 1 else trusted > trusted.min()
    # One wrong label or one swap. More suspects are a cluster that ignores the classes.
    if max(np.sum(~trusted & is_first), np.sum(~trusted & ~is_first)) > 1:
        return np.zeros_like(is_first)
    margins = _margins(products, is_first, trusted)
    # A few margins can agree by chance, more closely than a product is measured.
    least_error = np.diag(products).mean() / np.sqrt(n_features)
    usual, spread = margins[trusted].mean(), margins[trusted].std(ddof=1)
    return (margins < -usual / 2) & (usual > _CLEAR * max(spread, least_error))


def _margins(products: NDArray, is_first: NDArray, trusted: NDArray) -> NDArray:
    """How much nearer each sample is to the true mean of its class than to the other.

    No sample's product with itself enters, so its own noise pulls it to neither.
    """
    members = np.array([trusted & is_first, trusted & ~is_first], dtype=float)
    others = members.sum(axis=1, keepdims=True) - members
    means = (members @ products - members * np.diag(products)) / others
    lengths = np.sum(members * means, axis=1) / members.sum(axis=1)
    nearer_first = means[0] - means[1] - (lengths[0] - lengths[1]) / 2
    return np.where(is_first, nearer_first, -nearer_first)


def check_borrowed_noise(data: Data, comparison: Comparison) -> None:
    """A contrast measures the noise in all the classes, as if it were the same."""
    design, groups = data.design, data.design.groups
    if groups is None or len(data.sample.features) < ENOUGH_FEATURES:
        return
    inside = np.isin(groups, np.arange(groups.max() + 1)[comparison.compared])
    if inside.all():
        return
    values, squares = data.sample.values, data.sample.directions**2
    df_shares = ~np.isnan(values) * (1 - design.leverages)[:, None]
    df = np.array([df_shares[rows].sum(axis=0) for rows in (inside, ~inside)]).clip(
        1e-3
    )
    own, others = np.array([squares[r].sum(axis=0) for r in (inside, ~inside)]) / df
    # A level for each class allows for what all the features share.
    ratios = own / others.clip(1e-300)
    ratios /= max(np.median(ratios), 1e-300)
    quieter = (ratios > _QUIETER) & (special.fdtrc(*df, ratios) < _RARE)
    if quieter.mean() > _MAX_QUIETER_SHARE:
        warn(
            f"About {quieter.mean():.0%} of the features vary far less in the classes "
            "outside the contrast, as when a tissue lacks a gene. Their noise is then "
            "understated, and the error rate is above alpha. Fit only the samples of "
            "the classes that are compared.",
            InputWarning,
        )
