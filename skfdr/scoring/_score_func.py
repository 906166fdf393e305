"""``score_func``: each feature's score, and its p-value under normal theory."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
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

_LINEAR = ("f", "moderated", "trend", "shrunken")
_USE_LINEAR = 'Use "f", "moderated", "trend" or "shrunken"'


class Method(NamedTuple):
    """What the shared steps need to know of a selector."""

    # None is a statistic of the selector's own.
    score_func: ScoreFunc | None
    null: str
    noise: str
    baseline: str
    min_effect: float
    # The resamples that an error rate is a share of; None if scores are pooled.
    n_joint_resamples: int | None = None
    # Whether a resampled null holds the strong features too.
    resamples_all: bool = True
    # Whether the null cannot do without resamples of X.
    resamples_rows: bool = False


@dataclass(frozen=True)
class Scores:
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


def is_linear(score_func: ScoreFunc | None) -> bool:
    """Whether the score is a linear model's; None is a method's own, which all are."""
    return score_func is None or score_func in _LINEAR


def check_min_effect(score_func: ScoreFunc | None, min_effect: float) -> None:
    if min_effect and not is_linear(score_func):
        raise ValueError(
            f"score_func={name_of(score_func)} cannot honour min_effect={min_effect!r},"
            f" as it is not a linear model. {_USE_LINEAR}, or min_effect=0."
        )


def noise_model(score_func: ScoreFunc | None, noise: str) -> str:
    """The noise that the rows are to be whitened for, if the score can honour it."""
    if noise == "equal" or is_linear(score_func):
        return noise
    if (score_func, noise) == ("welch", "unequal"):
        return "equal"  # It measures each class's noise itself.
    raise ValueError(
        f"score_func={name_of(score_func)} cannot honour noise={noise!r}, as it is not "
        f'a linear model. {_USE_LINEAR}, or noise="equal".'
    )


def check_baseline(score_func: ScoreFunc | None, baseline: str) -> None:
    """A shift would break the ties among ranks, and make counts fractional."""
    if baseline != "zero" and (score_func == "kruskal" or callable(score_func)):
        raise ValueError(
            f"score_func={name_of(score_func)} cannot honour baseline={baseline!r}, as "
            f'it does not compare means. {_USE_LINEAR}, or baseline="zero".'
        )


def check_subjects(method: Method) -> None:
    """Each feature has its own correlation, so no one resample suits them all."""
    remedy = (
        'Use ODPSelector(), or BHSelector("moderated"). Or pass the subjects as '
        "blocks= if what is tested varies within each, or else as units=."
    )
    cause = None
    if not is_linear(method.score_func) or method.score_func == "shrunken":
        cause = f"score_func={name_of(method.score_func)}"
    elif method.noise == "correlated":
        cause = 'noise="correlated"'
    elif method.resamples_rows:
        cause = f"A null that resamples the rows, as null={method.null!r} does here,"
    if cause:
        raise ValueError(f"{cause} cannot honour subjects=. {remedy}")


def fewest_per_class(score_func: ScoreFunc | None) -> int:
    """The observed values that a class needs to take part in a feature's test."""
    return 2 if score_func == "welch" else 1


def score_features(
    study: Study, score_func: ScoreFunc, *, resampled: bool = True
) -> Scores:
    design = study.design
    if score_func == "f":
        return _score_ratio(FStatistic, study.projection, study, resampled)
    if score_func == "shrunken":
        return _score_ratio(ShrunkenF, study.completed, study, resampled)
    if score_func in ("moderated", "trend"):
        prior = variance_prior(study.noise, score_func)
        moderated = partial(ModeratedF, prior=prior)
        return _score_ratio(moderated, study.projection, study, resampled, prior)
    if design.is_adjusted or design.formula_columns is not None:
        raise ValueError(
            f"score_func={name_of(score_func)} cannot adjust for covariates or blocks, "
            f"nor test a contrast or a formula. {_USE_LINEAR}."
        )
    if callable(score_func):
        target = study.data.target or (
            None if study.data.y is None else Target(study.data.y)
        )
        statistic = CallableScore(score_func, target, study.seed)
        scores = _score_data(study, statistic)
        if scores.values.size > 1 and not scores.values.any():
            warn(
                f"score_func={name_of(score_func)} scores every feature NaN or 0. "
                "Check that it suits y: a function for classes cannot test a quantity.",
                InputWarning,
            )
        elif resampled and _is_signed(study, statistic, scores):
            warn(
                f"score_func={name_of(score_func)} gives a signed statistic. "
                "Resampling takes only large scores as evidence, so effects of the "
                "other sign are lost. "
                "Return absolute values for a two-sided test.",
                InputWarning,
            )
        return scores
    if design.groups is None:
        raise ValueError(
            f"score_func={score_func!r} compares groups, but y is not read as classes. "
            f'{_USE_LINEAR}, or design="groups".'
        )
    if score_func == "welch":
        return _score_data(study, Welch(design.groups))
    ranks = project_features(study.features, design, on_ranks=True)
    return _score_ratio(KruskalWallis, ranks, study, resampled)


def variance_prior(noise: Noise, score_func: ScoreFunc | None) -> VariancePrior:
    """What a linear score draws the variances towards; None is a method's own score."""
    if score_func == "f" or len(noise.data.features) == 0:
        return VariancePrior()
    if score_func == "moderated":
        return noise.flat_prior
    return noise.trend_prior if score_func == "trend" else noise.prior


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


def _score_ratio(
    kind: Callable[[Projection], VarianceRatio],
    projection: Projection,
    study: Study,
    resampled: bool,
    prior: VariancePrior | None = None,
) -> Scores:
    statistic = kind(projection)
    values = statistic.observed()
    log_pvalues = statistic.log_pvalues(values)
    if resampled and not projection.is_complete:
        statistic = kind(
            complete(projection, study.noise.residual_df, prior or VariancePrior())
        )
    return Scores(statistic, values, statistic.thresholds(), log_pvalues)


def _score_data(study: Study, statistic: Welch | CallableScore) -> Scores:
    values, logs = zip(
        *study.features.map(partial(_test_chunk, statistic)), strict=True
    )
    scores = np.concatenate(values)
    log_pvalues = None if any(part is None for part in logs) else np.concatenate(logs)
    return Scores(statistic, scores, lowest_tie(scores), log_pvalues)


def _test_chunk(statistic: Welch | CallableScore, chunk: Any, _: slice) -> tuple:
    return statistic.test(as_dense(chunk))


def name_of(score_func: ScoreFunc | None) -> str:
    return getattr(score_func, "__name__", repr(score_func))
