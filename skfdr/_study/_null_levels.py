"""The noise levels of the null features, on which alone the error rate depends."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._design._nested import Design
from skfdr._model._projection import noise_directions
from skfdr._noise._levels import NoiseLevels, learn_levels, level_basis
from skfdr._noise._shrinkage import CHANCE_LEVEL
from skfdr._study._noise import Noise


class Stratum(NamedTuple):
    """Independent rows of the sampled features, whose noise may differ in level."""

    values: NDArray
    design: Design
    # The columns in which the log level is linear.
    basis: NDArray
    # The most of a contrast that lies in these rows.
    share: float = 1.0


def all_samples(noise: Noise) -> Stratum:
    design, data = noise.design, noise.data
    return Stratum(data.sample.values, design, level_basis(design, data.y))


def null_levels(noise: Noise, stratum: Stratum) -> NoiseLevels | None:
    """The levels of all the features, as far as those without an effect show them too.

    In skewed values an effect brings its own noise, which the null features lack. But
    to leave out the strong features biases the rest, so that may only lessen a level.
    """
    values, design, basis, weight = stratum
    varied = _mostly_differ(noise.data.sample.values)
    if noise.design.subjects is not None:  # A feature may vary in one stratum alone.
        varied &= noise_directions(values, design).any(axis=0)
    if (levels := learn_levels(values[:, varied], design, basis)) is None:
        return None
    own = noise.projection[noise.data.sample.chosen]
    pvalues = special.betainc(own.residual_df / 2, own.contrast_df / 2, own.unexplained)
    weak = learn_levels(values[:, varied & (pvalues > CHANCE_LEVEL)], design, basis)
    logs = np.log(levels.variances)
    if (
        weak is None
        or (share := min(np.log(weak.variances) @ logs / (logs @ logs), 1)) <= 0
    ):
        return None
    weight *= share
    return NoiseLevels(
        levels.variances**share, weight * levels.uncertainty, weight * levels.withheld
    )


def _mostly_differ(values: NDArray) -> NDArray:
    """A feature that mostly repeats one value has no noise to show in most samples."""
    n_observed = np.sum(~np.isnan(values), axis=0)
    medians = np.sort(values, axis=0)[n_observed // 2, np.arange(n_observed.size)]
    return 2 * np.sum(values == medians, axis=0) <= n_observed
