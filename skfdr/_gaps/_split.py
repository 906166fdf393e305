"""How a feature's values are split between two sets of samples, and how by chance.

Under the null hypothesis, the odds that a sample has a feature are the feature's own
times the sample's depth (Rasch's model). Given the number of samples that have it, the
feature's own odds cancel, and the split has an exact distribution.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

# A shallow run loses dim features first, so depths are learnt in bands of the level.
_MAX_BANDS, _MIN_BAND = 10, 100
LEAST_PVALUE = 1e-300


class Split(NamedTuple):
    """The first three arrays are over the features, and the others over their cells."""

    pvalues: NDArray
    # Positive if the first set has more of the values than its depth explains.
    signs: NDArray
    # The features of a cell have as many values, and a like level.
    cells: NDArray
    # The p-value of each split that they could have had, and its probability.
    outcomes: NDArray
    chances: NDArray


def split_test(
    seen: NDArray, levels: NDArray, first: NDArray, adjusted: NDArray
) -> Split:
    """The exact test of the samples in the mask ``first`` against the others.

    ``seen`` has a column for each feature, and ``levels`` are the ranks of their means.
    ``adjusted`` is what the covariates and blocks leave of ``first``.
    """
    n, counts, own = len(seen), seen.sum(axis=0), seen[first].sum(axis=0)
    bands = _bands(levels, (counts > 0) & (counts < n))
    depths = np.array(
        [_log_depths(seen[:, bands == b]) for b in range(bands.max() + 1)]
    )
    cells, cell = np.unique(bands * (n + 1) + counts, return_inverse=True)
    # Not every feature feels the depths, so each tail is the larger of those with them
    # and without. Depths can then explain a split, but never make one look odd.
    cell_bands, cell_counts = np.divmod(cells, n + 1)
    both = np.array([cell_bands, np.full(cells.size, -1)])
    laws = _chances(np.vstack([depths, np.zeros(n)]), first, both, cell_counts)
    lower, upper = (
        law.cumsum(axis=2).max(axis=0).clip(max=0.5) for law in (laws, laws[..., ::-1])
    )
    chances = np.diff(lower, prepend=0) + np.diff(upper, prepend=0)[:, ::-1]
    outcomes = (2 * np.minimum(lower, upper[:, ::-1])).clip(LEAST_PVALUE)
    pvalues = outcomes[cell, own]
    excess = own - (laws[0] @ np.arange(laws.shape[2]))[cell]

    centred = first - first.mean()
    if not np.allclose(adjusted, centred):
        # The z-value keeps only the share that the covariates do not explain.
        left = excess - _beyond_depth(centred - adjusted, seen, depths, bands)
        left *= np.linalg.norm(centred) / max(float(np.linalg.norm(adjusted)), 1e-6)
        shares = (left * excess / (excess**2).clip(1e-12)).clip(0, 1)
        shares *= not np.allclose(adjusted, 0)
        pvalues = np.fmax(
            2 * special.ndtr(shares * special.ndtri(pvalues / 2)), pvalues
        )
    return Split(pvalues, np.sign(excess), cell, outcomes, chances)


def _bands(levels: NDArray, has_gaps: NDArray) -> NDArray:
    """Each has as many features with gaps."""
    ordered = np.sort(levels[has_gaps])
    n_bands = min(ordered.size // _MIN_BAND, _MAX_BANDS)
    edges = ordered[np.arange(1, n_bands) * ordered.size // max(n_bands, 1)]
    return np.unique(edges.searchsorted(levels), return_inverse=True)[1]


def _log_depths(seen: NDArray) -> NDArray:
    """From how often each sample has a feature that another lacks, and the reverse.

    Features that truly vanish from a class must not make it seem shallow. So those with
    more gaps than is usual are left out, which tells nothing of where the gaps lie.
    """
    counts = seen.sum(axis=0)
    usual = seen[:, (counts >= np.median(counts) - 1) & (counts < len(seen))] * 1.0
    # As if each sample alone lacked one more feature, so that no depth is infinite.
    wins = usual @ (1 - usual.T) + 1
    # Rasch's model expects wins[i, j] * depths[j] == wins[j, i] * depths[i].
    balance = np.diag(wins.sum(axis=0)) - wins
    logs = np.log(np.linalg.solve(balance + 1, np.ones(len(seen))))
    return logs - logs.mean()


def _chances(
    depths: NDArray, first: NDArray, bands: NDArray, counts: NDArray
) -> NDArray:
    """For each band and count, the probability of 0, 1, ... values in the first set."""
    ways, others = _log_ways(depths[:, first]), _log_ways(depths[:, ~first])
    rest = counts[:, None] - np.arange(ways.shape[1])
    possible = rest.clip(0, others.shape[1] - 1)
    logs = ways[bands] + others[bands[..., None], possible]
    return special.softmax(np.where(rest == possible, logs, -np.inf), axis=-1)


def _log_ways(depths: NDArray) -> NDArray:
    """The sum, over all the sets of 0, 1, ... samples, of their depths' product."""
    logs = np.full((len(depths), depths.shape[1] + 1), -np.inf)
    logs[:, 0] = 0
    for depth in depths.T:
        logs[:, 1:] = np.logaddexp(logs[:, 1:], logs[:, :-1] + depth[:, None])
    return logs


def _beyond_depth(
    weights: NDArray, seen: NDArray, depths: NDArray, bands: NDArray
) -> NDArray:
    """The weights' sum over each feature's samples, less what the depths predict."""
    sums, counts = weights @ seen, seen.sum(axis=0)
    rates = special.expit(depths[:, None] + np.linspace(-12, 12, 49)[:, None])
    for band, own in enumerate(rates):
        chosen = bands == band
        sums[chosen] -= np.interp(counts[chosen], own.sum(axis=1), own @ weights)
    return sums
