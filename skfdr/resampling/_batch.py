"""A batch of resamples, each a linear map applied to every feature alike."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._design._one_way import MANY_CLASSES, class_members, helmert_contrasts
from skfdr._model._projection import squared_length
from skfdr._model._sparse_residuals import SparseResiduals

_MAX_WEIGHTS = 2**24


class Batch(ABC):
    """Resamples of ``source``, an (n_samples, width) array of unit-length columns.

    The directions of resamples that repeat no row can also come from a SparseResiduals.
    """

    @abstractmethod
    def __len__(self) -> int:
        """The number of resamples."""

    @abstractmethod
    def directions(self, source: Any) -> NDArray:
        """The resamples' directions, of shape (n_contrasts, n_resamples, width)."""

    def resamples(self, source: NDArray) -> Iterator[NDArray]:
        """The resampled values themselves, one resample at a time, if there are any."""
        raise NotImplementedError


class RowBatch(Batch):
    """Sample j of resample b is ``signs[b, j] * source[rows[b, j]]``."""

    def __init__(
        self, design: Design, rows: NDArray, signs: NDArray | None, *, repeats: bool
    ) -> None:
        self.rows, self.signs, self.n_contrasts = rows, signs, design.n_contrasts
        # Permuted residuals stay orthogonal to the intercept and the blocks.
        n_fixed = design.null_basis.shape[1] - design.n_covariates
        moves_means = repeats or design.is_weighted
        self.block_means = design.block_means if moves_means else None
        disturbed = design.null_basis[:, 0 if moves_means else n_fixed :]
        self._design, self._repeats = design, repeats
        self._columns = np.hstack([design.contrast_basis, disturbed]).T
        self.multiplicities = None
        if repeats:
            self.multiplicities = scatter(rows, np.ones((1, design.n_samples)))[0]
        # With hundreds of columns, the weights of a whole batch would fill the memory.
        is_small = len(self._columns) < MANY_CLASSES or (
            len(self._columns) * rows.size <= _MAX_WEIGHTS and not design.is_one_way
        )
        self.weights = self._weights(slice(None)) if is_small else None

    def __len__(self) -> int:
        return len(self.rows)

    def _weights(self, resamples: slice) -> NDArray:
        columns = self._columns
        if self.signs is not None:
            columns = columns[:, None] * self.signs[resamples]
        return scatter(self.rows[resamples], columns, repeats=self._repeats)

    def coordinates(self, source: Any) -> NDArray:
        """The resamples' contrasts, and then what they move of the null model."""
        if self.weights is not None:
            return premultiply(self.weights, source)
        design, k = self._design, self.n_contrasts
        shape = len(self._columns), len(self), source.shape[1]
        coordinates = np.empty(shape, source.dtype)
        if isinstance(source, SparseResiduals):
            for one in map(slice, range(len(self)), range(1, len(self) + 1)):
                coordinates[:, one] = premultiply(self._weights(one), source)
            return coordinates
        if not design.is_one_way:
            columns = self._columns.astype(source.dtype)
            for b, drawn in enumerate(self.resamples(source)):
                coordinates[:, b] = columns @ drawn
            return coordinates
        groups, weights = np.asarray(design.groups), design.weights.astype(source.dtype)
        sizes = np.bincount(groups, weights**2).astype(source.dtype)[:, None]
        source = np.ascontiguousarray(source)
        for b, rows in enumerate(self.rows):
            sums = class_members(groups, weights, rows) @ source
            coordinates[:k, b] = helmert_contrasts(sums, sizes)
            if len(coordinates) > k:
                coordinates[k, b] = sums.sum(axis=0) / np.sqrt(sizes.sum())
        return coordinates

    def directions(self, source: Any) -> NDArray:
        coordinates = self.coordinates(source)
        contrasts = coordinates[: self.n_contrasts]
        lost = coordinates[self.n_contrasts :]
        if self.multiplicities is None and len(lost) == 0 and not self.block_means:
            return contrasts
        raw: NDArray | float = 1.0
        if self.multiplicities is not None:
            raw = premultiply(self.multiplicities, source * source)
        total = raw - self.fitted_squares(lost, source)
        # A resample that the null model fits perfectly is a constant feature.
        total[total <= 100 * np.finfo(source.dtype).eps * raw] = np.inf
        contrasts /= np.sqrt(total, out=total)
        return contrasts

    def fitted_squares(self, coordinates: NDArray, source: Any) -> NDArray:
        """What the null model explains of each resample, given these on its basis."""
        squares = squared_length(coordinates)
        if self.block_means is None:
            return squares
        return squares + self.block_means.resampled_sums_of_squares(self.rows, source)

    def resamples(self, source: NDArray) -> Iterator[NDArray]:
        for b, rows in enumerate(self.rows):
            drawn = source[rows]
            yield drawn if self.signs is None else drawn * self.signs[b, :, None]


class RotationBatch(Batch):
    """Uniform random rotations of the space orthogonal to the null model."""

    def __init__(
        self, design: Design, streams: list[tuple[int, np.random.Generator]]
    ) -> None:
        self.design = design
        self.completion_seed = [rng.integers(2**63) for _, rng in streams]
        # Directions need only what a rotation sends to the contrasts: a random frame.
        shape = design.n_samples, design.n_contrasts
        self.weights = np.empty((shape[1], sum(size for size, _ in streams), shape[0]))
        self.frames = self.weights.transpose(1, 2, 0)
        start, step = 0, max(_MAX_WEIGHTS // (shape[0] * shape[1]), 1)
        for size, rng in streams:
            for count in np.diff(np.r_[0:size:step, size]):
                normal = rng.standard_normal((count, *shape))
                self.frames[start : start + count] = self._frames(normal)
                start += count

    def _frames(self, normal: NDArray) -> NDArray:
        design = self.design
        if design.block_means is not None:
            side_by_side = normal.transpose(1, 0, 2).reshape(design.n_samples, -1)
            within = design.within_blocks(side_by_side)
            normal = within.reshape(len(within), len(normal), -1).transpose(1, 0, 2)
        return _random_frames(normal, design.null_basis)

    def __len__(self) -> int:
        return len(self.frames)

    def directions(self, source: Any) -> NDArray:
        return premultiply(self.weights, source)

    def resamples(self, source: NDArray) -> Iterator[NDArray]:
        design, rng = self.design, np.random.default_rng(self.completion_seed)

        def complete(basis: NDArray) -> NDArray:
            normal = rng.standard_normal((design.n_samples, design.residual_df))
            return _random_frames(design.within_blocks(normal), basis)

        residual_basis = complete(design.full_basis)
        for frame in self.frames:
            rest = complete(np.hstack([design.null_basis, frame]))
            yield (design.contrast_basis @ frame.T + residual_basis @ rest.T) @ source


def scatter(rows: NDArray, weights: NDArray, *, repeats: bool = True) -> NDArray:
    """Move each set of weights on resampled rows to the rows that they came from."""
    n_resamples, n_samples = rows.shape
    moved = np.empty((len(weights), *rows.shape))
    if not repeats and n_samples >= 1000:  # Row by row, this stays in the cache.
        for out, values in zip(moved, weights, strict=True):
            for b, value in enumerate(np.broadcast_to(values, rows.shape)):
                out[b, rows[b]] = value
        return moved
    targets = (rows + n_samples * np.arange(n_resamples)[:, None]).ravel()
    for out, values in zip(moved, weights, strict=True):
        out[:] = values
        out[:] = np.bincount(targets, out.ravel(), rows.size).reshape(rows.shape)
    return moved


def premultiply(weights: NDArray, source: NDArray | SparseResiduals) -> NDArray:
    """``weights @ source`` as a single matrix product in the source's precision."""
    flat = weights.reshape(-1, source.shape[0])
    if isinstance(source, SparseResiduals):
        product = source.premultiply(flat)
    else:
        product = flat.astype(source.dtype, copy=False) @ source
    return product.reshape(*weights.shape[:-1], source.shape[1])


def _random_frames(normal: NDArray, basis: NDArray) -> NDArray:
    """Uniformly distributed orthonormal columns, orthogonal to ``basis``."""
    frames, triangle = np.linalg.qr(normal - basis @ (basis.T @ normal))
    return frames * np.sign(np.diagonal(triangle, axis1=-2, axis2=-1))[..., None, :]
