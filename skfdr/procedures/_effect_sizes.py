"""Intervals for selected effects, and effects shrunk by what all the features show."""

import numpy as np
from scipy import special

from skfdr.procedures._validation import Floats

# An effect's prior deviation may grow as any of these powers of its standard error.
_POWERS = (0.0, 0.5, 1.0)
_N_STEPS = 100
# The values that a feature's true variance may take.
_N_NODES = 16
# The prior's standard deviations double from this, in typical standard errors.
_NARROWEST, _MAX_COMPONENTS = 0.25, 16
# More features would teach the prior no better.
_MAX_LEARNT = 20_000


def half_widths(
    errors: Floats, df: Floats, confidence: float, share: float | Floats
) -> Floats:
    """Of intervals for a selected ``share`` (Benjamini and Yekutieli 2005)."""
    return -special.stdtrit(df, (1 - confidence) * share / 2) * errors


def posterior_means(effects: Floats, errors: Floats, df: Floats) -> Floats:
    """Under a mixture of zero-centred normal priors, fitted by EM (Stephens 2017).

    The errors are estimates with ``df`` degrees of freedom, so the likelihood is
    Student's. Whether effects grow with their noise is learnt too, by averaging over
    the powers.
    """
    means = np.full(effects.size, np.nan)
    if not (known := np.isfinite(effects) & (errors > 0)).any():
        return means
    t = (effects[known] / errors[known]).clip(-1e6, 1e6)
    logs = (np.log(errors[known]) - np.median(np.log(errors[known]))).clip(-30, 30)
    nodes = _true_variances(t, np.broadcast_to(df, known.shape)[known])
    fits = [_shrinkage(t, np.exp((p - 1) * logs), p, *nodes) for p in _POWERS]
    shares, log_likelihoods = zip(*fits, strict=True)
    means[known] = effects[known] * (special.softmax(log_likelihoods) @ shares)
    return means


def _true_variances(t: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Each true variance over its estimate, as a grid of values and their chances.

    Student's t is a normal whose variance is df / chi-squared. The grid reaches past
    the variance that would make the t-value pure noise.
    """
    df = np.minimum(df, 1e6)
    margin = 4 * np.sqrt(2 / df)
    farthest = np.log1p(t**2 / df)
    logs = np.linspace(-np.log1p(margin), farthest + margin, _N_NODES)
    return np.exp(logs), special.softmax(-df / 2 * (logs + np.exp(-logs)), axis=0)


def _shrinkage(
    t: Floats, scales: Floats, power: float, noises: Floats, chances: Floats
) -> tuple[Floats, float]:
    """The share of each t-value that is kept, and the prior's log likelihood."""
    widest = max(np.max(np.abs(t) / scales), 1)
    size = min(int(np.log2(widest / _NARROWEST)) + 2, _MAX_COMPONENTS)
    deviations = np.r_[0, np.geomspace(_NARROWEST, widest, size)]
    densities, kept = np.zeros((2, deviations.size, t.size))
    for noise, chance in zip(noises, chances, strict=True):
        signals = np.outer(deviations**2, scales**2 * noise**power)
        precisions = 1 / (signals + noise)
        exponents = (-(t**2) / 2 * precisions).clip(-200)
        density = chance * np.sqrt(precisions) * np.exp(exponents)
        densities += density
        kept += density * signals * precisions
    learnt = densities[:, np.argsort(t)[:: -(-t.size // _MAX_LEARNT)]]
    weights = np.full(deviations.size, 1 / deviations.size)
    for _ in range(_N_STEPS):
        # A fraction of a feature in each component keeps an outlier in reach.
        counts = weights * (learnt @ (1 / (weights @ learnt))) + 1 / weights.size
        weights = counts / counts.sum()
    totals = weights @ densities
    return weights @ kept / totals, float(np.log(totals).sum())
