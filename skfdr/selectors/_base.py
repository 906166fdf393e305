"""The base class of the selectors: from X and y to fitted attributes."""

import inspect
from abc import abstractmethod
from collections.abc import Mapping
from contextlib import closing
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Bunch, Tags

from skfdr._design._comparison import Comparison, compare
from skfdr._design._samples import read_outcome, read_samples
from skfdr._design._units import Units
from skfdr._diagnostics._assumptions import check_assumptions
from skfdr._diagnostics._least_error import least_error
from skfdr._diagnostics._report import describe_fit
from skfdr._diagnostics._samples import check_borrowed_noise, check_samples
from skfdr._diagnostics._shift import check_readings, check_shift
from skfdr._diagnostics._units import check_units
from skfdr._diagnostics._values import check_values
from skfdr._execution._cache import cached
from skfdr._execution._features import Features
from skfdr._execution._runner import Runner
from skfdr._input._containers import with_row_names
from skfdr._input._matrix import (
    column_labels,
    feature_labels,
    read_matrix,
    record_columns,
)
from skfdr._input._parameters import Contrast
from skfdr._input._provenance import normalised_on_controls
from skfdr._noise._adjust import adjust
from skfdr._noise._effects import report_effects
from skfdr._noise._min_effect import beyond, check_single_contrast
from skfdr._noise._study import Study
from skfdr._noise._testable import find_testable
from skfdr._result import Analysis, Readings, Result
from skfdr._seed import RandomStateLike, draw_seed
from skfdr._warnings import collect_warnings, conservative_pvalues, raise_warnings
from skfdr.scoring._score_func import (
    ScoreFunc,
    check_baseline,
    check_min_effect,
    fewest_per_class,
    is_linear,
    noise_model,
    variance_prior,
)
from skfdr.selectors._selection import Selection

# Parameters that cannot change what ``_analyse`` finds, or that do so by the seed.
_NOT_IN_CACHE_KEY = {
    *("alpha", "min_features", "max_features", "confidence"),
    *("memory", "n_jobs", "verbose", "random_state"),
}
# A fit without a discovery at this level has no error rate to put in doubt.
LOOSEST_ALPHA = 0.25


class BaseSelector(Selection):
    """A subclass stores its parameters and implements ``_analyse`` and ``_test``.

    One without ``random_state``, ``n_jobs`` and ``verbose`` also overrides
    ``_draw_seed`` and ``_runner``.
    """

    # Requested by default: covariates that are silently dropped spoil the error rate.
    __metadata_request__fit: ClassVar = dict.fromkeys(
        ("covariates", "blocks", "units"), True
    )
    # What a selector stored before a parameter existed gets, if not its default.
    _former_behaviour: ClassVar[Mapping[str, Any]] = {}
    # Whether a resampled null holds the strong features too.
    _resamples_all: ClassVar[bool] = True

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

    @abstractmethod
    def _analyse(self, study: Study) -> Result:
        """Apply the method, without reading ``alpha`` or changing the estimator."""

    @abstractmethod
    def _test(self) -> tuple[ScoreFunc | None, str]:
        """The score function, or None for a statistic of its own, and the null."""

    def _noise(self) -> str:
        """The noise that the rows are whitened for."""
        return noise_model(self._test()[0], self.noise)

    def _baseline(self) -> str:
        """What the effects are measured from."""
        check_baseline(self._test()[0], self.baseline)
        return self.baseline

    def _n_joint_resamples(self) -> int | None:
        """The resamples that an error rate is a share of; None if scores are pooled."""
        return None

    def _finds_any(self, result: Result) -> bool:
        return bool(np.any(result.errors(self._error) <= LOOSEST_ALPHA))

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
            The subject or pair of each sample. Each block has its own mean, and
            permutations stay within blocks. For survival, they are the strata.
        units : array-like of shape (n_samples,), default=None
            The experimental unit of each row, such as the sample that a cell came
            from. A unit's rows are averaged, and only the averages are tested.

        Returns
        -------
        self
            The fitted selector.
        """
        self._check_parameters()
        X = with_row_names(X)
        matrix, labels = read_matrix(X), feature_labels(X)
        n_rows, any_y = matrix.shape[0], callable(self._test()[0])
        outcome = read_outcome(y, X, n_rows, self.design, any_y=any_y)
        samples = read_samples(
            X, n_rows, outcome, covariates, blocks, units, self.design
        )
        comparison = compare(
            samples, self.design, self.spline_df, self.contrast, any_y=any_y
        )
        check_min_effect(self._test()[0], self.min_effect)
        check_single_contrast(comparison, self.min_effect)
        columns = record_columns(matrix if column_labels(X) is None else X)
        seed = self._draw_seed()

        inputs = (
            labels,
            samples.names,
            samples.units,
            comparison,
            seed,
            normalised_on_controls(X),
        )
        analysis = cached(
            self.memory,
            self._cache_key(*inputs),
            matrix,
            lambda: self._analyse_matrix(matrix, *inputs),
        )
        self._check_least_error(analysis.least_error)
        check_readings(analysis.readings, self.alpha)
        return self._set_fitted(analysis, columns, labels, comparison.effect_names)

    def _cache_key(
        self,
        labels: NDArray | None,
        sample_names: NDArray,
        units: Units | None,
        comparison: Comparison,
        seed: int,
        on_controls: bool,
    ) -> tuple:
        parameters = self.get_params(deep=False)
        return (
            type(self).__name__,
            {name: parameters[name] for name in parameters.keys() - _NOT_IN_CACHE_KEY},
            None if parameters.get("random_state") is None else seed,
            None if labels is None else repr(labels.tolist()),  # Warnings name them.
            repr(sample_names.tolist()),
            None if units is None else units.codes,
            comparison,
            on_controls,
        )

    def _analyse_matrix(
        self,
        matrix: Any,
        labels: NDArray | None,
        sample_names: NDArray,
        units: Units | None,
        comparison: Comparison,
        seed: int,
        on_controls: bool,
    ) -> Analysis:
        (score_func, null), noise = self._test(), self._noise()
        baseline = self._baseline()
        if on_controls and baseline == "auto":
            baseline = "zero"
        with closing(self._runner()) as runner, collect_warnings() as warnings:
            rows = features = Features.of(matrix, runner)
            if units is not None:
                features = Features.of(units.average(rows), runner)
            plain, effects, observed_counts = find_testable(
                features, labels, comparison, seed, fewest_per_class(score_func)
            )
            study = adjust(plain, noise, baseline)
            prior = variance_prior(study, score_func) if is_linear(score_func) else None
            evidence = study if prior is None else beyond(study, self.min_effect, prior)
            with conservative_pvalues(self.min_effect > 0):
                result = self._analyse(evidence)

            readings = None
            if study.doubtful_share is not None:
                errors = (self._errors_from(plain, b) for b in ("majority", "zero"))
                readings = Readings(study.doubtful_share, *errors)
            found = self._finds_any(result)
            are_counts = check_values(rows, plain, score_func)
            if found:
                pvalues = result.per_feature["pvalues_"]
                check_assumptions(evidence, pvalues, score_func, null, noise)
                check_units(rows, plain, units)
                if baseline == "zero" and not (
                    on_controls or are_counts or callable(score_func)
                ):
                    check_shift(plain)
            least = least_error(
                study,
                result.overall.get("pi0_", 1.0),
                score_func,
                null,
                self._n_joint_resamples(),
                resamples_all=self._resamples_all,
            )
            if score_func == "trend" and len(study.features):
                result.trend = np.broadcast_to(
                    study.trend_prior.log_variance, len(study.features)
                )
            report = describe_fit(plain, study, result.null or null, result.trend)
            if is_linear(score_func) and not are_counts:
                check_samples(plain, report, sample_names)
                check_borrowed_noise(plain, comparison)
            sizes = report_effects(study, comparison, effects, prior)

        tested = study.features.columns
        attributes = result.attributes(tested, self._error, missing=False) | sizes
        attributes["diagnostics_"] = Bunch(**report)
        attributes["_min_effect"] = self.min_effect
        attributes["_observed_counts"] = observed_counts
        if comparison.classes is not None:
            attributes["classes_"] = comparison.classes
        return Analysis(attributes, warnings, least, readings)

    def _errors_from(self, plain: Study, baseline: str) -> NDArray:
        with collect_warnings():
            study = adjust(plain, self._noise(), baseline)
            prior = variance_prior(study, self._test()[0])
            return self._analyse(beyond(study, self.min_effect, prior)).errors(
                self._error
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
        self._observed_counts = {}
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
