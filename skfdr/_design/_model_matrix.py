"""One formula as named columns, by formulaic, with its size counted first."""

import re
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from skfdr._input._limits import check_model_size
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

_NEED_AN_ORDER = ("PolyContrasts", "HelmertContrasts", "DiffContrasts")
# formulaic underlines the place of a mistake with these.
_TERMINAL_MARKS = re.compile(r"\x1b\[[\d;]*m|[\u29da\u29db]")
# lme4's (1 | subject), but not Python's "or" within a call.
_RANDOM_EFFECT = re.compile(r"(?:^|\+)\s*(\([^()|]*\|[^()]*\))")


def model_matrix(formula: str, table: pd.DataFrame) -> pd.DataFrame:
    """Its ``attrs["terms"]`` holds the factors of each column's term."""
    try:
        import formulaic
    except ImportError as error:
        raise ImportError(
            'design=(full, null) needs formulaic: install skfdr\'s "formula" extra.'
        ) from error

    def evaluate(text: Any) -> Any:
        context = {"C": _categorical}
        with np.errstate(all="ignore"):
            return formulaic.model_matrix(
                text, table, context=context, na_action="raise"
            )

    try:
        _check_size(formula, table, evaluate)
        matrix = evaluate(formula)
    except (formulaic.errors.FormulaicError, ValueError, SyntaxError) as error:
        if isinstance(own := error.__cause__ or error, _Refusal):
            raise ValueError(str(own)) from None
        if random_effect := _RANDOM_EFFECT.search(formula):
            raise ValueError(
                f"A design formula cannot hold the random effect {random_effect[1]!r}. "
                "Leave it out of both formulas. Pass the subjects to fit as subjects=."
            ) from None
        cause = _TERMINAL_MARKS.sub("", str(error))
        raise ValueError(
            f"The design formula {formula!r} cannot be evaluated: {cause}\nIt can use "
            f"y and the columns of covariates, which are {first_few(table)}. "
            f"{_hint(formula)}"
        ) from None
    if not isinstance(matrix, pd.DataFrame):
        raise ValueError(
            f"The design formula {formula!r} must be only a right-hand side, such as "
            '"y + batch". The response is always a column of X.'
        )
    columns = pd.DataFrame(matrix.to_numpy(dtype=float), columns=list(matrix))
    if (infinite := ~np.isfinite(columns).all()).any():
        raise ValueError(
            f"The design formula {formula!r} gives infinite values in "
            f"{first_few(columns.columns[infinite])}, as the logarithm of 0 does."
        )
    columns.attrs["terms"] = {
        name: tuple(map(str, term.factors))
        for term, _, names in matrix.model_spec.structure
        for name in names
    }
    return columns


class _Refusal(ValueError):
    """One of our own errors, raised from within a formula."""


def _check_size(formula: str, table: pd.DataFrame, evaluate: Any) -> None:
    from formulaic import Formula

    def width(factor: Any) -> int:
        if factor.expr in table:
            column = table[factor.expr]
            return (
                _count_levels(column, factor.expr) - 1
                if column.dtype == "category"
                else 1
            )
        if factor.eval_method.value != "python":
            return 1
        return evaluate(f"1 + {{{factor.expr}}}").shape[1] - 1

    # A dot stands for every variable, and cannot be parsed without them.
    terms = Formula(re.sub(r"(?<![\w)`])\.(?!\w)", "y", formula))
    if "~" in formula or "|" in formula:
        return  # Such a one has several parts, and is refused for that.
    widths = {factor: width(factor) for term in terms for factor in term.factors}
    _refuse_size(
        sum(prod(map(widths.__getitem__, t.factors)) for t in terms) - 1, formula
    )


def _count_levels(values: pd.Series, name: str) -> int:
    if (n_levels := values.nunique()) == len(values):
        raise _Refusal(
            f"As categories, {name!r} has another label for every sample, which leaves "
            "no residual degrees of freedom. Leave sample names out of the formula, "
            "and write a quantity without C()."
        )
    _refuse_size(n_levels - 1, name)
    return n_levels


def _refuse_size(n_columns: int, source: str) -> None:
    try:
        check_model_size(n_columns, repr(source))
    except ValueError as error:
        raise _Refusal(error) from None


def _categorical(data: Any, contrasts: Any = None, **options: Any) -> Any:
    """formulaic's ``C``, which would misread some input in silence."""
    from formulaic.transforms import C

    values = pd.Series(getattr(data, "__wrapped__", data))
    _count_levels(values, name := str(values.name))
    present, levels = values.drop_duplicates(), options.get("levels")
    if levels is not None:
        if (unlisted := ~present.isin(list(levels))).any():
            raise _Refusal(
                f"levels= lacks {first_few(present[unlisted])}, which {name!r} holds. "
                "List every level, spelt as in the data."
            )
    elif (
        (contrasts if isinstance(contrasts, type) else type(contrasts)).__name__
        in _NEED_AN_ORDER
        and isinstance(present.iloc[0], str)
        and not getattr(values.dtype, "ordered", False)
    ):
        warn(
            f"The contrasts of {name!r} take its levels in alphabetical order: "
            f"{first_few(sorted(present))}. Give their order with levels=[...], or as "
            "an ordered categorical.",
            InputWarning,
        )
    return C(data, contrasts, **options)


def _hint(formula: str) -> str:
    if re.search(r"\bns\(", formula):
        return "R's ns(x, df=3) is cr(x, knots=np.quantile(x, [1/3, 2/3])) here."
    return (
        "Put a name with spaces in backticks. A y of whole numbers is read as classes; "
        "to fit a line or curve in it, pass it in covariates too."
    )
