"""Effective library sizes, on a scale that the training samples fix."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skfdr._warnings import warn
from skfdr.exceptions import FallbackWarning
from skfdr.preprocessing._composition import MedianRatio, TrimmedMean
from skfdr.preprocessing._counts import Counts

NORMALIZATIONS = ("tmm", "median_ratio", "total")

_CAUSE = (
    "have too many counts of 1, or share too few genes with the reference, for their "
    "composition to be estimated"
)


@dataclass(frozen=True)
class SizeScale:
    """All that it takes to give a new sample its size factor.

    Attributes
    ----------
    reference : TrimmedMean, MedianRatio or None
        None sizes every sample by its total.
    typical_factor : float
        The factor of a sample that cannot be compared with the reference.
    mean_size : float
        The mean effective library size of the training samples.
    controls : ndarray of int or None
        The genes that alone count; None is all.
    """

    reference: TrimmedMean | MedianRatio | None
    typical_factor: float
    mean_size: float
    controls: NDArray | None = None

    def size_factors(self, samples: Counts) -> NDArray:
        samples = samples.of_controls(self.controls)
        totals, factors = _measure(samples, self.reference)
        return _sizes(samples, totals, factors, self.typical_factor) / self.mean_size


def learn_size_factors(
    samples: Counts, normalization: str, controls: NDArray | None
) -> tuple[SizeScale, NDArray]:
    """Return the scale, and the size factors that it gives the training samples."""
    samples = samples.of_controls(controls)
    reference: TrimmedMean | MedianRatio | None = None
    if normalization == "tmm":
        reference = TrimmedMean.learn(samples)
    elif normalization == "median_ratio":
        reference = MedianRatio.learn(samples)
    totals, factors = _measure(samples, reference)
    if (unknown := np.isnan(factors)).mean() >= 0.5:
        warn(
            f"normalization={normalization!r} does not suit these data: "
            f"{samples.describe(unknown)} {_CAUSE}, as is usual for single cells. "
            "Every sample is scaled by its total count instead. Pass "
            "normalization='total' to choose that with no warning.",
            FallbackWarning,
        )
        reference, factors = None, np.ones_like(totals)
    typical_factor = float(np.exp(np.nanmean(np.log(factors))))
    sizes = _sizes(samples, totals, factors, typical_factor)
    scale = SizeScale(reference, typical_factor, float(sizes.mean()), controls)
    return scale, sizes / scale.mean_size


def _measure(
    samples: Counts, reference: TrimmedMean | MedianRatio | None
) -> tuple[NDArray, NDArray]:
    """Each sample's total, and the factor for its composition."""
    totals, factors = np.empty(samples.n_samples), np.ones(samples.n_samples)
    for row, sample in enumerate(samples):
        totals[row] = sample.total
        if reference is not None:
            factors[row] = reference.factor(sample)
    return totals, factors


def _sizes(
    samples: Counts, totals: NDArray, factors: NDArray, typical_factor: float
) -> NDArray:
    if (unknown := np.isnan(factors)).any():
        warn(
            f"{samples.describe(unknown)} {_CAUSE}. They are scaled by their total "
            "counts instead. Drop them if they are failed libraries, or pass "
            "normalization='total' to treat all samples alike.",
            FallbackWarning,
        )
    return totals * np.where(unknown, typical_factor, factors)
