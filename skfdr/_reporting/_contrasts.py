"""One account of the fits of several contrasts: their warnings and their paragraph."""

import re
from collections.abc import Mapping, Sequence

from skfdr._messages import first_few
from skfdr._reporting._findings import Findings
from skfdr._reporting._paragraph import Paragraph, count, kept_features, listed

_MAX_LISTED = 4
# The figures and the lists of names in which two warnings of one kind differ.
_DETAILS = re.compile(r"(?:(?:(?<!\w)'[^']*'|\d[\d.e+-]*|\.\.\.)(?:, )?)+")
# What a selector's rule has estimated, which is another number in each contrast.
_ESTIMATES = re.compile(r" with a null share.*| \(mean .*")


def merged_warnings(raised: Mapping[str, Sequence[Warning]]) -> list[Warning]:
    """One of each kind. Unless all gave the very same, it names its contrasts."""
    kinds: dict[tuple[type[Warning], str], dict[str, str]] = {}
    for name, warnings in raised.items():
        for warning in warnings:
            kind = type(warning), _DETAILS.sub("#", str(warning))
            kinds.setdefault(kind, {}).setdefault(name, str(warning))
    merged = []
    for (category, _), messages in kinds.items():
        (first, message), *others = messages.items()
        if list(messages.values()) != [message] * len(raised):
            message += f" This is for the contrast {first!r}"
            if others:
                names = first_few(name for name, _ in others)
                message += f", and the like holds for {len(others)} more ({names})"
            message += "."
        merged.append(category(message))
    return merged


def name_contrasts(contrasts: object, names: Sequence[str], n_classes: int) -> str:
    """What the features were tested for."""
    if contrasts == "rest":
        return (
            f"for a difference of each of {n_classes} classes from the average of the "
            "others"
        )
    if len(names) <= _MAX_LISTED:
        return f"for the contrast{'s' * (len(names) > 1)} {listed(names)}"
    if contrasts == "pairs":
        return f"for all {len(names)} differences between pairs of {n_classes} classes"
    return f"for {len(names)} contrasts of {n_classes} classes"


def stagewise_outcome(findings: Findings, alpha: float) -> str:
    return (
        f"We found {_found(findings)}, at a false discovery rate of {alpha:g} over the "
        "features and on average within them, by stagewise testing (Simes 1986; "
        "Benjamini and Bogomolov 2014)."
    )


def separate_outcome(findings: Findings, levels: Sequence[str]) -> str:
    if len(set(levels)) > 1:
        levels = [_ESTIMATES.sub("", level) for level in levels]
    return (
        f"We found {_found(findings)}, at {' or '.join(dict.fromkeys(levels))}. That "
        "level holds for each contrast's list, and not for their union."
    )


def _found(findings: Findings) -> str:
    features = count(int(findings.discovered.sum()), "feature")
    calls = count(int(findings.stacked("discovered").sum()), "significant contrast")
    return f"{features}, with {calls} in all"


def joint_paragraph(
    each: Sequence[Paragraph], outcome: str, findings: Findings, warnings: list[str]
) -> Paragraph:
    """A figure that a fit has learnt is given only if all the fits agree on it."""
    learnt = {}
    for key in dict.fromkeys(key for one in each for key in one.learnt):
        said = [one.learnt[key] for one in each if key in one.learnt]
        where = "each" if len(said) == len(each) else len(said)
        learnt[key] = f"We allowed for {key} in {where} of the contrasts."
        if said == said[:1] * len(each):
            learnt[key] = said[0]
    return each[0]._replace(
        test=" ".join(dict.fromkeys(one.test for one in each)),
        learnt=learnt,
        outcome=[outcome, *kept_features(findings)],
        warnings=warnings,
    )
