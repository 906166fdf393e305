"""The blocks' own means, which a model absorbs without a column for each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._cached_property import cached_property

_MAX_VALUES = 2**18


@dataclass(frozen=True)
class BlockMeans:
    """An orthonormal basis with a vector for each block, which is 0 outside it.

    Attributes
    ----------
    codes : ndarray of shape (n_samples,)
        Each sample's block, from 0 and without gaps.
    loadings : ndarray of shape (n_samples,)
        Each sample's entry in the vector of its block.
    """

    codes: NDArray
    loadings: NDArray

    @staticmethod
    def of(codes: NDArray, weights: NDArray) -> "BlockMeans":
        """For samples that have been multiplied by ``weights``."""
        return BlockMeans(
            codes, weights / np.sqrt(np.bincount(codes, weights**2))[codes]
        )

    def __len__(self) -> int:
        return int(self.codes.max()) + 1

    @cached_property
    def rows(self) -> Any:
        """The vectors, as the rows of a sparse matrix."""
        places = self.codes, np.arange(self.codes.size)
        return sparse.csr_array((self.loadings, places))

    def weighted(self, weights: NDArray) -> Any:
        """``rows``, for samples that are first multiplied by ``weights``."""
        rows = self.rows
        stored = rows.data * weights[rows.indices], rows.indices, rows.indptr
        return sparse.csr_array(stored, rows.shape)

    def fitted(self, coordinates: NDArray) -> NDArray:
        """The columns that have these coordinates on the vectors."""
        values = coordinates[self.codes]
        values *= self.loadings.reshape(-1, *[1] * (values.ndim - 1))
        return values

    def remove(self, columns: NDArray) -> NDArray:
        return columns - self.fitted(self.rows @ columns)

    def sums_of_squares(self, values: Any, weights: NDArray | None = None) -> NDArray:
        """What the means explain of each column, once its rows are weighted."""
        coordinates = (
            self.rows if weights is None else self.weighted(weights)
        ) @ values
        if sparse.issparse(coordinates):
            return np.asarray(coordinates.power(2).sum(axis=0)).ravel()
        return np.einsum("ij,ij->j", coordinates, coordinates)

    def resampled_sums_of_squares(self, rows: NDArray, values: NDArray) -> NDArray:
        """The same for each resample ``values[rows[b]]``, without making it."""
        basis, values = self.rows.astype(values.dtype), np.ascontiguousarray(values)
        sums = np.empty((len(rows), values.shape[1]), values.dtype)
        step = max(_MAX_VALUES // max(len(self) * values.shape[1], 1), 1)
        for start in range(0, len(rows), step):
            part = rows[start : start + step]
            starts = basis.indptr[:-1] + basis.nnz * np.arange(len(part))[:, None]
            stored = np.tile(basis.data, len(part)), part[:, basis.indices].ravel()
            stacked = sparse.csr_array(
                (*stored, np.r_[starts.ravel(), part.size]), (starts.size, len(values))
            )
            coordinates = (stacked @ values).reshape(len(part), len(self), -1)
            sums[start : start + step] = np.einsum(
                "bij,bij->bj", coordinates, coordinates
            )
        return sums
