"""Each feature's residuals, split into those within subjects and those between them.

Under the common whitening, a feature's noise has the covariance s I + g B. Here s is
its variance within subjects, g is what it has between them beyond the common share, and
B is the whitened covariance of subject effects whose average variance is 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._design._strata import weighted_within_stratum
from skfdr._execution._tiles import dense_tiles
from skfdr._model._incomplete import IncompleteFit, incomplete_fits
from skfdr._model._projection import squared_length


class Strata(NamedTuple):
    """Arrays over the features. A weight is the multiple of g in a variance."""

    # The root of the sum of squares within subjects, and its degrees of freedom.
    within_norms: NDArray
    within_df: NDArray
    # The weight in the sum of squares between subjects.
    between_weights: NDArray
    # The mean and the variance of the weights in the principal contrasts.
    contrast_weights: NDArray
    contrast_spreads: NDArray
    # Of shape (n_contrasts, n_features), for effects scaled to a variance of s.
    effect_weights: NDArray

    @staticmethod
    def unstack(rows: NDArray, design: Design) -> list["Strata"]:
        """For all the contrasts, and then for each part, if there are several."""
        end = 5 + design.n_contrasts
        whole = Strata._make([*rows[:5], rows[5:end]])
        return [whole] + [
            whole._replace(contrast_weights=weights, contrast_spreads=spreads)
            for weights, spreads in zip(rows[end::2], rows[end + 1 :: 2], strict=True)
        ]


def split_residuals(design: Design, chunk: Any, _: slice) -> NDArray:
    """The arrays of ``Strata``, one above the other."""
    within = weighted_within_stratum(design)
    intercepts = design.row_map.random_intercepts()
    assert intercepts is not None
    means, excess = intercepts.means, intercepts.excess
    sizes = excess / intercepts.ratio / (1 + excess)
    coordinates = (np.sqrt(sizes) * (means.rows @ design.full_basis)).T[:, :, None]
    common = _weights(design, coordinates, sizes, design.effect_map.T[:, :, None])
    df, parts = within.residual_df, []
    for _columns, values in dense_tiles(chunk):
        part = np.empty((2 + len(common), values.shape[1]))
        residuals = within.residuals(within.row_map.weigh(values - values[0]))
        part[0], part[1], part[2:] = _lengths(residuals), df, common
        incomplete = np.flatnonzero(np.isnan(part[0]))
        for columns, fit in incomplete_fits(values, incomplete, design):
            fixed = IncompleteFit(values[:, columns], within)
            part[0, columns] = fixed.scales * np.sqrt(fixed.residual_ss)
            part[1, columns] = fixed.residual_df
            part[2:, columns] = _weights(
                design, *fit.subject_effects(), fit.effect_rows()
            )
        parts.append(part)
    return np.hstack(parts)


def _lengths(columns: NDArray) -> NDArray:
    largest = np.abs(columns).max(axis=0, initial=1e-300)  # Squares must not overflow.
    return largest * np.sqrt(squared_length(columns / largest))


def _weights(
    design: Design, coordinates: NDArray, sizes: NDArray, effects: NDArray
) -> NDArray:
    """From the subject effects' coordinates on the model, and their squared lengths.

    ``effects`` holds each effect as a combination of the contrasts. Features come last.
    """
    k = len(effects)
    between = sizes.sum(axis=0) - np.einsum("asm,asm->m", coordinates, coordinates)
    products = np.einsum("asm,bsm->abm", coordinates[-k:], coordinates[-k:])
    own = np.einsum("aem,abm,bem->em", effects, products, effects)
    own /= squared_length(effects).clip(1e-300)
    parts = [
        _moments(products[part, part], effects[part])
        for part in (design.parts if design.n_between else ())
    ]
    return np.vstack([between, _moments(products, effects), own, *parts])


def _moments(products: NDArray, effects: NDArray) -> NDArray:
    """The mean and variance of the eigenvalues, of the contrasts that gaps leave."""
    k = effects.any(axis=1).sum(axis=0).clip(1)
    mean = np.trace(products) / k
    return np.array([mean, np.einsum("abm,abm->m", products, products) / k - mean**2])
