"""The warnings that skfdr gives. A clean fit gives none."""

__all__ = ["EmptySelectionWarning", "FallbackWarning", "InputWarning"]


class FallbackWarning(UserWarning):
    """An estimate could not be trusted, and a simpler one took its place."""


class InputWarning(UserWarning):
    """The input is valid, but may not mean what was intended."""


class EmptySelectionWarning(UserWarning):
    """No feature is selected, so ``transform`` returns no columns."""
