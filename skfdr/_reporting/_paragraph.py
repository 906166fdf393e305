"""The paragraph for a paper's methods: what a fit did, learnt and found."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skfdr._messages import weighted_sum
from skfdr._reporting._comparisons import design_kind
from skfdr._reporting._findings import Findings
from skfdr._reporting._papers import references
from skfdr._reporting._procedures import name_level, name_test
from skfdr._result import Record

_MAX_WORDS, _MAX_LISTED = 150, 5
# Where a warning turns from what it saw to the cause or the remedy.
_END_OF_CLAUSE = re.compile(r", (?:as|so|which|whose|because|and) |[.:;] | \(|\.$")
_QUESTIONS = {
    "survival": "for an association with the hazard",
    "continuous": "for a linear trend in the outcome",
    "spline": "for a smooth trend in the outcome (a natural cubic spline)",
    "one_sample": "for a mean other than zero",
    "any": "for an association with the outcome",
}


class Paragraph(NamedTuple):
    """Whole sentences, any of which a wrapper may replace. ``str`` joins them.

    The keys of ``learnt`` are what the fit allowed for, in a word or two. They stand in
    for its sentences if those would make the paragraph too long.
    """

    question: str
    test: str
    learnt: dict[str, str]
    outcome: list[str]
    warnings: list[str]

    def __str__(self) -> str:
        brief = [f"We allowed for {listed([*self.learnt])}."] if self.learnt else []
        for learnt in self.learnt.values(), brief:
            sentences = [self.question, self.test, *learnt, *self.outcome]
            body = " ".join(filter(None, sentences))
            if self.warnings:
                body += " " + _warnings(self.warnings, _MAX_WORDS - len(body.split()))
            if len(body.split()) < _MAX_WORDS:
                break
        cited = references(body)
        return "\n".join([body, "", "References:", *cited]) if cited else body


def paragraph_of(
    selector: Any, record: Record, findings: Findings, asked: str = ""
) -> Paragraph:
    """Of one selector. It reads the record, and only public attributes besides.

    ``asked`` says what the features were tested for, if this fit was only a part.
    """
    version = f"skfdr {record.version}" if record.version else "an early skfdr"
    tested = findings.tested
    features = count(int(tested.sum()), "feature")
    if not tested.all():
        features = f"{tested.sum():,} of {count(tested.size, 'feature')}"
    learnt = _weights(selector, record)
    if findings.design is None:
        given = "p" if findings.comparisons[0].zvalues is None else "z"
        question = f"We analysed the {given}-values of {features} with {version}."
        test = ""
    else:
        classes = list(map(str, getattr(selector, "classes_", ())))
        samples = _samples(record, classes, findings.design)
        question = (
            f"Using {version}, we tested {features}{samples} "
            f"{_question(record, classes, asked)}"
            f"{_adjustments(record, findings.design)}."
        )
        test = f"We used {name_test(selector, record)}."
        learnt = _learnt(selector, record) | learnt
    n_found = int(findings.discovered.sum())
    level = name_level(selector, record)
    found = count(n_found, "feature")
    if record.by_gaps is not None and n_found:
        found += f" ({np.sum(record.by_gaps & findings.discovered):,} by their gaps)"
    outcome = [f"We found {found} at {level}.", *kept_features(findings)]
    return Paragraph(question, test, learnt, outcome, list(record.warnings))


def kept_features(findings: Findings) -> list[str]:
    """A sentence, if the features that are kept are not just the discoveries."""
    selected, found = findings.stacked("selected").any(axis=0), findings.discovered
    if np.array_equal(selected, found):
        return []
    return [f"We kept the best {selected.sum():,}{uncovered(findings)}."]


def uncovered(findings: Findings) -> str:
    padded = findings.stacked("selected").any(axis=0) & ~findings.discovered
    return f", including {padded.sum():,} that did not pass" if padded.any() else ""


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _samples(record: Record, classes: list[str], design: str) -> str:
    if not (known := record.samples):
        return ""
    if "n_rows" not in known:  # All that an early release knows.
        return f" in {count(known['n_samples'], 'sample')}"
    details = []
    if 0 < len(classes) <= _MAX_LISTED:
        pairs = zip(known["class_sizes"], classes, strict=True)
        details = [f"{n:,} {'in class ' * c[:1].isdigit()}{c}" for n, c in pairs]
    if design == "survival":
        details = [count(known["n_events"], "event")]
    text = count(known["n_samples"], "unit" if known["n_rows"] else "sample")
    text += f" ({', '.join(details)})" if details else ""
    if known["n_rows"]:
        text += f", averaged from {count(known['n_rows'], 'row')},"
    return f" in {text}"


def _question(record: Record, classes: list[str], asked: str) -> str:
    kind, weights = design_kind(record, classes), record.parameters["contrast"]
    if asked:
        text = asked
    elif kind == "formulas":
        full, null = record.parameters["design"]
        text = f'by comparing the model "{full}" with "{null}"'
    elif kind != "groups":
        text = _QUESTIONS[kind]
    elif weights and len(weights) > _MAX_LISTED:
        text = f"for a contrast of {len(weights)} classes"
    elif weights:
        text = f"for the contrast {weighted_sum(weights)}"
    elif len(classes) == 2:
        text = f"for the difference {classes[1]} - {classes[0]}"
    else:
        text = f"for any difference among {len(classes)} classes"
    if record.min_effect:
        paper = "McCarthy and Smyth 2009"
        text += f", against a threshold of {record.min_effect:.3g} ({paper})"
    return text


def _adjustments(record: Record, design: str) -> str:
    known, parts = record.samples, []
    if (labels := known.get("covariates")) and design != "formulas":
        is_named = all(labels) and len(labels) <= _MAX_LISTED
        named = listed(labels) if is_named else count(len(labels), "covariate")
        parts.append(f"adjusting for {named}")
    if n := known.get("n_blocks"):
        parts.append(f"within {n:,} {'strata' if design == 'survival' else 'blocks'}")
    if n := known.get("n_subjects"):
        parts.append(f"with a random intercept for each of {n:,} subjects")
    return "".join(f", {part}" for part in parts)


def _learnt(selector: Any, record: Record) -> dict[str, str]:
    found, said = getattr(selector, "diagnostics_", {}), {}
    if record.by_gaps is not None:
        said["missing values as evidence"] = (
            "Missing values were not imputed, but tested as evidence of a lower value, "
            "given each sample's depth."
        )
    elif record.observed_counts:
        said["missing values"] = "Missing values were left out."
    if np.any(baseline := found.get("baseline", 0)):
        shifts = np.atleast_1d(np.median(baseline[record.measured], axis=0))
        size = f" (median {shifts[0]:.2g})"
        if shifts.size > 1:
            size = f" (medians up to {np.abs(shifts).max():.2g} in size)"
        if record.has_hazard_ratios:  # A slope on the residuals would tell nothing.
            size = ""
        said["a shared shift"] = (
            f"A shift shared by most features{size} was subtracted from the effects."
        )
    levels = found.get("noise_levels", np.ones(1))
    if (ratio := round(levels.max() / levels.min(), 2)) > 1:
        said["unequal noise"] = (
            f"Samples were weighted for noise that differed up to {ratio:.3g}-fold."
        )
    if n := found.get("n_factors"):
        said["shared noise"] = f"We allowed for {count(n, 'shared noise factor')}."
    correlations = found.get("subject_correlation", np.empty(0))
    if (correlations := correlations[~np.isnan(correlations)]).size:
        said["correlation within subjects"] = (
            f"The median correlation within subjects was {np.median(correlations):.2f}."
        )
    return said


def _weights(selector: Any, record: Record) -> dict[str, str]:
    if record.parameters["has_prior_null"]:
        return {"prior odds": "Each feature had its own prior odds of being null."}
    if (weights := getattr(selector, "hypothesis_weights_", None)) is None:
        return {}
    low, high = np.fmin.reduce(weights, initial=1), np.fmax.reduce(weights, initial=1)
    what = f"gave the tests weights from {low:.2g} to {high:.3g}"
    if np.isclose(low, high):
        what = "was given, but left the tests' weights equal"
    return {"side information": f"Side information {what}."}


def _warnings(messages: list[str], room: int) -> str:
    """The first clause of as many as there is room for, and the number of them all."""
    clauses = [f'"{_END_OF_CLAUSE.split(message)[0]}"' for message in messages]
    opening = f"The fit gave {count(len(clauses), 'warning')}"
    for n in range(len(clauses), 0, -1):
        joint = ":" if n == len(clauses) else ", including"
        text = f"{opening}{joint} {listed(clauses[:n])}."
        if len(text.split()) < room:
            return text
    return f"{opening}."
