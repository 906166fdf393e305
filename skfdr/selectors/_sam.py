"""Significance analysis of microarrays."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from skfdr._fit._report import Result
from skfdr._input._parameters import PI0_FROM_PVALUES, SCHEMES, Contrast
from skfdr._rules import one_of
from skfdr._seed import RandomStateLike
from skfdr._study._study import Study
from skfdr.procedures._empirical import lowest_tie, pvalues_from_counts
from skfdr.procedures._pi0 import fit_pi0
from skfdr.procedures._sam import CutPoints
from skfdr.resampling._null import NullScores
from skfdr.resampling._pvalues import Tests
from skfdr.resampling._resampler import Resampler
from skfdr.scoring._sam import SAMStatistic
from skfdr.scoring._score_func import Score
from skfdr.selectors._base import BaseSelector


class SAMSelector(BaseSelector):
    """Select features by SAM: a damped t or F statistic with asymmetric cut-points.

    A feature is called when it, or a weaker one of the same sign, lies more than some
    distance from its expected order statistic. The FDR of each distance is the mean
    null count beyond its cut-points, times pi0, over the number called.

    Parameters
    ----------
    alpha : float, default=0.05
        The false discovery rate. Changing it needs no refit.
    pi0 : {"smoother", "weighted_smoother", "bootstrap", "storey"} or float, \
            default="smoother"
        How to estimate the share of null features, or its known value.
        See :func:`skfdr.procedures.estimate_pi0`.
    null : {"permutation", "bootstrap", "rotation"}, default="permutation"
        How the null data are made.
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
        The number of resamples.
    random_state : int, Generator or RandomState, default=None
        Seeds the resamples. One seed gives every selector the same ones.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    scores_, pvalues_ : ndarray of shape (n_features,)
        The statistic, signed if there is one contrast, and its two-sided p-value.
    qvalues_ : ndarray of shape (n_features,)
        The smallest ``alpha`` that selects each feature.
    expected_scores_ : ndarray of shape (n_features,)
        The null's mean order statistic at each feature's place among the scores.
    s0_ : float
        The fudge factor that is added to every standard error.
    pi0_ : float
        The estimated share of null features.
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
    ODPSelector : Learns the effects across features, and so can find more.
    QValueEstimator : Controls the FDR from p-values, with an estimate of pi0.

    References
    ----------
    Tusher, Tibshirani and Chu (2001), PNAS 98, 5116-5121.

    Examples
    --------
    >>> from skfdr import SAMSelector
    >>> from skfdr.datasets import load_golub
    >>> X, y = load_golub(return_X_y=True)
    >>> int(SAMSelector(random_state=0).fit(X, y).get_support().sum())
    891
    """

    _rules: ClassVar = {"pi0": PI0_FROM_PVALUES, "null": one_of(SCHEMES)}
    _score = Score.own("sam")

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        pi0: str | float = "smoother",
        null: str = "permutation",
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
        self.alpha = alpha
        self.pi0 = pi0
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

    def _find(self, study: Study, side: Any) -> Result:
        statistic = SAMStatistic(study.completed, study.design, study.is_signed)
        scores = statistic.scores
        resampler = Resampler(study.design, self.null, self.n_resamples, study.seed)
        null = NullScores(study.features, resampler, statistic)
        expected = null.sum(_sum_sorted) / resampler.n_resamples
        cuts = CutPoints(scores, expected, signed=study.is_signed)

        # Two regions a feature: its cut-points, and its own size for the p-value.
        size = np.abs(scores)
        upper, lower = np.array([cuts.upper, size]), np.array([cuts.lower, -size])
        tolerance = 1e-5 if statistic.dtype is np.float32 else 1e-9
        above, below = null.count_tails(
            lowest_tie(upper, tolerance), -lowest_tie(-lower, tolerance)
        )
        tail, pvalues = pvalues_from_counts(
            np.minimum(above + below, null.size),
            null.size,
            exhaustive=resampler.exhaustive,
        )
        pi0 = fit_pi0(pvalues, self.pi0).pi0
        qvalues = cuts.qvalues(pi0 * scores.size * tail)
        per_feature = {"qvalues_": qvalues, "expected_scores_": cuts.expected}
        tests, overall = Tests.resampled(scores, pvalues, size), {"s0_": statistic.s0}
        return Result(tests, per_feature, overall | {"pi0_": pi0}, signed=True)


def _sum_sorted(null: NDArray) -> NDArray:
    null.sort(axis=1)
    return null.sum(axis=0, dtype=float)
