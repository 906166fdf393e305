"""The one base class of the selectors: from X and y to fitted attributes."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from skfdr._seed import draw_seed
from skfdr.resampling._features import Features
from skfdr.resampling._resampler import SCHEMES
from skfdr.resampling._runner import Runner
from skfdr.selectors._assumptions import question_assumptions
from skfdr.selectors._cache import cached
from skfdr.selectors._read_design import Comparison, read_design
from skfdr.selectors._read_matrix import (
    check_finite,
    column_labels,
    index_labels,
    read_matrix,
)
from skfdr.selectors._read_pvalues import read_pvalues
from skfdr.selectors._result import Result
from skfdr.selectors._score_func import ScoreFunc, Tests, run_tests
from skfdr.selectors._selection import Selection
from skfdr.selectors._study import Study, project_features

# Parameters that cannot change what ``_analyse`` finds, or that do so by the seed.
_NOT_IN_CACHE_KEY = {
    *("alpha", "min_features", "max_features"),
    *("memory", "n_jobs", "verbose", "random_state"),
}
# A fit without a discovery at this level has no error rate to put in doubt.
_LOOSEST_ALPHA = 0.25


class BaseSelector(Selection):
    """A subclass stores its parameters and implements ``_analyse``."""

    # Requested by default: covariates that are silently dropped spoil the error rate.
    __metadata_request__fit: ClassVar = {"covariates": True, "blocks": True}

    design: str
    spline_df: int
    memory: Any

    @abstractmethod
    def _analyse(self, study: Study) -> Result:
        """Apply the method, without reading ``alpha`` or changing the estimator."""

    def fit(
        self,
        X: Any,
        y: ArrayLike | None = None,
        *,
        covariates: ArrayLike | None = None,
        blocks: ArrayLike | None = None,
    ) -> Self:
        """Test every feature.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            The data. Expression values should be on a logarithmic scale.
        y : array-like of shape (n_samples,), default=None
            Class labels, or a quantity. Only ``design="one_sample"`` needs none.
        covariates : array-like of shape (n_samples,) or (n_samples, n), default=None
            What to adjust for. A numeric column enters as a straight line, so give
            batch numbers as a categorical column.
        blocks : array-like of shape (n_samples,), default=None
            The subject or pair of each sample. Each block has its own mean, and
            permutations stay within blocks.

        Returns
        -------
        self
            The fitted selector.
        """
        self._check_parameters()
        matrix, labels = read_matrix(X), column_labels(X)
        comparison = read_design(
            self.design, self.spline_df, X, matrix.shape[0], y, covariates, blocks
        )
        named = _Named()
        validate_data(named, matrix if labels is None else X, skip_check_array=True)

        parameters, seed = self.get_params(deep=False), self._draw_seed()
        key = (
            type(self).__name__,
            {name: parameters[name] for name in parameters.keys() - _NOT_IN_CACHE_KEY},
            None if parameters.get("random_state") is None else seed,
            comparison,
        )
        analyse = partial(self._analyse_matrix, matrix, labels, comparison, seed)
        attributes = {**cached(self.memory, key, matrix, analyse), **vars(named)}
        if comparison.classes is not None:
            attributes["classes_"] = comparison.classes
        return self._set_fitted(attributes, labels, comparison.effect_names)

    def _analyse_matrix(
        self, matrix: Any, labels: NDArray | None, comparison: Comparison, seed: int
    ) -> dict[str, Any]:
        design = comparison.design
        runner = Runner(getattr(self, "n_jobs", None), getattr(self, "verbose", False))
        with closing(runner):
            features = Features(matrix, runner, np.ones(matrix.shape[1], dtype=bool))
            projection = project_features(features, design)
            check_finite(matrix, ~np.isnan(projection.norms), labels)
            varies = projection.norms > 0
            projection = projection[varies]
            study = Study(features.keep(varies), projection, design, comparison.y, seed)
            result = self._analyse(study)
            if np.any(result.per_feature[self._error] <= _LOOSEST_ALPHA):
                question_assumptions(
                    study,
                    result.per_feature["pvalues_"],
                    getattr(self, "score_func", None),
                    getattr(self, "null", "theoretical"),
                )
        effects = (design.effect_map @ projection.directions * projection.norms).T
        result.per_feature["effects_"] = (
            effects if design.n_contrasts > 1 else effects[:, 0]
        )
        return result.attributes(varies, self._error, missing=False)

    def _fit_vector(
        self, given: Any, values: NDArray, analyse: Callable[[NDArray], Result]
    ) -> Self:
        """Fit from one number a feature; ``given`` may carry the names."""
        self._check_parameters()
        if (null := getattr(self, "null", None)) in SCHEMES:
            raise ValueError(
                f"null={null!r} resamples X, so it cannot serve given p- or z-values. "
                'Call fit(X, y), or use null="theoretical".'
            )
        if values.size == 0:
            raise ValueError("There are no values to fit: pass one for each feature.")
        present = ~np.isnan(values)
        attributes = analyse(values[present]).attributes(
            present, self._error, missing=True
        )
        attributes["n_features_in_"] = values.size
        labels = index_labels(getattr(given, "index", None))
        if labels is not None and all(isinstance(label, str) for label in labels):
            attributes["feature_names_in_"] = labels
        return self._set_fitted(attributes, labels, [])

    def _set_fitted(
        self,
        attributes: dict[str, Any],
        labels: NDArray | None,
        effect_names: list[str],
    ) -> Self:
        """Replace the whole fitted state at once, when nothing more can fail."""
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        for name, value in attributes.items():
            setattr(self, name, value)
        self._labels, self._effect_names = labels, effect_names
        return self

    def _draw_seed(self) -> int:
        # Without the parameter, only a score function's own noise needs a seed.
        return draw_seed(getattr(self, "random_state", 0))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.design != "one_sample"
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class PValueSelector(BaseSelector):
    """A selector that needs only p-values. A subclass implements ``_decide``."""

    score_func: ScoreFunc

    @abstractmethod
    def _decide(self, tests: Tests, study: Study | None) -> Result:
        """Find the error measure; ``study`` is None under ``fit_pvalues``."""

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
        return self._fit_vector(
            p, read_pvalues(p), lambda p: self._report(Tests.from_pvalues(p), None)
        )

    def _analyse(self, study: Study) -> Result:
        return self._report(self._test(study), study)

    def _test(self, study: Study) -> Tests:
        null = getattr(self, "null", "theoretical")
        return run_tests(study, self.score_func, null, getattr(self, "n_resamples", 0))

    def _report(self, tests: Tests, study: Study | None) -> Result:
        result = self._decide(tests, study)
        result.per_feature.update(scores_=tests.scores, pvalues_=tests.pvalues)
        return result


class _Named(BaseEstimator):
    """Takes scikit-learn's record of the feature names until the fit has succeeded."""
