"""A warning for units that average other kinds of rows in one class than in another."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._design._nested import Design
from skfdr._design._units import Units
from skfdr._execution._features import Features, evenly_spaced
from skfdr._model._projection import project
from skfdr._noise._shrinkage import CHANCE_LEVEL, MIN_FEATURES
from skfdr._study._data import Data
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

_MAX_PAIRS = 200
# By chance, one direction holds about one feature's share of the squared effects.
_MAX_SHARE = 0.1


def check_units(rows: Features, data: Data, units: Units | None) -> None:
    """A missed visit leaves two traces, as the visits themselves are not known.

    The units' sizes go with y, and the effects resemble what a unit's rows differ in.
    """
    if units is None or len(data.sample.features) < MIN_FEATURES:
        return
    design = data.design
    if not _goes_with_y(1 / np.bincount(units.codes), design):
        return
    chosen, residuals = data.sample.chosen, data.sample.residuals
    norms = data.sample.projection.norms
    differences = _differences(rows.keep(data.features.columns).keep(chosen), units)
    axis = np.linalg.svd(np.nan_to_num(differences / norms), full_matrices=False)[2][0]
    effects = design.contrast_basis.T @ residuals
    is_alike = np.sum((effects @ axis) ** 2) > _MAX_SHARE * np.sum(effects**2)
    if is_alike and _goes_with_y(residuals @ axis, design):
        warn(
            "The number of rows in a unit goes with y, and the effects resemble the "
            "differences between a unit's own rows, as when one arm has missed more "
            "visits. The visit's effect can then pass for that of y, with an error "
            "rate above alpha. If the rows are visits or sites, pass the units as "
            "subjects= instead, with the visit among the covariates. For cell types, "
            "add pandas.get_dummies(cell_type, dtype=float) to covariates.",
            InputWarning,
        )


def _goes_with_y(values: NDArray, design: Design) -> bool:
    fit = project(values[:, None], design)
    halves = design.residual_df / 2, design.n_contrasts / 2
    return bool(
        fit.testable[0] and special.betainc(*halves, fit.unexplained) < CHANCE_LEVEL
    )


def _differences(rows: Features, units: Units) -> NDArray:
    """Some rows, each less the first row of its unit."""
    firsts = units.first_rows[units.codes]
    later = np.flatnonzero(firsts != np.arange(firsts.size))
    later = later[evenly_spaced(later.size, _MAX_PAIRS)]
    read, places = np.unique(np.r_[later, firsts[later]], return_inverse=True)
    values = replace(rows, rows=read).dense()[places]
    return values[: later.size] - values[later.size :]
