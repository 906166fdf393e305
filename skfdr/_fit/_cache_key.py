"""All that the costly part of a fit depends on, but for the values of X."""

import inspect
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from skfdr._design._comparison import Comparison
from skfdr._execution._features import Features
from skfdr._execution._runner import Runner
from skfdr._fit._steps import Table, prepare
from skfdr._input._containers import unwrap_samples
from skfdr._study._noise import Noise
from skfdr._study._study import Study
from skfdr._warnings import collect_warnings
from skfdr.scoring._method import Method

# Parameters that cannot change what is found, or that do so by the seed.
_NOT_IN_KEY = {
    *("alpha", "min_features", "max_features", "confidence"),
    *("memory", "n_jobs", "verbose", "random_state"),
}
_N_TRIED = 50


def cache_key(
    parameters: dict, table: Table, comparison: Comparison, method: Method, seed: int
) -> tuple:
    # A query or a lazy array stays the same when its file changes, so it is read.
    key = {n: unwrap_samples(parameters[n]) for n in parameters.keys() - _NOT_IN_KEY}
    if method.score.func:
        key["score_func"] = _behaviour(table, comparison, method)
    samples, labels = table.samples, table.labels
    return (
        key,
        None if parameters.get("random_state") is None else seed,
        None if labels is None else repr(labels.tolist()),  # Warnings name them.
        repr(samples.names.tolist()),
        samples.units and samples.units.codes,
        table.on_controls,
        "feature_names_in_" in table.columns,
        comparison,
    )


def _behaviour(table: Table, comparison: Comparison, method: Method) -> Any:
    """A pickle knows a function by its name, and would miss an edit.

    So it is known by its source, and by what it gives for some of the features.
    """
    func: Any = method.score.func
    source, n_features = "", table.matrix.shape[1]
    with suppress(OSError, TypeError):
        source = inspect.getsource(func)
    tried = np.arange(n_features) % max(n_features // _N_TRIED, 1) == 0
    values = Features.of(table.matrix, Runner()).keep(tried).dense()
    with collect_warnings(), suppress(ValueError):
        few = replace(table, matrix=values, labels=None)
        data = prepare(few, comparison, method, Runner()).data
        scores = method.score(Study(Noise.equal(data), data.projection, 0))
        if np.unique(scores.values).size > 1:
            return source, scores.values, scores.log_pvalues
    return np.random.default_rng().bytes(16)  # What cannot be known is not reused.
