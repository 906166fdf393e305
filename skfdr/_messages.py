"""Wording that the selectors' errors and warnings share."""

from collections.abc import Iterable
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
