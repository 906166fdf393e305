"""The base class of the selectors: from X and y to fitted attributes."""

import inspect
from collections.abc import Mapping
from contextlib import closing
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags

from skfdr._design._comparison import Comparison, compare
from skfdr._diagnostics._least_error import least_error
from skfdr._diagnostics._shift import check_doubt
from skfdr._execution._cache import cached
from skfdr._execution._runner import Runner
from skfdr._fit._cache_key import cache_key
from skfdr._fit._check import check
from skfdr._fit._learn import learn
from skfdr._fit._project import project
from skfdr._fit._read import Table, read
from skfdr._fit._report import report
from skfdr._fit._weigh import report_weights, weigh
from skfdr._input._parameters import SCHEMES, Contrast
from skfdr._input._side_information import read_side_information
from skfdr._result import Analysis, BaselineDoubt, Result
from skfdr._seed import RandomStateLike, draw_seed
from skfdr._study._min_effect import check_single_contrast
from skfdr._study._study import Study
from skfdr._warnings import collect_warnings, conservative_pvalues, raise_warnings
from skfdr.resampling._pvalues import Tests, run_tests
from skfdr.scoring._score_func import (
    Method,
    ScoreFunc,
    check_baseline,
    check_min_effect,
    check_subjects,
    noise_model,
)
from skfdr.selectors._selection import Selection

SAMPLE_ARGUMENTS = "covariates", "blocks", "units", "subjects"


class BaseSelector(Selection):
    """A subclass stores its parameters and implements ``_test``, ``_decide`` or both.

    Neither may read ``alpha`` or change the estimator.

    One without ``random_state``, ``n_jobs`` and ``verbose`` also overrides
    ``_draw_seed`` and ``_runner``.
    """

    # Requested by default: covariates that are silently dropped spoil the error rate.
    __metadata_request__fit: ClassVar = dict.fromkeys(SAMPLE_ARGUMENTS, True)
    # What a selector stored before a parameter existed gets, if not its default.
    _former_behaviour: ClassVar[Mapping[str, Any]] = {}
    # Whether an error rate is a share of the resamples, and not of pooled scores.
    _is_joint: ClassVar[bool] = False

    score_func: ScoreFunc
    null: str
    n_resamples: int
    design: str | tuple[str, str]
    spline_df: int
    contrast: Contrast
    noise: str
    baseline: str
    min_effect: float
    memory: Any
    random_state: RandomStateLike
    n_jobs: int | None
    verbose: bool

    def _method(self) -> Method:
        score_func = getattr(self, "score_func", None)
        null = getattr(self, "null", "theoretical")
        check_min_effect(score_func, self.min_effect)
        check_baseline(score_func, self.baseline)
        return Method(
            score_func,
            null,
            noise_model(score_func, self.noise),
            self.baseline,
            self.min_effect,
            self.n_resamples if self._is_joint else None,
            resamples_rows=null in SCHEMES,
        )

    def _test(self, study: Study) -> Tests:
        """Each feature's score and p-value."""
        return run_tests(study, self.score_func, self.null, self.n_resamples)

    def _decide(self, tests: Tests, study: Study | None) -> Result:
        """The error measure; ``study`` is None for p-values that were given."""
        assert tests.found is not None
        return tests.found

    def _draw_seed(self) -> int:
        return draw_seed(self.random_state)

    def _runner(self) -> Runner:
        return Runner(self.n_jobs, self.verbose)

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
        """Test every feature.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            The data. Expression values should be normalised logarithms; put
            :class:`CountNormalizer` before the selector for counts. NaN is a missing
            value: each feature is tested on the samples that it has.
        y : array-like of shape (n_samples,), default=None
            Class labels, a quantity, or censored survival times. A score function of
            your own may take any other y. Only ``design="one_sample"`` needs none.
        covariates : array-like of shape (n_samples,) or (n_samples, n), default=None
            What to adjust for. A numeric column enters as a straight line, so give
            batch numbers as a categorical column.
        blocks : array-like of shape (n_samples,), default=None
            The pair or matched set of each sample. Each block has its own mean, and
            permutations stay within blocks. For survival, they are the strata.
        units : array-like of shape (n_samples,), default=None
            The experimental unit of each row, such as the sample that a cell came
            from. A unit's rows are averaged, and only the averages are tested.
        subjects : array-like of shape (n_samples,), default=None
            The subject of each sample, as a random intercept. What is tested may vary
            between subjects, within them or both, and visits may be missing. It needs
            a linear score with a theoretical null, or the calibrated ODP.

        Returns
        -------
        self
            The fitted selector.
        """
        self._check_parameters()
        method, seed = self._method(), self._draw_seed()
        table = read(
            X,
            y,
            self.design,
            method,
            covariates=covariates,
            blocks=blocks,
            units=units,
            subjects=subjects,
        )
        comparison = compare(table.samples, self.design, self.spline_df, self.contrast)
        check_single_contrast(comparison, self.min_effect)
        if comparison.design.subjects is not None:
            check_subjects(method)
        if table.on_controls and method.baseline == "auto":
            method = method._replace(baseline="zero")
        inputs = table, comparison, method, seed
        analysis = cached(
            self.memory,
            lambda: (type(self).__name__, cache_key(self.get_params(False), *inputs)),
            table.matrix,
            lambda: self._analyse(*inputs),
        )
        self._check_least_error(analysis.least_error)
        check_doubt(analysis.doubt, self.alpha)
        names = table.labels, comparison.effect_names
        return self._set_fitted(analysis, table.columns, *names)

    def _analyse(
        self, table: Table, comparison: Comparison, method: Method, seed: int
    ) -> Analysis:
        """The steps that read the values of X, which ``memory`` can spare."""
        with closing(self._runner()) as runner, collect_warnings() as warnings:
            is_bare = "feature_names_in_" not in table.columns
            side = self._side(table.labels, table.matrix.shape[1], is_bare)
            projected = project(table, comparison, method, runner)
            learnt = learn(projected.data, method, seed)
            study = learnt.evidence
            with conservative_pvalues(self.min_effect > 0):
                result = self._error_rates(self._test(study), study, side)
            check(table, comparison, projected, study, result, method)
            attributes = report(comparison, projected, learnt, result, method)
            least = least_error(study, result.overall.get("pi0_", 1.0), method)
            doubt = self._doubt(study, method, side)
            return Analysis(attributes, warnings, least, doubt)

    def _side(self, labels: NDArray | None, n_features: int, is_bare: bool) -> Any:
        given = getattr(self, "side_information", None)
        return read_side_information(given, labels, n_features, is_bare)

    def _error_rates(self, tests: Tests, study: Study | None, side: Any) -> Result:
        """The one step from p-values to error rates, wherever the p-values are from."""
        if side is not None:
            tests = weigh(
                tests, study, side, getattr(self, "score_func", None) == "trend"
            )
        result = self._decide(tests, study)
        result.per_feature.update(
            scores_=tests.scores, pvalues_=tests.pvalues, _log_pvalues=tests.log_pvalues
        )
        result.strength, result.error = tests.strength, self._error
        if side is not None:
            report_weights(result, tests, side)
        return result

    def _doubt(self, study: Study, method: Method, side: Any) -> BaselineDoubt | None:
        """The error rates under each baseline, if the data cannot tell."""

        def errors(baseline: str) -> NDArray:
            other = learn(study.data, method._replace(baseline=baseline), study.seed)
            tests = self._test(other.evidence)
            return self._error_rates(tests, other.evidence, side).errors

        if not study.is_in_doubt:
            return None
        with collect_warnings():
            return BaselineDoubt(
                study.baseline_share, errors("majority"), errors("zero")
            )

    def _set_fitted(
        self,
        analysis: Analysis,
        columns: dict[str, Any],
        labels: NDArray | None,
        effect_names: list[str],
    ) -> Self:
        """Replace the whole fitted state at once, when nothing more can fail."""
        raise_warnings(analysis.warnings)  # The user may have made them errors.
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        self._standard_errors, self._min_effect = None, 0.0
        self._observed_counts, self._side_information = {}, None
        self._moderated_errors, self._has_hazard_ratios = None, False
        for name, value in {**analysis.attributes, **columns}.items():
            setattr(self, name, value)
        self._labels, self._effect_names = labels, effect_names
        self._reach = analysis.least_error, getattr(self, self._level)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give a selector that an earlier release stored the parameters it lacks."""
        added = {
            name: self._former_behaviour.get(name, parameter.default)
            for name, parameter in inspect.signature(type(self)).parameters.items()
            if name not in state and parameter.default is not parameter.empty
        }
        super().__setstate__({**added, **state})

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.design != "one_sample"
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
