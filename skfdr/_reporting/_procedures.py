"""Words for the test that a fit made, and for its way from there to an error rate."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skfdr._result import Record
from skfdr.procedures._adjust import TWO_STAGE_METHODS, adjust_pvalues

_BH = "the Benjamini-Hochberg procedure (Benjamini and Hochberg 1995)"
_ODP = "optimal discovery procedure (Storey, Dai and Leek 2005)"
_TESTS = {
    "odp": f"a calibrated version of the {_ODP}",
    "storey": f"the {_ODP}",
    "f": "the {}-test",
    "moderated": "the moderated {}-test (Smyth 2004)",
    "trend": (
        "the moderated {}-test with a variance trend (Smyth 2004; Law et al. 2014)"
    ),
    "shrunken": "the shrunken F statistic (Cui et al. 2005)",
    "welch": "Welch's {}-test",
    "kruskal": "the Kruskal-Wallis test",
    "sam": "the SAM statistic (Tusher, Tibshirani and Chu 2001)",
}
_NULLS = {
    "permutation": "permutations",
    "rotation": "random rotations",
    "bootstrap": "the bootstrap",
    "raw_bootstrap": "the bootstrap of raw residuals",
}
_EMPIRICAL_NULLS = {
    "mle": "maximum likelihood",
    "central": "central matching",
    "robust": "a robust estimate",
}


def chosen_test(selector: Any, record: Record) -> tuple[str, str]:
    """The score and the null. An early release recorded only what was asked for."""
    asked, chosen = record.parameters, getattr(selector, "diagnostics_", {})
    null = chosen.get("null", asked.get("null", "theoretical"))
    if _is(selector, "ODPSelector"):
        own = "storey" if asked["method"] == "storey" else "odp"
        score = "f" if null == "theoretical" else own
    else:
        score = asked.get("score_func", "sam")
    return chosen.get("score", score), null


def name_test(selector: Any, record: Record) -> str:
    score, null = chosen_test(selector, record)
    if score in _TESTS:
        text = _TESTS[score].format("t" if len(record.effect_names) == 1 else "F")
    else:
        text = f"the score function {score}"
    if record.has_hazard_ratios and score in _TESTS:
        text += " on the martingale residuals of a Cox model (Cox 1972)"
    if null in _NULLS:
        text += f", with p-values from {_NULLS[null]}"
        if (seed := record.parameters.get("random_state")) is not None:
            text += f" (seed {seed})"
    return text


def name_level(selector: Any, record: Record) -> str:
    """Such as "a false discovery rate of 0.05, by ...". ``alpha`` needs no refit."""
    alpha = f"{selector.alpha:g}"
    if _is(selector, "WestfallYoungSelector"):
        rule = "step-down maxT (Westfall and Young 1993)"
        return f"a familywise error rate of {alpha}, by {rule}"
    if _is(selector, "EBSScreener"):
        most = record.parameters.get("max_nulls")
        scope = (
            f"for at most {most:,} null features" if most else "under the complete null"
        )
        rule = "empirical Bayes screening (Datta and Datta 2005)"
        return f"a familywise error rate of {alpha} {scope}, by {rule}"
    if _is(selector, "FDPSelector"):
        rule = "a post hoc bound (Blanchard, Neuvial and Roquain 2020)"
        if not hasattr(selector, "effects_"):
            rule = "Simes' bound (Simes 1986; Blanchard, Neuvial and Roquain 2020)"
        return (
            f"a false discovery proportion of at most {alpha}, with "
            f"{100 * selector.confidence:g}% confidence, by {rule}"
        )
    if _is(selector, "LocalFDR"):
        return f"a local false discovery rate of {alpha}{_local_rule(selector)}"
    positive = "positive " * bool(record.parameters.get("pfdr"))
    return f"a {positive}false discovery rate of {alpha}, by {_rule(selector, record)}"


def _rule(selector: Any, record: Record) -> str:
    asked: Mapping[str, Any] = record.parameters
    share = f"with a null share (pi0) of {selector.pi0_:.2g}"
    if _is(selector, "BHSelector"):
        if asked["method"] in TWO_STAGE_METHODS:
            which = "modified " * asked["method"].endswith("modified")
            paper = "Benjamini, Krieger and Yekutieli 2006"
            return f"the {which}two-stage procedure ({paper})"
        return {
            "bh": _BH,
            "by": "the Benjamini-Yekutieli procedure (Benjamini and Yekutieli 2001)",
            "adaptive": f"{_BH} {share}",
        }[asked["method"]]
    if _is(selector, "BUMSelector"):
        p, q = selector.pvalues_[record.tested], selector.qvalues_[record.tested]
        if selector.pi0_ == 1 and np.array_equal(q, adjust_pvalues(p)):  # Its fallback.
            return _BH
        return f"a beta-uniform mixture (Pounds and Morris 2003) {share}"
    if _is(selector, "SAMSelector"):
        return f"SAM's cut-points {share}"
    if _is(selector, "ODPSelector") and chosen_test(selector, record)[0] == "f":
        return _BH
    return f"q-values (Storey and Tibshirani 2003) {share}"


def _local_rule(selector: Any) -> str:
    result = selector.result_
    rule = " (Efron 2007)" if result.df else f", derived from {_BH}"
    if result.null not in _EMPIRICAL_NULLS:
        return rule
    return (
        f"{rule}, with an empirical null by {_EMPIRICAL_NULLS[result.null]} (mean "
        f"{result.null_mean:.2f}, standard deviation {result.null_std:.2f})"
    )


def _is(selector: Any, kind: str) -> bool:
    """The selectors' classes lie in a later layer, so they are known by name."""
    return any(base.__name__ == kind for base in type(selector).__mro__)
