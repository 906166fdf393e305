"""``control_genes``: the genes that alone set the size factors."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._input._matrix import index_labels
from skfdr._messages import first_few


def find_controls(given: Any, labels: NDArray | None, n_genes: int) -> NDArray:
    """The sorted positions of the genes that names, positions or a mask point to."""
    values = np.array(list(given) if isinstance(given, set) else given, dtype=object)
    kind = pd.api.types.infer_dtype(values, skipna=False) if values.ndim == 1 else None
    if kind == "boolean":
        positions = _from_mask(given, labels, n_genes)
    elif kind == "integer":
        positions = _from_positions(values.astype(np.intp), labels, n_genes)
    elif kind == "string":
        positions = _from_names(values, labels)
    else:
        positions = np.empty(0)
    if positions.size == 0:
        raise ValueError(
            "control_genes must be a list of gene names or of positions, or a boolean "
            f"mask, and must hold at least one gene; got {first_few(values.ravel())}."
        )
    return np.unique(positions)


def _from_mask(mask: Any, labels: NDArray | None, n_genes: int) -> NDArray:
    if len(mask) != n_genes:
        raise ValueError(
            f"control_genes is a mask of {len(mask)} genes, but X has {n_genes}."
        )
    named = index_labels(mask.index) if isinstance(mask, pd.Series) else None
    if not (named is None or labels is None or np.array_equal(named, labels)):
        raise ValueError(
            "The index of control_genes does not list the genes in their order. Pass "
            "the names of the controls instead."
        )
    return np.flatnonzero(np.asarray(mask, dtype=bool))


def _from_positions(
    positions: NDArray, labels: NDArray | None, n_genes: int
) -> NDArray:
    if labels is not None and pd.api.types.infer_dtype(labels) == "integer":
        raise ValueError(
            "control_genes holds whole numbers, which could be positions or the names "
            "that X gives its genes. Pass the names as text, or a boolean mask."
        )
    if (outside := positions[(positions < 0) | (positions >= n_genes)]).size:
        raise ValueError(
            f"control_genes holds the positions {first_few(outside)}, but those of X "
            f"run from 0 to {n_genes - 1}."
        )
    if positions.size == n_genes > 2 and positions.max() == 1:
        raise ValueError(
            "control_genes holds 0 and 1 for every gene. If it is a mask, make it "
            "boolean."
        )
    return positions


def _from_names(names: NDArray, labels: NDArray | None) -> NDArray:
    if labels is None:
        raise ValueError(
            f"control_genes names {first_few(names)}, but X has no gene names. Pass a "
            "table with named columns, or give positions."
        )
    positions = pd.Index([str(label) for label in labels]).get_indexer(names)
    if (positions < 0).any():
        raise ValueError(
            f"control_genes names {first_few(names[positions < 0])}, which X lacks."
        )
    return positions
