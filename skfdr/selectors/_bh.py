"""Step-up procedures."""

from typing import Any, ClassVar

from sklearn.utils.validation import check_is_fitted

from skfdr._fit._report import Result
from skfdr._input._parameters import PI0, Contrast
from skfdr._rules import one_of
from skfdr._seed import RandomStateLike
from skfdr._study._study import Study
from skfdr.procedures._adjust import TWO_STAGE_METHODS, adjust_pvalues, two_stage_pi0
from skfdr.resampling._jackknife import estimate_null_share
from skfdr.resampling._pvalues import Tests
from skfdr.scoring._score_func import ScoreFunc
from skfdr.selectors._pvalue_base import PValueSelector


class BHSelector(PValueSelector):
    """Select features by the Benjamini-Hochberg step-up rule or a relative of it.

    Parameters
    ----------
    score_func : {"f", "welch", "moderated", "trend", "shrunken", "kruskal"} or \
            callable, default="f"
        The test of each feature: the F-test (for two groups, the t-test), Welch's,
        limma's moderated test, the same with a prior that follows the mean (for log
        counts), Cui's shrunken F, Kruskal-Wallis, or a scikit-learn score function. One
        without p-values, like "shrunken", needs a resampled null.
    alpha : float, default=0.05
        The false discovery rate. Changing it needs no refit.
    method : {"bh", "by", "two_stage", "two_stage_modified", "adaptive"}, default="bh"
        "by" holds under any dependence, at a cost in power. The last three gain
        power from an estimate of the share of null features.
    pi0 : {"smoother", "weighted_smoother", "bootstrap", "jackknife", "storey"} or \
            float, default="smoother"
        For ``method="adaptive"``: how to estimate that share, or its known value.
        See :func:`skfdr.procedures.estimate_pi0`.
    null : {"theoretical", "permutation", "bootstrap", "rotation"}, \
            default="theoretical"
        Where p-values come from. Resampled null scores are pooled over the features.
    side_information : Series, DataFrame or array-like, default=None
        One or a few columns about the features, numeric or categorical, that are known
        without this study's y, such as an earlier study's p-values. An index is matched
        to the feature names, and an array goes by position; absent and NaN are unknown.
        The fit learns how far it predicts an effect, and weights the tests by that.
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
    missing : {"ignore", "informative"}, default="ignore"
        "ignore" tests each feature on the values that it has. "informative" also takes
        gaps that follow the classes as evidence of a lower value, under the same error
        rate, so it can select a protein that one class lacks. It needs classes, and
        takes a contrast, covariates, blocks and units.
    memory : str, path or joblib.Memory, default=None
        Cache the fit, so that a search over ``alpha`` does the work once a fold.
    n_resamples : int, default=1000
        The number of resamples under a resampled null.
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
    qvalues_ : ndarray of shape (n_features,)
        The smallest ``alpha`` that selects each feature.
    pi0_ : float
        The share of null features that the rule assumes; 1 for "bh" and "by".
    hypothesis_weights_ : ndarray of shape (n_features,)
        With ``side_information``: the tests' weights, with mean 1. The error measure
        and ``ranking_`` use them; ``pvalues_`` and ``pi0_`` do not.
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
    QValueEstimator : Controls the FDR from p-values, with an estimate of pi0.
    ODPSelector : Learns the effects across features, and so can find more.
    WestfallYoungSelector : Controls the chance of even one false discovery.

    References
    ----------
    Benjamini and Hochberg (1995). Controlling the false discovery rate: a practical and
    powerful approach to multiple testing. Journal of the Royal Statistical Society B
    57, 289-300.

    Benjamini and Yekutieli (2001), Annals of Statistics 29, 1165-1188, for ``"by"``.

    Benjamini, Krieger and Yekutieli (2006), Biometrika 93, 491-507, for the two stages.

    Nguyen (2005). A unified computational framework to compare direct and sequential
    false discovery rate algorithms. Journal of Data Science 3, 331-352.

    Examples
    --------
    >>> from skfdr import BHSelector
    >>> from skfdr.datasets import load_golub
    >>> X, y = load_golub(return_X_y=True)
    >>> BHSelector(alpha=0.05).fit_transform(X, y).shape
    (38, 681)
    >>> BHSelector().fit_pvalues([0.001, 0.02, 0.6]).get_support()
    array([ True,  True, False])
    """

    _rules: ClassVar = {
        "method": one_of(("bh", "by", *TWO_STAGE_METHODS, "adaptive")),
        "pi0": PI0,
    }
    _fitted_rule: tuple[str, float]

    def __init__(
        self,
        score_func: ScoreFunc = "f",
        *,
        alpha: float = 0.05,
        method: str = "bh",
        pi0: str | float = "smoother",
        null: str = "theoretical",
        side_information: Any = None,
        min_features: int = 0,
        max_features: int | None = None,
        design: str | tuple[str, str] = "auto",
        spline_df: int = 3,
        contrast: Contrast = None,
        noise: str = "equal",
        baseline: str = "zero",
        min_effect: float = 0.0,
        missing: str = "ignore",
        memory: Any = None,
        n_resamples: int = 1000,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.score_func = score_func
        self.alpha = alpha
        self.method = method
        self.pi0 = pi0
        self.null = null
        self.side_information = side_information
        self.min_features = min_features
        self.max_features = max_features
        self.design = design
        self.spline_df = spline_df
        self.contrast = contrast
        self.noise = noise
        self.baseline = baseline
        self.min_effect = min_effect
        self.missing = missing
        self.memory = memory
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def pi0_(self) -> float:
        """The share of null features; a two-stage estimate follows ``alpha``."""
        check_is_fitted(self, "ranking_")
        method, pi0 = self._fitted_rule
        if method in TWO_STAGE_METHODS:
            return two_stage_pi0(self.pvalues_[self._record.tested], self.alpha, method)
        return pi0

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.side_information is not None and self.method not in ("bh", "adaptive"):
            raise ValueError(
                f"method={self.method!r} cannot honour side_information: its guarantee "
                'does not cover weights that are learnt. Use method="bh" or "adaptive".'
            )

    def _decide(self, tests: Tests, study: Study | None) -> Result:
        pi0 = 1.0
        if self.method == "adaptive":
            pi0 = estimate_null_share(
                tests.pvalues, self.pi0, study, self._method()
            ).pi0
        p = tests.weighted_pvalues(self.pi0 if self.method == "adaptive" else 1.0)
        qvalues = adjust_pvalues(p, self.method, pi0=pi0)
        return Result(
            tests, {"qvalues_": qvalues}, {"_fitted_rule": (self.method, pi0)}
        )
