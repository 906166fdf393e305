"""``design=(full, null)``: two formulas as a pair of nested models."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._design._covariates import check_slope, encode_categories
from skfdr._design._model_matrix import model_matrix
from skfdr._design._nested import (
    Design,
    extend_basis,
    independent_columns,
    nested_design,
)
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
    if "Intercept" in table and _mentions(formulas, "Intercept"):
        raise ValueError(
            "A formula cannot tell the covariate 'Intercept' from its own intercept. "
            "Rename that column of covariates."
        )
    full, null = (model_matrix(formula, table) for formula in formulas)
    for label, column in covariates.items():
        if (_name(label),) in full.attrs["terms"].values():
            check_slope(column, f"covariates column {label!r}")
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
    _check_meaning(formulas, full, tested, null_basis)
    intercept = pd.DataFrame(np.ones(len(table)))
    centred = blocks is not None or _outside(null_basis, intercept).empty
    columns = full[tested].to_numpy()
    design = nested_design(columns, null.to_numpy(), blocks, centred=centred)
    names = [f"effect_{name}" for name in tested]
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


def _check_meaning(
    formulas: Sequence[str], full: pd.DataFrame, tested: pd.Index, null_basis: NDArray
) -> None:
    """Refuse a pair in which an effect would not be the coefficient that it names.

    It is that coefficient just if every other column lies within the null model.
    """
    terms, others = full.attrs["terms"], full.drop(columns=tested)
    # The columns of a spline such as cr() sum to 1, so the last of them is spare.
    spare = others.columns[[_is_last_of_spline(name, terms) for name in others]]
    mixed = _outside(null_basis, others.drop(columns=spare))
    # An interaction may lack a cell, but a class that is lost would go untested.
    partly = {terms[name] for name in tested if len(terms[name]) == 1}
    lost = [name for name in others.columns.difference(spare) if terms[name] in partly]
    lost = [name for name in lost if full[name].any()]
    if mixed.empty and not lost:
        return
    independent = full.drop(columns=spare).loc[:, lambda columns: columns.any()]
    if independent_columns(null_basis[:, :0], independent.to_numpy())[1].all():
        if mixed.empty:
            return
        raise ValueError(
            f"The null model {formulas[1]!r} is not made of columns of the full model "
            f"{formulas[0]!r}, so the effects would be differences from "
            f"{first_few(mixed)} and not what their names say. Write the full model as "
            f"the null model and then the terms to test, starting {formulas[1]!r} + "
            "..., and keep its intercept."
        )
    raise ValueError(
        f"In {formulas[0]!r}, {first_few([*mixed, *lost])} is confounded with other "
        "columns on these samples, so the effects cannot be told apart. If a class "
        "lies in a batch of its own, or a combination of classes has no samples, leave "
        "out the samples of that class. Drop a term only if it repeats another."
    )


def _is_last_of_spline(name: str, terms: dict[str, tuple[str, ...]]) -> bool:
    for factor in terms[name]:
        if re.match(r"(cr|cs|cc|bs)\(", factor):
            numbered = re.compile(rf"{re.escape(factor)}\[(\d+)\]")
            last = max(int(n) for other in terms for n in numbered.findall(other))
            if f"{factor}[{last}]" in name:
                return True
    return False


def _outside(basis: NDArray, columns: pd.DataFrame) -> pd.Index:
    """The names of the columns that each lie outside the span of the basis."""
    values = columns.to_numpy() / np.abs(columns.to_numpy()).max(axis=0, initial=1e-300)
    rests = np.linalg.norm(values - basis @ (basis.T @ values), axis=0)
    return columns.columns[rests > 1e-7 * np.linalg.norm(values, axis=0)]


def _name(label: object) -> str:
    return label if isinstance(label, str) else f"x{label}"


def _mentions(formulas: Sequence[str], name: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", " ".join(formulas)))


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
            variables[name] = as_categories(column, levels, codes)
    return pd.DataFrame(variables, index=covariates.index)


def as_categories(column: pd.Series, levels: NDArray, codes: NDArray) -> pd.Categorical:
    """With the levels sorted, unless the user has given them an order."""
    if getattr(column.dtype, "ordered", False):
        return column.array.remove_unused_categories()
    return pd.Categorical.from_codes(codes, levels)
