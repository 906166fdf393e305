"""Effective library sizes, on a scale that the training samples fix."""

import math
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
from numpy.typing import NDArray

from skfdr._seed import batch_generator
from skfdr._warnings import warn
from skfdr.exceptions import FallbackWarning, InputWarning
from skfdr.preprocessing._composition import MedianRatio, TrimmedMean
from skfdr.preprocessing._counts import Counts, Sample

NORMALIZATIONS = ("tmm", "median_ratio", "total")
# A method fails if depth alone moves a log2 factor this far, in each of so many trials.
_MAX_DRIFT, _N_THINNED = 0.1, 4

_CAUSE = (
    "have too many counts of 1, or share too few genes with the reference, for their "
    "composition to be estimated"
)
_DEPTH_CAUSE = (
    "it ignores zeros, and they have so many that it sizes their shallow samples "
    "differently from their deep ones"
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
    unknown, cause = np.isnan(factors), None
    if unknown.mean() >= 0.5:
        cause = f"{samples.describe(unknown)} {_CAUSE}, as is usual for single cells"
    elif reference is not None and _follows_depth(samples, reference, totals, factors):
        if unknown.any():  # Those are then no failed libraries, but the shallow end.
            cause = _DEPTH_CAUSE
        else:  # The sizes stay those of edgeR and DESeq2.
            warn(
                f"normalization={normalization!r} does not suit these data: "
                f"{_DEPTH_CAUSE}. A class of lower depth then gives false discoveries. "
                "Pass normalization='total'.",
                InputWarning,
            )
    if cause is not None:
        warn(
            f"normalization={normalization!r} does not suit these data: {cause}. "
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


def _follows_depth(
    samples: Counts,
    reference: TrimmedMean | MedianRatio,
    totals: NDArray,
    factors: NDArray,
) -> bool:
    """Whether the deep samples get other factors once thinned to the shallow ones."""
    # Neither end is a lone sample, such as a failed library.
    order, n_beyond = np.argsort(totals, kind="stable"), math.ceil(totals.size / 10)
    depth = totals[order[min(n_beyond, totals.size - 1)]]
    rows = order[: totals.size - n_beyond][::-1]
    rows = rows[(totals[rows] > depth) & ~np.isnan(factors[rows])][:_N_THINNED]
    deep = {row: sample for row, sample in enumerate(samples) if row in rows}
    rng = batch_generator(0, 0)  # The same data must always get the same sizes.
    for row in islice(cycle(rows), _N_THINNED):
        thinned = _thinned(deep[row], depth / totals[row], reference.reference, rng)
        if thinned.total > 0 and (
            abs(math.log2(reference.factor(thinned) / factors[row])) < _MAX_DRIFT
        ):
            return False
    return rows.size > 0


def _thinned(
    sample: Sample, share: float, reference: NDArray, rng: np.random.Generator
) -> Sample:
    """With each read kept by chance, whatever the order of the genes."""
    order = np.lexsort([reference[sample.genes], sample.counts])
    genes, counts = sample.genes[order], sample.counts[order]
    reads = np.minimum(counts, 1e9).astype(np.int64)
    counts = rng.binomial(reads, share) + share * (counts - reads)
    return Sample(genes[counts > 0], counts[counts > 0], counts.sum())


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
