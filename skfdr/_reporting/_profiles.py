"""The values of a few features, as a heat map shows them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr._design._covariates import encode_covariates
from skfdr._design._samples import Samples, read_samples
from skfdr._input._columns import for_output, read_columns, take_columns
from skfdr._input._containers import computed, with_row_names
from skfdr._input._feature_names import check_columns
from skfdr._input._finite import check_finite
from skfdr._input._matrix import read_matrix
from skfdr._reporting._findings import Findings

# What varies less than this, beside its size, is rounding.
_ROUNDING = 1e-12


class Profiles(NamedTuple):
    """Each array has a row for each sample, in the order of y."""

    values: NDArray
    samples: NDArray
    # Each sample's class as text, or its quantity; None without y.
    outcome: NDArray | None


def profiles_of(
    estimator: Any, findings: Findings, chosen: NDArray, X: Any, y: Any, covariates: Any
) -> Profiles:
    """Of the features at these positions, standardised and less the covariates."""
    X = with_row_names(X)
    check_columns(estimator, X, matrix := read_columns(X), findings.labels)
    taken = for_output(take_columns(matrix, np.sort(chosen)), "default")
    values = computed(read_matrix(taken))
    values = values.toarray() if sparse.issparse(values) else values
    values = np.array(values, dtype=float)[:, np.argsort(np.argsort(chosen))]
    check_finite(~np.isinf(values).any(axis=0), findings.names[chosen])
    design = findings.design if findings.design in ("survival", "groups") else "auto"
    unused = dict.fromkeys(("blocks", "units", "subjects"))
    samples = read_samples(
        X, len(values), y, design, any_y=False, covariates=covariates, **unused
    )
    keys, outcome, model = _read_outcome(samples, findings.design)
    if (columns := encode_covariates(samples.covariates)) is not None:
        values -= _fitted_part(values, columns, model)
    order = np.argsort(keys, kind="stable")
    return Profiles(
        _standardised(values)[order],
        samples.names[order],
        None if outcome is None else outcome[order],
    )


def _read_outcome(
    samples: Samples, design: str | None
) -> tuple[NDArray, NDArray | None, NDArray]:
    """What orders the samples, what labels them, and the columns of y's own effect."""
    ones = np.ones((len(samples.names), 1))
    if (y := samples.y) is None:
        return ones[:, 0], None, ones
    is_quantity = design in ("continuous", "spline", "survival") or not y.is_whole
    if is_quantity and (quantity := y.as_numbers()) is not None:
        return quantity, quantity, np.c_[ones, quantity - quantity.mean()]
    labels, codes = y.categories()
    if getattr(y.values.dtype, "ordered", False):
        labels, codes = (ordered := y.as_categorical()).categories, ordered.codes
    text = np.array(list(map(str, labels)), dtype=object)
    return codes, text[codes], np.eye(len(labels))[codes]


def _fitted_part(values: NDArray, covariates: NDArray, model: NDArray) -> NDArray:
    """The covariates are fitted beside y, or they would take some of its effect."""
    covariates = covariates - covariates.mean(axis=0)
    covariates /= np.abs(covariates).max(axis=0).clip(1e-300)
    model = model / np.abs(model).max(axis=0).clip(1e-300)
    both, rank = np.c_[covariates, model], np.linalg.matrix_rank
    if rank(both) < rank(covariates) + rank(model):
        raise ValueError(
            "y is confounded with the covariates, so taking them out would remove its "
            "effect too. Pass only the covariates and the blocks of the fit."
        )
    part = np.zeros_like(values)
    for j, seen in enumerate(~np.isnan(values.T)):
        # Where gaps confound the two, what they share is left to y.
        own = covariates[seen] - model[seen] @ _solve(model[seen], covariates[seen])
        left, sizes, right = np.linalg.svd(own, full_matrices=False)
        known = sizes > _ROUNDING**0.5
        slopes = right[known].T @ (values[seen, j] @ left[:, known] / sizes[known])
        part[:, j] = covariates @ slopes
    return part


def _solve(columns: NDArray, targets: NDArray) -> NDArray:
    return np.linalg.lstsq(columns, targets, rcond=None)[0]


def _standardised(values: NDArray) -> NDArray:
    counts = np.sum(~np.isnan(values), axis=0)
    centred = values - np.nansum(values, axis=0) / counts.clip(1)
    deviations = np.sqrt(np.nansum(centred**2, axis=0) / (counts - 1).clip(1))
    varies = deviations > _ROUNDING * np.abs(np.nan_to_num(values)).max(axis=0)
    return centred / np.where(varies, deviations, np.inf)
