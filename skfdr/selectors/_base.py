"""The base class of the selectors: from X and y to fitted attributes."""

import inspect
from abc import abstractmethod
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags

from skfdr import __version__
from skfdr._design._comparison import Comparison, compare
from skfdr._diagnostics._least_error import least_error
from skfdr._diagnostics._shift import BaselineDoubt, check_doubt
from skfdr._execution._cache import cached
from skfdr._execution._runner import Runner
from skfdr._fit._cache_key import cache_key
from skfdr._fit._check import check
from skfdr._fit._report import Result, report
from skfdr._fit._setup import count_samples, plain_parameters
from skfdr._fit._steps import Table, learn, prepare, read
from skfdr._input._parameters import SCHEMES, Contrast
from skfdr._input._side_information import read_side_information
from skfdr._result import Record
from skfdr._seed import RandomStateLike, draw_seed
from skfdr._study._study import Study
from skfdr._warnings import (
    collect_warnings,
    conservative_pvalues,
    noted_warnings,
    notes_warnings,
    raise_warnings,
)
from skfdr.scoring._method import Method
from skfdr.scoring._score_func import Score, ScoreFunc
from skfdr.selectors._selection import Selection

SAMPLE_ARGUMENTS: tuple[str, ...] = "covariates", "blocks", "units", "subjects"


class BaseSelector(Selection):
    """A subclass stores its parameters and implements ``_find``.

    That may not read ``alpha`` or change the estimator.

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

    @property
    def _score(self) -> Score:
        return Score.of(self.score_func)

    def _method(self) -> Method:
        null = getattr(self, "null", "theoretical")
        joint = self.n_resamples if self._is_joint else None
        given = self.noise, self.baseline, self.min_effect
        method = Method(self._score, null, *given, joint, null in SCHEMES)
        return method._replace(missing=getattr(self, "missing", "ignore")).checked()

    @abstractmethod
    def _find(self, study: Study, side: Any) -> Result:
        """The tests and their error rates, given any side information."""

    def _draw_seed(self) -> int:
        return draw_seed(self.random_state)

    def _runner(self) -> Runner:
        return Runner(self.n_jobs, self.verbose)

    @notes_warnings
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
        table = read(
            X,
            y,
            self.design,
            self._method(),
            covariates=covariates,
            blocks=blocks,
            units=units,
            subjects=subjects,
        )
        return self._fit_table(table)

    def _fit_table(self, table: Table) -> Self:
        """The steps after ``read``, so that several fits can share that one."""
        method, seed = self._method(), self._draw_seed()
        comparison = compare(table.samples, self.design, self.spline_df, self.contrast)
        method.check_design(comparison)
        if table.on_controls and method.baseline == "auto":
            method = method._replace(baseline="zero")
        inputs = table, comparison, method, seed
        attributes, record, warnings, doubt = cached(
            self.memory,
            lambda: (type(self).__name__, cache_key(self.get_params(False), *inputs)),
            table.matrix,
            lambda: self._analyse(*inputs),
        )
        self._check_least_error(least := record.reach[0])
        check_doubt(doubt, self.alpha)
        reach = least, getattr(self, self._level)
        samples = count_samples(table.samples, comparison)
        record = replace(record, labels=table.labels, reach=reach, samples=samples)
        return self._set_fitted(attributes | table.columns, record, warnings)

    def _analyse(
        self, table: Table, comparison: Comparison, method: Method, seed: int
    ) -> tuple[dict[str, Any], Record, list[Warning], BaselineDoubt | None]:
        """The steps that read the values of X, which ``memory`` can spare."""
        with closing(self._runner()) as runner, collect_warnings() as warnings:
            is_bare = "feature_names_in_" not in table.columns
            side = self._side(table.labels, table.matrix.shape[1], is_bare)
            projected = prepare(table, comparison, method, runner)
            study, evidence = learn(projected.data, method, seed)
            with conservative_pvalues(self.min_effect > 0):
                result = self._find(evidence, side)
            check(table, comparison, projected.rows, evidence, result, method)
            attributes, record = report(comparison, projected, study, result, method)
            least = least_error(evidence, result.overall.get("pi0_", 1.0), method)
            record = replace(record, side_information=side, reach=(least, None))
            return attributes, record, warnings, self._doubt(study, method, side)

    def _side(self, labels: NDArray | None, n_features: int, is_bare: bool) -> Any:
        given = getattr(self, "side_information", None)
        return read_side_information(given, labels, n_features, is_bare)

    def _doubt(self, study: Study, method: Method, side: Any) -> BaselineDoubt | None:
        """The error rates under each baseline, if the data cannot tell."""
        if not study.is_in_doubt:
            return None
        with collect_warnings():
            readings = (method._replace(baseline=b) for b in ("majority", "zero"))
            others = [learn(study.data, reading, study.seed)[1] for reading in readings]
            errors = [self._find(other, side).errors for other in others]
        return BaselineDoubt(study.baseline_share, *errors)

    def _set_fitted(
        self, attributes: dict[str, Any], record: Record, warnings: list[Warning]
    ) -> Self:
        """Replace the whole fitted state at once, when nothing more can fail."""
        raise_warnings(warnings)  # The user may have made them errors.
        record = replace(
            record,
            parameters=plain_parameters(vars(self)),
            warnings=noted_warnings(),
            version=__version__,
        )
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        self.__dict__.update(attributes, _record=record)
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
