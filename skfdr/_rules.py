"""Checks of the options and numbers that estimators and public functions take."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Rule:
    """A test of a parameter's value, and the words for it. ``|`` joins two."""

    accepts: Callable[[Any], bool]
    description: str

    def check(self, name: str, value: Any) -> None:
        if not self.accepts(value):
            raise ValueError(f"{name} must be {self.description}; got {value!r}.")

    def __or__(self, other: "Rule") -> "Rule":
        return Rule(
            lambda value: self.accepts(value) or other.accepts(value),
            f"{self.description}, or {other.description}",
        )


def one_of(options: Collection[str]) -> Rule:
    return Rule(
        lambda value: isinstance(value, str) and value in options,
        f"one of {list(options)}" if len(options) > 1 else repr(*options),
    )


def integer_from(lowest: int, highest: float = np.inf) -> Rule:
    limit = f" and at most {highest:,}" if highest < np.inf else ""
    return Rule(
        lambda value: is_number(value, Integral) and lowest <= value <= highest,
        f"an integer of at least {lowest}{limit}",
    )


def number(accepts: Callable[[float], bool], description: str) -> Rule:
    return Rule(lambda value: is_number(value, Real) and accepts(value), description)


def is_number(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


COUNT = Rule(integer_from(1).accepts, "a positive integer")
