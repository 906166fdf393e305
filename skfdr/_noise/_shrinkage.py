"""How an estimate gives way to its error, or to a failed assumption, without a jump."""

# With fewer features there is nothing to learn across them, and more than the second
# teach it no better.
MIN_FEATURES, MANY_FEATURES = 20, 2000
# What chance gives in this share of studies, or of null features, counts for nothing.
CHANCE_LEVEL = 0.05


def garrote(square: float, squared_error: float) -> float:
    """The share of an estimate to keep: Breiman's (1995) non-negative garrote.

    It is 0 while the error could explain the estimate, and then rises towards 1
    without a jump.
    """
    return float(1 - squared_error / square) if square > squared_error else 0.0


def ramp(value: float, none: float, whole: float) -> float:
    """0 at ``none`` and beyond, 1 at ``whole`` and beyond, and straight between."""
    return float(min(max((value - none) / (whole - none), 0), 1))
