"""Checks of the options and counts that public functions take."""

from collections.abc import Collection
from numbers import Integral


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise ValueError(f"{name} must be one of {list(choices)}; got {value!r}.")


def check_counts(**counts: object) -> None:
    for name, count in counts.items():
        if not isinstance(count, Integral) or isinstance(count, bool) or int(count) < 1:
            raise ValueError(f"{name} must be a positive integer; got {count!r}.")
