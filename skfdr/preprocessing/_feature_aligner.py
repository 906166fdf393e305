"""The transformer that matches a new table's columns to those of the fit."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfdr._execution._cache import check_not_cached
from skfdr._input._columns import named_output, take_columns
from skfdr._input._containers import (
    chunk_example,
    is_dask_array,
    unwrap_matrix,
    with_row_names,
)
from skfdr._input._feature_names import (
    check_columns,
    ids_as_text,
    kept_labels,
    names_as_text,
)
from skfdr._input._finite import check_any_values
from skfdr._input._matrix import (
    column_labels,
    feature_labels,
    non_numeric_columns,
    read_matrix,
    record_columns,
    result_dtype,
)
from skfdr._input._output_choice import OutputChoice
from skfdr._messages import KEEP_NAMES, first_few
from skfdr._warnings import collect_warnings, warn
from skfdr.exceptions import InputWarning
from skfdr.preprocessing._renaming import average_columns, renamed

_MANY_GAPS = 1_000_000
_COMBINE = (
    "Keep one column of each name, or combine them, as in "
    'X.select_dtypes("number").T.groupby(level=0).mean().T'
)


class FeatureAligner(OutputChoice):
    """Match a table's columns to those of the fit, by name.

    A fitted pipeline demands every training column, in order, even if it uses only ten.
    With this as its first step, it takes any table that has the columns it needs. Other
    columns are dropped, and absent ones become NaN. So do, with a warning, those that
    are repeated or hold text. The later steps of skfdr warn, or raise an error, if they
    need those.

    Names are compared as text, so the gene id 7157 matches ``"7157"``. Data without
    names go by position, and must have all the columns.

    Parameters
    ----------
    rename : mapping, Series or callable, default=None
        New names for the columns, in both ``fit`` and ``transform``, as from probes to
        gene symbols. A column keeps its name if it gets none, or a missing or blank
        one. Columns that then share a name are averaged over their observed values,
        which suits logarithms; counts are better summed beforehand. For a table from
        another platform, it can be set after the fit. A lambda cannot be pickled.

    Attributes
    ----------
    n_features_in_ : int
        The number of features seen in ``fit``.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    PanelSelector : Selects a few features that predict well together.
    EvidenceScaler : Adapts to a cohort whose values lie on another scale.

    Examples
    --------
    >>> import pandas as pd
    >>> from skfdr import FeatureAligner
    >>> training = pd.DataFrame({"ESR1": [9.0], "GATA3": [8.0], "TFF1": [7.0]})
    >>> new = pd.DataFrame({"TFF1": [3.0], "site": ["Delft"], "ESR1": [1.0]})
    >>> FeatureAligner().fit(training).transform(new)
    array([[ 1., nan,  3.]])

    A table from a platform that has two probes for ESR1:

    >>> symbols = {"p1": "ESR1", "p2": "ESR1", "p3": "GATA3"}
    >>> probes = pd.DataFrame({"p1": [1.0], "p2": [2.0], "p3": [5.0]})
    >>> FeatureAligner(rename=symbols).fit(training).transform(probes)
    array([[1.5, 5. , nan]])
    """

    n_features_in_: int

    def __init__(self, rename: Any = None) -> None:
        self.rename = rename

    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Remember the columns.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            The training data, best as a table or an AnnData.
        y : array-like, default=None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        matrix, labels = read_matrix(X, min_samples=1), feature_labels(X)
        if labels is not None:
            _check_distinct(ids_as_text(labels))
        new_names = None
        if self.rename is not None:
            if labels is None and not isinstance(X, pd.DataFrame):
                raise ValueError(
                    "rename needs the names of the columns, and X has none. Pass a "
                    f"table or an AnnData. {KEEP_NAMES}"
                )
            old = np.arange(matrix.shape[1]) if labels is None else labels
            new_names = renamed(old, self.rename).to_numpy()
        columns = record_columns(matrix if column_labels(X) is None else X)
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(columns)
        # Columns 0, 1, 2 are no names, but a part or a shuffle of them is told by them.
        self._labels, self._is_numbered = labels, isinstance(X, pd.DataFrame)
        self._new_names = new_names
        return self

    def transform(self, X: Any) -> Any:
        """Give X the columns of the fit, in their order.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_columns)
            A table with some of the columns of the fit, in any order, and any others.

        Returns
        -------
        {ndarray, CSR matrix, dask array} of shape (n_samples, n_names)
            With NaN for the absent features, in float32 if X is, or else float64.
            Sparse data stay sparse, though only pandas output needs no room for the
            absent features. A dask array stays lazy.
        """
        check_is_fitted(self, "n_features_in_")
        X, everything = with_row_names(X), np.arange(self.n_features_in_)
        labels, fitted = feature_labels(X), self._labels
        if fitted is None and self._is_numbered:
            fitted = everything
        if labels is None and isinstance(X, pd.DataFrame) and _are_numbers(fitted, X):
            labels = np.arange(X.shape[1])
        names = kept_labels(self._labels, everything)
        if self._new_names is not None:
            everything, names = pd.factorize(self._new_names)
            fitted = names
        if labels is None or fitted is None:
            matrix, places = _read(X), everything
            if self._labels is not None and not hasattr(self, "feature_names_in_"):
                warn(  # scikit-learn does so only for text.
                    "X has no feature names, so its columns are taken to be those of "
                    f"the fit, in their order: {first_few(self._labels)}.",
                    InputWarning,
                )
            check_columns(self, X, matrix, self._labels)
        else:
            matrix, places = _match(X, labels, self.rename, ids_as_text(fitted))
        matrix, places = average_columns(matrix, places)
        output = self._chosen_output()
        if output == "pandas" and sparse.issparse(matrix):
            result = _spread_table(places, names.size, matrix)
        else:
            result = _spread(places, names.size, matrix)
        result = named_output(result, X, names, output)
        check_not_cached(result)
        return result

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray:
        """Name the features of the fit, as renamed. Numeric labels become text.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Their names, if the fit had none.

        Returns
        -------
        ndarray of shape (n_names,)
        """
        check_is_fitted(self, "n_features_in_")
        return self._all_names(input_features)

    def _all_names(self, input_features: ArrayLike | None) -> NDArray:
        names = names_as_text(self, self._labels, input_features)
        return names if self._new_names is None else pd.unique(self._new_names)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases had no ``rename``."""
        super().__setstate__({"rename": None, "_new_names": None, **state})

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _read(X: Any) -> Any:
    with collect_warnings():  # The fit has warned of any suspect columns.
        return read_matrix(X, min_samples=1)


def _are_numbers(fitted: NDArray | None, X: pd.DataFrame) -> bool:
    """Whether the fit knows every one of the columns 0, 1, 2 of X by that number."""
    return fitted is not None and X.columns.isin(fitted).all()


def _check_distinct(names: pd.Index) -> None:
    if (repeated := names[names.duplicated()].unique()).size:
        raise ValueError(
            f"X has repeated feature names: {first_few(repeated)}. {_COMBINE}."
        )


def _match(
    X: Any, labels: NDArray, rename: Any, fitted: pd.Index
) -> tuple[Any, NDArray]:
    """The columns of X that the fit knows, and the place of each in the fit."""
    given = renamed(labels, rename)
    places = fitted.get_indexer(given)
    if not (columns := np.flatnonzero(places >= 0)).size:
        raise ValueError(
            f"X has none of the features of the fit: its columns are {first_few(given)}"
            f", and those of the fit are {first_few(fitted)}. Rename them to the same "
            "kind of id, as by FeatureAligner(rename=...). If the features are in "
            "rows, pass X.T."
        )
    known, names = take_columns(unwrap_matrix(X), columns), ids_as_text(labels)[columns]
    flawed = names.duplicated(keep=False)
    flawed[[] if is_dask_array(known) else non_numeric_columns(known)] = True
    if flawed.all():  # Nothing would be left, so one of the next two steps refuses.
        _check_distinct(names)
    elif flawed.any():
        warn(
            f"The columns {first_few(names[flawed].unique())} of X are repeated or do "
            "not hold numbers, so they count as absent. That is harmless unless the "
            'model uses them. Convert text by pd.to_numeric(..., errors="coerce"). '
            f"{_COMBINE}.",
            InputWarning,
        )
        known, columns = take_columns(known, np.flatnonzero(~flawed)), columns[~flawed]
    return _read(known), places[columns]


def _spread_table(places: NDArray, width: int, matrix: Any) -> pd.DataFrame:
    """As ``_spread``, but a sparse column of pandas can be NaN without storing any."""
    check_any_values(matrix)
    matrix = matrix.astype(result_dtype(matrix))
    table = named_output(matrix, None, places, "pandas")
    present = {place: table[j].array for j, place in enumerate(places)}
    gaps = pd.arrays.SparseArray(np.full(len(table), np.nan, matrix.dtype))
    return pd.DataFrame({j: present.get(j, gaps) for j in range(width)})


def _spread(places: NDArray, width: int, matrix: Any) -> Any:
    """Put each column in its place, and NaN in the other places."""
    n_samples, dtype = matrix.shape[0], result_dtype(matrix)
    if is_dask_array(matrix):
        rows = matrix.rechunk(("auto", -1))
        return rows.map_blocks(
            partial(_spread, places, width),
            chunks=(rows.chunks[0], (width,)),
            meta=chunk_example(matrix).astype(dtype),
        )
    check_any_values(matrix)
    if not sparse.issparse(matrix):
        result = np.full((n_samples, width), np.nan, dtype)
        result[:, places] = matrix
        return result
    absent = np.setdiff1d(np.arange(width), places)
    if n_samples * absent.size > max(_MANY_GAPS, matrix.nnz):
        warn(
            f"X is sparse and lacks {absent.size:,} features, for which its matrix "
            f"must store {n_samples * absent.size:,} NaN. A table needs none: call "
            'set_output(transform="pandas") on the pipeline, and refit.',
            InputWarning,
        )
    gaps = type(matrix)(np.full((n_samples, absent.size), np.nan, dtype))
    joined = sparse.hstack([matrix, gaps], format="csc", dtype=dtype)
    return joined[:, np.argsort(np.r_[places, absent])].tocsr()
