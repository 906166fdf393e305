"""The effects that a fit reports, in the user's units, and their standard errors."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._design._comparison import Comparison
from skfdr._model._hazard_ratios import log_hazard_ratios
from skfdr._noise._standard_errors import StandardErrors, standard_errors
from skfdr._noise._study import Study
from skfdr._noise._variance_prior import VariancePrior


def report_effects(
    study: Study, comparison: Comparison, untested: NDArray, prior: VariancePrior | None
) -> dict[str, Any]:
    """The fitted attributes. Without a ``prior``, the effects get no standard errors.

    Features outside the study keep the effects that ``untested`` holds.
    """
    tested, effects = study.features.columns, untested.copy()
    effects[:, tested] = study.projection.effects if comparison.effect_names else np.nan
    errors = None if prior is None else standard_errors(study, prior)
    if comparison.cox is not None and tested.any():
        slopes = study.projection.effects[0]
        fit = partial(log_hazard_ratios, comparison.cox, comparison.design, slopes)
        estimates = np.hstack(list(study.features.as_given.map(fit)))
        effects[:, tested] = estimates[0]
        errors = errors and StandardErrors(estimates[1:], errors.df)
    return {
        "effects_": effects[0] if len(effects) == 1 else effects.T,
        "_standard_errors": errors and tuple(errors),
    }
