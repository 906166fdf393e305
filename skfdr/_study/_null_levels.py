"""The noise levels of the null features, on which alone the error rate depends."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._noise._levels import NoiseLevels, learn_levels, level_basis
from skfdr._study._noise import Noise

_WEAK_PVALUE = 0.05


def null_levels(noise: Noise) -> NoiseLevels | None:
    """The levels of all the features, as far as those without an effect show them too.

    In skewed values an effect brings its own noise, which the null features lack. But
    to leave out the strong features biases the rest, so that may only lessen a level.
    """
    design, values = noise.design, noise.data.sampled_values
    basis, varied = level_basis(design, noise.data.y), _mostly_differ(values)
    if (levels := learn_levels(values[:, varied], design, basis)) is None:
        return None
    own = noise.projection[noise.data.sampled]
    pvalues = special.betainc(own.residual_df / 2, own.contrast_df / 2, own.unexplained)
    weak = learn_levels(values[:, varied & (pvalues > _WEAK_PVALUE)], design, basis)
    logs = np.log(levels.variances)
    if (
        weak is None
        or (share := min(np.log(weak.variances) @ logs / (logs @ logs), 1)) <= 0
    ):
        return None
    return NoiseLevels(
        levels.variances**share, share * levels.uncertainty, share * levels.withheld
    )


def _mostly_differ(values: NDArray) -> NDArray:
    """A feature that mostly repeats one value has no noise to show in most samples."""
    n_observed = np.sum(~np.isnan(values), axis=0)
    medians = np.sort(values, axis=0)[n_observed // 2, np.arange(n_observed.size)]
    return 2 * np.sum(values == medians, axis=0) <= n_observed
