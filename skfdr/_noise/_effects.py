"""The effects that a fit reports, in the user's units."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from skfdr._design._comparison import Comparison
from skfdr._model._hazard_ratios import log_hazard_ratios
from skfdr._noise._study import Study


def report_effects(study: Study, comparison: Comparison, untested: NDArray) -> NDArray:
    """Of all the features; those outside the study keep what ``untested`` holds."""
    tested, effects = study.features.columns, untested.copy()
    effects[:, tested] = study.projection.effects
    if not comparison.effect_names:
        effects[:] = np.nan
    if comparison.cox is not None and tested.any():
        slopes = study.projection.effects[0]
        fit = partial(log_hazard_ratios, comparison.cox, comparison.design, slopes)
        effects[:, tested] = np.hstack(list(study.features.as_given.map(fit)))[0]
    return effects
