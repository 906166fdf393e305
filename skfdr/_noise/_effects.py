"""The effects that a fit reports, in the user's units, and their standard errors."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._design._comparison import Comparison
from skfdr._model._hazard_ratios import log_hazard_ratios
from skfdr._noise._standard_errors import StandardErrors, moderated_df, standard_errors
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
    moderated = None
    if comparison.cox is not None:
        effects[effects != 0] = np.nan  # A slope is no hazard ratio; a constant has 0.
        if tested.any():
            fit = partial(log_hazard_ratios, comparison.cox)
            estimates = np.hstack(list(study.features.map(fit)))
            effects[:, tested] = estimates[0]
            errors = errors and StandardErrors(estimates[1:], errors.df)
    elif prior is not None and tested.any():
        # Whatever the test, shrinking must not trust a variance that is low by luck.
        prior = prior if np.any(prior.df) else study.flat_prior
        # The noise model's error is common to all features, and lengthens no tail.
        df = moderated_df(study.projection, prior)
        moderated = standard_errors(study, prior).values, df
    return {
        "effects_": effects[0] if len(effects) == 1 else effects.T,
        "_standard_errors": errors and tuple(errors),
        "_moderated_errors": moderated,
        "_has_hazard_ratios": comparison.cox is not None,
    }
