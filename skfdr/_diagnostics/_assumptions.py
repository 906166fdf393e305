"""Warnings for data that plainly break what a test assumes, and so its error rate."""

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._execution._stored import MANY_SAMPLES
from skfdr._model._projection import squared_length
from skfdr._study._data import FEW_FEATURES, Data
from skfdr._study._noise import Noise
from skfdr._study._null_levels import Stratum, all_samples, null_levels
from skfdr._study._study import Study
from skfdr._study._subject_levels import between_subjects, within_subjects
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.resampling._null import NullScores
from skfdr.resampling._subjects import permutations
from skfdr.scoring._method import Method
from skfdr.scoring._score_func import Score
from skfdr.scoring._statistic import VarianceRatio
from skfdr.scoring._welch import Welch, WelchEvidence

# From here on, a nominal FDR of 0.1 can be 0.15 or more.
MAX_INFLATION = 1.12
_SMALL_CLASS = 10
_NORMAL_KURTOSIS = 3
_N_SHUFFLES = 20
_MAX_SHUFFLED_VALUES = 2**20


def check_assumptions(study: Study, pvalues: NDArray, method: Method) -> None:
    # A function's assumptions are unknown, and a fitted null makes up for a wrong one.
    if (score := method.score).func or method.null in ("mle", "central"):
        return
    design = study.design
    weights = squared_length(design.contrast_basis.T)
    # Two classes of one size are safe from unequal noise, and large ones from skew.
    is_balanced = design.n_contrasts == 1 and weights.max() < 1.2 * weights.min()
    is_balanced &= design.subjects is None
    if score.pools_variance and method.noise == "equal" and not is_balanced:
        _check_equal_noise(study.data)
    is_safe = is_balanced and design.n_samples >= MANY_SAMPLES
    if method.null == "theoretical" and not (score.is_own or is_safe):
        _check_normal_theory(study, pvalues, score)


def _check_equal_noise(data: Data) -> None:
    """A pooled variance understates the error of a mean that rests on noisy samples."""
    if len(data.sample.features) < 50:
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
    if np.log(inflation / MAX_INFLATION) <= levels.uncertainty**0.5:
        return 1.0
    return float(np.sqrt(levels.variances.max() / levels.variances.min()))


def _inflations(design: Design, variances: NDArray) -> NDArray:
    """The principal contrasts' variances, over what a pooled variance gives them."""
    pooled = (1 - design.leverages) @ variances / design.residual_df
    contrasts = design.contrast_basis
    return np.linalg.eigvalsh((contrasts.T * variances) @ contrasts) / pooled


def _check_normal_theory(study: Study, pvalues: NDArray, score: Score) -> None:
    """Where the theoretical p-values are apt to fail, try them on shuffled samples."""
    if (cause := _cause_of_doubt(study, score)) is None:
        return
    # Shuffling turns a true effect into variance, which would mislead a moderated test.
    weak = study.keep(pvalues > 0.01)
    if len(weak.features) == 0:
        return
    size = max(_MAX_SHUFFLED_VALUES // study.design.n_samples, FEW_FEATURES)
    sample = weak.keep(weak.data.spread(size))
    logs = _smallest_shuffled_log_pvalues(sample, score)
    # Valid p-values pass Bonferroni's cut-off in 1 shuffle of 20, and in 5 of them in
    # 1 study of 400. Classes of unequal noise look heavy-tailed once shuffled.
    n_false = int(np.sum(logs <= np.log(0.05 / len(sample.features))))
    if n_false > max(logs.size / (5 if study.design.groups is None else 3), 2):
        other = ', or a selector with null="permutation"'
        warn(
            f"The theoretical p-values of {score} are too small for "
            f"these data, which {cause}: {n_false} of {logs.size} shuffles of the "
            "samples give discoveries too. The error rate is above alpha. Use "
            f"ODPSelector{other if study.design.subjects is None else ''}.",
            InputWarning,
        )


def _smallest_shuffled_log_pvalues(study: Study, score: Score) -> NDArray:
    # The robust prior has no one null distribution; it fails where the plain one does.
    statistic = (Score.of("moderated") if score.follows_mean else score)(
        study
    ).statistic
    if isinstance(statistic, Welch):
        statistic = WelchEvidence(statistic)
    # A fixed seed, so that the same data always give the same warning.
    resampler = permutations(study, _N_SHUFFLES, seed=0)
    best = NullScores(study.features, resampler, statistic).count(np.empty(0)).maxima
    if isinstance(statistic, VarianceRatio):
        return np.asarray(statistic.log_pvalues(best))
    return -best


def _cause_of_doubt(study: Study, score: Score) -> str | None:
    values = study.data.sample.few.values
    # Features whose lowest value, such as a count of 0, fills a third of them.
    n_lowest = np.sum(values == np.fmin.reduce(values, axis=0), axis=0)
    if np.sum(n_lowest >= max(2, len(values) / 3)) > max(2, n_lowest.size / 10):
        return "look like small counts"
    if study.design.groups is not None:
        sizes = np.bincount(study.design.groups)
        if sizes.min() < _SMALL_CLASS and sizes.max() >= 2 * sizes.min():
            return "have a small class beside a large one"
        if not score.pools_variance and sizes.min() < min(sizes.size, _SMALL_CLASS):
            return "have too many small classes to measure the variance in each"
    # The mean of many like terms is near normal, but not one that a few terms decide.
    weights = squared_length(study.design.contrast_basis.T)
    if np.mean(weights**2) > _NORMAL_KURTOSIS * weights.mean() ** 2:
        return "give a few samples much of the weight (a rare class, or an outlying y)"
    return None
