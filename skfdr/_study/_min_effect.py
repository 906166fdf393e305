"""``min_effect``: the evidence for a large effect, as a study of ordinary evidence.

Each feature is moved towards no effect, until its p-value against zero is the one that
McCarthy and Smyth (2009) give it against the threshold. Every statistic and every null
then applies as it is.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._noise._completion import with_explained
from skfdr._noise._standard_errors import moderated_df, moderated_share, standard_errors
from skfdr._noise._variance_prior import VariancePrior, beta_quantile
from skfdr._study._study import Study

_UNDERFLOW = 1e-290


def against_threshold(study: Study, min_effect: float, prior: VariancePrior) -> Study:
    """The study whose null hypothesis is that no effect exceeds ``min_effect``."""
    if min_effect == 0 or len(study.features) == 0:
        return study
    old = study.projection
    errors = standard_errors(old, prior, study.noise.uncertainty)
    t, threshold = (x / errors.values[0] for x in (np.abs(old.effects[0]), min_effect))
    pvalues = special.stdtr(errors.df, threshold - t)
    pvalues += special.stdtr(errors.df, -threshold - t)
    squares = np.where(
        pvalues > _UNDERFLOW,
        _f_quantile(pvalues.clip(_UNDERFLOW, 1), moderated_df(old, prior)),
        np.minimum(t - threshold, 1e100) ** 2,
    )
    explained = np.minimum(squares * moderated_share(old, prior), old.explained)
    removed = old.effects * (1 - np.sqrt(explained / old.explained.clip(1e-100)))
    return replace(
        study.less(removed),
        projection=replace(
            with_explained(old, explained), effects=old.effects - removed
        ),
        min_effect=min_effect,
    )


def _f_quantile(tails: NDArray, df: NDArray) -> NDArray:
    unexplained = beta_quantile(df / 2, 0.5, tails)
    return df * (1 - unexplained) / unexplained
