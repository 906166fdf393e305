"""The base class of the selectors that also take another tool's p-values."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skfdr._diagnostics._pvalues import check_pvalue_table
from skfdr._fit._merge import merge_gaps
from skfdr._fit._report import Result
from skfdr._fit._weigh import weigh
from skfdr._input._containers import computed
from skfdr._input._matrix import index_labels
from skfdr._input._parameters import SCHEMES
from skfdr._study._study import Study
from skfdr._warnings import collect_warnings, notes_warnings
from skfdr.procedures._validation import check_pvalues
from skfdr.resampling._pvalues import Tests, run_tests
from skfdr.selectors._base import BaseSelector


class PValueSelector(BaseSelector):
    """Its ``_decide`` needs no study, so it can be fitted from p-values alone."""

    def _test(self, study: Study) -> Tests:
        """Each feature's score and p-value."""
        return run_tests(study, self._score, self.null, self.n_resamples)

    @abstractmethod
    def _decide(self, tests: Tests, study: Study | None) -> Result:
        """The error rates; ``study`` is None for p-values that were given."""

    def _find(self, study: Study, side: Any) -> Result:
        tests = weigh(self._test(study), study, side, self._score.follows_mean)
        return self._decide(merge_gaps(tests, study), study)

    @notes_warnings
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
        return self._fit_vector(p, values, Tests.from_pvalues)

    def _check_given_values(self) -> None:
        if (null := getattr(self, "null", None)) in SCHEMES:
            raise ValueError(
                f"null={null!r} resamples X, so it cannot serve given p- or z-values. "
                'Call fit(X, y), or use null="theoretical".'
            )

    def _fit_vector(
        self, given: Any, values: NDArray, as_tests: Callable[[NDArray], Tests]
    ) -> Self:
        """Fit from one number a feature; ``given`` may carry the names."""
        self._check_parameters()
        self._check_given_values()
        if self.min_effect:
            raise ValueError(
                "min_effect changes the tests, so it cannot apply to given p- or "
                "z-values. Call fit(X, y), or set the threshold in the other tool."
            )
        if getattr(self, "missing", "ignore") != "ignore":
            raise ValueError(
                'missing="informative" reads the gaps of X, so it cannot apply to '
                'given p-values. Call fit(X, y), or use missing="ignore".'
            )
        if values.size == 0:
            raise ValueError("There are no values to fit: pass one for each feature.")
        tested = ~np.isnan(values)
        labels = index_labels(getattr(given, "index", None))
        with collect_warnings() as warnings:
            tests = replace(as_tests(values[tested]), tested=tested)
            side = self._side(labels, values.size, is_bare=False)
            result = self._decide(weigh(tests, None, side), None)
        attributes, record = result.spread(tested, missing=True)
        attributes["n_features_in_"] = values.size
        if labels is not None and all(isinstance(label, str) for label in labels):
            attributes["feature_names_in_"] = labels
        record = replace(record, labels=labels, side_information=side)
        return self._set_fitted(attributes, record, warnings)
