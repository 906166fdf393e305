"""``design=(full, null)``: two formulas as a pair of nested models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._design._covariates import check_slope, encode_categories
from skfdr._design._nested import Design, extend_basis, nested_design
from skfdr._input._samples import as_quantity
from skfdr._messages import first_few


def formula_design(
    formulas: Sequence[str],
    y: pd.Categorical | NDArray | None,
    covariates: pd.DataFrame,
    blocks: NDArray | None,
) -> tuple[Design, list[str]]:
    """The design, and the names of the full model's columns that it tests."""
    table = _variables(y, covariates)
    full, null = (_model_matrix(formula, table) for formula in formulas)
    for label, column in covariates.items():
        if _name(label) in full:  # It enters as a straight line.
            check_slope(column, f"covariates column {label!r}")
    null_columns, nothing = null.to_numpy(dtype=float), np.empty((len(table), 0))
    full_basis = extend_basis(nothing, full.to_numpy(dtype=float))
    if outside := [name for name in null if _adds(full_basis, null[name]).size]:
        raise ValueError(
            f"The full model {formulas[0]!r} does not contain the null model "
            f"{formulas[1]!r}: it lacks {first_few(outside)}. Give "
            "design=(full, null), where full is null and the terms to test."
        )
    spanned, tested = extend_basis(nothing, null_columns), []
    centred = blocks is not None or not _adds(spanned, np.ones(len(table))).size
    for name in full:
        if (added := _adds(spanned, full[name])).size:
            spanned = np.hstack([spanned, added])
            tested.append(name)
    if not tested:
        raise ValueError(
            f"The full model {formulas[0]!r} adds nothing to the null model "
            f"{formulas[1]!r} on these samples, so there is nothing to test. Check "
            "that the tested terms vary, and that the others do not determine them."
        )
    columns = full[tested].to_numpy(dtype=float)
    design = nested_design(columns, null_columns, blocks, centred=centred)
    return replace(design, formula_columns=columns), [
        f"effect_{name}" for name in tested
    ]


def _name(label: object) -> str:
    return label if isinstance(label, str) else f"x{label}"


def _adds(basis: NDArray, column: pd.Series | NDArray) -> NDArray:
    return extend_basis(basis, np.asarray(column, dtype=float)[:, None])


def _variables(
    y: pd.Categorical | NDArray | None, covariates: pd.DataFrame
) -> pd.DataFrame:
    """Quantities and categories; a formula sees no other data, and no Python names."""
    variables = {} if y is None else {"y": y}
    for label, column in covariates.items():
        name = _name(label)
        if name in variables:
            raise ValueError(
                f"A formula cannot tell which {name!r} is meant. Rename that column of "
                "covariates."
            )
        variables[name] = as_quantity(column)
        if variables[name] is None:
            levels, codes = encode_categories(column, f"covariates column {label!r}")
            variables[name] = pd.Categorical.from_codes(codes, levels)
    return pd.DataFrame(variables, index=covariates.index)


def _model_matrix(formula: str, table: pd.DataFrame) -> pd.DataFrame:
    try:
        import formulaic
    except ImportError as error:
        raise ImportError(
            'design=(full, null) needs formulaic: install skfdr\'s "formula" extra.'
        ) from error
    try:
        with np.errstate(all="ignore"):
            matrix = formulaic.model_matrix(
                formula, table, context={}, na_action="raise"
            )
    except (formulaic.errors.FormulaicError, ValueError, SyntaxError) as error:
        raise ValueError(
            f"The design formula {formula!r} cannot be evaluated: {error}\nIt can use "
            f"y and the columns of covariates, which are {first_few(table)}. Put a "
            "name with spaces in backticks. A y of whole numbers is read as classes; "
            "to fit a line or curve in it, pass it in covariates too."
        ) from error
    if not isinstance(matrix, pd.DataFrame):
        raise ValueError(
            f"The design formula {formula!r} must be only a right-hand side, such as "
            '"y + batch". The response is always a column of X.'
        )
    matrix = pd.DataFrame(matrix.to_numpy(dtype=float), columns=list(matrix))
    if offenders := [name for name in matrix if not np.isfinite(matrix[name]).all()]:
        raise ValueError(
            f"The design formula {formula!r} gives infinite values in "
            f"{first_few(offenders)}, as the logarithm of 0 does."
        )
    return matrix
