"""What a selector's method finds, and how that becomes fitted attributes."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# What a constant feature gets in these; in any other attribute it gets 0.
_PROBABILITIES = {"pvalues_", "qvalues_", "adjusted_pvalues_", "lfdr_", "tail_fdr_"}
_LOOSEST_ALPHA = 0.25


class LeastError(NamedTuple):
    """The least error rate that a method can report on any data, and the cause."""

    error: float = 0.0
    cause: str = ""


class BaselineDoubt(NamedTuple):
    """The share of a doubtful shift that was taken out, and the errors either way."""

    share: float
    from_majority: NDArray
    from_zero: NDArray


class Analysis(NamedTuple):
    """The costly part of a fit, which ``memory`` stores."""

    attributes: dict[str, Any]
    warnings: list[Warning]
    least_error: LeastError = LeastError()
    doubt: BaselineDoubt | None = None


@dataclass
class Result:
    """Fitted attributes by name.

    Attributes
    ----------
    per_feature : dict
        Arrays over the tested features: ``scores_``, ``pvalues_``, the error
        measure and any others.
    overall : dict
        Everything else.
    strength : ndarray, optional
        What ranks features of equal error measure, if not the score.
    signed : bool
        Whether the weakest score is 0, and not the lowest.
    null : str, optional
        The null distribution, if the method chose it.
    trend : ndarray, optional
        The log variances that the method expected, less a constant, if it learnt them.
    error : str
        The name of the error measure.
    """

    per_feature: dict[str, NDArray]
    overall: dict[str, Any] = field(default_factory=dict)
    strength: NDArray | None = None
    signed: bool = False
    null: str | None = None
    trend: NDArray | None = None
    error: str = "qvalues_"

    @property
    def finds_any(self) -> bool:
        """Without an error measure yet, by the Benjamini-Hochberg rule."""
        errors = self.per_feature.get(self.error)
        if errors is None:
            errors = (
                np.sort(self.errors)
                * self.errors.size
                / np.arange(1, self.errors.size + 1)
            )
        return bool(np.any(errors <= _LOOSEST_ALPHA))

    @property
    def errors(self) -> NDArray:
        """The error measure; if that is found only after the fit, the p-values."""
        return self.per_feature.get(self.error, self.per_feature["pvalues_"])

    def attributes(self, tested: NDArray, *, missing: bool) -> dict[str, Any]:
        """Spread over all features; the untested are ``missing``, or else constant."""
        attributes = {**self.overall, "_tested": tested}
        for name, values in self.per_feature.items():
            fill = np.nan if missing else self._constant_fill(name)
            attributes[name] = np.full((tested.size, *values.shape[1:]), fill)
            attributes[name][tested] = values

        strength = (
            self.per_feature["scores_"] if self.strength is None else self.strength
        )
        best_first = _best_first(self.errors, strength)
        order = np.r_[np.flatnonzero(tested)[best_first], np.flatnonzero(~tested)]
        attributes["ranking_"] = np.empty_like(order)
        attributes["ranking_"][order] = np.arange(1, order.size + 1)
        return attributes

    def _constant_fill(self, name: str) -> float:
        if name == "scores_" and not self.signed:
            return float(self.per_feature[name].min(initial=0))
        return float(name in _PROBABILITIES or name == "hypothesis_weights_")


def _best_first(errors: NDArray, strength: NDArray) -> NDArray:
    """By error measure, then by strength, then by position."""
    # Mostly strength alone decides, which needs no stable sort and is faster.
    order = np.argsort(-strength)
    falling = strength.take(order)
    if (falling[1:] < falling[:-1]).all() and (np.diff(errors.take(order)) >= 0).all():
        return order
    return np.lexsort((-strength, errors))
