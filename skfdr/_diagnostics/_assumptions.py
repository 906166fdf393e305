"""Warnings for data that plainly break what a test assumes, and so its error rate."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._execution._stored import MANY_SAMPLES
from skfdr._execution._tiles import as_dense
from skfdr._model._projection import squared_length
from skfdr._study._data import SUBSET_SIZE, Data
from skfdr._study._noise import Noise
from skfdr._study._null_levels import Stratum, all_samples, null_levels
from skfdr._study._study import Study
from skfdr._study._subject_levels import between_subjects, within_subjects
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.resampling._null import NullScores
from skfdr.resampling._subjects import permutations
from skfdr.scoring._score_func import ScoreFunc, score_features
from skfdr.scoring._statistic import VarianceRatio
from skfdr.scoring._welch import Welch, WelchEvidence

# From here on, a nominal FDR of 0.1 can be 0.15 or more.
_MAX_INFLATION = 1.12
_SMALL_CLASS = 10
_NORMAL_KURTOSIS = 3
_N_SHUFFLES = 20
_MAX_SHUFFLED_VALUES = 2**20


def check_assumptions(
    study: Study, pvalues: NDArray, score_func: ScoreFunc | None, null: str, noise: str
) -> None:
    """``score_func`` is None for a selector with a statistic of its own."""
    if callable(score_func):
        return  # Its assumptions are unknown.
    if null in ("mle", "central"):
        return  # A fitted null makes up for a wrong theoretical one.
    design = study.design
    weights = squared_length(design.contrast_basis.T)
    if (
        design.n_samples >= MANY_SAMPLES
        and design.subjects is None
        and design.n_contrasts == 1
        and weights.max() < 1.2 * weights.min()
    ):
        return  # Two large classes of one size are safe from both failures.
    if score_func != "welch" and noise == "equal":
        _check_equal_noise(study.data.subset)
    if score_func is not None and null == "theoretical":
        _check_normal_theory(study, pvalues, score_func)


def _check_equal_noise(data: Data) -> None:
    """A pooled variance understates the error of a mean that rests on noisy samples."""
    if data.sampled.sum() < 50:
        return
    noise, strata = Noise.equal(data), [all_samples]
    if data.design.subjects is not None:
        strata = [between_subjects, within_subjects]
    if (ratio := max(_harmful_ratio(noise, stratum(noise)) for stratum in strata)) > 1:
        where = "with y" if data.design.groups is None else "between the classes"
        warn(
            f"The noise differs {where}, by up to {ratio:.2g} times. A "
            "test that pools the variance then finds differences where there are none, "
            'and its error rate is above alpha. Use noise="unequal", with the ODP or a '
            'linear test such as "moderated", and look for outlying samples.',
            InputWarning,
        )


def _harmful_ratio(noise: Noise, stratum: Stratum) -> float:
    """That of the largest deviation to the smallest, or 1 if they do no harm."""
    if not stratum.design.n_contrasts or not (levels := null_levels(noise, stratum)):
        return 1.0
    # The tail of a sum of squares follows its larger terms.
    inflations = _inflations(stratum.design, levels.variances)
    inflation = 1 + stratum.share * (np.sum(inflations**3) / np.sum(inflations**2) - 1)
    if np.log(inflation / _MAX_INFLATION) <= levels.uncertainty**0.5:
        return 1.0
    return float(np.sqrt(levels.variances.max() / levels.variances.min()))


def _inflations(design: Design, variances: NDArray) -> NDArray:
    """The principal contrasts' variances, over what a pooled variance gives them."""
    pooled = (1 - design.leverages) @ variances / design.residual_df
    contrasts = design.contrast_basis
    return np.linalg.eigvalsh((contrasts.T * variances) @ contrasts) / pooled


def _check_normal_theory(study: Study, pvalues: NDArray, score_func: ScoreFunc) -> None:
    """Where the theoretical p-values are apt to fail, try them on shuffled samples."""
    if (cause := _cause_of_doubt(study, score_func)) is None:
        return
    # Shuffling turns a true effect into variance, which would mislead a moderated test.
    weak = study.keep(pvalues > 0.01)
    if len(weak.features) == 0:
        return
    size = max(_MAX_SHUFFLED_VALUES // study.design.n_samples, SUBSET_SIZE)
    sample = weak.keep(weak.data.sample(size))
    logs = _smallest_shuffled_log_pvalues(sample, score_func)
    # Valid p-values pass Bonferroni's cut-off in 1 shuffle of 20, and in 5 of them in
    # 1 study of 400. Classes of unequal noise look heavy-tailed once shuffled.
    n_false = int(np.sum(logs <= np.log(0.05 / len(sample.features))))
    if n_false > max(logs.size / (5 if study.design.groups is None else 3), 2):
        other = ', or a selector with null="permutation"'
        warn(
            f"The theoretical p-values of score_func={score_func!r} are too small for "
            f"these data, which {cause}: {n_false} of {logs.size} shuffles of the "
            "samples give discoveries too. The error rate is above alpha. Use "
            f"ODPSelector{other if study.design.subjects is None else ''}.",
            InputWarning,
        )


def _smallest_shuffled_log_pvalues(study: Study, score_func: ScoreFunc) -> NDArray:
    # The robust prior has no one null distribution; it fails where the plain one does.
    statistic = score_features(
        study, "moderated" if score_func == "trend" else score_func
    ).statistic
    if isinstance(statistic, Welch):
        statistic = WelchEvidence(statistic)
    # A fixed seed, so that the same data always give the same warning.
    resampler = permutations(study, _N_SHUFFLES, seed=0)
    best = NullScores(study.features, resampler, statistic).count(np.empty(0)).maxima
    if isinstance(statistic, VarianceRatio):
        return np.asarray(statistic.log_pvalues(best))
    return -best


def _cause_of_doubt(study: Study, score_func: ScoreFunc) -> str | None:
    floored = sum(study.data.subset.features.map(_count_floored))
    if floored > max(2, len(study.data.subset.features) / 10):
        return "look like small counts"
    if study.design.groups is not None:
        sizes = np.bincount(study.design.groups)
        if sizes.min() < _SMALL_CLASS and sizes.max() >= 2 * sizes.min():
            return "have a small class beside a large one"
        if score_func == "welch" and sizes.min() < min(sizes.size, _SMALL_CLASS):
            return "have too many small classes to measure the variance in each"
    # The mean of many like terms is near normal, but not one that a few terms decide.
    weights = squared_length(study.design.contrast_basis.T)
    if np.mean(weights**2) > _NORMAL_KURTOSIS * weights.mean() ** 2:
        return "give a few samples much of the weight (a rare class, or an outlying y)"
    return None


def _count_floored(chunk: Any, _: slice) -> int:
    """The features whose lowest value, such as a count of 0, fills a third of them."""
    values = as_dense(chunk)
    n_lowest = np.sum(values == np.fmin.reduce(values, axis=0), axis=0)
    return int(np.sum(n_lowest >= max(2, len(values) / 3)))
