"""The direction of each effect in words, such as ``AML - ALL``."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from skfdr._messages import weighted_sum
from skfdr._result import Record

# A colon joins the factors of an interaction, unless it stands in a level's name.
_COLON = re.compile(r":(?![^\[\]]*\])")
_LEVEL = re.compile(r"(?P<factor>.+?)\[(?P<relative>T\.)?(?P<level>[^\[\]]*)\]")
_VARIABLE = re.compile(r"C\(\s*([^,()]+?)\s*[,)].*")
_TWO_MEANS = re.compile(r"([^:\[]+)\[([^\[\]]*)\] - \1\[([^\[\]]*)\]")


def design_kind(record: Record, classes: Sequence[str]) -> str:
    """What ``design`` came to. It is "any" for a y that only a score function reads."""
    design = record.parameters["design"]
    if record.has_hazard_ratios:
        return "survival"
    if not isinstance(design, str):
        return "formulas"
    if classes:
        return "groups"
    if design == "auto":
        return "continuous" if record.effect_names else "any"
    return design


def comparison_names(record: Record, classes: Sequence[str]) -> list[str]:
    """One for each of the record's effects."""
    names = [re.sub("^effect_?", "", name) for name in record.effect_names]
    match design_kind(record, classes):
        case "groups" if weights := record.parameters["contrast"]:
            return [weighted_sum(weights)]
        case "groups":
            return [f"{label} - {classes[0]}" for label in classes[1:]]
        case "formulas":
            levels = {"y": classes, **record.samples.get("levels", {})}
            null = record.parameters["design"][1]
            return [_coefficient(name, names, levels, null) for name in names]
        case "spline":
            return [f"{f'y = {n}' if n else 'highest y'} - lowest y" for n in names]
        case "survival":
            return ["log hazard ratio per unit"]
        case "one_sample":
            return ["mean - 0"]
    return ["per unit of y"] * len(names)


def _coefficient(
    name: str, tested: list[str], levels: Mapping[str, Any], null: str
) -> str:
    """A formula's coefficient as a difference or a slope, if it surely is one."""
    if means := _TWO_MEANS.fullmatch(name):
        return f"{means[2]} - {means[3]}"
    as_it_is, own = f"coefficient of {name}", _COLON.split(name)
    terms = [_COLON.split(other) for other in tested]
    columns = {column for term in terms for column in term}
    # In a term that is part of a larger one, the other variables are at their origin.
    others = [c for term in terms if set(own) < set(term) for c in term if c not in own]
    changes, places = [], {}
    for column in own + others:
        variable, level, origin = _read_column(column, columns, levels)
        if origin is None or (len(own) == 1 and _interacts(variable, null)):
            return as_it_is
        if column not in own or level == origin:
            places[variable] = f"{variable} = {origin}"
        elif level is None:
            changes.append(f"per unit of {variable}")
        else:
            changes.append(f"{variable}: " * (variable != "y") + f"{level} - {origin}")
    if not changes:
        return as_it_is
    text = " x ".join(f"({c})" for c in changes) if changes[1:] else changes[0]
    return f"{text} at {', '.join(places.values())}" if places else text


def _read_column(
    column: str, columns: set[str], levels: Mapping[str, Any]
) -> tuple[str, str | None, str | None]:
    """Its variable, its level if it has one, and what it is measured from, if known."""
    if not (found := _LEVEL.fullmatch(column)):
        is_quantity = column.isidentifier() and column != "Intercept"
        return column, None, "0" if is_quantity else None
    factor, level = found["factor"], found["level"]
    variable = inner[1] if (inner := _VARIABLE.fullmatch(factor)) else factor
    known = levels.get(variable.strip("`"), ())
    if not found["relative"]:
        return variable, level, level if level in known else None
    # The reference is the one level without a column, however the levels were ordered.
    absent = [other for other in known if f"{factor}[T.{other}]" not in columns]
    return variable, level, absent[0] if len(absent) == 1 else None


def _interacts(variable: str, formula: str) -> bool:
    name = rf"(?<!\w){re.escape(variable)}(?!\w)"
    return bool(re.search(name, formula) and re.search("[:*/]", formula))
