"""Features less some effects, as a baseline or a threshold leaves them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from numpy.typing import NDArray

from skfdr._execution._features import Features
from skfdr._execution._tiles import as_dense


@dataclass(frozen=True, kw_only=True)
class LessEffects(Features):
    """Each chunk is made dense as it is read, and loses ``pattern @ effects``."""

    # Of shapes (n_samples, n_contrasts) and (n_contrasts, n_chosen).
    pattern: NDArray
    effects: NDArray

    def keep(self, chosen: NDArray) -> Self:
        return replace(super().keep(chosen), effects=self.effects[:, chosen])

    def map(self, func: Callable) -> Iterator:
        return self._as_given.map(self._before(func))

    def map_stored(self, func: Callable, *, copies: bool = True) -> Iterator:
        return self.map(func)

    def map_joined(self, funcs: list[Callable], reduce: Callable) -> Iterator:
        return self._as_given.map_joined(list(map(self._before, funcs)), reduce)

    @property
    def _as_given(self) -> Features:
        return Features(self.X, self.runner, self.columns, self.rows)

    def _before(self, func: Callable) -> Callable:
        pattern = self.pattern if self.rows is None else self.pattern[self.rows]
        return partial(_subtract, func, pattern, self.effects)


def _subtract(
    func: Callable, pattern: NDArray, effects: NDArray, chunk: Any, features: slice
) -> Any:
    return func(as_dense(chunk) - pattern @ effects[:, features], features)
