"""Warnings for values that have been through some transformation, and are no counts."""

import numpy as np

from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.preprocessing._counts import Counts

# The log2 of a billion reads.
_LARGEST_LOG = 30
# Counts vary at least as much as their mean. Among the genes with a mean this low, a
# median ratio below the third is not chance, even in two samples.
_LOW_MEAN, _MIN_LOW_GENES, _MIN_DISPERSION = 10, 50, 0.3


def check_scale(samples: Counts) -> None:
    """Estimated counts are fractional too, but some are large, and all are noisy."""
    n_fractional = n_values = 0
    for _, counts, _ in samples:
        n_fractional += int((counts != np.rint(counts)).sum())
        n_values += counts.size
        if n_fractional == 0:
            return
    if n_fractional <= n_values / 2:
        return
    if max(counts.max() for _, counts, _ in samples) <= _LARGEST_LOG:
        warn(
            "X looks like logarithms or proportions, not counts: most values are "
            f"fractional and none is above {_LARGEST_LOG}. Pass the raw counts, or "
            "give these data to the selector without CountNormalizer.",
            InputWarning,
        )
    elif _is_too_steady(samples):
        warn(
            "X looks like FPKM, TPM or CPM, not counts: its small values vary less "
            "than counts can. min_count then drops well-measured genes. Pass the raw "
            'counts, or give np.log2(X + 0.1) to a "trend" test or the ODP, without '
            "CountNormalizer.",
            InputWarning,
        )


def _is_too_steady(samples: Counts) -> bool:
    sums, n = np.zeros((2, samples.n_genes)), samples.n_samples
    for genes, counts, _ in samples:
        sums[:, genes] += counts, np.minimum(counts, 1e100) ** 2
    means, squares = sums[:, (sums[0] > 0) & (sums[0] < _LOW_MEAN * n)] / n
    if means.size < _MIN_LOW_GENES or n < 2:
        return False
    return bool(np.median(squares / means - means) * n / (n - 1) < _MIN_DISPERSION)
