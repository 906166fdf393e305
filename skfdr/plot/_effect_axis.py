"""What an axis of effects shows, and its label."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr.selectors._selection import record_of


def largest_effects(selector: Any) -> NDArray:
    """Which of each feature's effects is the largest in size."""
    effects = selector.effects_.reshape(selector.n_features_in_, -1)
    return np.nan_to_num(np.abs(effects), nan=-1).argmax(axis=1)


def pick(values: NDArray, which: NDArray) -> NDArray:
    return values.reshape(which.size, -1)[np.arange(which.size), which]


def effect_label(selector: Any, log2: bool) -> str:
    """``log2`` says that X holds logarithms to base 2."""
    if record_of(selector).has_hazard_ratios:
        return "Log hazard ratio"
    several, classes = selector.effects_.ndim == 2, getattr(selector, "classes_", None)
    if not isinstance(selector.design, str):
        if several:
            return "Largest tested coefficient"
        (name,) = (name for name in selector.summary() if name.startswith("effect"))
        return f"Coefficient of {name.removeprefix('effect_')}"
    if classes is None:
        if log2 and selector.design == "one_sample":
            return "log2 fold change"
        return "Largest effect" if several else "Effect"
    if isinstance(selector.contrast, Mapping):
        return (
            "log2 fold change of the contrast"
            if log2
            else "Contrast of the class means"
        )
    what = "log2 fold change" if log2 else "difference in means"
    if several:
        return f"Largest {what} from class {classes[0]}"
    first, second = selector.contrast or classes[::-1]
    if log2:
        return f"{what}, class {first} over {second}"
    return f"Difference in means, class {first} less {second}"
