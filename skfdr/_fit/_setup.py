"""How a fit was set up, as plain values from which it can be described."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from skfdr._design._comparison import Comparison
from skfdr._design._samples import Samples

_DESCRIBED = "method", "null", "pfdr", "max_nulls", "missing"


def count_samples(samples: Samples, comparison: Comparison) -> dict[str, Any]:
    """A count is 0 for what the design lacks. With units, those are the samples."""
    design, events, size = comparison.design, samples.outcome.events, len(samples.names)
    n_blocks, n_subjects = (
        0 if codes is None else int(codes.max()) + 1
        for codes in (samples.blocks, samples.subjects)
    )
    if n_subjects and design.subjects is None:  # They became blocks, or do not repeat.
        n_blocks, n_subjects = n_subjects * (n_subjects < size), 0
    names = [c.label if isinstance(c.label, str) else "" for c in samples.covariates]
    sizes = [] if design.groups is None else np.bincount(design.groups).tolist()
    levels = {
        name or f"x{column.label}": list(map(str, column.values.unique()))
        for name, column in zip(names, samples.covariates, strict=True)
        if design.formula_columns is not None and column.is_whole
    }
    return {
        "n_samples": size,
        "n_rows": 0 if samples.units is None else samples.units.codes.size,
        "class_sizes": sizes,
        "n_events": 0 if events is None else int(events.values.sum()),
        "n_blocks": n_blocks,
        "n_subjects": n_subjects,
        "covariates": list(map(str, names)),
        "levels": levels,
    }


def plain_parameters(given: Mapping[str, Any]) -> dict[str, Any]:
    """They are kept because ``set_params`` can change them without a refit."""
    plain = {name: given[name] for name in _DESCRIBED if name in given}
    if isinstance(seed := given.get("random_state"), Integral):
        plain["random_state"] = int(seed)
    if (score := given.get("score_func")) is not None:
        plain["score_func"] = getattr(score, "__name__", str(score))
    design, contrast = given.get("design", "auto"), given.get("contrast") or {}
    if not isinstance(contrast, Mapping):
        contrast = dict(zip(contrast, (1, -1), strict=False))
    return plain | {
        "has_prior_null": given.get("prior_null") is not None,
        "design": design if isinstance(design, str) else list(design),
        "contrast": [(str(label), float(w)) for label, w in contrast.items()],
    }
