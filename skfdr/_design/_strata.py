"""A model with subjects as two ordinary ones: within the subjects, and between them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skfdr._design._blocks import BlockMeans
from skfdr._design._nested import Design
from skfdr._design._whitening import Whitening

# A column of length 1 that keeps less than this lies outside a stratum.
_RANK_TOLERANCE = 1e-6


def subject_means(design: Design) -> BlockMeans:
    return BlockMeans.of(np.asarray(design.subjects), design.weights)


def between_shares(design: Design) -> tuple[NDArray, NDArray]:
    """How much of each principal contrast lies between subjects, rising; their axes."""
    between = subject_means(design).rows @ design.contrast_basis
    return np.linalg.eigh(between.T @ between)


def with_split_contrasts(design: Design) -> Design:
    """If some contrasts lie between subjects and others within, those come first."""
    shares, axes = between_shares(design)
    if not (gaps := np.diff(shares) > 0.5).any():
        return design
    return replace(
        design,
        contrast_basis=design.contrast_basis @ axes[:, ::-1],
        effect_map=design.effect_map @ axes[:, ::-1],
        n_between=int(gaps[::-1].argmax()) + 1,
    )


def within_stratum(design: Design) -> Design:
    """With a free mean for each subject, and no weights. It may test nothing."""
    plain = design.plain or design
    means = subject_means(plain)
    null, tested = _bases(*map(means.remove, (plain.null_basis, plain.contrast_basis)))
    return _stratum(null, tested, centred=True, block_means=means)


def weighted_within_stratum(design: Design) -> Design:
    return within_stratum(design).whitened(Whitening.from_weights(design.weights))


def between_stratum(design: Design) -> tuple[Design, NDArray]:
    """The model of the subjects' means, and the precision that whitens each mean."""
    intercepts, means = design.row_map.random_intercepts(), subject_means(design)
    assert intercepts is not None
    weights = means.rows @ design.weights / np.sqrt(1 + intercepts.excess[:, 0])
    relative = weights[:, None] / weights.min()
    bases = design.null_basis, design.contrast_basis
    null, tested = _bases(*(means.rows @ basis / relative for basis in bases))
    stratum = _stratum(null, tested, centred=design.centred, block_means=None)
    return stratum.whitened(Whitening.from_weights(weights)), weights


def _bases(null: NDArray, tested: NDArray) -> tuple[NDArray, NDArray]:
    null = _span(null)
    return null, _span(tested - null @ (null.T @ tested))


def _span(columns: NDArray) -> NDArray:
    axes, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return axes[:, lengths > _RANK_TOLERANCE]


def _stratum(
    null: NDArray, tested: NDArray, *, centred: bool, block_means: BlockMeans | None
) -> Design:
    return Design(
        null_basis=null,
        contrast_basis=tested,
        effect_map=np.eye(tested.shape[1]),
        replicates=np.arange(len(null)),
        centred=centred,
        n_covariates=null.shape[1] - (centred and block_means is None),
        groups=None,
        block_means=block_means,
    )
