"""What each constructor parameter may be."""

from collections.abc import Hashable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from skfdr._input._limits import MAX_RESAMPLES
from skfdr._rules import Rule, integer_from, is_number, number, one_of

Contrast = tuple[Any, Any] | Mapping[Any, float] | None

DESIGNS = ("auto", "groups", "continuous", "spline", "one_sample", "survival")
SCORE_FUNCS = ("f", "welch", "moderated", "trend", "shrunken", "kruskal")
SCHEMES = ("permutation", "bootstrap", "rotation")
NULLS = ("theoretical", *SCHEMES)
NOISES = ("equal", "unequal", "correlated")
BASELINES = ("auto", "zero", "majority")
PI0_METHODS = ("smoother", "weighted_smoother", "bootstrap", "storey")


def _is_pair(value: Any) -> bool:
    return (
        isinstance(value, tuple | list)
        and len(value) == 2
        and all(isinstance(item, Hashable) for item in value)
        and len(set(value)) == 2
    )


def _is_formulas(value: Any) -> bool:
    paired = isinstance(value, tuple | list) and len(value) == 2
    return paired and all(isinstance(item, str) for item in value)


def _is_weights(value: Any) -> bool:
    if not isinstance(value, Mapping) or not all(
        is_number(weight, Real) and np.isfinite(weight) for weight in value.values()
    ):
        return False
    return abs(sum(value.values())) < 1e-9 * sum(map(abs, value.values()))


NONE = Rule(lambda value: value is None, "None")
BOOLEAN = Rule(lambda value: isinstance(value, bool | np.bool_), "True or False")
CONFIDENCE = number(lambda value: 0 < value < 1, "a number in (0, 1)")
KNOWN_PI0 = number(lambda value: 0 < value <= 1, "a number in (0, 1]")
PI0_FROM_PVALUES = one_of(PI0_METHODS) | KNOWN_PI0
PI0 = one_of((*PI0_METHODS, "jackknife")) | KNOWN_PI0
ONE_CONTRAST = Rule(_is_pair, "two different classes, (a, b)") | Rule(
    _is_weights, "a dict from classes to weights that sum to 0 but are not all 0"
)

# A selector overrides or adds to these in its ``_rules``.
_COMMON = {
    "alpha": number(lambda value: 0 <= value <= 1, "a number in [0, 1]"),
    "min_features": integer_from(0),
    "max_features": NONE | integer_from(0),
    "design": one_of(DESIGNS) | Rule(_is_formulas, "two formulas, (full, null)"),
    "contrast": Rule(
        (NONE | ONE_CONTRAST).accepts,
        f"None, or {ONE_CONTRAST.description} (for several, use ContrastSelector)",
    ),
    "noise": one_of(NOISES),
    "baseline": one_of(BASELINES),
    "missing": one_of(("ignore", "informative")),
    "min_effect": number(lambda value: 0 <= value < np.inf, "a number of at least 0"),
    "spline_df": integer_from(1),
    "score_func": one_of(SCORE_FUNCS) | Rule(callable, "a function of X and y"),
    "null": one_of(NULLS),
    "n_resamples": integer_from(1, MAX_RESAMPLES),
    "n_jobs": NONE
    | Rule(lambda value: is_number(value, Integral) and value != 0, "an integer but 0"),
    "verbose": BOOLEAN | integer_from(0),
}


def check_parameters(parameters: Mapping[str, Any], own: Mapping[str, Rule]) -> None:
    for name, value in parameters.items():
        if (rule := own.get(name, _COMMON.get(name))) is not None:
            rule.check(name, value)
    fewest, most = parameters["min_features"], parameters["max_features"]
    if most is not None and fewest > most:
        raise ValueError(f"min_features={fewest} is more than max_features={most}.")
    if parameters.get("missing") == "informative" and (cause := _no_gaps(parameters)):
        raise ValueError(
            f'missing="informative" cannot go with {cause}. Leave one of the two at '
            "its default."
        )


def _no_gaps(parameters: Mapping[str, Any]) -> str | None:
    if parameters["min_effect"]:
        return "min_effect, as a gap does not show how large an effect is"
    if parameters["side_information"] is not None:
        return "side_information, as the p-values of gaps hold only unweighted"
    if parameters["pi0"] == "jackknife":
        return 'pi0="jackknife", which tests only the values again'
    return None
