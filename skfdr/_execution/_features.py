"""X as a sequence of chunks of features, which are the units of parallel work."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._execution._runner import Runner
from skfdr._execution._stored import is_tall_sparse, stored_columns
from skfdr._execution._tiles import as_dense
from skfdr._input._columns import take_columns
from skfdr._input._containers import is_dask_array

_MAX_WIDTH = 4096
_MAX_ELEMENTS = 2**24
_MAX_STORED = 2**23


@dataclass(frozen=True)
class Features:
    """Chosen rows and columns of X, never copied or made dense as a whole.

    A function applied to a chunk gets its values, dense or sparse, and the slice
    that it covers among the chosen features. The chunks depend only on X's shape.

    Attributes
    ----------
    X : ndarray, sparse matrix or dask array of shape (n_samples, n_features)
    runner : Runner
    columns : ndarray of bool of shape (n_features,)
        The features to read.
    rows : ndarray of int or None
        The samples to read; None is all.
    """

    X: Any
    runner: Runner
    columns: NDArray
    rows: NDArray | None = None

    @staticmethod
    def of(X: Any, runner: Runner) -> "Features":
        """All the features. A tall CSR matrix is converted only where needed."""
        X = X if is_tall_sparse(X) else _by_columns(X)
        return Features(X, runner, np.ones(X.shape[1], dtype=bool))

    def __len__(self) -> int:
        return int(self.columns.sum())

    @property
    def is_local(self) -> bool:
        return not is_dask_array(self.X)

    def keep(self, chosen: NDArray) -> Self:
        """Narrow the chosen features with a mask over them."""
        columns = self.columns.copy()
        columns[self.columns] = chosen
        return replace(self, columns=columns)

    def gather(self) -> "Features":
        """Copy a few scattered features out of X, into local memory."""
        X, columns = self.X, np.flatnonzero(self.columns)
        if is_dask_array(X):
            chunks = _delayed_chunks(take_columns(X, columns).rechunk(-1))
            (X,) = self.runner.compute([chunks.item()])
        elif sparse.issparse(X) and X.format == "csr":
            X = stored_columns(X, self.columns)
        elif not self.columns.all():
            X = X[:, columns]
        return replace(self, X=X, columns=np.ones(len(self), dtype=bool))

    def map(self, func: Callable[[Any, slice], Any]) -> Iterator:
        """Yield ``func(values, features)`` for each chunk, in order."""
        if is_dask_array(self.X):
            return self.runner.compute(self._delayed(func, self._dask_chunks()))
        tasks = ((_apply, (func, *chunk)) for chunk in self._chunks())
        return self.runner.run(tasks, len(self._bounds()))

    def map_stored(
        self, func: Callable[[Any, slice], Any], *, copies: bool = True
    ) -> Iterator:
        """As ``map``, for a function that needs no dense copy of a tall sparse chunk.

        Such an X then comes in its own format, in a few wide chunks; or whole, if the
        function makes no ``copies`` of the stored values either.
        """
        if not is_tall_sparse(self.X):
            return self.map(func)
        light = not copies or self.X.nnz <= _MAX_STORED
        if (light and self.columns.all()) or not self.columns.any():
            whole = slice(0, len(self))
            return iter([_apply(func, self.X, self.rows, self.columns, whole)])
        chosen = np.flatnonzero(self.columns)
        width = max(_MAX_STORED * self.X.shape[1] // max(self.X.nnz, 1), 1)
        parts = [slice(start, start + width) for start in range(0, chosen.size, width)]
        chunks = ((self.X[:, chosen[part]], self.rows, None, part) for part in parts)
        return self.runner.run(((_apply, (func, *c)) for c in chunks), len(parts))

    def dense(self) -> NDArray:
        """The values of a few features, in local memory."""
        if len(self) == 0:
            return np.empty((self.X.shape[0], 0))
        parts = list(self.gather().map(_dense_chunk))
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def map_joined(self, funcs: list[Callable], reduce: Callable) -> Iterator:
        """For each function, yield ``reduce`` of its chunks' results side by side."""
        if is_dask_array(self.X):
            from dask import delayed

            chunks, join = self._dask_chunks(), delayed(_join, pure=False)
            shared = delayed(_Opaque(reduce), pure=False)
            parts = [join(shared, self._delayed(func, chunks)) for func in funcs]
            return self.runner.compute(parts)
        portable = replace(self, X=_by_columns(self.X), runner=Runner())
        tasks = ((_apply_and_join, (portable, func, reduce)) for func in funcs)
        return self.runner.run(tasks, len(funcs))

    def _bounds(self) -> list[tuple[int, int]]:
        n_samples, n_features = self.X.shape
        width = min(_MAX_WIDTH, max(1, _MAX_ELEMENTS // n_samples))
        n_chunks = max(1, -(-n_features // width))
        return list(pairwise(n_features * i // n_chunks for i in range(n_chunks + 1)))

    def _chunks(self, values: Iterable | None = None) -> Iterator[tuple]:
        bounds, done = self._bounds(), 0
        if values is None:
            X = _by_columns(self.X)
            values = (X[:, start:stop] for start, stop in bounds)
        for chunk, (start, stop) in zip(values, bounds, strict=True):
            columns = self.columns[start:stop]
            features = slice(done, done + int(columns.sum()))
            done = features.stop
            yield chunk, self.rows, columns, features

    def _dask_chunks(self) -> list[tuple]:
        widths = tuple(stop - start for start, stop in self._bounds())
        return list(self._chunks(_delayed_chunks(self.X.rechunk((-1, widths)))))

    @staticmethod
    def _delayed(func: Callable, chunks: list[tuple]) -> list:
        from dask import delayed

        shared = delayed(_Opaque(func), pure=False)
        return [delayed(_apply, pure=False)(shared, *chunk) for chunk in chunks]


class _Opaque:
    """A function that Dask ships once and does not search for collections."""

    def __init__(self, func: Callable) -> None:
        self.func = func

    def __call__(self, *arguments: Any) -> Any:
        return self.func(*arguments)


def _delayed_chunks(X: Any) -> NDArray:
    # Optimised, one key would stand for different tasks in the passes of a fit.
    return X.to_delayed(optimize_graph=False).ravel()


def _by_columns(X: Any) -> Any:
    return X.tocsc() if sparse.issparse(X) else X


def _dense_chunk(chunk: Any, _: slice) -> NDArray:
    return as_dense(chunk)


def _apply(
    func: Callable,
    chunk: Any,
    rows: NDArray | None,
    columns: NDArray | None,
    features: Any,
) -> Any:
    if columns is not None and not columns.all():
        chunk = chunk[:, np.flatnonzero(columns)]
    return func(chunk if rows is None else chunk[rows], features)


def _join(reduce: Callable, parts: Iterable[NDArray]) -> Any:
    return reduce(np.hstack(list(parts)))


def _apply_and_join(features: Features, func: Callable, reduce: Callable) -> Any:
    return _join(reduce, features.map(func))


def evenly_spaced(n_rows: int, size: int) -> NDArray:
    """The positions of at most ``size`` rows, from the middle of as many runs."""
    size = min(size, n_rows)
    return (2 * np.arange(size) + 1) * n_rows // (2 * size or 1)
