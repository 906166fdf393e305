"""A warning for subjects that each respond in their own way."""

import numpy as np

from skfdr._design._blocks import BlockMeans
from skfdr._design._strata import weighted_within_stratum
from skfdr._diagnostics._assumptions import MAX_INFLATION
from skfdr._model._projection import squared_length, unit_columns
from skfdr._noise._shrinkage import MIN_FEATURES
from skfdr._study._noise import Noise
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

_MAX_CONTRASTS = 5


def check_slopes(noise: Noise) -> None:
    """A random intercept takes a subject's residuals to be alike in all directions.

    Its own slope, or noise that lasts between visits, puts more along the contrasts.
    """
    design = noise.design
    if design.subjects is None or noise.directions.shape[1] < MIN_FEATURES:
        return
    within, codes = weighted_within_stratum(design), design.subjects
    basis, residuals = (
        within.full_basis,
        unit_columns(within.residuals(noise.directions)),
    )
    df, precision = within.residual_df, 1 / residuals.shape[1]
    for contrast in within.within_blocks(design.contrast_basis[:, -_MAX_CONTRASTS:]).T:
        lengths = np.sqrt(np.bincount(codes, contrast**2))
        slopes = BlockMeans(codes, contrast / lengths.clip(1e-9)[codes])
        own_df = slopes.loadings @ slopes.loadings - slopes.sums_of_squares(basis).sum()
        if own_df < 1:
            continue
        ratio = np.mean(squared_length(slopes.rows @ residuals)) * df / own_df
        error = np.sqrt(2 / own_df * (precision + noise.correlation))
        if 1 + lengths @ lengths * (ratio - 1 - 2 * error) > MAX_INFLATION:
            warn(
                "The subjects differ in their response, or their nearer samples are "
                f"more alike: what is tested varies {ratio:.2g} times as much as the "
                "other noise within a subject. subjects= allows only for each one's "
                "level, so the error rate is above alpha. If a subject has several "
                "rows of a class, add units=, with a unit for each subject and class. "
                "For a time course, test one change or one slope for each subject.",
                InputWarning,
            )
            return
