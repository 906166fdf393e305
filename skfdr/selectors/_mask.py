"""The mask that follows from a ranking and an error measure, and ``transform``."""

from abc import abstractmethod
from dataclasses import fields, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn import config_context
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from skfdr._diagnostics._least_error import check_alpha
from skfdr._fit._setup import plain_parameters
from skfdr._input._columns import for_output, named_output, read_columns, take_columns
from skfdr._input._containers import with_row_names
from skfdr._input._feature_names import (
    check_columns,
    check_not_moved,
    kept_labels,
    names_as_text,
)
from skfdr._input._finite import check_any_values
from skfdr._input._matrix import feature_labels
from skfdr._input._output_choice import OutputChoice
from skfdr._input._packing import pack
from skfdr._input._parameters import check_parameters
from skfdr._reporting._tables import feature_index
from skfdr._result import LeastError, Record
from skfdr._rules import Rule
from skfdr._warnings import warn
from skfdr.exceptions import EmptySelectionWarning
from skfdr.selectors._results import Results


class RankedMask(SelectorMixin, OutputChoice, Results):
    """It keeps the best features, as many as pass at ``alpha``, without a refit."""

    # The parameter that too few resamples can put out of reach.
    _level: ClassVar[str] = "alpha"
    _rules: ClassVar[dict[str, Rule]] = {}

    alpha: float
    min_features: int
    max_features: int | None
    pvalues_: NDArray
    ranking_: NDArray
    _record: Record

    @abstractmethod
    def _errors(self) -> NDArray:
        """The smallest ``alpha`` that selects each feature."""

    @abstractmethod
    def _error_name(self) -> str:
        """The column of that in a table."""

    @abstractmethod
    def _effect_rows(self) -> NDArray:
        """What a panel or a scaler reads as the effects, a row for each."""

    def _best_first(self, columns: dict[str, NDArray]) -> pd.DataFrame:
        index = feature_index(self._record.labels, self.ranking_.size)
        return pd.DataFrame(columns, index=index).iloc[np.argsort(self.ranking_)]

    def transform(self, X: Any) -> Any:
        """Reduce X to the selected features.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data, in any container that ``fit`` takes, with the features in the
            order of the fit.

        Returns
        -------
        array of shape (n_samples, n_selected)
            The selected columns. NaN and masks are kept, and a dask array stays
            lazy. An AnnData gives the columns of its ``X``.
        """
        X, mask, output = with_row_names(X), self.get_support(), self._chosen_output()
        reduced = self._reduce(X, mask, output)
        check_any_values(reduced)
        return self._named(reduced, X, mask, output)

    def inverse_transform(self, X: Any) -> Any:
        """Put the selected features back in their places, with zeros for the others.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_selected)
            What ``transform`` gave. NaN is kept.

        Returns
        -------
        array of shape (n_samples, n_features)
        """
        selected = np.flatnonzero(self.get_support())
        if self._record.labels is not None:
            check_not_moved("X", feature_labels(X), self._record.labels[selected])
        with config_context(assume_finite=True):
            return super().inverse_transform(X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray:
        """Name the selected features. Numeric labels, such as gene ids, become text.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of all the features, if the fit had none.

        Returns
        -------
        ndarray of shape (n_selected,)
            The names, in input order.
        """
        mask = self.get_support()
        return self._all_names(input_features)[mask]

    def _all_names(self, input_features: ArrayLike | None) -> NDArray:
        return names_as_text(self, self._record.labels, input_features)

    def _reduce(self, X: Any, mask: NDArray, output: str) -> Any:
        matrix = read_columns(X)
        if not check_columns(self, X, matrix, self._record.labels):
            self._warn_of_positions()
        reduced = for_output(take_columns(matrix, np.flatnonzero(mask)), output)
        if not mask.any():
            warn(self._why_empty(), EmptySelectionWarning)
        return reduced

    def _get_support_mask(self) -> NDArray:
        check_is_fitted(self, "ranking_")
        self._check_parameters()
        size = max(int(self._significant().sum()), self.min_features)
        if self.max_features is not None:
            size = min(size, self.max_features)
        return (self.ranking_ <= size) & self._record.tested

    def _significant(self) -> NDArray:
        self._check_reach()
        return (self._errors() <= self.alpha) & self._record.tested

    def _check_parameters(self) -> None:
        check_parameters(self.get_params(deep=False), self._rules)

    def _check_least_error(self, least: LeastError) -> None:
        check_alpha(least, self.alpha)

    def _check_reach(self) -> None:
        """The fit has checked the level that it had, but not one set since."""
        least, checked = self._record.reach
        if getattr(self, self._level) != checked:
            self._check_least_error(least)

    def _warn_of_positions(self) -> None:
        """Of an X without labels. A fit that saw X knows the order of its columns."""

    def _named(self, result: Any, X: Any, mask: NDArray, output: str) -> Any:
        labels = kept_labels(self._record.labels, np.flatnonzero(mask))
        return named_output(result, X, labels, output)

    def _why_empty(self) -> str:
        if not self._record.tested.any():
            return "No features were selected: all are constant or missing."
        if self.max_features == 0:
            return "No features were selected, because max_features=0."
        smallest = self._errors()[self._record.tested].min()
        return (
            f"No features were selected at alpha={self.alpha:g}: the smallest "
            f"{self._error_name()} is {smallest:.3g}. The next step of a pipeline "
            "will fail without features; set min_features to keep the best few anyway."
        )

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if record := state.pop("_record", None):
            state |= pack({f"_{name}": value for name, value in vars(record).items()})
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        own, names = self.__dict__, [field.name for field in fields(Record)]
        if stored := {n: own.pop(f"_{n}") for n in names if f"_{n}" in own}:
            with np.errstate(divide="ignore"):  # Early releases stored no logarithms.
                self._record = Record(**{"log_pvalues": np.log(self.pvalues_)} | stored)
            if not self._record.parameters:  # Nor did they keep how a fit was set up.
                levels = own.get("diagnostics_", {}).get("noise_levels")
                self._record = replace(
                    self._record,
                    parameters=plain_parameters(own),
                    samples={} if levels is None else {"n_samples": levels.size},
                )
