"""The SAM statistic of Tusher, Tibshirani and Chu (2001)."""

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._model._projection import (
    MIN_UNEXPLAINED,
    Projection,
    squared_length,
    unexplained_share,
)
from skfdr.scoring._statistic import DirectionStatistic

# Ten features in each window of standard errors, and at least two windows.
_MIN_WINDOW = 10
# From here on no resample fits a feature so well that float32 would misjudge it.
_MIN_FLOAT32_DF = 40


class SAMStatistic(DirectionStatistic):
    """Effect / (standard error + s0): ``signed`` for one contrast, or a length."""

    def __init__(self, projection: Projection, design: Design, signed: bool) -> None:
        self.signed = signed
        self.effect_unit, self.error_unit = _units(design)
        errors = self.error_unit * np.sqrt(projection.unexplained) * projection.norms
        effects = (
            self.effect_unit * self._size(projection.directions) * projection.norms
        )
        noisy = ~projection.separated
        self.s0 = _fudge_factor(effects[noisy], errors[noisy])
        if design.n_contrasts == 1 and design.residual_df >= _MIN_FLOAT32_DF:
            self.dtype = np.float32
        relative_s0 = self.s0 / projection.norms / self.error_unit
        self.relative_s0 = np.minimum(relative_s0, 1e30).astype(self.dtype)
        scores = effects / (errors + self.s0)
        scores[projection.explained < 1e-24] = 0  # Equal means tie with every resample.
        # A perfect fit outranks every other feature, in the data and in the null.
        self.ceiling = np.abs(scores[noisy]).max(initial=0) * 1.01
        self.scores = self._lift(scores, projection.separated)

    def __call__(self, directions: NDArray, features: slice) -> NDArray:
        unexplained = unexplained_share(squared_length(directions))
        errors = np.sqrt(unexplained) + self.relative_s0[features]
        scores = (
            float(self.effect_unit / self.error_unit) * self._size(directions) / errors
        )
        return self._lift(scores, unexplained <= MIN_UNEXPLAINED)

    def _lift(self, scores: NDArray, separated: NDArray) -> NDArray:
        perfect = scores[separated]
        scores[separated] = np.sign(perfect) * np.maximum(abs(perfect), self.ceiling)
        return scores

    def _size(self, directions: NDArray) -> NDArray:
        return directions[0] if self.signed else np.sqrt(squared_length(directions))


def _units(design: Design) -> tuple[float, float]:
    """SAM's constants before the root explained and residual sums of squares."""
    effect, error = 1.0, 1.0
    if design.n_contrasts == 1:
        effect = error = design.effect_map[0, 0]
    elif design.groups is not None:
        sizes = np.bincount(design.groups)
        log_ratio = np.log(sizes.sum()) - np.log(sizes).sum()
        # With hundreds of classes this common factor would underflow.
        log_ratio = max(log_ratio, -600)
        effect, error = np.exp(log_ratio / 2), np.sqrt(np.sum(1 / sizes))
    return effect, error / np.sqrt(design.residual_df)


def _fudge_factor(effects: NDArray, errors: NDArray) -> float:
    """The percentile of the errors that makes the scores' spread most even."""
    n_windows = min(100, errors.size // _MIN_WINDOW)
    if n_windows < 2:
        return float(np.median(errors)) if errors.size else 0.0
    order = np.argsort(errors)
    effects, errors = effects[order], errors[order]
    edges = np.quantile(errors, np.linspace(0, 1, n_windows + 1)[1:-1])
    cuts = np.unique(np.searchsorted(errors, edges, side="right"))
    candidates = np.quantile(errors, np.linspace(0, 1, 21))
    spreads = []
    for window in np.split(np.arange(errors.size), cuts[cuts < errors.size]):
        scores = effects[window] / (errors[window] + candidates[:, None])
        spreads.append(_row_medians(np.abs(scores - _row_medians(scores)[:, None])))
    mean = np.mean(spreads, axis=0)
    variation = np.std(spreads, axis=0) / np.where(mean > 0, mean, np.inf)
    return float(candidates[np.argmin(variation)])


def _row_medians(values: NDArray) -> NDArray:
    """On short rows, sorting is several times faster than ``np.median``."""
    ordered, size = np.sort(values), values.shape[1]
    return (ordered[:, (size - 1) // 2] + ordered[:, size // 2]) / 2
