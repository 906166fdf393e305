"""The beta-uniform mixture."""

from typing import Any

from skfdr._execution._runner import Runner
from skfdr._fit._report import Result
from skfdr._input._parameters import Contrast
from skfdr._study._study import Study
from skfdr.procedures._bum import fit_bum
from skfdr.resampling._pvalues import Tests, run_tests
from skfdr.scoring._score_func import ScoreFunc
from skfdr.selectors._pvalue_base import PValueSelector


class BUMSelector(PValueSelector):
    """Select features by the FDR of a beta-uniform mixture fitted to the p-values.

    The error rate is only as good as the fit. Where that degenerates, the selector
    warns and uses the Benjamini-Hochberg rule.

    Parameters
    ----------
    score_func : {"f", "welch", "moderated", "trend", "kruskal"} or callable, \
            default="f"
        The test of each feature: the F-test (for two groups, the t-test), Welch's,
        limma's moderated test, the same with a prior that follows the mean (for log
        counts), Kruskal-Wallis, or a scikit-learn score function that returns p-values.
    alpha : float, default=0.05
        The false discovery rate. Changing it needs no refit.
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

    Attributes
    ----------
    scores_, pvalues_ : ndarray of shape (n_features,)
        Each feature's statistic and p-value.
    qvalues_ : ndarray of shape (n_features,)
        The smallest ``alpha`` that selects each feature.
    pi0_ : float
        The fitted density at p = 1. It estimates the share of null features, and can
        be too low.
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
    LocalFDR : Gives each feature its own probability of being null.

    References
    ----------
    Pounds and Morris (2003), Bioinformatics 19, 1236-1242.

    Examples
    --------
    >>> from skfdr import BUMSelector
    >>> from skfdr.datasets import load_golub
    >>> X, y = load_golub(return_X_y=True)
    >>> int(BUMSelector().fit(X, y).get_support().sum())
    860
    """

    def __init__(
        self,
        score_func: ScoreFunc = "f",
        *,
        alpha: float = 0.05,
        min_features: int = 0,
        max_features: int | None = None,
        design: str | tuple[str, str] = "auto",
        spline_df: int = 3,
        contrast: Contrast = None,
        noise: str = "equal",
        baseline: str = "zero",
        min_effect: float = 0.0,
        memory: Any = None,
    ) -> None:
        self.score_func = score_func
        self.alpha = alpha
        self.min_features = min_features
        self.max_features = max_features
        self.design = design
        self.spline_df = spline_df
        self.contrast = contrast
        self.noise = noise
        self.baseline = baseline
        self.min_effect = min_effect
        self.memory = memory

    def _test(self, study: Study) -> Tests:
        return run_tests(study, self._score)

    def _draw_seed(self) -> int:
        return 0  # Only a score function's own noise needs one.

    def _runner(self) -> Runner:
        return Runner()

    def _decide(self, tests: Tests, study: Study | None) -> Result:
        fit = fit_bum(tests.pvalues)
        return Result(tests, {"qvalues_": fit.qvalues}, {"pi0_": fit.pi0})
