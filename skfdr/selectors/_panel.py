"""The selector of a few features that predict well together."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from skfdr._execution._features import Features
from skfdr._input._containers import plain_column, with_row_names
from skfdr._input._feature_names import check_not_moved
from skfdr._input._matrix import feature_labels
from skfdr._input._samples import as_frame, as_quantity, encode_labels
from skfdr._prediction._forward_selection import (
    best_for_some_pair,
    class_positions,
    forward_order,
    within_class_residuals,
)
from skfdr._prediction._moments import Moments
from skfdr._prediction._resemblance import Resemblance
from skfdr._reporting._findings import Findings
from skfdr._reporting._paragraph import Paragraph, count, uncovered
from skfdr._rules import integer_from
from skfdr._warnings import collect_warnings
from skfdr.selectors._bh import BHSelector
from skfdr.selectors._mask import RankedMask
from skfdr.selectors._wrapper import (
    SelectorWrapper,
    evidence_of,
    explained_by_y,
    resemblance_of,
    share_needed,
    value_log_pvalues,
)

_N_FEATURES = integer_from(1)
_NEW_COHORT = (
    "fit EvidenceScaler(PanelSelector()) in place of the panel and its scaler, and "
    "follow the advice that it then gives"
)


class PanelSelector(SelectorWrapper, SelectorMixin):
    """Select a few features that predict well together.

    The best features of a test are often near copies, and with several classes they may
    all tell the same class apart. This adds one feature at a time: the one that most
    lowers the error over all the pairs of classes, given those before it. It takes
    classes, a quantity or survival times.

    Parameters
    ----------
    n_features : int, default=10
        The size of the panel, or fewer if X has too few features that can be tested.
        Lowering it needs no refit.
    selector : selector of skfdr, default=None
        Gives the evidence and the effects. Its ``alpha`` changes only what ``summary``
        marks. None is ``BHSelector("trend", noise="unequal")``, which ``set_params``
        can change by names such as ``selector__memory``. Its metadata requests hold,
        unless the panel has others.

    Attributes
    ----------
    selector_ : selector of skfdr
        The fitted clone of ``selector``.
    order_ : ndarray of int
        The positions of the features in the order chosen, for the ``n_features`` of the
        fit. A smaller panel is the first of these.
    n_features_in_ : int
        The number of features in X.
    feature_names_in_ : ndarray of shape (n_features_in,)
        Their names, if they are all strings.

    See Also
    --------
    FeatureAligner : Goes first, so that the panel's columns are enough to predict from.
    EvidenceScaler : Wraps a panel, to weight it and to adapt it to a new cohort.
    FDPSelector : Bounds the number of false features in a panel.

    Examples
    --------
    >>> from skfdr import PanelSelector
    >>> from skfdr.datasets import load_golub
    >>> X, y = load_golub(return_X_y=True, as_frame=True)
    >>> panel = PanelSelector(5).fit(X, y)
    >>> panel.transform(X).shape
    (38, 5)
    >>> panel.set_params(n_features=1).get_feature_names_out().tolist()
    ['M27891_at']
    """

    order_: NDArray
    _resemblance: Resemblance
    # For each size of panel, the share of it that a new sample should have.
    _least_observed: NDArray
    _fitted_size: int

    def __init__(
        self, n_features: int = 10, selector: RankedMask | None = None
    ) -> None:
        self.n_features = n_features
        self.selector = selector

    def summary(self) -> pd.DataFrame:
        """Tabulate the panel, in the order chosen.

        Returns
        -------
        DataFrame
            The panel's rows of the selector's ``summary()``, without ``selected``.
            ``padded`` marks the features that are no discoveries at its ``alpha``, so
            that the error rate does not cover them. A model's coefficients are in the
            order of X instead, so match them by ``get_feature_names_out()``.
        """
        panel, selector = self._panel(), self.selector_
        table = selector.summary().iloc[selector.ranking_[panel] - 1]
        padded = ~selector._significant()[panel]
        return table.drop(columns="selected").assign(padded=padded)

    def transform(self, X: Any) -> Any:
        """Reduce X to the panel.

        It warns if samples lack features of the panel, or if samples or features lie
        far from those of the fit.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features_in)
            The data, in any container that ``fit`` takes, with the features in the
            order of the fit.

        Returns
        -------
        array of shape (n_samples, n_features)
            The panel's columns, in input order. NaN and masks are kept, and a dask
            array stays lazy.
        """
        X, mask, output = with_row_names(X), self._support(), self._chosen_output()
        result = self.selector_._reduce(X, mask, output)
        if size := mask.sum():
            usual = self._resemblance.part(np.argsort(self.order_[:size]))
            usual = replace(usual, least_observed=self._least_observed[size - 1])
            result = usual.checked(result, X)
        return self.selector_._named(result, X, mask, output)

    def inverse_transform(self, X: Any) -> Any:
        """Put the panel's features back in their places, with zeros for the others.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            What ``transform`` gave. NaN is kept.

        Returns
        -------
        array of shape (n_samples, n_features_in)
        """
        check_not_moved("X", feature_labels(X), self.get_feature_names_out())
        with config_context(assume_finite=True):
            return super().inverse_transform(X)

    def _findings(self) -> Findings:
        """The panel comes first, in the order chosen."""
        findings, panel = super()._findings(), self._panel()
        others = findings.order[~np.isin(findings.order, panel)]
        return replace(findings, order=np.r_[panel, others])

    def _paragraph(self) -> Paragraph:
        findings, tests = self._findings(), self.selector_._paragraph()
        panel = (
            f"Forward selection chose a panel of {count(self._panel().size, 'feature')}"
            f"{uncovered(findings)}."
        )
        return tests._replace(outcome=[tests.outcome[0], panel])

    def _default_selector(self) -> BHSelector:
        return BHSelector("trend", noise="unequal")

    def _can_wrap(self, selector: Any) -> bool:
        return isinstance(selector, RankedMask)

    def _check_parameters(self) -> None:
        _N_FEATURES.check("n_features", self.n_features)
        super()._check_parameters()

    def _learn(self, selector: Any, features: Features, y: Any) -> dict[str, Any]:
        if not selector._record.effect_names:
            raise ValueError(
                "PanelSelector needs the direction of each effect, which this y does "
                "not give. Pass one column of classes or of a quantity, or survival "
                "times."
            )
        ranked = np.argsort(selector.ranking_)
        ranked = ranked[~np.isnan(value_log_pvalues(selector))[ranked]]
        groups, quantity = _read_y(selector, y, features.X.shape[0])
        effects = selector._effect_rows()[:, ranked]
        n_points, sizes = len(effects) + 1, np.bincount(groups)
        if sizes.size != n_points:  # As for a slope, a contrast or a spline.
            sizes = np.full(n_points, groups.size / n_points)
        positions = class_positions(effects, _filled_evidence(selector, ranked), sizes)

        best = best_for_some_pair(positions)
        residuals = within_class_residuals(
            _values(features, ranked[best]), groups, quantity
        )
        chosen = best[forward_order(positions[:, best], residuals, self.n_features)]
        order = np.r_[ranked[chosen], np.delete(ranked, chosen)][: self.n_features]

        values = _values(features, order)
        shares = np.cumsum(~np.isnan(values), axis=1) / np.arange(1, order.size + 1)
        needed = share_needed(selector, is_panel=True)
        return {
            "order_": order,
            "_resemblance": _resemblance_of(selector, order, Moments.of(values)),
            "_least_observed": needed * shares.min(axis=0),
            "_fitted_size": self.n_features,
        }

    def _panel(self) -> NDArray:
        check_is_fitted(self, "order_")
        _N_FEATURES.check("n_features", self.n_features)
        if self.n_features > self._fitted_size:
            raise ValueError(
                f"n_features={self.n_features} is more than the {self._fitted_size} "
                "that were fitted. Refit: only a smaller panel follows without that."
            )
        return self.order_[: self.n_features]

    def _support(self) -> NDArray:
        panel = self._panel()
        return np.isin(np.arange(self.n_features_in_), panel)

    def _get_support_mask(self) -> NDArray:
        return self._support()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release stored only the features' ranges."""
        super().__setstate__(state)
        if "_ranges" in state:
            moments = Moments.within(*self.__dict__.pop("_ranges"))
            self._resemblance = _resemblance_of(self.selector_, self.order_, moments)


def _resemblance_of(selector: Any, order: NDArray, moments: Moments) -> Resemblance:
    """``transform`` takes the part for the size that the panel then has."""
    return resemblance_of(selector, order, np.ones(order.size), moments, 0, _NEW_COHORT)


def _filled_evidence(selector: RankedMask, chosen: NDArray) -> NDArray:
    """The evidence once the gaps are filled with the mean, as a model gets them."""
    evidence = evidence_of(selector)[chosen]
    if (counts := selector._record.observed_counts.get("n_observed")) is None:
        return evidence
    most, counts = counts.max(), counts[chosen]
    explained = explained_by_y(selector, counts, chosen) * counts / most
    filled = -most / 2 * np.log1p(-explained * (counts < most))
    return np.where(counts < most, np.minimum(filled, evidence), evidence)


def _read_y(
    selector: RankedMask, y: Any, n_samples: int
) -> tuple[NDArray, NDArray | None]:
    """The class of each row and any quantity, which the fit has already checked."""
    one_group = np.zeros(n_samples, dtype=np.intp)
    if y is None or getattr(selector, "design", None) == "one_sample":
        return one_group, None
    table = as_frame(y, "y")
    if (
        table.shape[1] > 1
    ):  # Survival, which explains too little of a feature to matter.
        return one_group, None
    column = plain_column(table.iloc[:, 0])
    if hasattr(selector, "classes_"):
        with collect_warnings():
            return encode_labels(column, "y")[1], None
    return one_group, as_quantity(pd.Series(column.tolist()))


def _values(features: Features, columns: NDArray) -> NDArray:
    """A few columns, in the order given."""
    mask = np.isin(np.arange(len(features)), columns)
    return features.keep(mask).dense()[:, np.argsort(np.argsort(columns))]
