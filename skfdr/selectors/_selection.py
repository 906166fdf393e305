"""A fitted selector: the tables of its tests and of its effects."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr._input._feature_names import (
    default_names,
)
from skfdr._input._parameters import BOOLEAN, CONFIDENCE
from skfdr._messages import first_few
from skfdr._reporting._comparisons import comparison_names, design_kind
from skfdr._reporting._findings import Finding, Findings, with_absences
from skfdr._reporting._paragraph import Paragraph, paragraph_of
from skfdr._reporting._tables import effect_columns
from skfdr._result import Record
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.selectors._mask import RankedMask

_COLUMNS = {
    "qvalues_": "qvalue",
    "adjusted_pvalues_": "adjusted_pvalue",
    "lfdr_": "lfdr",
    "fdp_bounds_": "fdp_bound",
}


class Selection(RankedMask):
    """Everything that follows from the fitted attributes and needs no refit."""

    # The fitted attribute that is compared with alpha.
    _error: ClassVar[str] = "qvalues_"

    scores_: NDArray
    effects_: NDArray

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
            self._error_name(): self._errors(),
        }
        if hasattr(self, "hypothesis_weights_"):
            columns["hypothesis_weight"] = self.hypothesis_weights_
        if self._record.effect_names:
            effects = self._effect_rows()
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
        effects = self._effect_rows()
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

    def _findings(self) -> Findings:
        selected, record = self.get_support(), self._record
        classes = list(map(str, getattr(self, "classes_", ())))
        design = design_kind(record, classes) if hasattr(self, "effects_") else None
        names: Any = [None]
        effects = np.full((1, selected.size), np.nan)
        if record.effect_names:
            names = comparison_names(record, classes)
            effects = with_absences(self._effect_rows(), record)
        tests = self.pvalues_, self._errors(), self._significant()
        comparisons = [
            Finding(
                name, record, j, effects[j], *tests, selected, self._given_zvalues()
            )
            for j, name in enumerate(names)
        ]
        order = np.argsort(self.ranking_)
        return Findings(comparisons, order, self._error_name(), design)

    def _given_zvalues(self) -> NDArray | None:
        return None

    def _paragraph(self) -> Paragraph:
        findings = self._findings()
        return paragraph_of(self, self._record, findings)

    def _errors(self) -> NDArray:
        return getattr(self, self._error)

    def _error_name(self) -> str:
        return _COLUMNS[self._error]

    def _effect_rows(self) -> NDArray:
        return self.effects_.reshape(self.ranking_.size, -1).T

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


def record_of(selector: Any) -> Record:
    """The one way to a fitted selector's record from outside this package."""
    return selector._record


def input_names(step: Any) -> Any:
    """Those of any fitted step's features. scikit-learn records no numeric gene ids."""
    if hasattr(step, "_all_names"):
        return step._all_names(None)
    return getattr(step, "feature_names_in_", default_names(range(step.n_features_in_)))
