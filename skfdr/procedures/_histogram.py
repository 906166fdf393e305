"""Recognising p-value histograms from which pi0 cannot be read.

Every estimator of pi0 takes the height of the histogram near 1 for the height of the
uniform null component. Each check here finds one way for that to fail. A departure
must be both large and beyond chance: correlation alone bends the histogram of many
tests significantly, and chance alone bends that of a few tests a long way.
"""

import numpy as np
from scipy.special import bdtrc

from skfdr.procedures._validation import Floats

MIN_TESTS = 100


def histogram_defect(ordered: Floats) -> str | None:
    """Say why pi0 cannot be estimated from these rising p-values, or return None."""
    if ordered.size < MIN_TESTS:
        return f"it takes at least {MIN_TESTS} tests, and there are {ordered.size}"
    if _is_coarse(ordered):
        return (
            "many large p-values are equal, as from a discrete test on few samples "
            "or from features that do not vary"
        )
    if _is_truncated(ordered):
        return (
            f"no p-value is near 1 (the largest is {ordered[-1]:.3g}), as from a "
            "discrete test on few samples, or when only the significant ones were "
            "kept, which no method can make up for"
        )
    if _is_u_shaped(ordered):
        return (
            "the p-values pile up near both 0 and 1, as from one-sided tests of "
            "effects that go both ways"
        )
    return None


def _is_coarse(ordered: Floats) -> bool:
    """One value holds a tenth of the upper half: a whole step of the lambda grid."""
    upper = ordered[np.searchsorted(ordered, 0.5) :]
    run = max(upper.size // 10, 10)
    return bool(np.any(upper[run:] == upper[:-run]))


def _is_truncated(ordered: Floats) -> bool:
    """The gap below 1 is too wide for the number of p-values just before it."""
    largest = ordered[-1]
    if largest < 0.5:
        return True
    gap = 1 - largest
    if gap < 0.02:
        return False
    # Were the histogram flat over this window, each p-value in it would miss the gap
    # with probability 1 - gap / window.
    window = min(5 * gap, 1 - largest / 2)
    n_before = ordered.size - 1 - np.searchsorted(ordered, 1 - window)
    return bool((1 - gap / window) ** n_before < 1e-5)


def _is_u_shaped(ordered: Floats) -> bool:
    """The top twentieth is twice as high as the middle, and the bottom is above it."""
    edges = np.searchsorted(ordered, [0.0, 0.05, 0.3, 0.8, 0.95, np.inf])
    bottom, _, middle, _, top = np.diff(edges).tolist()
    # The middle is ten times as wide as either end.
    if 10 * top <= 2 * middle or 10 * bottom <= middle:
        return False
    return bool(bdtrc(top - 1, top + middle, 1 / 11) < 1e-4)
