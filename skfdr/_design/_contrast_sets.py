"""``contrasts``: several comparisons among the classes, each with a name."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._design._contrast import contrast_weights
from skfdr._design._samples import Samples
from skfdr._input._limits import MAX_CONTRASTS
from skfdr._input._parameters import ONE_CONTRAST, Contrast
from skfdr._messages import first_few, weighted_sum
from skfdr._rules import Rule, one_of

CONTRASTS = one_of(("pairs", "rest")) | Rule(
    lambda value: isinstance(value, list | tuple | Mapping) and len(value) > 0,
    "a list of contrasts, or a dict of them by name",
)


class ContrastSet(NamedTuple):
    by_name: dict[str, Contrast]
    # A row for each contrast, and a column for each of the sorted classes.
    weights: NDArray


def read_contrasts(contrasts: Any, samples: Samples) -> ContrastSet:
    """Raise for any that is wrong, so that none is fitted in vain."""
    classes, labels = _read_classes(samples)
    if not isinstance(contrasts, str):
        _check_count(len(contrasts))
        named = _given(contrasts)
    elif contrasts == "pairs":
        _check_count(len(labels) * (len(labels) - 1) // 2)
        named = [(f"{b} - {a}", (b, a)) for a, b in combinations(labels, 2)]
    else:
        _check_count(len(labels))
        named = [(f"{label} - rest", _against_rest(label, labels)) for label in labels]
    names = pd.Index([name for name, _ in named])
    weights = np.array([contrast_weights(one, classes) for _, one in named])
    if not isinstance(contrasts, str):
        _check_distinct(names, weights)
    if names.has_duplicates:
        raise ValueError(
            f"Several contrasts have the name {first_few(names[names.duplicated()])}. "
            "Pass contrasts as a dict, with a name of its own for each."
        )
    return ContrastSet(dict(named), weights)


def _read_classes(samples: Samples) -> tuple[NDArray, list]:
    """Sorted, and then as plain values in any order that the user has given them."""
    if (y := samples.y) is None:
        raise ValueError(
            "ContrastSelector requires y to be passed, but the target y is None."
        )
    if samples.outcome.events is not None:
        raise ValueError("Contrasts compare classes, but y holds survival times.")
    classes = y.categories()[0]
    if len(classes) < 2:
        raise ValueError("y has only 1 class, so there is nothing to compare.")
    if getattr(y.values.dtype, "ordered", False):
        return classes, y.values.array.remove_unused_categories().categories.tolist()
    return classes, classes.tolist() if classes.dtype.kind not in "mM" else [*classes]


def _check_count(n_contrasts: int) -> None:
    if n_contrasts > MAX_CONTRASTS:
        raise ValueError(
            f"There would be {n_contrasts:,} contrasts, and the limit is "
            f"{MAX_CONTRASTS:,}. Each is a fit of its own. Check that y holds classes, "
            "and not a quantity or sample names. For many classes, list the contrasts "
            'that matter, or use "rest" in place of "pairs".'
        )


def _against_rest(label: Any, labels: list) -> Contrast:
    others = [other for other in labels if other != label]
    if len(others) == 1:
        return label, others[0]
    return {label: 1.0} | dict.fromkeys(others, -1 / len(others))


def _given(contrasts: Any) -> list[tuple[str, Any]]:
    is_named = isinstance(contrasts, Mapping)
    given = list(contrasts.values() if is_named else contrasts)
    if wrong := [one for one in given if not ONE_CONTRAST.accepts(one)]:
        remedy = " Put a single contrast in a list." * ONE_CONTRAST.accepts(contrasts)
        raise ValueError(
            f"Each of the contrasts must be {ONE_CONTRAST.description}; got "
            f"{first_few(wrong)}.{remedy}"
        )
    names = map(str, contrasts) if is_named else map(_name, given)
    return list(zip(names, given, strict=True))


def _name(contrast: Any) -> str:
    if isinstance(contrast, Mapping):
        return weighted_sum([(str(label), w) for label, w in contrast.items()])
    return f"{contrast[0]} - {contrast[1]}"


def _check_distinct(names: pd.Index, weights: NDArray) -> None:
    directions = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    same = np.triu(np.abs(directions @ directions.T) > 1 - 1e-12, 1)
    if same.any():
        first, second = names[np.argwhere(same)[0]]
        raise ValueError(
            f"The contrast {second!r} repeats {first!r}. A reversed contrast or a "
            "multiple is the same test, which would count twice. Keep one of them."
        )
