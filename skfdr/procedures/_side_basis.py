"""Side information as the columns of a regression across the features."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from skfdr._messages import first_few
from skfdr.procedures._validation import Floats, _is_missing, _is_number

Rows = slice | NDArray

_MAX_TERMS = 500
# Too few features lie beyond this normal score to give the curve a shape there.
_REACH = 2.5


@dataclass(frozen=True)
class Curve:
    """A quadratic spline in three pieces, and a level of their own for the unknown."""

    normal_scores: Floats
    n_terms = 5

    @staticmethod
    def of(values: Floats) -> "Curve":
        """Through the ranks, so that neither units nor outliers matter."""
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
        rising, scores = values[order], np.full(values.size, np.nan)
        # Tied values share the middle of their ranks.
        shares = rising.searchsorted(rising) / (2 * order.size or 1)
        shares += rising.searchsorted(rising, side="right") / (2 * order.size or 1)
        scores[order] = ndtri(shares, out=shares)
        return Curve(np.clip(scores, -_REACH, _REACH, out=scores))

    def at(self, rows: Rows) -> "Curve":
        return Curve(self.normal_scores[rows])

    def terms(self, rows: Rows) -> Floats:
        unknown = np.isnan(z := self.normal_scores[rows])
        z = np.where(unknown, 0, z)
        left, right = (np.maximum(side - _REACH / 3, 0) for side in (-z, z))
        return np.array([z, z**2, left**2, right**2, unknown])


@dataclass(frozen=True)
class Categories:
    """A level for each code from 0. The unknown, at -1, are left with the intercept."""

    codes: NDArray
    n_terms: int

    def at(self, rows: Rows) -> "Categories":
        return Categories(self.codes[rows], self.n_terms)

    def terms(self, rows: Rows) -> Floats:
        return 1.0 * (self.codes[rows] == np.arange(self.n_terms)[:, None])


Basis = Curve | Categories


def side_bases(side_information: Any, tested: NDArray) -> list[Basis]:
    """A basis for each column, over the ``tested`` features. Rows go by position."""
    columns = _columns(side_information)
    for column in columns.values():
        if len(column) != tested.size:
            raise ValueError(
                f"side_information must have a row for each of the {tested.size} "
                f"features; got {len(column)}."
            )
    bases = {name: _basis(column, tested) for name, column in columns.items()}
    if (n_terms := sum(basis.n_terms for basis in bases.values())) > _MAX_TERMS:
        largest = sorted(bases, key=lambda name: -bases[name].n_terms)
        raise ValueError(
            f"side_information would take {n_terms:,} terms, one for each category and "
            f"{Curve.n_terms} for each numeric column, and the limit is {_MAX_TERMS}. "
            f"Its largest columns are {first_few(largest)}. Make rare categories NaN. "
            "If a column names the features, put the rows in their order by it before "
            "you leave it out."
        )
    return list(bases.values())


def _columns(table: Any) -> dict:
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        names = table.columns if table.columns.is_unique else range(table.shape[1])
        return {name: table.iloc[:, j] for j, name in enumerate(names)}
    if hasattr(table, "iloc"):
        return {table.name or 0: table}
    # As objects, a list's numbers and NaN do not turn into text beside its labels.
    if isinstance(table, list | tuple) or np.ma.is_masked(table):
        table = np.array(getattr(table, "tolist", lambda: table)(), dtype=object)
    if (array := np.asarray(table)).ndim not in (1, 2):
        raise ValueError(
            "side_information must have a value or a row for each feature; got "
            f"{type(table).__name__} of shape {array.shape}."
        )
    return dict(enumerate(array.T if array.ndim == 2 else [array]))


def _basis(column: Any, tested: NDArray) -> Basis:
    if hasattr(column, "cat"):
        return _categories(np.asarray(column.cat.codes)[tested])
    values = np.asarray(column)[tested]
    if values.dtype.kind in "biuf":
        return Curve.of(values.astype(np.float64, copy=False))
    items = [None if _is_missing(v) or v != v else v for v in values.tolist()]
    if all(item is None or _is_number(item) for item in items):
        return Curve.of(np.array(items, dtype=np.float64))
    codes: dict = {None: -1}
    return _categories(np.array([codes.setdefault(v, len(codes) - 1) for v in items]))


def _categories(codes: NDArray) -> Categories:
    used = np.bincount(codes[codes >= 0], minlength=1) > 0
    return Categories(np.r_[np.cumsum(used) - 1, -1][codes], int(used.sum()))
