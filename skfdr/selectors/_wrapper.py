"""The base class of the transformers that take their evidence from a selector."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone

from skfdr._execution._features import Features
from skfdr._execution._runner import Runner
from skfdr._input._containers import with_row_names
from skfdr._input._matrix import read_matrix
from skfdr._input._mistaken_values import is_quantity
from skfdr._prediction._class_pairs import class_pattern
from skfdr._prediction._moments import Moments
from skfdr._prediction._resemblance import Resemblance
from skfdr._reporting._findings import Findings
from skfdr._warnings import collect_warnings
from skfdr.procedures._stagewise import log_simes
from skfdr.selectors._base import BaseSelector
from skfdr.selectors._holder import SelectorHolder
from skfdr.selectors._mask import RankedMask

_ENOUGH = 0.75


class SelectorWrapper(SelectorHolder):
    """A subclass stores ``selector``, and implements the abstract methods."""

    selector_: Any

    @abstractmethod
    def _learn(self, selector: Any, features: Features, y: Any) -> dict[str, Any]:
        """The fitted attributes that follow from the fitted selector."""

    @abstractmethod
    def _support(self) -> NDArray:
        """The mask of the features that ``transform`` keeps."""

    def _check_parameters(self) -> None:
        self._check_selector()

    def fit(
        self,
        X: Any,
        y: ArrayLike | None = None,
        *,
        covariates: ArrayLike | None = None,
        blocks: ArrayLike | None = None,
        units: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
    ) -> Self:
        """Test every feature, and learn from that what to keep.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            The data, as the selector takes them.
        y : array-like of shape (n_samples,), default=None
            Class labels, a quantity, or censored survival times. Under
            ``design="auto"``, whole numbers are a quantity if more than 10 of them
            occur only once, as no model could learn such classes.
        covariates, blocks, units, subjects : array-like, default=None
            Passed on to the selector. They change the evidence, but their effects stay
            in the values.

        Returns
        -------
        self
            The fitted transformer.
        """
        self._check_parameters()
        X = with_row_names(X)
        selector = self._fit_selector(
            X, y, covariates=covariates, blocks=blocks, units=units, subjects=subjects
        )
        with collect_warnings():  # The selector has given them.
            features = Features.of(read_matrix(X), Runner())
        self.__dict__.update(self._learn(selector, features, y), selector_=selector)
        return self

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray:
        """Name the kept features. Numeric labels, such as gene ids, become text.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of all the features, if the fit had none.

        Returns
        -------
        ndarray of shape (n_kept,)
            The names, in input order.
        """
        kept = self._support()
        return self._all_names(input_features)[kept]

    @property
    def n_features_in_(self) -> int:
        """The number of features."""
        return self.selector_.n_features_in_

    @property
    def feature_names_in_(self) -> NDArray:
        """Their names, if they are all strings."""
        return self.selector_.feature_names_in_

    def _all_names(self, input_features: ArrayLike | None) -> NDArray:
        return self.selector_._all_names(input_features)

    def _findings(self) -> Findings:
        kept = self._support()
        return self.selector_._findings().keeping(kept)

    def _fit_selector(self, X: Any, y: Any, **metadata: Any) -> Any:
        selector = clone(self._selector())
        with self._advising():
            if _guesses_design(selector) and is_quantity(y):
                selector.set_params(design="continuous")
            return selector.fit(X, y, **metadata)


def innermost(fitted: Any) -> RankedMask:
    """The selector that did the tests, however it is wrapped."""
    return (
        innermost(fitted.selector_) if isinstance(fitted, SelectorWrapper) else fitted
    )


def share_needed(selector: Any, *, is_panel: bool) -> float:
    """How much a new sample must have of what the emptiest training sample had.

    After complete data, a panel's next steps may have no way to fill even one gap.
    """
    needs_all = is_panel and not innermost(selector)._record.observed_counts
    return 1.0 if needs_all else _ENOUGH


def value_log_pvalues(selector: RankedMask) -> NDArray:
    """Of the values alone, since a model gets the gaps filled in; NaN if untested."""
    fits = getattr(selector, "selectors_", {"": selector}).values()
    logs = [fit._record.value_log_pvalues for fit in fits]
    if logs[0] is None:
        return np.where(selector._record.tested, selector._record.log_pvalues, np.nan)
    return log_simes(np.transpose(logs))


def evidence_of(selector: RankedMask) -> NDArray:
    """-log(p / weight), by the test's own logarithm if it has one, as p underflows."""
    logs = np.nan_to_num(value_log_pvalues(selector), neginf=-np.inf)
    with np.errstate(divide="ignore"):
        log_weights = np.log(getattr(selector, "hypothesis_weights_", 1.0))
    evidence = log_weights - logs
    limits = np.finfo(float)
    most = evidence[np.isfinite(evidence)].max(initial=-np.log(limits.tiny))
    return evidence.clip(limits.eps, most)


def explained_by_y(selector: RankedMask, counts: NDArray, chosen: NDArray) -> NDArray:
    """About each chosen feature's squared correlation with y, as p = (1 - r²)^(n/2)."""
    return -np.expm1(-2 * evidence_of(selector)[chosen] / counts.clip(1))


def resemblance_of(
    fitted: Any,
    chosen: NDArray,
    shares: NDArray,
    moments: Moments,
    least_observed: float,
    remedy: str,
) -> Resemblance:
    """What is asked of new samples, in the chosen features of a fitted selector."""
    selector = innermost(fitted)
    effects = selector._effect_rows()[:, chosen]
    directions = class_pattern(effects, np.ones(len(effects) + 1))
    directions *= np.sqrt(explained_by_y(selector, moments.counts, chosen))
    names = selector._all_names(None)[chosen]
    return Resemblance(names, shares, moments, directions, least_observed, remedy)


def _guesses_design(selector: Any) -> bool:
    if not isinstance(selector, BaseSelector):  # It will guess for itself.
        return False
    unset = selector.design == "auto" and selector.contrast is None
    selector._check_parameters()
    return unset and selector._score.is_linear
