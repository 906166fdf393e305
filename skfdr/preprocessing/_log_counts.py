"""The fitted map from counts to logarithms, for dense, sparse and lazy data."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._input._containers import chunk_example
from skfdr._input._matrix import result_dtype
from skfdr._messages import first_few
from skfdr.preprocessing._counts import Counts, in_memory
from skfdr.preprocessing._size_factors import SizeScale


@dataclass(frozen=True)
class LogCounts:
    """It never changes, so a lazy result is not disturbed by a later fit.

    Attributes
    ----------
    scale : SizeScale
    prior_count : float
    kept : ndarray of int
        The positions of the genes to return.
    gene_names : ndarray of shape (n_genes,) or None
    """

    scale: SizeScale
    prior_count: float
    kept: NDArray
    gene_names: NDArray | None

    def __call__(self, matrix: Any, sample_names: NDArray) -> Any:
        """Check and transform an ndarray or a CSR matrix."""
        samples = Counts(self._sized_on(matrix), sample_names, self.gene_names)
        sizes = self.scale.size_factors(samples) if samples.n_samples else np.empty(0)
        return self.at_sizes(matrix, samples.for_all_rows(sizes))

    def _sized_on(self, matrix: Any) -> Any:
        """With zeros for the absent genes, if the library sizes can do without them."""
        if not (absent := _absent_genes(matrix)).size:
            return matrix
        controls = self.scale.controls
        needed = absent if controls is None else np.intersect1d(absent, controls)
        if needed.size:
            names = needed if self.gene_names is None else self.gene_names[needed]
            raise ValueError(
                f"X contains NaN in every sample, at the genes {first_few(names)}. The "
                f"library sizes need those {needed.size}. If they were measured and "
                "had no reads, give them counts of 0. If not, refit on the genes that "
                "both tables have, or with control_genes that both have: the sizes "
                "then need only those."
            )
        filled = matrix.copy()
        if sparse.issparse(filled):
            filled.data[np.isin(filled.indices, absent)] = 0
        else:
            filled[:, absent] = 0
        return filled

    def at_sizes(self, matrix: Any, size_factors: NDArray) -> Any:
        """Transform samples that are checked, and whose sizes are known."""
        dtype = result_dtype(matrix)
        priors = (size_factors * self.prior_count).astype(dtype)
        # Indexing copies, so the rest may work in place.
        logs = matrix[:, self.kept].astype(dtype, copy=False)
        if sparse.issparse(logs):
            values = logs.data
            values /= np.repeat(priors, np.diff(logs.indptr))
        else:
            values = logs
            values /= priors[:, None]
        values += 1
        np.log2(values, out=values)
        return logs

    def lazily(self, matrix: Any, size_factors: NDArray | None = None) -> Any:
        """Transform a dask array, in chunks of whole rows."""
        if matrix.numblocks[1] > 1:
            matrix = matrix.rechunk(("auto", -1))

        # Dask's own record of the chunks' type, which tells sparse ones from dense.
        meta = in_memory(chunk_example(matrix)).astype(result_dtype(matrix))
        chunks = (matrix.chunks[0], (self.kept.size,))
        transform = partial(self._transform_chunk, size_factors)
        return matrix.map_blocks(transform, chunks=chunks, meta=meta)

    def _transform_chunk(
        self, size_factors: NDArray | None, chunk: Any, block_info: Any = None
    ) -> Any:
        chunk, rows = in_memory(chunk), np.arange(*block_info[0]["array-location"][0])
        if size_factors is None:
            return self(chunk, rows)
        return self.at_sizes(chunk, size_factors[rows])


def _absent_genes(matrix: Any) -> NDArray:
    """The positions of those that are NaN in every sample."""
    if sparse.issparse(matrix):
        counts = np.bincount(matrix.indices[np.isnan(matrix.data)])
        return np.flatnonzero(counts == matrix.shape[0])
    suspects = np.flatnonzero(np.isnan(matrix[:1]))
    return suspects[np.isnan(matrix[:, suspects]).all(axis=0)]
