"""Several contrasts with subjects, as a study of ordinary evidence.

Contrasts between subjects and within them differ in their variance, by a ratio that few
subjects measure poorly. So each part has its own moderated F, and Fisher's rule joins
them. Each step keeps the direction of a null feature uniform, as the ODP needs.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._model._projection import squared_length
from skfdr._noise._completion import in_own_units, with_explained
from skfdr._noise._variance_prior import (
    MAX_DF,
    VariancePrior,
    beta_quantile,
    same_quantile,
)
from skfdr._study._noise import Noise
from skfdr._study._study import Study

_TINY = 1e-200


def joint_test(study: Study, prior_of: Callable[[Noise], VariancePrior]) -> Study:
    """The study whose moderated F, under that kind of prior, gives the joint test."""
    noise, old = study.noise, study.projection
    if noise.components is None or study.design.n_contrasts == 1:
        return study
    contrasts = old.directions * old.norms
    parts = [
        _normal_scores(contrasts[part], own, prior_of(own))
        for part, own in zip(study.design.parts, noise.parts or [noise], strict=True)
    ]
    scores = _joined(*parts) if noise.parts else parts[0][0]
    prior_df, prior_ss = in_own_units(prior_of(noise), old)
    k, df = old.contrast_df, old.residual_df + prior_df
    ratios = same_quantile(squared_length(scores) / MAX_DF, (k, MAX_DF), (k, df))
    explained = (old.unexplained + prior_ss) * ratios
    projection = with_explained(replace(old, directions=scores), explained)
    return replace(study, projection=projection)


def _normal_scores(
    contrasts: NDArray, noise: Noise, prior: VariancePrior
) -> tuple[NDArray, NDArray]:
    """The contrasts at the length whose chi-square has their p-value, and its df."""
    assert noise.components is not None
    own, sphericity = noise.projection, noise.components.sphericity
    prior_df, prior_ss = in_own_units(prior, own)
    df, contrasts = own.residual_df + prior_df, contrasts / own.norms
    # One that missing values leave open is exactly 0.
    k = np.where(own.n_missing, np.count_nonzero(contrasts, axis=0), len(contrasts))
    ratios = squared_length(contrasts) * sphericity / (own.unexplained + prior_ss)
    chi2 = MAX_DF * same_quantile(
        ratios, (k.clip(1) * sphericity, df), (k.clip(1), MAX_DF)
    )
    return _at_length(contrasts, chi2), k


def _joined(*parts: tuple[NDArray, NDArray]) -> NDArray:
    """Fisher's sum of log p sets the length, and a part's share of it the angle."""
    scores, dfs = zip(*parts, strict=True)
    own, k = np.array([squared_length(part) for part in scores]), np.clip(dfs, 1, None)
    logs = _TINY - np.log(special.chdtrc(k, own).clip(_TINY))
    tails = special.chdtrc(4, 2 * logs.sum(axis=0)).clip(_TINY)
    share = beta_quantile(k[0] / 2, k[1] / 2, logs[0] / logs.sum(axis=0))
    squares = special.chdtri(k.sum(axis=0), tails) * [share, 1 - share]
    squares = np.where(np.all(dfs, axis=0), squares, own)
    return np.vstack(list(map(_at_length, scores, squares)))


def _at_length(vectors: NDArray, squares: NDArray) -> NDArray:
    return vectors * np.sqrt(squares / squared_length(vectors).clip(_TINY))
