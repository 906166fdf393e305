"""Whether the features are measured on one scale, as log intensities are."""

import numpy as np

from skfdr._model._projection import Projection
from skfdr._noise._shrinkage import ramp
from skfdr._noise._variance_prior import log_chi2_moments

# The log deviations of one assay spread by less than the first. At the second, the
# middle half of the features already differ sevenfold.
_ONE_ASSAY, _MIXED_UNITS = 1.0, 1.5
_NORMAL_IQR = 1.349


def common_scale(projection: Projection) -> float:
    """From 0 for columns in arbitrary units to 1, by the spread of their deviations."""
    noisy = projection[~projection.separated]
    if noisy.norms.size == 0:
        return 1.0
    spread = np.ptp(np.quantile(noisy.log_variances, [0.25, 0.75])) / _NORMAL_IQR
    excess = max(spread**2 - log_chi2_moments(noisy.residual_df)[1].mean(), 0)
    return ramp(excess**0.5 / 2, _MIXED_UNITS, _ONE_ASSAY)
