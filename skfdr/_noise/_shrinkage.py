"""The one rule by which an estimate gives way to its error."""


def garrote(square: float, squared_error: float) -> float:
    """The share of an estimate to keep: Breiman's (1995) non-negative garrote.

    It is 0 while the error could explain the estimate, and then rises towards 1
    without a jump.
    """
    return float(1 - squared_error / square) if square > squared_error else 0.0
