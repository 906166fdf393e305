"""A table of counts as a sequence of checked samples, whatever its container."""

from collections.abc import Iterable, Iterator
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._input._containers import is_dask_array
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

_BATCH_ELEMENTS = 2**24
# With fewer genes a row can be empty by chance, unless there are so many more rows that
# those must be the genes.
_FEW_GENES, _ROWS_PER_GENE = 20, 100

_FAULTS = {
    "NaN": (
        "X contains NaN in {}. A gene without reads has a count of 0: fill that in "
        "if it is what is meant, or else drop the genes with NaN."
    ),
    "infinity": "X contains infinity in {}. Pass the raw counts, not their logarithms.",
    "negative": (
        "Negative values in data: X has them in {}. Pass the raw counts; data that "
        "are already logarithms, or centred, need no CountNormalizer."
    ),
    "empty": (
        "X has no counts at all in {}. If the genes are in rows, pass X.T. An empty "
        "sample has no size factor: drop such a row, and its value in y."
    ),
}
_NO_CONTROLS = (
    "The control_genes have no counts in {}, which therefore have no size factor. Name "
    "more controls, or drop those rows, and theirs in y."
)


class Sample(NamedTuple):
    """The genes that a sample detects, in order, their counts, and the sum of those."""

    genes: NDArray
    counts: NDArray
    total: float


class Counts:
    """The samples of X, to be read any number of times. Making one checks X.

    Every container gives the same arrays for a sample, whatever the other rows hold,
    and so the same size factor to the last bit.

    Parameters
    ----------
    matrix : ndarray, CSR matrix or dask array of shape (n_samples, n_genes)
    sample_names : ndarray of shape (n_samples,)
        The labels or positions by which messages name the samples.
    gene_names : ndarray of shape (n_genes,) or None
        The same for the genes; None is their positions.
    empty : str
        The error for samples without counts.
    """

    def __init__(
        self,
        matrix: Any,
        sample_names: NDArray,
        gene_names: NDArray | None,
        empty: str = _FAULTS["empty"],
    ) -> None:
        self.n_samples, self.n_genes = matrix.shape
        self._matrix, self._sample_names = matrix, sample_names
        is_small = self.n_samples * self.n_genes <= _BATCH_ELEMENTS
        self._held = list(self._read()) if is_small else None
        self._has_counts = np.ones(self.n_samples, dtype=bool)
        self._check(
            np.arange(self.n_genes) if gene_names is None else gene_names, empty
        )

    def __iter__(self) -> Iterator[Sample]:
        samples = self._read() if self._held is None else self._held
        return compress(samples, self._has_counts)

    def of_controls(self, controls: NDArray | None) -> "Counts":
        """The same samples at the control genes alone, if there are any."""
        if controls is None:
            return self
        matrix = self._matrix[:, controls][np.flatnonzero(self._has_counts)]
        return Counts(by_rows(matrix), self._sample_names, None, empty=_NO_CONTROLS)

    def describe(self, samples: NDArray) -> str:
        """Count and name the samples in a mask."""
        names = first_few(self._sample_names[samples])
        return f"{samples.sum()} of {self.n_samples} samples ({names})"

    def for_all_rows(self, size_factors: NDArray) -> NDArray:
        """With a size factor of 1 for the empty rows, which are no samples."""
        factors = np.ones(self._has_counts.size)
        factors[self._has_counts] = size_factors
        return factors

    def _read(self) -> Iterator[Sample]:
        for genes, values in _nonzero_by_row(self._matrix):
            counts = values.astype(np.float64, copy=False)
            # Infinities of both signs sum to NaN, and ``_check`` reports them.
            with np.errstate(invalid="ignore"):
                total = counts.sum()
            yield Sample(genes, counts, total)

    def _check(self, gene_names: NDArray, empty: str) -> None:
        bad_samples = {fault: np.zeros(self.n_samples, bool) for fault in _FAULTS}
        bad_genes = {fault: np.zeros(self.n_genes, bool) for fault in _FAULTS}
        for row, (genes, counts, total) in enumerate(self):
            if 0 < total < np.inf and counts.min() > 0:
                continue
            bad_samples["empty"][row] = counts.size == 0
            for fault, found in [
                ("NaN", np.isnan(counts)),
                ("infinity", np.isinf(counts)),
                ("negative", counts < 0),
            ]:
                bad_samples[fault][row] = found.any()
                bad_genes[fault][genes[found]] = True
        for fault, message in (_FAULTS | {"empty": empty}).items():
            if bad_samples[fault].any():
                where = self.describe(bad_samples[fault])
                if bad_genes[fault].any():
                    where += f", at the genes {first_few(gene_names[bad_genes[fault]])}"
                if message != _FAULTS["empty"] or not self._can_be_empty():
                    raise ValueError(message.format(where))
                warn(f"{message.format(where)} They give zeros.", InputWarning)
                self._has_counts = ~bad_samples[fault]
                self._sample_names = self._sample_names[self._has_counts]
                self.n_samples = self._sample_names.size

    def _can_be_empty(self) -> bool:
        return self.n_samples / _ROWS_PER_GENE < self.n_genes < _FEW_GENES


def by_rows(matrix: Any) -> Any:
    """Make a sparse matrix CSR, with sorted and distinct entries; leave others be."""
    if not sparse.issparse(matrix):
        return matrix
    matrix = matrix.tocsr()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def _nonzero_by_row(matrix: Any) -> Iterator[tuple[NDArray, NDArray]]:
    for batch in _batches(matrix):
        if sparse.issparse(batch):
            for start, stop in pairwise(batch.indptr.tolist()):
                genes, values = batch.indices[start:stop], batch.data[start:stop]
                if not values.all():
                    genes, values = genes[values != 0], values[values != 0]
                yield genes.astype(np.intp), values
        else:
            for row in map(np.ascontiguousarray, batch):
                genes = np.flatnonzero(row != 0)
                yield genes, row[genes]


def _batches(matrix: Any) -> Iterable:
    """Runs of whole rows that are in memory."""
    if not is_dask_array(matrix):
        return [matrix]
    # Any part of a dask chunk costs the whole of it, so a batch is never smaller.
    height = max(_BATCH_ELEMENTS, int(np.prod(matrix.chunksize))) // matrix.shape[1]
    height = max(height, 1)
    return (
        in_memory(matrix[start : start + height].compute())
        for start in range(0, matrix.shape[0], height)
    )


def in_memory(chunk: Any) -> Any:
    """A computed part of a dask array as an ndarray or a CSR matrix."""
    if np.ma.isMaskedArray(chunk):
        return np.ma.filled(chunk.astype(np.float64), np.nan)
    return by_rows(chunk)
