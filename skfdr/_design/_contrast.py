"""``contrast``: one comparison among the classes, as a pair of nested models."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._messages import first_few


def contrast_weights(contrast: Any, classes: NDArray) -> NDArray:
    """The weight of each class."""
    if isinstance(contrast, Mapping):
        given = list(contrast.items())
    else:
        given = list(zip(contrast, (1, -1), strict=True))
    places = {label: place for place, label in enumerate(classes)}
    if unknown := [label for label, _ in given if label not in places]:
        raise ValueError(
            f"contrast names {first_few(unknown)}, but the classes of y are "
            f"{first_few(classes)}. Check the spelling and the type. If this is a fold "
            "of a cross-validation that lacks the class, use stratified folds."
            + " For several contrasts, use ContrastSelector."
            * isinstance(unknown[0], tuple)
        )
    weights = np.zeros(len(classes))
    for label, weight in given:
        weights[places[label]] = weight
    return weights


def contrast_columns(
    contrast: Any, classes: NDArray, groups: NDArray
) -> tuple[NDArray, NDArray, str]:
    """The tested column, those of the class means that it leaves free, and a name."""
    weights, name = contrast_weights(contrast, classes), "effect_contrast"
    if not isinstance(contrast, Mapping):
        name = f"effect_{contrast[0]}_vs_{contrast[1]}"
    # The coefficient of this column is the weighted sum of the class means.
    tested = weights / (weights @ weights)
    free = np.linalg.qr(np.c_[np.ones(weights.size), weights], mode="complete")[0][
        :, 2:
    ]
    return tested[groups, None], free[groups], name
