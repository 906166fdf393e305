"""Warnings as data while a fit runs, and then at the user's line."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from types import FrameType
from typing import Any, TypeVar, cast

from skfdr.exceptions import FallbackWarning

# A selector is often called by a pipeline or a search, and through joblib.
_BETWEEN = {"skfdr", "sklearn", "joblib"}
# Each thread has its own, unlike the global state of ``warnings.catch_warnings``.
_collected: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)
_conservative = ContextVar("conservative", default=False)
# The messages of the running fit, and the collection in which that fit began.
_noted: ContextVar[tuple[list[str], Any] | None] = ContextVar("noted", default=None)

Fit = TypeVar("Fit", bound=Callable)


@contextmanager
def collect_warnings() -> Iterator[list[Warning]]:
    """Meanwhile ``warn`` raises nothing, but adds each distinct warning to the list."""
    collected: list[Warning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def notes_warnings(fit: Fit) -> Fit:
    """Let a fit know, by ``noted_warnings``, what it has told its caller."""

    @wraps(fit)
    def noting(*arguments: Any, **keywords: Any) -> Any:
        token = _noted.set(([], _collected.get()))
        try:
            return fit(*arguments, **keywords)
        finally:
            _noted.reset(token)

    return cast(Fit, noting)


def noted_warnings() -> list[str]:
    return list(dict.fromkeys(noted[0])) if (noted := _noted.get()) else []


def warn(message: str, category: type[Warning]) -> None:
    if (noted := _noted.get()) and noted[1] is _collected.get():
        noted[0].append(message)
    if (collected := _collected.get()) is not None:
        if message not in map(str, collected):
            collected.append(category(message))
        return
    warnings.warn(message, category, stacklevel=len(list(callers())))


def callers() -> Iterator[FrameType]:
    """The frames from this one up to the user's, without that."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _BETWEEN:
        yield frame
        frame = frame.f_back


def raise_warnings(collected: Iterable[Warning]) -> None:
    for warning in collected:
        warn(str(warning), type(warning))


@contextmanager
def conservative_pvalues(expected: bool) -> Iterator[None]:
    """If p-values are ``expected`` to pile up near 1, their histogram is no news."""
    token = _conservative.set(expected)
    try:
        yield
    finally:
        _conservative.reset(token)


def warn_of_histogram(message: str) -> None:
    """Of a fallback for p-values or z-values whose histogram shows no flat null."""
    if not _conservative.get():
        warn(message, FallbackWarning)


def warn_of_no_pi0(cause: str) -> None:
    warn_of_histogram(
        f"pi0, the share of true null hypotheses, cannot be estimated: {cause}. Using "
        "pi0 = 1, which is conservative. Pass pi0=1.0 to choose it with no warning."
    )
