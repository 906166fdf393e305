"""``design=(full, null)``: two formulas as a pair of nested models."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._design._covariates import check_slope
from skfdr._design._effect_names import effect_names
from skfdr._design._model_matrix import model_matrix
from skfdr._design._nested import (
    Design,
    extend_basis,
    independent_columns,
    nested_design,
)
from skfdr._input._sample_column import Column
from skfdr._messages import first_few


def formula_design(
    formulas: Sequence[str],
    y: pd.Categorical | NDArray | None,
    covariates: list[Column],
    blocks: NDArray | None,
    n_samples: int,
) -> tuple[Design, list[str]]:
    """The design, and the names of its effects."""
    table = pd.DataFrame(_variables(y, covariates), index=range(n_samples))
    if _mentions(formulas, "Intercept") and np.any(table.get("Intercept", 1) != 1):
        raise ValueError(
            "A formula cannot tell the covariate 'Intercept' from its own intercept. "
            "Rename that column of covariates."
        )
    full, null = (model_matrix(formula, table) for formula in formulas)
    for column in covariates:
        if (_name(column.label),) in full.attrs["terms"].values():
            check_slope(column)
    nothing = np.empty((len(table), 0))
    null_basis = extend_basis(nothing, null.to_numpy())
    if (outside := _outside(extend_basis(nothing, full.to_numpy()), null)).size:
        raise ValueError(
            f"The full model {formulas[0]!r} does not contain the null model "
            f"{formulas[1]!r}: it lacks {first_few(outside)}. Give "
            "design=(full, null), where full is null and the terms to test."
        )
    tested = full.columns[independent_columns(null_basis, full.to_numpy())[1]]
    if tested.empty:
        raise ValueError(
            f"The full model {formulas[0]!r} adds nothing to the null model "
            f"{formulas[1]!r} on these samples, so there is nothing to test. Check "
            "that the tested terms vary, and that the others do not determine them."
        )
    _check_classes(formulas[0], full, tested)
    intercept = pd.DataFrame(np.ones(len(table)))
    centred = blocks is not None or _outside(null_basis, intercept).empty
    columns = full[tested].to_numpy()
    design = nested_design(columns, null.to_numpy(), blocks, centred=centred)
    names = effect_names(full, tested, null_basis)
    return replace(design, formula_columns=columns), names


def without_unused(covariates: pd.DataFrame, formulas: Sequence[str]) -> pd.DataFrame:
    """With zeros in the columns that no formula names, whatever those hold."""
    if re.search(r"(?<![\w)`])\.(?!\w)", " ".join(formulas)):  # All the columns.
        return covariates
    covariates = covariates.copy()
    if covariates.shape[1] == 1 and _mentions(formulas, "x0"):
        covariates.columns = ["x0"]  # A lone column is x0, whatever else it is called.
    for position, label in enumerate(covariates.columns):
        if not _mentions(formulas, _name(label)):
            covariates.isetitem(position, np.zeros(len(covariates)))
    return covariates


def _check_classes(formula: str, full: pd.DataFrame, tested: pd.Index) -> None:
    """Refuse a pair in which a batch would leave a class of y untested."""
    terms = full.attrs["terms"]
    is_main = np.array([len(terms[name]) == 1 for name in full])
    is_y = is_main & full.columns.str.match(r"y\[|C\(y\b")
    is_tested = full.columns.isin(tested)
    if not (is_y & is_tested).any():
        return
    # A quantity may follow from the classes, as in a test of the lack of fit.
    is_label = full.columns.str.startswith("C(") | (full.nunique() <= 2)
    batches = full.loc[:, is_main & is_label & ~is_y & ~is_tested]
    classes, constant = full.loc[:, is_y], np.full((len(full), 1), len(full) ** -0.5)
    adjusted = np.hstack([constant, extend_basis(constant, batches.to_numpy())])
    alone, beside = (
        independent_columns(basis, classes.to_numpy())[1]
        for basis in (constant, adjusted)
    )
    if (lost := classes.columns[alone & ~beside]).size:
        raise ValueError(
            f"In {formula!r}, {first_few(lost)} is confounded with other columns on "
            "these samples, so the effects cannot be told apart. If a class lies in a "
            "batch of its own, leave out the samples of that class. Drop a term only "
            "if it repeats another."
        )


def _outside(basis: NDArray, columns: pd.DataFrame) -> pd.Index:
    """The names of the columns that each lie outside the span of the basis."""
    values = columns.to_numpy() / np.abs(columns.to_numpy()).max(axis=0, initial=1e-300)
    rests = np.linalg.norm(values - basis @ (basis.T @ values), axis=0)
    return columns.columns[rests > 1e-7 * np.linalg.norm(values, axis=0)]


def _name(label: object) -> str:
    return label if isinstance(label, str) else f"x{label}"


def _mentions(formulas: Sequence[str], name: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", " ".join(formulas)))


def _variables(y: pd.Categorical | NDArray | None, covariates: list[Column]) -> dict:
    """Quantities and categories; a formula sees no other data, and no Python names."""
    variables = {} if y is None else {"y": y}
    for column in covariates:
        name = _name(column.label)
        if name in variables:
            raise ValueError(
                f"A formula cannot tell which {name!r} is meant. Rename that column of "
                "covariates."
            )
        is_label = column.quantity is None
        variables[name] = column.as_categorical() if is_label else column.quantity
    return variables
