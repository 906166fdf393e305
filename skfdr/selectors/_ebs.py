"""Empirical Bayes screening."""

from contextlib import closing
from functools import partial, reduce
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from skfdr._fit._report import Result
from skfdr._input._parameters import NONE, Contrast
from skfdr._rules import integer_from, number, one_of
from skfdr._seed import RandomStateLike, batches
from skfdr._study._study import Study
from skfdr.procedures._ebs import MIN_BANDWIDTH, StepDown, probit
from skfdr.procedures._empirical import lowest_tie
from skfdr.resampling._null import NullScores
from skfdr.resampling._pvalues import Tests, pooled_pvalues
from skfdr.resampling._resampler import Resampler
from skfdr.scoring._score_func import ScoreFunc
from skfdr.selectors._pvalue_base import PValueSelector


class EBSScreener(PValueSelector):
    """Screen features by empirical Bayes posterior means, with a step-down null.

    It controls the familywise error rate **only under the complete null**, when no
    feature has an effect. Otherwise it controls neither that rate nor the FDR: it is
    a sensitive screen for candidates that will be confirmed by other means.

    Parameters
    ----------
    score_func : {"f", "welch", "moderated", "trend", "shrunken", "kruskal"} or \
            callable, default="f"
        The test of each feature: the F-test (for two groups, the t-test), Welch's,
        limma's moderated test, the same with a prior that follows the mean (for log
        counts), Cui's shrunken F, Kruskal-Wallis, or a scikit-learn score function. One
        without p-values, like "shrunken", needs a resampled null.
    alpha : float, default=0.05
        The familywise rate under the complete null. Changing it needs no refit.
    bandwidth : float or "auto", default=0.8
        Of the kernel estimate of the density of the z-values; at least 0.1.
    max_nulls : int, default=None
        The paper's M0, a prior bound on the number of null features. It gives
        stronger control and finds fewer.
    null : {"theoretical", "permutation", "bootstrap", "rotation"}, \
            default="theoretical"
        "theoretical" draws independent normal z-values; the others resample X and
        keep the dependence among the features.
    min_features : int, default=0
        Top a shorter selection up by rank. Added features are outside the guarantee.
    max_features : int, default=None
        Keep at most this many of the best features.
    design : {"auto", "groups", "continuous", "spline", "one_sample", "survival"} \
            or tuple, default="auto"
        What is tested. "auto" is "groups", or "continuous" if y has fractions, or
        "survival" for scikit-survival's y. "survival" also takes two columns, the event
        and then the time. Two formulas, ``(full, null)``, test the terms that the first
        adds to the second.
    spline_df : int, default=3
        Degrees of freedom of the curve in y, for ``design="spline"``.
    contrast : tuple or dict, default=None
        One comparison among the classes: ``(a, b)`` for a less b, or a dict of weights
        that sum to 0. The other classes still help to measure the noise.
    noise : {"equal", "unequal", "correlated"}, default="equal"
        "unequal" learns a noise level for each class, or a smooth one in y.
        "correlated" also removes noise that the features share, as from batches.
    baseline : {"zero", "auto", "majority"}, default="zero"
        What an effect is measured from. "majority" is the shift that the unchanged
        features share, as normalisation leaves when most changes go one way. "auto"
        subtracts it only as far as the data show that zero is wrong. "zero" warns if
        that shift matters.
    min_effect : float, default=0.0
        Test whether a single effect is larger than this in absolute value, in the units
        of X: 1 is twofold on a log2 scale. Unlike a filter afterwards, that keeps the
        error rate.
    memory : str, path or joblib.Memory, default=None
        Cache the fit, so that a search over ``alpha`` does the work once a fold.
    n_resamples : int, default=1000
        The number of sets of null z-values, under any null.
    random_state : int, Generator or RandomState, default=None
        Seeds the resamples. One seed gives every selector the same ones.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    scores_, pvalues_ : ndarray of shape (n_features,)
        Each feature's statistic and p-value.
    adjusted_pvalues_ : ndarray of shape (n_features,)
        The smallest ``alpha`` that selects each feature.
    posterior_means_ : ndarray of shape (n_features,)
        The estimated mean of each z-value; the more negative, the stronger.
    bandwidth_ : float
        The bandwidth used.
    ranking_ : ndarray of shape (n_features,)
        1 for the best feature, without ties.
    effects_ : ndarray of shape (n_features,) or (n_features, n_contrasts)
        After ``fit``: class means less that of ``classes_[0]``, the contrast, the
        coefficients, or log hazard ratios. NaN where missing values leave one open.
    diagnostics_ : Bunch
        After ``fit``: what it chose and learnt, such as ``baseline`` and
        ``noise_levels``. See :ref:`diagnostics`.
    classes_ : ndarray of shape (n_classes,)
        The class labels, if y holds classes.
    n_features_in_ : int
        The number of features.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    BHSelector : Controls the FDR by a rule that is proved for valid p-values.
    WestfallYoungSelector : Controls the chance of even one false discovery.

    References
    ----------
    Datta and Datta (2005). Empirical Bayes screening of many p-values with
    applications to microarray studies. Bioinformatics 21, 1987-1994.

    Examples
    --------
    >>> from skfdr import EBSScreener
    >>> from skfdr.datasets import load_golub
    >>> X, y = load_golub(return_X_y=True)
    >>> int(EBSScreener(random_state=0).fit(X, y).get_support().sum())
    712
    """

    _error, _is_joint = "adjusted_pvalues_", True
    _rules: ClassVar = {
        "bandwidth": one_of(["auto"])
        | number(
            lambda value: MIN_BANDWIDTH <= value < np.inf,
            f"a number of at least {MIN_BANDWIDTH}",
        ),
        "max_nulls": NONE | integer_from(1),
    }

    def __init__(
        self,
        score_func: ScoreFunc = "f",
        *,
        alpha: float = 0.05,
        bandwidth: float | str = 0.8,
        max_nulls: int | None = None,
        null: str = "theoretical",
        min_features: int = 0,
        max_features: int | None = None,
        design: str | tuple[str, str] = "auto",
        spline_df: int = 3,
        contrast: Contrast = None,
        noise: str = "equal",
        baseline: str = "zero",
        min_effect: float = 0.0,
        memory: Any = None,
        n_resamples: int = 1000,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.score_func = score_func
        self.alpha = alpha
        self.bandwidth = bandwidth
        self.max_nulls = max_nulls
        self.null = null
        self.min_features = min_features
        self.max_features = max_features
        self.design = design
        self.spline_df = spline_df
        self.contrast = contrast
        self.noise = noise
        self.baseline = baseline
        self.min_effect = min_effect
        self.memory = memory
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _decide(self, tests: Tests, study: Study | None) -> Result:
        test = StepDown(probit(tests.pvalues), self.bandwidth, self.max_nulls)
        seed = self._draw_seed() if study is None else study.seed
        tasks = [
            (test.count_normal, batch) for batch in batches(seed, self.n_resamples)
        ]
        runner = self._runner() if study is None else study.features.runner
        with closing(runner):
            counts = reduce(np.add, runner.run(tasks, len(tasks)))
        return _result(tests, test, test.adjusted_pvalues(counts, self.n_resamples))

    def _find(self, study: Study, side: Any) -> Result:
        if self.null == "theoretical":
            return super()._find(study, side)
        scores = self._score(study)
        resampler = Resampler(study.design, self.null, self.n_resamples, study.seed)
        # One decreasing map turns observed and null scores alike into z-values. Its
        # knots run past the largest score, which a null score may exceed.
        values = scores.values if study.projection.is_complete else scores.thresholds
        knots = np.union1d(values, _outer_knots(values))
        tail, _ = pooled_pvalues(study, scores.statistic, lowest_tie(knots), resampler)
        # The small slope orders the scores that no null score reaches.
        z = probit(tail) - np.linspace(0, 1e-6, knots.size)
        place = knots.searchsorted(values)
        test = StepDown(z[place], self.bandwidth, self.max_nulls)
        count = partial(_count, test, knots, z)
        counts = NullScores(study.features, resampler, scores.statistic).sum(count)
        adjusted = test.adjusted_pvalues(
            counts, resampler.n_resamples, resampler.exhaustive
        )
        return _result(
            Tests.resampled(scores.values, tail[place], None), test, adjusted
        )


def _outer_knots(scores: NDArray) -> NDArray:
    """Even knots from 0 to the largest score, and ever sparser ones past it."""
    low, high = scores.min(initial=0), scores.max(initial=0)
    steps = (high - low or 1) * np.geomspace(1e-2, 1e4, 60)
    return np.r_[np.linspace(low, high, 60), high + steps]


def _count(test: StepDown, knots: NDArray, z: NDArray, null: NDArray) -> NDArray:
    return test.count(np.interp(null, knots, z))


def _result(tests: Tests, test: StepDown, adjusted: NDArray) -> Result:
    return Result(
        tests,
        {"adjusted_pvalues_": adjusted, "posterior_means_": test.posterior_means},
        {"bandwidth_": test.bandwidth},
    )
