"""The base classes of the selectors that also take another tool's p-values."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skfdr._diagnostics._pvalues import check_pvalue_table
from skfdr._input._containers import computed
from skfdr._input._matrix import index_labels
from skfdr._input._parameters import SCHEMES
from skfdr._noise._study import Study
from skfdr._result import Analysis, Result
from skfdr._warnings import collect_warnings
from skfdr.procedures._validation import check_pvalues
from skfdr.resampling._pvalues import Tests, run_tests
from skfdr.scoring._score_func import ScoreFunc
from skfdr.selectors._base import BaseSelector


class VectorSelector(BaseSelector):
    """Can be fitted from one number a feature, by ``_analyse_pvalues``."""

    score_func: ScoreFunc
    null: str

    @abstractmethod
    def _analyse_pvalues(self, p: NDArray, tested: NDArray) -> Result:
        """Apply the method to the p-values of the features marked ``tested``."""

    def _test(self) -> tuple[ScoreFunc, str]:
        return self.score_func, self.null

    def fit_pvalues(self, p: ArrayLike) -> Self:
        """Fit from p-values that another tool has computed.

        Parameters
        ----------
        p : array-like of shape (n_features,)
            One p-value for every feature tested, not only the significant ones. NaN
            is not counted as a test. The index of a Series gives the feature names.

        Returns
        -------
        self
            The fitted selector. Its ``scores_`` are ``-log10(p)``.
        """
        p = computed(p)
        values = check_pvalues(p)
        check_pvalue_table(values)
        return self._fit_vector(p, values, self._analyse_pvalues)

    def _check_given_values(self) -> None:
        if (null := self._test()[1]) in SCHEMES:
            raise ValueError(
                f"null={null!r} resamples X, so it cannot serve given p- or z-values. "
                'Call fit(X, y), or use null="theoretical".'
            )

    def _fit_vector(
        self, given: Any, values: NDArray, analyse: Callable[[NDArray, NDArray], Result]
    ) -> Self:
        """Fit from one number a feature; ``given`` may carry the names."""
        self._check_parameters()
        self._check_given_values()
        if self.min_effect:
            raise ValueError(
                "min_effect changes the tests, so it cannot apply to given p- or "
                "z-values. Call fit(X, y), or set the threshold in the other tool."
            )
        if values.size == 0:
            raise ValueError("There are no values to fit: pass one for each feature.")
        tested = ~np.isnan(values)
        with collect_warnings() as warnings:
            result = analyse(values[tested], tested)
        attributes = result.attributes(tested, self._error, missing=True)

        columns: dict[str, Any] = {"n_features_in_": values.size}
        labels = index_labels(getattr(given, "index", None))
        if labels is not None and all(isinstance(label, str) for label in labels):
            columns["feature_names_in_"] = labels
        return self._set_fitted(Analysis(attributes, warnings), columns, labels, [])


class PValueSelector(VectorSelector):
    """Needs nothing but p-values. A subclass implements ``_decide``."""

    n_resamples: int

    @abstractmethod
    def _decide(self, tests: Tests, study: Study | None) -> Result:
        """Find the error measure; ``study`` is None under ``fit_pvalues``."""

    def _run_tests(self, study: Study) -> Tests:
        return run_tests(study, self.score_func, self.null, self.n_resamples)

    def _analyse(self, study: Study) -> Result:
        return self._report(self._run_tests(study), study)

    def _analyse_pvalues(self, p: NDArray, tested: NDArray) -> Result:
        return self._report(Tests.from_pvalues(p), None)

    def _report(self, tests: Tests, study: Study | None) -> Result:
        result = self._decide(tests, study)
        result.per_feature.update(
            scores_=tests.scores, pvalues_=tests.pvalues, _log_pvalues=tests.log_pvalues
        )
        result.strength = tests.strength
        return result
