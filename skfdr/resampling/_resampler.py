"""The null schemes: what is resampled, and how."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._model._projection import MIN_UNEXPLAINED, squared_length, unit_residuals
from skfdr._seed import BATCH_SIZE, batch_generator
from skfdr.resampling._batch import Batch, RotationBatch, RowBatch
from skfdr.resampling._enumeration import (
    count_permutations,
    list_permutations,
    list_sign_flips,
)
from skfdr.resampling._stratified import bootstrap_rows

_BOOTSTRAPS = ("bootstrap", "raw_bootstrap")
_CACHE_SIZE = 2**15


class Resampler:
    """The resamples that a design, a scheme, a count and a seed determine.

    - ``"permutation"`` permutes the null model's residuals within blocks (Freedman
      and Lane 1983), or flips their signs if the null model has no intercept. When
      ``n_resamples`` covers all distinct permutations, each is taken once.
    - ``"bootstrap"`` draws the full model's residuals, divided by
      sqrt(1 - leverage), with replacement.
    - ``"rotation"`` rotates the null model's residuals (Langsrud 2005).

    Every resampled feature is rescaled to its own sum of squares, except under
    ``"raw_bootstrap"``, which only the published ODP can score. That draws the full
    model's residuals as they are. Its rows are those of ``"bootstrap"``, unless a
    sample has leverage 1: only the raw form draws such a residual, which is 0.
    """

    def __init__(
        self, design: Design, scheme: str, n_resamples: int, seed: int
    ) -> None:
        self.design, self.scheme, self.seed = design, scheme, seed
        distinct = count_permutations(design) if scheme == "permutation" else np.inf
        self.exhaustive = bool(distinct <= n_resamples)
        self.n_resamples = int(min(distinct, n_resamples))
        self.n_batches = -(-self.n_resamples // BATCH_SIZE)
        if self.exhaustive:  # In random order, so that a few batches are a fair sample.
            self._order = batch_generator(seed, 0).permutation(self.n_resamples)
        self._by_block = None
        if (blocks := design.blocks) is not None:  # Short codes sort faster.
            self._blocks = blocks.astype(np.min_scalar_type(blocks.max()))
            self._by_block = np.argsort(self._blocks, kind="stable")
        self._df_shares = 1 - design.leverages
        self._pool = np.flatnonzero(design.has_residual | (scheme == "raw_bootstrap"))

    def batch(self, *indices: int) -> Batch:
        """The resamples of one batch, or of several as one."""
        design = self.design
        if self.scheme in _BOOTSTRAPS:
            return self.bootstrap_batch(*indices)
        if self.scheme == "rotation":
            streams = [(self._size(i), batch_generator(self.seed, i)) for i in indices]
            return RotationBatch(design, streams)
        if self.exhaustive:
            numbers = np.concatenate(
                [self._order[i * BATCH_SIZE :][:BATCH_SIZE] for i in indices]
            )
            drawn = (
                list_permutations(design, numbers)
                if design.centred
                else list_sign_flips(design.n_samples, numbers)
            )
        else:
            drawn = np.vstack([self._draw(index) for index in indices])
        if design.centred:
            return RowBatch(design, drawn, None, repeats=False)
        rows = np.broadcast_to(np.arange(design.n_samples), drawn.shape)
        return RowBatch(design, rows, drawn, repeats=False)

    def bootstrap_batch(self, *indices: int) -> RowBatch:
        drawn = [
            bootstrap_rows(self.design, self._pool, self.seed, i)[: self._size(i)]
            for i in indices
        ]
        return RowBatch(self.design, np.vstack(drawn), None, repeats=True)

    def _size(self, index: int) -> int:
        return min(BATCH_SIZE, self.n_resamples - index * BATCH_SIZE)

    def _draw(self, index: int) -> NDArray:
        """A batch of permutations within blocks, or of signs."""
        design, rng = self.design, batch_generator(self.seed, index)
        shape = self._size(index), design.n_samples
        if not design.centred:
            return rng.choice([-1, 1], shape)
        rows = np.tile(np.arange(design.n_samples), (shape[0], 1))
        for part in np.array_split(rows, min(len(rows), 1 + rows.size // _CACHE_SIZE)):
            rng.permuted(part, axis=1, out=part)
            if self._by_block is not None:
                # Each block takes its own samples, in the order that they were drawn.
                order = np.argsort(self._blocks[part], axis=1, kind="stable")
                part[:, self._by_block] = np.take_along_axis(part, order, 1)
        return rows

    def source(self, values: NDArray) -> NDArray:
        """The residuals that are resampled, as columns of about unit length.

        Raw ones are shorter: they are in units of the norm about the null model.
        """
        residuals, _ = unit_residuals(values, self.design)
        if self.scheme not in _BOOTSTRAPS:
            return residuals
        basis, pool = self.design.contrast_basis, self._pool
        noise = residuals - basis @ (basis.T @ residuals)
        perfect = squared_length(noise) <= MIN_UNEXPLAINED
        if self.scheme == "raw_bootstrap":
            return noise * ~perfect
        # A perfect fit leaves no noise to draw, so its null residuals stand in.
        noise[:, perfect] = residuals[:, perfect]
        noise[pool] /= np.sqrt(self._df_shares[pool, None])
        noise -= noise[pool].mean(axis=0)
        return noise / np.sqrt(np.maximum(squared_length(noise), MIN_UNEXPLAINED))

    def null_data(self, values: NDArray, batch: Batch) -> Iterator[NDArray]:
        """The batch's resamples of the values, with their means, norms and gaps."""
        missing = np.isnan(values)
        if self.scheme == "permutation" and not self.design.is_adjusted:
            # Exactly the same values, so that counts stay counts.
            for drawn in batch.resamples(values):
                yield _in_own_rows(drawn, missing) if missing.any() else drawn
            return
        residuals, norms = unit_residuals(values, self.design)
        basis, fitted = self.design.null_basis, values - residuals * norms
        if missing.any():
            filled = np.where(missing, np.nanmean(values, axis=0), values)
            fitted = np.where(missing, np.nan, basis @ (basis.T @ filled))
            norms = norms / np.sqrt(1 - missing.mean(axis=0))
        for drawn in batch.resamples(self.source(values)):
            yield fitted + norms * unit_residuals(drawn, self.design)[0]


def _in_own_rows(drawn: NDArray, missing: NDArray) -> NDArray:
    """The observed values in their drawn order, in the rows that each feature has."""
    moved = np.full(drawn.shape[::-1], np.nan)
    moved[~missing.T] = drawn.T[~np.isnan(drawn.T)]
    return moved.T
