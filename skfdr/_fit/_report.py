"""The last step of a fit: what it found, as fitted attributes."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Bunch

from skfdr._design._comparison import Comparison
from skfdr._fit._learn import Learnt
from skfdr._fit._project import Projected
from skfdr._model._hazard_ratios import log_hazard_ratios
from skfdr._noise._standard_errors import StandardErrors, standard_errors
from skfdr._result import Result
from skfdr._study._study import Study
from skfdr.scoring._score_func import Method


def report(
    comparison: Comparison,
    projected: Projected,
    learnt: Learnt,
    result: Result,
    method: Method,
) -> dict[str, Any]:
    attributes = result.attributes(projected.data.features.columns, missing=False)
    attributes |= _effects(learnt, comparison, projected.effects.copy())
    attributes["diagnostics_"] = _describe(learnt.study, result, method)
    attributes["_min_effect"] = method.min_effect
    attributes["_observed_counts"] = projected.observed_counts
    if comparison.classes is not None:
        attributes["classes_"] = comparison.classes
    return attributes


def _effects(
    learnt: Learnt, comparison: Comparison, effects: NDArray
) -> dict[str, Any]:
    """In the user's units. The untested features keep those that ``effects`` holds."""
    study, prior, moderated = learnt.study, learnt.study.prior, None
    tested, projection = study.features.columns, study.projection
    effects[:, tested] = projection.effects if comparison.effect_names else np.nan
    errors = prior and standard_errors(projection, prior, study.noise.uncertainty)
    if comparison.cox is not None:
        effects[effects != 0] = np.nan  # A slope is no hazard ratio; a constant has 0.
        if tested.any():
            fit = partial(log_hazard_ratios, comparison.cox)
            estimates = np.hstack(list(study.features.map(fit)))
            effects[:, tested] = estimates[0]
            errors = errors and StandardErrors(estimates[1:], errors.df)
    elif prior is not None and tested.any():
        # Whatever the test, shrinking must not trust a variance that is low by luck.
        # The noise model's error is common to all features, and lengthens no tail.
        prior = prior if np.any(prior.df) else study.noise.flat_prior
        moderated = tuple(standard_errors(projection, prior))
    return {
        "effects_": effects[0] if len(effects) == 1 else effects.T,
        "_standard_errors": errors and tuple(errors),
        "_moderated_errors": moderated,
        "_has_hazard_ratios": comparison.cox is not None,
    }


def _describe(study: Study, result: Result, method: Method) -> Bunch:
    """``diagnostics_``: what the fit chose and learnt."""
    tested, design, trend = study.features.columns, study.design, result.trend
    baseline = np.zeros((tested.size, design.n_contrasts))
    if study.offset is not None:
        baseline[tested] = study.offset.T
    if method.score_func == "trend" and tested.any():
        trend = np.broadcast_to(study.noise.trend_prior.log_variance, tested.sum())
    deviations = np.ones(tested.size)
    if trend is not None:
        deviations[tested] = np.exp((trend - np.median(trend)) / 2)
    correlations = np.full(tested.size, np.nan)
    if (intercepts := design.row_map.random_intercepts()) and study.noise.components:
        ratios = (intercepts.ratio + study.noise.components.excess).clip(0)
        correlations[tested] = 1 - 1 / (1 + ratios)
    return Bunch(
        null=result.null or method.null,
        baseline=baseline[:, 0] if design.n_contrasts == 1 else baseline,
        noise_levels=study.noise.levels,
        n_factors=study.noise.n_factors,
        trend=deviations,
        sample_noise=study.data.sample_noise,
        subject_correlation=correlations,
    )
