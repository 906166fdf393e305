"""Wording that the selectors' errors, warnings and tables share."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

_SHOWN = 5
KEEP_NAMES = (
    'In a pipeline, call its set_output(transform="pandas"), as a bare array loses its '
    "names with memory= and in the steps of other libraries."
)


def first_few(items: Iterable) -> str:
    """The first few offenders, quoted, and an ellipsis if there are more."""
    head = [
        repr(item.item() if isinstance(item, np.generic) else item)
        for item in islice(items, _SHOWN + 1)
    ]
    return ", ".join(head[:_SHOWN] + ["..."] * (len(head) > _SHOWN))


def weighted_sum(weights: Sequence[tuple[str, float]]) -> str:
    """Such as ``b - 0.5 * a - 0.5 * c``, with the positive terms first."""
    terms = [
        f"{'+' if weight > 0 else '-'} {f'{abs(weight):.3g} * ' * (abs(weight) != 1)}"
        + label
        for label, weight in sorted(weights, key=lambda pair: pair[1] < 0)
        if weight
    ]
    return " ".join(terms).removeprefix("+ ")
