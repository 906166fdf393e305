"""How the contrasts are distributed once the shared noise is taken out of them.

Theory would take the factors as known, and be too bold. So the whole fit is repeated
with a direction among the residuals, where there is no effect, as the contrast.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from skfdr._design._nested import Design
from skfdr._model._projection import squared_length
from skfdr._noise._residual_sketch import arbitrary_columns
from skfdr._noise._shared import fit_shared_noise
from skfdr._noise._variance_prior import log_chi2_bias

_N_CONTRASTS = 16
# A refit's scale is read where this share of its t-values is larger, and the weight of
# the tail from this share.
_SHOULDER, _TAIL = 0.1, 0.005


class RefittedNull(NamedTuple):
    # The contrasts' variance over that which theory gives, and the variance of its log.
    scale: float
    uncertainty: float


def refit_null(residuals: NDArray, design: Design) -> RefittedNull:
    df, directions = design.residual_df, _null_contrasts(design)
    # With many residuals a few more can be spared, which saves refits.
    n_refits = -(-_N_CONTRASTS // max(df // 12, 1))
    t_values = []
    for part in np.array_split(directions, n_refits, axis=1):
        held_out = np.linalg.qr(part)[0]
        contrasts = held_out.T @ residuals
        rest = residuals - held_out @ contrasts
        fit = fit_shared_noise(contrasts, rest, df - len(contrasts))
        t_values.append(np.abs(fit.t_values))
    return _summarise(np.vstack(t_values), fit.df)


def _null_contrasts(design: Design) -> NDArray:
    """Shuffled contrasts, which weigh samples as y does, orthogonal to the model."""
    basis, n_candidates = design.full_basis, 4 * _N_CONTRASTS
    numbers = arbitrary_columns(len(basis), n_candidates)
    columns = np.arange(n_candidates) % design.n_contrasts
    shuffled = design.contrast_basis[np.argsort(numbers * 1e3 % 1, axis=0), columns]
    if not design.centred:
        shuffled *= np.sign(numbers)
    shuffled += 0.01 * numbers / len(basis) ** 0.5  # No two are then the same.
    shuffled -= basis @ (basis.T @ shuffled)
    too_like_y = squared_length(shuffled) < 0.2
    return shuffled[:, np.argsort(too_like_y, kind="stable")[:_N_CONTRASTS]]


def _summarise(t_values: NDArray, df: float) -> RefittedNull:
    """A t distribution, whose scale varies from one refit to the next."""
    n_refits, n_features = t_values.shape
    shoulders = np.quantile(t_values, 1 - _SHOULDER, axis=1).clip(1e-12)
    pooled = np.sort(t_values / shoulders[:, None], axis=None)[::-1]
    top = pooled[: max(int(_TAIL * pooled.size), 30)].clip(1)

    dfs = 1 / (1 / df + np.linspace(0, 0.3, 61))
    levels = top.size / pooled.size * (np.arange(20) + 0.5) / 20
    theory = -special.stdtrit(dfs[:, None], np.r_[_SHOULDER, levels] / 2)
    weights = np.log(theory[:, 1:] / theory[:, :1]).mean(axis=1)
    best = np.abs(weights - np.log(top).mean()).argmin()

    logs = 2 * np.log(shoulders / theory[best, 0])
    # A sample quantile varies by about 3.4 / n in this log, though the scale does not.
    between = max(logs.var(ddof=1) * (1 + 1 / n_refits) - 3.4 / n_features, 1e-6)
    scale = np.exp(logs.mean() + log_chi2_bias(2 / between))
    return RefittedNull(float(scale), float(between + 2 / dfs[best] - 2 / df))
