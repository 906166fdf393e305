"""The null scores under normal theory, which are those of random rotations.

A rotation leaves a feature its sum of squares and a uniform direction, whatever its
values. So X is not read, and the far tail can be drawn as often as the bulk.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._model._projection import squared_length
from skfdr._odp._learnt_ratio import LearntRatio
from skfdr._seed import batch_generator
from skfdr._study._study import Study
from skfdr.procedures._empirical import weights_above

# The F-test p-values that are drawn lie from this up to 1, about evenly on a log scale.
_LEAST_PVALUE = 1e-7
# These many points for each resample asked for leave about a 1% error at any level.
_POINTS_PER_RESAMPLE, _MIN_POINTS = 6, 4000


def normal_exceedances(
    study: Study,
    pool: NDArray,
    statistic: LearntRatio,
    levels: NDArray,
    n_resamples: int,
) -> tuple[NDArray, float]:
    """How many features of the pool would reach each of the rising levels if null.

    Also how many lie beyond the points that are drawn.
    """
    k, df = study.design.n_contrasts, study.noise.residual_df
    size = max(_POINTS_PER_RESAMPLE * n_resamples, _MIN_POINTS)
    rng, steps = batch_generator(study.seed, 1), np.arange(size)
    # A lattice spreads the points evenly over the p-values and the sums of squares.
    depths = ((steps + 0.5) / size) ** 1.5
    logs = np.log(_LEAST_PVALUE) * depths
    # The few largest of those make most of the far tail, and get more of its points.
    places, power = (steps * (5**0.5 - 1) / 2 + rng.random()) % 1, 1 + 2 * depths
    ranks = (places**power * pool.sum()).astype(np.intp)
    owners = statistic.by_size(pool)[::-1][ranks]

    nodes = np.log(_LEAST_PVALUE) * np.linspace(0, 1, 200) ** 2
    ratios = special.betaincinv(df / 2, k / 2, np.exp(nodes))
    unexplained = np.exp(np.interp(-logs, -nodes, np.log(ratios)))
    directions = rng.standard_normal((k, size))
    directions[:, 1::2] = -directions[:, :-1:2]  # Opposite pairs balance the signs.
    directions *= np.sqrt((1 - unexplained) / squared_length(directions))
    scores = statistic.of_null(directions, unexplained, owners)

    weights = np.exp(logs) * np.cbrt(depths) * power * places ** (power - 1)
    counts = weights_above(scores, weights, levels) * (pool.sum() / weights.sum())
    return counts, _LEAST_PVALUE * pool.sum()
