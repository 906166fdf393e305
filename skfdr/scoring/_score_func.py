"""``score_func``: each feature's score, and its p-value under normal theory."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skfdr._execution._tiles import as_dense
from skfdr._input._target import Target
from skfdr._model._projection import Projection
from skfdr._noise._completion import complete
from skfdr._noise._variance_prior import VariancePrior
from skfdr._study._data import project_features
from skfdr._study._noise import Noise
from skfdr._study._study import Study
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.procedures._empirical import lowest_tie
from skfdr.scoring._callable import CallableScore
from skfdr.scoring._statistic import Statistic, VarianceRatio
from skfdr.scoring._variance_ratios import (
    FStatistic,
    KruskalWallis,
    ModeratedF,
    ShrunkenF,
)
from skfdr.scoring._welch import Welch

ScoreFunc = str | Callable

USE_LINEAR = 'Use "f", "moderated", "trend" or "shrunken"'


class Scores(NamedTuple):
    """A statistic and its observed values.

    Attributes
    ----------
    statistic : DirectionStatistic or DataStatistic
        What scores the resamples.
    values : ndarray of shape (n_features,)
    thresholds : ndarray of shape (n_features,)
        What a resampled score must reach: a little below the value, so that rounding
        cannot break a tie. For a feature with missing values, that is the value of
        equal evidence in complete data.
    log_pvalues : ndarray of shape (n_features,) or None
        Under the theoretical null, if the statistic has one.
    """

    statistic: Statistic
    values: NDArray
    thresholds: NDArray
    log_pvalues: NDArray | None


@dataclass(frozen=True)
class Score:
    """A way to score the features, and what it can do.

    Attributes
    ----------
    name : str
    ratio : type of VarianceRatio or None
        The statistic, if it needs only a projection.
    prior_of : callable or None
        What it draws the variances towards, given the noise.
    func : callable or None
        The user's own function, whose assumptions are unknown.
    is_linear : bool
        Whether it tests a pair of linear models, and so takes every design and noise.
    is_own : bool
        Whether the selector computes it, with a null of its own.
    has_theory : bool
        Whether it allows for each feature's degrees of freedom.
    pools_variance : bool
        Whether it takes one variance for all the classes.
    follows_mean : bool
        Whether its p-values hold among the features of any one mean.
    """

    name: str
    ratio: type[VarianceRatio] | None = None
    prior_of: Callable[[Noise], VariancePrior] | None = None
    func: Callable | None = None
    is_linear: bool = True
    is_own: bool = False
    has_theory: bool = True
    pools_variance: bool = True
    follows_mean: bool = False

    @staticmethod
    def of(score_func: ScoreFunc) -> "Score":
        if isinstance(score_func, str):
            return _NAMED[score_func]
        name = getattr(score_func, "__name__", repr(score_func))
        return Score(name, func=score_func, is_linear=False)

    @staticmethod
    def own(name: str) -> "Score":
        return Score(name, prior_of=attrgetter("prior"), is_own=True)

    def __str__(self) -> str:
        return f"score_func={self.name if self.func else repr(self.name)}"

    @property
    def on_ranks(self) -> bool:
        return self.ratio is not None and self.ratio.on_ranks

    @property
    def compares_means(self) -> bool:
        return not (self.func or self.on_ranks)

    @property
    def fewest_per_class(self) -> int:
        """The observed values that a class needs to take part in a feature's test."""
        return 1 if self.pools_variance else 2

    def prior(self, noise: Noise) -> VariancePrior:
        if self.prior_of is None or len(noise.data.features) == 0:
            return VariancePrior()
        return self.prior_of(noise)

    def __call__(self, study: Study, *, resampled: bool = True) -> Scores:
        design = study.design
        if self.is_linear:
            own = study.projection if self.has_theory else study.completed
            return self._of_projection(study, own, resampled)
        if design.is_adjusted or design.formula_columns is not None:
            raise ValueError(
                f"{self} cannot adjust for covariates or blocks, nor test a contrast "
                f"or a formula. {USE_LINEAR}."
            )
        if self.func:
            return self._of_function(study, self.func, resampled)
        if design.groups is None:
            raise ValueError(
                f"{self} compares groups, but y is not read as classes. {USE_LINEAR}, "
                'or design="groups".'
            )
        if not self.on_ranks:
            return _of_values(study, Welch(design.groups))
        ranks = project_features(study.features, design, on_ranks=True)
        return self._of_projection(study, ranks, resampled)

    def _of_projection(self, study: Study, own: Projection, resampled: bool) -> Scores:
        assert self.ratio is not None
        statistic = self.ratio(own, prior := self.prior(study.noise))
        values = statistic.observed()
        log_pvalues = statistic.log_pvalues(values)
        if resampled and not own.is_complete:
            statistic = self.ratio(complete(own, study.noise.residual_df, prior), prior)
        thresholds = statistic.thresholds() if resampled else values
        return Scores(statistic, values, thresholds, log_pvalues)

    def _of_function(self, study: Study, func: Callable, resampled: bool) -> Scores:
        y = study.data.y
        target = study.data.target or (None if y is None else Target(y))
        scores = _of_values(study, statistic := CallableScore(func, target, study.seed))
        if scores.values.size > 1 and not scores.values.any():
            warn(
                f"{self} scores every feature NaN or 0. Check that it suits y: a "
                "function for classes cannot test a quantity.",
                InputWarning,
            )
        elif resampled and _is_signed(study, statistic, scores):
            warn(
                f"{self} gives a signed statistic. Resampling takes only large scores "
                "as evidence, so effects of the other sign are lost. Return absolute "
                "values for a two-sided test.",
                InputWarning,
            )
        return scores


_NAMED = {
    "f": Score("f", FStatistic),
    "moderated": Score("moderated", ModeratedF, attrgetter("flat_prior")),
    "trend": Score("trend", ModeratedF, attrgetter("trend_prior"), follows_mean=True),
    "shrunken": Score("shrunken", ShrunkenF, attrgetter("prior"), has_theory=False),
    "kruskal": Score("kruskal", KruskalWallis, is_linear=False),
    "welch": Score("welch", is_linear=False, pools_variance=False),
}


def _is_signed(study: Study, statistic: CallableScore, scores: Scores) -> bool:
    """Whether the lowest scores are evidence too, which a resampled null ignores."""
    values, logs = scores.values, scores.log_pvalues
    if values.size and logs is not None:
        return bool(logs[values.argmin()] < np.quantile(logs.clip(-1e3), 0.25))
    if values.min(initial=0) == 0:
        return False
    lowest = study.features.keep(np.arange(values.size) == values.argmin()).dense()
    mirrored = np.nanmax(lowest) + np.nanmin(lowest) - lowest
    return bool(statistic(mirrored)[0] > -values.min() / 2)


def _of_values(study: Study, statistic: Welch | CallableScore) -> Scores:
    parts = study.features.map(partial(_test_chunk, statistic))
    values, logs = zip(*parts, strict=True)
    scores = np.concatenate(values)
    log_pvalues = None if any(part is None for part in logs) else np.concatenate(logs)
    return Scores(statistic, scores, lowest_tie(scores), log_pvalues)


def _test_chunk(statistic: Welch | CallableScore, chunk: Any, _: slice) -> tuple:
    return statistic.test(as_dense(chunk))
