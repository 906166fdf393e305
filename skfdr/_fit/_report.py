"""The last step of a fit: what it found, as fitted attributes and a record."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Bunch

from skfdr._design._comparison import Comparison
from skfdr._fit._steps import Projected
from skfdr._model._hazard_ratios import log_hazard_ratios
from skfdr._noise._standard_errors import residual_variances, standard_errors
from skfdr._result import Record
from skfdr._study._study import Study
from skfdr.procedures._adjust import adjust_pvalues
from skfdr.resampling._pvalues import Tests
from skfdr.scoring._method import Method

# The attributes that hold an error measure; the first that a fit has is its own.
_ERROR_MEASURES = "qvalues_", "adjusted_pvalues_", "lfdr_"
# What a constant feature gets 1 in; in any other attribute it gets 0.
_ONES = {*_ERROR_MEASURES, "pvalues_", "tail_fdr_", "hypothesis_weights_"}
_LOOSEST_ALPHA = 0.25


@dataclass(frozen=True)
class Result:
    """A selector's tests, and the error rates that it has found from them.

    Attributes
    ----------
    tests : Tests
    per_feature : dict
        Fitted attributes that are arrays over the tested features.
    overall : dict
        The other fitted attributes.
    diagnostics : dict
        What the method has chosen for itself, such as its ``null``.
    signed : bool
        Whether the weakest score is 0, and not the lowest.
    has_floor : bool
        Whether resampled p-values stop at the least share of the resamples.
    """

    tests: Tests
    per_feature: dict[str, NDArray]
    overall: dict[str, Any] = field(default_factory=dict)
    diagnostics: dict[str, str] = field(default_factory=dict)
    signed: bool = False
    has_floor: bool = True

    @property
    def errors(self) -> NDArray:
        """The error measure; one that is found only after the fit is about BH's."""
        own = [self.per_feature[n] for n in _ERROR_MEASURES if n in self.per_feature]
        return own[0] if own else adjust_pvalues(self.tests.pvalues)

    @property
    def finds_any(self) -> bool:
        return bool(np.any(self.errors <= _LOOSEST_ALPHA))

    def spread(self, tested: NDArray, *, missing: bool) -> tuple[dict, Record]:
        """Over all the features; the untested are ``missing``, or else constant."""
        tests, attributes = self.tests, dict(self.overall)
        arrays = {"scores_": tests.scores, "pvalues_": tests.pvalues}
        if tests.weights is not None:
            arrays["hypothesis_weights_"] = tests.weights
        weakest = 0 if self.signed else tests.scores.min(initial=0)
        for name, own in (arrays | self.per_feature).items():
            fill = weakest if name == "scores_" else float(name in _ONES)
            attributes[name] = spread(own, tested, np.nan if missing else fill)
        order = np.r_[np.flatnonzero(tested)[self._order()], np.flatnonzero(~tested)]
        attributes["ranking_"] = np.empty_like(order)
        attributes["ranking_"][order] = np.arange(1, order.size + 1)
        floors = None if self.has_floor else np.empty(0)
        logs = spread(tests.log_pvalues, tested, np.nan if missing else 0.0)
        return attributes, Record(tested, logs, pvalue_floors=floors)

    def _order(self) -> NDArray:
        """By error measure, then by weighted evidence, by strength and by position."""
        tests, errors = self.tests, self.errors
        weakness = -(tests.scores if tests.strength is None else tests.strength)
        if tests.weights is not None:
            logs = tests.log_pvalues - np.log(tests.weights)
            return np.lexsort((weakness, logs, errors))
        # Mostly strength alone decides, which needs no stable sort and is faster.
        rising = weakness.take(order := np.argsort(weakness))
        if (rising[1:] > rising[:-1]).all() and (np.diff(errors[order]) >= 0).all():
            return order
        return np.lexsort((weakness, errors))


def spread(values: NDArray, tested: NDArray, fill: float) -> NDArray:
    """The tested features' values, among those of all the features."""
    result = np.full(tested.size, fill, float)
    result[tested] = values
    return result


def report(
    comparison: Comparison,
    projected: Projected,
    study: Study,
    result: Result,
    method: Method,
) -> tuple[dict[str, Any], Record]:
    measured, tests = study.features.columns, result.tests
    tested = measured if tests.tested is None else tests.tested
    attributes, record = result.spread(tested, missing=False)
    if tests.of_values and (gaps := study.data.gaps):
        logs = spread(tests.of_values.log_pvalues, measured, np.nan)
        record = replace(
            record,
            value_log_pvalues=logs,
            by_gaps=np.log(gaps.pvalues) < np.where(measured, logs, np.inf),
            gap_directions=gaps.directions,
        )
    effects = projected.whole.effects.copy()
    record = replace(
        record,
        effect_names=comparison.effect_names,
        means=projected.whole.means,
        observed_counts=projected.observed_counts,
        has_hazard_ratios=comparison.cox is not None,
        min_effect=method.min_effect,
        **_measure_effects(study, comparison, effects),
    )
    attributes["effects_"] = effects[0] if len(effects) == 1 else effects.T
    attributes["diagnostics_"] = _diagnostics(study, result, method)
    if comparison.classes is not None:
        attributes["classes_"] = comparison.classes
    return attributes, record


def _measure_effects(
    study: Study, comparison: Comparison, effects: NDArray
) -> dict[str, Any]:
    """Put the tested features' effects in ``effects``, and give their errors."""
    tested, projection, prior = study.features.columns, study.projection, study.prior
    effects[:, tested] = projection.effects if comparison.effect_names else np.nan
    errors = prior and standard_errors(projection, prior, study.noise.uncertainty)
    if comparison.cox is not None:
        effects[effects != 0] = np.nan  # A slope is no hazard ratio; a constant has 0.
        if tested.any():
            fit = partial(log_hazard_ratios, comparison.cox)
            estimates = np.hstack(list(study.features.map(fit)))
            effects[:, tested] = estimates[0]
            errors = errors and errors._replace(values=estimates[1:])
    found: dict[str, Any] = {"standard_errors": errors and tuple(errors)}
    if comparison.cox is not None or prior is None or not tested.any():
        return found
    # Whatever the test, shrinking must not trust a variance that is low by luck. The
    # noise model's error is common to all features, and lengthens no tail.
    if np.any(prior.df):
        return found | {"moderated_errors": tuple(standard_errors(projection, prior))}
    return found | {"variances": residual_variances(projection)}


def _diagnostics(study: Study, result: Result, method: Method) -> Bunch:
    """What the fit chose and learnt."""
    tested, design, noise = study.features.columns, study.design, study.noise
    chosen = {"score": method.score.name, "null": method.null} | result.diagnostics
    baseline = np.zeros((tested.size, design.n_contrasts))
    if study.offset is not None:
        baseline[tested] = study.offset.T
    deviations, correlations = np.ones(tested.size), np.full(tested.size, np.nan)
    if tested.any() and (method.score.follows_mean or chosen["score"] == "odp"):
        is_limmas = method.score.follows_mean
        trend = noise.trend_prior.log_variance if is_limmas else noise.trend
        deviations[tested] = np.exp((trend - np.median(trend)) / 2)
    if (intercepts := design.row_map.random_intercepts()) and noise.components:
        ratios = (intercepts.ratio + noise.components.excess).clip(0)
        correlations[tested] = 1 - 1 / (1 + ratios)
    return Bunch(
        **chosen,
        baseline=baseline[:, 0] if design.n_contrasts == 1 else baseline,
        noise_levels=noise.levels,
        n_factors=noise.n_factors,
        trend=deviations,
        sample_noise=study.data.sample.row_noise,
        subject_correlation=correlations,
    )
