"""The calibrated ODP's alternative: a mixture of effects, learnt from the features."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr._noise._shrinkage import garrote
from skfdr._odp._evidence import Components, Evidence

# The default components favour no direction: weak, strong and overwhelming effects, as
# variances in squared standard errors. Alone they act much as a moderated F.
_DEFAULT_VARIANCES = np.array([[3.0], [30.0], [1e4]])
# Free components start on both sides of this many principal axes of the t-values, this
# many standard errors out.
_MAX_AXES, _START = 3, 2.5
_N_STEPS = 12


class Effects(NamedTuple):
    components: Components
    # Of shape (n_components,); they sum to 1.
    weights: NDArray
    # Of an effect against none, as far as the features show any.
    odds: float


class _Fit(NamedTuple):
    # Each component's expected number of features, and twice the log likelihood ratio
    # of the mixture against no effects.
    counts: NDArray
    gain: float


def learn_effects(evidence: Evidence, correlation: float, directed: bool) -> Effects:
    """Mix the default components with ``directed`` ones, as far as they beat chance."""
    k, n_features = evidence.t_values.shape

    def credibility(gain: float, n_parameters: int) -> float:
        """By chance, each parameter gains 1, and each second moment m rho ** 2."""
        return garrote(gain, 2 * (n_parameters + k**2 * n_features * correlation))

    default = _default_components(evidence)
    ratios = _exp(evidence.compare(default)[0])
    plain = _fit_weights(ratios)
    free, full = _fit_free_components(evidence, ratios, default.power)
    share = directed * credibility(full.gain - plain.gain, len(free.means) * (k + 2))

    # A pseudo-count of 1 in each default keeps a feature unlike all others in sight.
    counts = share * full.counts
    counts[:3] += (1 - share) * plain.counts + 1
    kept = counts > 0
    components = Components(
        np.vstack([default.means, free.means])[kept],
        np.vstack([default.variances, free.variances])[kept],
        default.power,
    )
    n_effects = credibility(plain.gain, 3) * (counts.sum() - 3)
    odds = (n_effects + 1) / (n_features - n_effects + 1)
    return Effects(components, counts[kept] / counts.sum(), odds)


def _default_components(evidence: Evidence) -> Components:
    """With the posterior mean of the power, whose log likelihood is near a parabola."""
    zeros = np.zeros((3, len(evidence.t_values)))
    trials = [Components(zeros, _DEFAULT_VARIANCES, power) for power in (0, 0.5, 1)]
    gains = [_fit_weights(_exp(evidence.compare(trial)[0])).gain for trial in trials]
    powers = np.linspace(0, 1, 21)
    logs = np.polyval(np.polyfit([0, 0.5, 1], gains, 2), powers) / 2
    power = np.average(powers, weights=np.exp(logs - logs.max()))
    return replace(trials[0], power=float(power))


def _fit_weights(ratios: NDArray) -> _Fit:
    n_features = ratios.shape[1]
    weights = np.full(len(ratios), 0.05)
    for _ in range(2 * _N_STEPS):
        densities = max(1 - weights.sum(), 1e-9) + weights @ ratios
        weights *= ratios @ (1 / densities) / n_features
    return _Fit(weights * n_features, 2 * np.log(densities).sum())


def _fit_free_components(
    evidence: Evidence, default_ratios: NDArray, power: float
) -> tuple[Components, _Fit]:
    """By EM, beside the null and the default components."""
    t_values, scales = evidence.t_values, evidence.scales(power)
    k, n_features = t_values.shape
    axes = np.linalg.eigh(t_values @ t_values.T)[1][:, -_MAX_AXES:].T
    means = _START * np.vstack([axes, -axes])
    free = Components(means, np.ones((len(means), 1)), power)
    weights = np.full(len(means) + 3, 0.2 / (len(means) + 3))
    for _ in range(_N_STEPS):
        logs, distances, widths = evidence.compare(free)
        posterior = weights[:, None] * np.vstack([default_ratios, _exp(logs)])
        densities = max(1 - weights.sum(), 1e-9) + posterior.sum(axis=0)
        posterior /= densities
        weights = posterior.mean(axis=1)

        shares = posterior[3:] * (scales / widths)
        precisions = (shares @ scales)[:, None]
        scatter = (shares * distances / widths) @ scales / k
        # A prior of mean 0 and variance 2, worth one feature, steadies the small ones.
        free = Components(
            shares @ t_values.T / (precisions + 1),
            (free.variances * scatter[:, None] + 2) / (precisions + 1),
            power,
        )
    return free, _Fit(weights * n_features, 2 * np.log(densities).sum())


def _exp(logs: NDArray) -> NDArray:
    return np.exp(logs.clip(-200, 200))
