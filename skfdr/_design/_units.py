"""``units``: the rows of one experimental unit, averaged into one sample."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from skfdr._execution._features import Features
from skfdr._execution._tiles import dense_tiles
from skfdr._input._containers import is_dask_array
from skfdr._input._sample_column import Column
from skfdr._messages import first_few

# The means of a dask array stay lazy if there are more of them than this.
_MAX_LOCAL_MEANS = 2**25

AS_SHARES = (
    "To adjust for each unit's share of its levels, pass pandas.get_dummies of it, "
    "with dtype=float, in covariates. Do not split the units by it: the parts of one "
    "unit are not independent, and the error rate would be false."
)


class Units:
    """The unit of each row, as codes into the sorted ``labels``."""

    def __init__(self, labels: NDArray, codes: NDArray) -> None:
        self.labels, self.codes = labels, codes
        self.first_rows = np.unique(codes, return_index=True)[1]

    def one_value(self, column: Column, remedy: str) -> Column:
        """Each unit's value of a column that must not vary within units."""
        if (mixed := self._mixed(column)).size:
            raise ValueError(
                f"{column.name} varies within {mixed.size} of the units: "
                f"{first_few(self.labels[mixed])}. A unit's rows are averaged into one "
                f"sample, which can have only one value of it. {remedy}"
            )
        values = column.values.iloc[self.first_rows].reset_index(drop=True)
        return Column.of(column.name, values, column.label)

    def covariate(self, column: Column) -> Column:
        """Each unit's value; a quantity that varies within units is averaged."""
        if column.quantity is None or self._mixed(column).size == 0:
            return self.one_value(column, AS_SHARES)
        means = np.bincount(self.codes, column.quantity) / np.bincount(self.codes)
        return Column(column.name, pd.Series(means), means, column.label)

    def average(self, features: Features) -> Any:
        """The mean of each unit's observed values. A sparse X gives sparse means."""
        X, n_rows = features.X, self.codes.size
        members = sparse.csr_array((np.ones(n_rows), (self.codes, np.arange(n_rows))))
        if sparse.issparse(X):
            return _sparse_means(members, X)
        means = partial(_dense_means, members)
        if is_dask_array(X) and self.labels.size * X.shape[1] > _MAX_LOCAL_MEANS:
            X = X.rechunk((-1, "auto"))
            chunks = (self.labels.size,), X.chunks[1]
            return X.map_blocks(means, chunks=chunks, meta=np.empty((0, 0)))
        return np.hstack(list(features.map(means)))

    def _mixed(self, column: Column) -> NDArray:
        values = pd.factorize(column.values)[0]
        return np.unique(self.codes[values != values[self.first_rows][self.codes]])


def _dense_means(members: Any, chunk: Any, _: slice | None = None) -> NDArray:
    parts = []
    for _, values in dense_tiles(chunk):
        observed = ~np.isnan(values)
        values = np.where(np.isinf(values), np.inf, values)  # Two must not cancel.
        # Measured from its least value, a constant feature stays exactly constant.
        least = np.nan_to_num(np.fmin.reduce(values, axis=0), posinf=0, neginf=0)
        with np.errstate(invalid="ignore"):
            sums = members @ np.where(observed, values - least, 0)
            parts.append(least + sums / (members @ observed.astype(float)))
    return np.hstack(parts)


def _sparse_means(members: Any, X: Any) -> Any:
    sizes = members.sum(axis=1)
    means = sparse.csc_array(
        members.multiply(1 / sizes[:, None]).asformat(X.format) @ X
    )
    # Sums alone cannot tell missing values, nor rounding from a feature's variation.
    low, high = (
        ends.toarray().ravel() for ends in (means.min(axis=0), means.max(axis=0))
    )
    with np.errstate(invalid="ignore"):
        exact = (high - low > 1e-9 * np.abs(high)) | (high == low)
    if exact.all():
        return means
    again = sparse.csc_array(_dense_means(members, X[:, np.flatnonzero(~exact)]))
    joined = sparse.hstack([means[:, np.flatnonzero(exact)], again], format="csc")
    return joined[:, np.argsort(np.argsort(~exact, kind="stable"))]
