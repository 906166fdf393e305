"""A fitted selector: its mask, its summary table and ``transform``."""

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
    default_names,
    kept_labels,
    names_as_text,
)
from skfdr._input._finite import check_any_values
from skfdr._input._matrix import feature_labels
from skfdr._input._output_choice import OutputChoice
from skfdr._input._packing import pack
from skfdr._input._parameters import BOOLEAN, CONFIDENCE, check_parameters
from skfdr._messages import first_few
from skfdr._reporting._comparisons import comparison_names, design_kind
from skfdr._reporting._findings import Finding, Findings
from skfdr._reporting._paragraph import Paragraph, paragraph_of
from skfdr._reporting._tables import effect_columns, feature_index
from skfdr._result import LeastError, Record
from skfdr._rules import Rule
from skfdr._warnings import warn
from skfdr.exceptions import EmptySelectionWarning, InputWarning
from skfdr.selectors._results import Results

_COLUMNS = {
    "qvalues_": "qvalue",
    "adjusted_pvalues_": "adjusted_pvalue",
    "lfdr_": "lfdr",
    "fdp_bounds_": "fdp_bound",
}


class Selection(SelectorMixin, OutputChoice, Results):
    """Everything that follows from the fitted attributes and needs no refit."""

    # The fitted attribute that is compared with alpha.
    _error: ClassVar[str] = "qvalues_"
    # The parameter that too few resamples can put out of reach.
    _level: ClassVar[str] = "alpha"
    _rules: ClassVar[dict[str, Rule]] = {}

    alpha: float
    min_features: int
    max_features: int | None
    scores_: NDArray
    pvalues_: NDArray
    ranking_: NDArray
    effects_: NDArray
    _record: Record

    def summary(self) -> pd.DataFrame:
        """Tabulate the features, best first.

        Returns
        -------
        DataFrame
            Indexed by feature name, with the columns ``score``, ``pvalue``, the error
            measure (``qvalue``, ``adjusted_pvalue``, ``lfdr`` or ``fdp_bound``), any
            effects, and ``selected``. If ``min_features`` is set, ``padded``
            marks the features that only it selects; the error rate does not cover
            them. If X had missing values, ``n_observed`` counts the samples that each
            feature has, and ``n_observed_<class>`` those of each class. Side
            information adds ``hypothesis_weight``.
        """
        selected = self.get_support()
        columns = {
            "score": self.scores_,
            "pvalue": self.pvalues_,
            _COLUMNS[self._error]: getattr(self, self._error),
        }
        if hasattr(self, "hypothesis_weights_"):
            columns["hypothesis_weight"] = self.hypothesis_weights_
        if self._record.effect_names:
            effects = self.effects_.reshape(selected.size, -1).T
            columns.update(zip(self._record.effect_names, effects, strict=True))
        columns.update(self._record.observed_counts)
        columns["selected"] = selected
        if self.min_features:
            columns["padded"] = selected & ~self._significant()
        return self._best_first(columns)

    def effect_summary(
        self, confidence: float = 0.95, selected: bool = True
    ) -> pd.DataFrame:
        """Tabulate how large the effects are, and how sure that is, best first.

        Features are selected partly for their luck, so their raw effects are too large
        and their ordinary intervals miss too often. This table allows for both.

        Parameters
        ----------
        confidence : float, default=0.95
            The share of the intervals that should hold the true effect.
        selected : bool, default=True
            True gives the selected features, with intervals that are widened for the
            selection. False gives all the features, with ordinary intervals.

        Returns
        -------
        DataFrame
            Indexed by feature name, with the columns ``effect``, ``standard_error``,
            ``lower``, ``upper`` and ``shrunken_effect``. The last is the best guess of
            the true effect: its posterior mean, under a prior learnt from all the
            features. With several effects, each has these columns, whose names end as
            in ``summary()``. A feature that was not tested has only its ``effect``.

        Examples
        --------
        ``results()`` has these columns beside the tests, for 95% intervals.

        >>> from skfdr import BHSelector
        >>> from skfdr.datasets import load_golub
        >>> selector = BHSelector().fit(*load_golub(return_X_y=True))
        >>> table = selector.effect_summary(confidence=0.99)
        >>> list(table)
        ['effect', 'standard_error', 'lower', 'upper', 'shrunken_effect']
        """
        chosen, record = self.get_support(), self._record
        CONFIDENCE.check("confidence", confidence)
        BOOLEAN.check("selected", selected)
        self._require_standard_errors()
        columns: dict[str, NDArray] = {}
        effects = self.effects_.reshape(chosen.size, -1).T
        for j, name in enumerate(record.effect_names):
            suffix = name.removeprefix("effect") if len(effects) > 1 else ""
            own = effect_columns(record, j, effects[j], confidence, chosen & selected)
            columns |= {column + suffix: values for column, values in own.items()}
        return self._best_first(columns).iloc[: chosen.sum() if selected else None]

    def _require_standard_errors(self) -> None:
        if not hasattr(self, "effects_"):
            raise ValueError(
                "A selector fitted from p-values or z-values has no effects. Call "
                "fit(X, y), or take them from the tool that gave the p-values."
            )
        if self._record.standard_errors is None:
            raise ValueError(
                "effect_summary needs the standard errors of a linear model. This "
                "selector has none: its score_func is not one, or an early release "
                'stored it. Refit it, with "f", "moderated" or "trend".'
            )

    def _best_first(self, columns: dict[str, NDArray]) -> pd.DataFrame:
        index = feature_index(self._record.labels, self.ranking_.size)
        return pd.DataFrame(columns, index=index).iloc[np.argsort(self.ranking_)]

    def _findings(self) -> Findings:
        selected, record = self.get_support(), self._record
        classes = list(map(str, getattr(self, "classes_", ())))
        design = design_kind(record, classes) if hasattr(self, "effects_") else None
        names: Any = [None]
        effects = np.full((1, selected.size), np.nan)
        if record.effect_names:
            names = comparison_names(record, classes)
            effects = self.effects_.reshape(selected.size, -1).T
        tests = self.pvalues_, getattr(self, self._error), self._significant()
        comparisons = [
            Finding(
                name, record, j, effects[j], *tests, selected, self._given_zvalues()
            )
            for j, name in enumerate(names)
        ]
        order = np.argsort(self.ranking_)
        return Findings(comparisons, order, _COLUMNS[self._error], design)

    def _given_zvalues(self) -> NDArray | None:
        return None

    def _paragraph(self) -> Paragraph:
        findings = self._findings()
        return paragraph_of(self, self._record, findings)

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
        return (getattr(self, self._error) <= self.alpha) & self._record.tested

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
        if (labels := self._record.labels) is None:
            return
        if not hasattr(self, "feature_names_in_") and not hasattr(self, "effects_"):
            warn(
                "X has no column labels, so its columns are taken in the order of the "
                f"fitted values, whose index starts {first_few(labels)}. If "
                "those were sorted, fit them in the order of the columns.",
                InputWarning,
            )

    def _named(self, result: Any, X: Any, mask: NDArray, output: str) -> Any:
        labels = kept_labels(self._record.labels, np.flatnonzero(mask))
        return named_output(result, X, labels, output)

    def _why_empty(self) -> str:
        if not self._record.tested.any():
            return "No features were selected: all are constant or missing."
        if self.max_features == 0:
            return "No features were selected, because max_features=0."
        smallest = getattr(self, self._error)[self._record.tested].min()
        return (
            f"No features were selected at alpha={self.alpha:g}: the smallest "
            f"{_COLUMNS[self._error]} is {smallest:.3g}. The next step of a pipeline "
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


def record_of(selector: Any) -> Record:
    """The one way to a fitted selector's record from outside this package."""
    return selector._record


def input_names(step: Any) -> Any:
    """Those of any fitted step's features. scikit-learn records no numeric gene ids."""
    if hasattr(step, "_all_names"):
        return step._all_names(None)
    return getattr(step, "feature_names_in_", default_names(range(step.n_features_in_)))
