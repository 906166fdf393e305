"""Step-down maxT."""

from typing import Any, ClassVar

from skfdr._fit._report import Result
from skfdr._input._parameters import SCHEMES, Contrast
from skfdr._rules import one_of
from skfdr._seed import RandomStateLike
from skfdr._study._study import Study
from skfdr.procedures._max_t import MaxT
from skfdr.resampling._null import NullScores
from skfdr.resampling._pvalues import Tests
from skfdr.resampling._resampler import Resampler
from skfdr.scoring._score_func import ScoreFunc
from skfdr.selectors._base import BaseSelector


class WestfallYoungSelector(BaseSelector):
    """Select features by step-down maxT, which controls the familywise error rate.

    That is the chance of even one false discovery, a stricter aim than the FDR. The
    resamples keep the dependence among the features.

    Parameters
    ----------
    score_func : {"f", "welch", "moderated", "trend", "shrunken", "kruskal"} or \
            callable, default="f"
        The test of each feature: the F-test (for two groups, the t-test), Welch's,
        limma's moderated test, the same with a prior that follows the mean (for log
        counts), Cui's shrunken F, Kruskal-Wallis, or a scikit-learn score function.
    alpha : float, default=0.05
        The familywise error rate. Changing it needs no refit.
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
        The number of resamples. No p-value is below about 1 / ``n_resamples``.
    random_state : int, Generator or RandomState, default=None
        Seeds the resamples. One seed gives every selector the same ones.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    scores_, pvalues_ : ndarray of shape (n_features,)
        Each feature's statistic, and its p-value against its own resamples.
    adjusted_pvalues_ : ndarray of shape (n_features,)
        The smallest ``alpha`` that selects each feature.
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
    EBSScreener : A sensitive screen, with a weaker guarantee.

    References
    ----------
    Westfall and Young (1993). Resampling-Based Multiple Testing. Wiley.

    Examples
    --------
    >>> from skfdr import WestfallYoungSelector
    >>> from skfdr.datasets import load_golub
    >>> X, y = load_golub(return_X_y=True)
    >>> int(WestfallYoungSelector(random_state=0).fit(X, y).get_support().sum())
    107
    """

    _error, _is_joint = "adjusted_pvalues_", True
    _rules: ClassVar = {"null": one_of(SCHEMES)}

    def __init__(
        self,
        score_func: ScoreFunc = "f",
        *,
        alpha: float = 0.05,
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
        self.score_func = score_func
        self.alpha = alpha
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
        scores = self._score(study)
        resampler = Resampler(study.design, self.null, self.n_resamples, study.seed)
        test = MaxT(scores.thresholds)
        counts = NullScores(study.features, resampler, scores.statistic).sum(test.count)
        raw, adjusted = test.pvalues(
            counts, resampler.n_resamples, resampler.exhaustive
        )
        strength = None if study.projection.is_complete else scores.thresholds
        tests = Tests.resampled(scores.values, raw, strength)
        return Result(tests, {"adjusted_pvalues_": adjusted})
