"""Warnings that point to the user's line, however deep they arise."""

import inspect
import warnings

from skfdr.exceptions import FallbackWarning

# A selector is often called by a pipeline or a search, and through joblib.
_BETWEEN = {"skfdr", "sklearn", "joblib"}


def warn(message: str | Warning, category: type[Warning]) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _BETWEEN:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_no_pi0(cause: str) -> None:
    warn(
        f"pi0, the share of true null hypotheses, cannot be estimated: {cause}. Using "
        "pi0 = 1, which is conservative. Pass pi0=1.0 to choose it with no warning.",
        FallbackWarning,
    )
