"""What each effect of a pair of formulas is, in the coefficients of the full model."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_ROUNDING = 1e-7


def effect_names(
    full: pd.DataFrame, tested: pd.Index, null_basis: NDArray
) -> list[str]:
    """Such as ``effect_y[T.b]``, or ``effect_y[a] - y[b]`` for a difference.

    An effect is its own column's coefficient just if every other column lies within
    the null model. One that does not lends it a multiple of its coefficient.
    """
    sizes = full.abs().max().clip(lower=1e-300)
    scaled, others = full / sizes, full.columns.drop(tested)
    rests = scaled - null_basis @ (null_basis.T @ scaled.to_numpy())
    lengths = np.linalg.norm(rests[others], axis=0)
    outside = others[lengths > _ROUNDING * np.linalg.norm(scaled[others], axis=0)]
    if all(_is_spare(name, full.attrs["terms"]) for name in outside):
        return [f"effect_{name}" for name in tested]
    weights = np.linalg.lstsq(rests[tested], rests[outside], rcond=None)[0]
    return [
        f"effect_{name}"
        + "".join(
            _multiple(weight * sizes[other] / sizes[name], other)
            for weight, other in zip(row, outside, strict=True)
            if abs(weight) > _ROUNDING
        )
        for name, row in zip(tested, weights, strict=True)
    ]


def _multiple(weight: float, name: str) -> str:
    size = f"{abs(weight):.4g}"
    return f" {'-' if weight < 0 else '+'} {'' if size == '1' else size + ' * '}{name}"


def _is_spare(name: str, terms: dict[str, tuple[str, ...]]) -> bool:
    """Of a spline whose columns sum to 1, the last is the reference for the others."""
    for factor in terms[name]:
        if re.match(r"(cr|cs|cc)\(|bs\(.*include_intercept=True", factor):
            numbered = re.compile(rf"{re.escape(factor)}\[(\d+)\]")
            last = max(int(n) for other in terms for n in numbered.findall(other))
            if f"{factor}[{last}]" in name:
                return True
    return False
