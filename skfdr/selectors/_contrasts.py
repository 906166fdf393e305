"""The selector for several comparisons of classes at once."""

from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skfdr._design._contrast_sets import CONTRASTS, read_contrasts
from skfdr._fit._steps import Table, read
from skfdr._reporting._contrasts import (
    joint_paragraph,
    merged_warnings,
    name_contrasts,
    separate_outcome,
    stagewise_outcome,
)
from skfdr._reporting._findings import Findings
from skfdr._reporting._paragraph import Paragraph, paragraph_of
from skfdr._reporting._procedures import name_level
from skfdr._result import LeastError, Record
from skfdr._rules import one_of
from skfdr._warnings import collect_warnings, notes_warnings, raise_warnings
from skfdr.procedures._adjust import adjust_pvalues
from skfdr.procedures._stagewise import log_simes, stagewise_qvalues, weighted_logs
from skfdr.selectors._base import BaseSelector
from skfdr.selectors._bh import BHSelector
from skfdr.selectors._holder import SelectorHolder
from skfdr.selectors._local_fdr import LocalFDR
from skfdr.selectors._mask import RankedMask
from skfdr.selectors._odp import ODPSelector
from skfdr.selectors._westfall_young import WestfallYoungSelector

_CORRECTION = one_of(("stagewise", "separate"))
# The selector's parameters, and those of ContrastSelector that take their place.
_OVERRULED = {
    "alpha": "alpha",
    "min_features": "min_features",
    "max_features": "max_features",
    "contrast": "contrasts",
}


class ContrastSelector(SelectorHolder, RankedMask):
    """Select the features that differ among classes, and say between which.

    Each comparison's own list brings its own false features, so their union has far
    more than ``alpha``. This tests all the comparisons, holds the false discovery rate
    over the features, and then *calls* the comparisons in which each one differs. In
    ``results()``, ``comparison`` names the contrast, ``selected`` is the call, and the
    error measure is the smallest ``alpha`` that makes the call.

    Parameters
    ----------
    selector : selector of skfdr, default=None
        Tests each contrast. None is ``BHSelector("trend", noise="unequal",
        baseline="auto")``, which ``set_params`` can change by names such as
        ``selector__min_effect``. Leave its ``contrast``, ``alpha``, ``min_features``
        and ``max_features`` unset. Its metadata requests hold, unless this has others.
    contrasts : {"pairs", "rest"}, list or dict, default="pairs"
        "pairs" is each class less each earlier one, in sorted order or in that of an
        ordered categorical. "rest" is each class less the average of the other classes'
        means. A list holds what a selector's ``contrast`` takes: ``(a, b)`` for a less
        b, or a dict of weights that sum to 0. A dict gives those names. There may be
        up to 1,000.
    alpha : float, default=0.05
        The false discovery rate. Changing it needs no refit.
    correction : {"stagewise", "separate"}, default="stagewise"
        "stagewise" holds the rate over the features, and also the mean share of false
        calls within the selected ones. It takes the selector's p-values and hypothesis
        weights, and not its rule for selecting. So it refuses the published ODP and an
        empirical null, whose p-values do not hold, and maxT, whose p-values are too
        coarse. "separate" applies the selector's own rule to each contrast, as limma
        does; the rate then holds in each list, and not in their union. Changing it
        needs no refit.
    min_features : int, default=0
        Top a shorter selection up by rank. Added features are outside the guarantee,
        and ``results()`` marks their best contrast.
    max_features : int, default=None
        Keep at most this many of the best features.

    Attributes
    ----------
    selectors_ : dict
        A fitted clone of ``selector`` for each contrast, by name. Its own mask is the
        contrast's separate list, at the ``alpha`` of the fit.
    pvalues_ : ndarray of shape (n_features,)
        Simes's p-value over the contrasts that the feature's values allow, after any
        hypothesis weights.
    ranking_ : ndarray of shape (n_features,)
        1 for the best feature, without ties.
    classes_ : ndarray of shape (n_classes,)
        The class labels.
    n_features_in_ : int
        The number of features.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    BHSelector : Tests one contrast, or any difference without saying where it lies.

    References
    ----------
    Benjamini and Bogomolov (2014). Selective inference on multiple families of
    hypotheses. Journal of the Royal Statistical Society B 76, 297-318.

    Examples
    --------
    >>> import numpy as np
    >>> from skfdr import ContrastSelector
    >>> dose = np.repeat([0, 10, 100], 6)
    >>> X = np.random.default_rng(0).normal(size=(18, 500))
    >>> X[dose == 100, :20] += 5
    >>> table = ContrastSelector().fit(X, dose).results()
    >>> table.loc["x0"].set_index("comparison")["selected"].to_dict()
    {'10 - 0': False, '100 - 0': True, '100 - 10': True}
    """

    _rules: ClassVar = {"contrasts": CONTRASTS, "correction": _CORRECTION}

    selectors_: dict[str, BaseSelector]
    classes_: NDArray
    # What the features were tested for, in words, and as weights of the classes.
    _question: str
    _contrast_weights: NDArray
    # For each correction, the features' errors and their ranks.
    _selections: dict[str, tuple[NDArray, NDArray]]

    def __init__(
        self,
        selector: BaseSelector | None = None,
        contrasts: Any = "pairs",
        alpha: float = 0.05,
        correction: str = "stagewise",
        *,
        min_features: int = 0,
        max_features: int | None = None,
    ) -> None:
        self.selector = selector
        self.contrasts = contrasts
        self.alpha = alpha
        self.correction = correction
        self.min_features = min_features
        self.max_features = max_features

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
        """Test every contrast in every feature.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            The data, as the selector takes them.
        y : array-like of shape (n_samples,)
            The class labels. Numbers, such as doses, are labels too.
        covariates, blocks, units, subjects : array-like, default=None
            Passed on to the selector.

        Returns
        -------
        self
            The fitted selector.
        """
        self._check_parameters()
        self._check_selector()
        selector = self._selector()
        with self._advising():
            selector._check_parameters()
        self._check_suits(selector)
        with self._advising(), collect_warnings() as shared:
            table = read(
                X,
                y,
                selector.design,
                selector._method(),
                covariates=covariates,
                blocks=blocks,
                units=units,
                subjects=subjects,
            )
        contrasts, weights = read_contrasts(self.contrasts, table.samples)
        fits, raised = {}, {}
        with self._advising():
            for name, contrast in contrasts.items():
                one = clone(selector).set_params(contrast=contrast, alpha=self.alpha)
                with collect_warnings() as raised[name]:
                    fits[name] = _fit_contrast(one, name, table, shared)
            raise_warnings(warnings := merged_warnings(raised))
        learnt = _combine(fits, self.alpha, warnings) | table.columns
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(learnt, _contrast_weights=weights)
        self._question = name_contrasts(self.contrasts, [*fits], weights.shape[1])
        return self

    def summary(self) -> pd.DataFrame:
        """Tabulate the features and their calls, best first, in one row each.

        Returns
        -------
        DataFrame
            Indexed by feature name. ``pvalue`` is Simes's, and the error measure is the
            smallest ``alpha`` that gives the feature a call. ``call_<contrast>`` is 1
            for a call upwards, -1 for one downwards and otherwise 0. ``selected``, and
            any ``padded`` and ``n_observed`` columns, are as for any selector.
        """
        selected, findings = self.get_support(), self._findings()
        columns = {"pvalue": self.pvalues_, self._error_name(): self._errors()}
        for one in findings.comparisons:
            signs = np.where(one.effects < 0, -1, 1)
            columns[f"call_{one.comparison}"] = signs * one.discovered
        columns |= {**self._record.observed_counts, "selected": selected}
        if self.min_features:
            columns["padded"] = selected & ~findings.discovered
        return self._best_first(columns)

    @property
    def ranking_(self) -> NDArray:  # type: ignore[override]
        """1 for the best feature, under the present ``correction``."""
        return self._selection()[1]

    def _selection(self) -> tuple[NDArray, NDArray]:
        check_is_fitted(self, "selectors_")
        _CORRECTION.check("correction", self.correction)
        self._check_pvalues(self._fits()[0])
        return self._selections[self.correction]

    def _fits(self) -> list[BaseSelector]:
        return list(self.selectors_.values())

    def _errors(self) -> NDArray:
        return self._selection()[0]

    def _error_name(self) -> str:
        is_own = self.correction == "separate"
        return self._fits()[0]._error_name() if is_own else "qvalue"

    def _effect_rows(self) -> NDArray:
        """Each class less the first, as far as the contrasts tell that."""
        effects = np.nan_to_num([one.effects_ for one in self._fits()])
        means = np.linalg.pinv(self._contrast_weights, 1e-8) @ effects
        return means[1:] - means[0]

    def _findings(self) -> Findings:
        kept, fits = self.get_support(), self._fits()
        errors = np.array([one._errors() for one in fits])
        if self.correction == "stagewise":
            errors = np.nan_to_num(stagewise_qvalues(_evidence(fits)).T, nan=1)
        comparisons = [
            replace(
                one._findings().comparisons[0],
                comparison=name,
                errors=own,
                discovered=(own <= self.alpha) & one._record.tested,
            )
            for (name, one), own in zip(self.selectors_.items(), errors, strict=True)
        ]
        order = np.argsort(self.ranking_)
        return Findings(comparisons, order, self._error_name(), "groups").keeping(kept)

    def _paragraph(self) -> Paragraph:
        findings, record = self._findings(), self._record
        fits = [copy(one).set_params(alpha=self.alpha) for one in self._fits()]
        if self.correction == "stagewise":
            outcome = stagewise_outcome(findings, self.alpha)
        else:
            levels = [name_level(one, one._record) for one in fits]
            outcome = separate_outcome(findings, levels)
        each = [
            paragraph_of(one, one._record, findings, self._question) for one in fits
        ]
        return joint_paragraph(each, outcome, findings, record.warnings)

    def _default_selector(self) -> BHSelector:
        return BHSelector("trend", noise="unequal", baseline="auto")

    def _check_suits(self, selector: BaseSelector) -> None:
        if selector.design not in ("auto", "groups"):
            raise ValueError(
                "Contrasts compare classes, so they cannot go with a selector that has "
                f"design={selector.design!r}. Leave its design at the default."
            )
        unset = type(selector)()
        for name, own in _OVERRULED.items():
            value = getattr(selector, name)
            if value not in (getattr(unset, name), getattr(self, own)):
                raise ValueError(
                    f"The selector's {name} is {value!r}, which would have no effect. "
                    f"Leave it unset, and set {own} on ContrastSelector itself."
                )
        self._check_pvalues(selector)

    def _check_pvalues(self, selector: BaseSelector) -> None:
        if self.correction != "stagewise":
            return
        if isinstance(selector, ODPSelector) and selector.method == "storey":
            cause = "those of the published ODP are too small. Use the calibrated one"
        elif isinstance(selector, LocalFDR) and selector.null in ("mle", "central"):
            cause = "LocalFDR's take no account of its empirical null. Use BHSelector"
        elif isinstance(selector, WestfallYoungSelector):
            cause = "those of maxT stop at 1 / n_resamples. Use BHSelector"
        else:
            return
        raise ValueError(
            f'correction="stagewise" needs valid p-values of any size, but {cause}, '
            'or correction="separate".'
        )


@notes_warnings
def _fit_contrast(
    selector: BaseSelector, name: str, table: Table, of_reading: list[Warning]
) -> BaseSelector:
    """It ends as its own ``fit`` would leave it, with the same warnings on record."""
    raise_warnings(of_reading)
    try:
        return selector._fit_table(table)
    except ValueError as error:
        error.args = (f"{error} This arose in the contrast {name!r}.",)
        raise


def _evidence(fits: list[BaseSelector]) -> NDArray:
    """The weighted log p-values, a column for each contrast; NaN for the untested."""
    logs = [
        np.where(one._record.tested, one._record.log_pvalues, np.nan) for one in fits
    ]
    ones = np.ones(logs[0].size)
    weights = [getattr(one, "hypothesis_weights_", ones) for one in fits]
    return weighted_logs(np.transpose(logs), np.transpose(weights))


def _combine(
    selectors: dict[str, BaseSelector], alpha: float, warnings: list[Warning]
) -> dict[str, Any]:
    """The fitted attributes that follow from the fits of the contrasts."""
    fits = list(selectors.values())
    first, logs = fits[0]._record, log_simes(_evidence(fits))
    tested, qvalues = ~np.isnan(logs), adjust_pvalues(np.exp(logs))
    logs[~tested], qvalues[~tested] = 0, 1
    # Resampled p-values tie at their floor, where the fits' own ranks still differ.
    by_evidence = np.lexsort((np.min([one.ranking_ for one in fits], axis=0), logs))
    least_own = np.min([one._errors() for one in fits], axis=0)
    selections = {}
    for correction, errors in ("stagewise", qvalues), ("separate", least_own):
        keys = np.where(tested, errors, np.inf)[by_evidence]
        order = by_evidence[np.argsort(keys, kind="stable")]
        selections[correction] = errors, np.argsort(order) + 1
    least = min(one._record.reach[0] for one in fits)
    record = Record(
        tested,
        logs,
        first.labels,
        list(selectors),
        observed_counts=first.observed_counts,
        reach=(least if fits[0]._level == "alpha" else LeastError(), alpha),
        parameters=first.parameters,
        warnings=list(map(str, warnings)),
    )
    return {
        "selectors_": selectors,
        "pvalues_": np.exp(logs),
        "classes_": fits[0].classes_,
        "_selections": selections,
        "_record": record,
    }
