"""Bounds on the false discovery proportion of one study."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import check_is_fitted

from skfdr._diagnostics._least_error import check_confidence
from skfdr._fit._report import Result
from skfdr._input._feature_sets import check_own_names, find_features, split_off_absent
from skfdr._input._limits import MAX_KEPT_RESAMPLES
from skfdr._input._parameters import CONFIDENCE, SCHEMES, Contrast
from skfdr._result import LeastError
from skfdr._rules import integer_from, one_of
from skfdr._seed import RandomStateLike
from skfdr._study._study import Study
from skfdr.procedures._false_bound import (
    Thresholds,
    calibrate,
    calibrated_thresholds,
    order_statistics,
    simes_thresholds,
)
from skfdr.resampling._null import NullScores
from skfdr.resampling._pvalues import Tests
from skfdr.resampling._resampler import Resampler
from skfdr.scoring._score_func import ScoreFunc
from skfdr.selectors._pvalue_base import PValueSelector


class FDPSelector(PValueSelector):
    """Select the longest top list whose false share in this study is at most ``alpha``.

    The FDR is an average over studies, and with correlated features one study's list
    can be far worse. This bounds the false discovery proportion (FDP) itself, with a
    stated confidence. The same fit bounds the false features of any other set, by
    :meth:`max_false`. After ``fit_pvalues`` the bound is Simes', which holds for
    independent or positively dependent tests.

    Parameters
    ----------
    score_func : {"f", "welch", "moderated", "trend", "shrunken", "kruskal"} or \
            callable, default="f"
        The test of each feature: the F-test (for two groups, the t-test), Welch's,
        limma's moderated test, the same with a prior that follows the mean (for log
        counts), Cui's shrunken F, Kruskal-Wallis, or a scikit-learn score function.
    alpha : float, default=0.1
        The largest share of false features in the selection. Changing it needs no
        refit.
    confidence : float, default=0.9
        The share of studies in which all the bounds hold. Changing it needs no refit.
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
        The number of resamples. It must be well above ``1 / (1 - confidence)``.
    random_state : int, Generator or RandomState, default=None
        Seeds the resamples. One seed gives every selector the same ones.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    scores_, pvalues_ : ndarray of shape (n_features,)
        Each feature's statistic, and its p-value in the pooled resamples.
    fdp_bounds_ : ndarray of shape (n_features,)
        The smallest ``alpha`` that selects each feature, at the present ``confidence``.
    max_false_ : ndarray of shape (n_features,)
        The bound on the false features among the best 1, 2, ... by ``ranking_``.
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
    BHSelector : Controls the average of the false share, and so selects more.
    WestfallYoungSelector : Controls the chance of even one false discovery.

    References
    ----------
    Blanchard, Neuvial and Roquain (2020). Post hoc confidence bounds on false positives
    using reference families. Annals of Statistics 48, 1281-1303.

    Examples
    --------
    >>> from skfdr import FDPSelector
    >>> from skfdr.datasets import load_golub
    >>> X, y = load_golub(return_X_y=True)
    >>> selector = FDPSelector(random_state=0).fit(X, y)
    >>> selected = selector.get_support()
    >>> selector.max_false(selected) <= 0.1 * int(selected.sum())
    True
    >>> selector.max_false(selector.ranking_ <= 20)
    0
    """

    _error, _level, _is_joint = "fdp_bounds_", "confidence", True
    _rules: ClassVar = {
        "null": one_of(SCHEMES),
        "confidence": CONFIDENCE,
        "n_resamples": integer_from(1, MAX_KEPT_RESAMPLES),
    }
    # The resamples' least ratios, and whether they are all that exist; None for Simes.
    _calibration: tuple[NDArray, bool] | None

    def __init__(
        self,
        score_func: ScoreFunc = "f",
        *,
        alpha: float = 0.1,
        confidence: float = 0.9,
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
        self.confidence = confidence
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

    def max_false(self, features: ArrayLike) -> int:
        """Bound the number of false features in a set.

        With probability ``confidence`` the bounds of all sets hold together. So the set
        may be picked after seeing the data, and any number of sets may be tried. But
        the fit must have seen all the features from which the set was picked.

        Parameters
        ----------
        features : array-like of str, int or bool
            Names, positions or a mask, such as another selector's ``get_support()``.

        Returns
        -------
        int
            The most that are null. A feature that was not tested counts as one. So does
            a name that X lacks, as after a filter, with a warning.
        """
        thresholds = self._thresholds()
        features, absent = split_off_absent(features, self._record.labels)
        chosen = find_features(
            "features", features, self._record.labels, self._record.tested.size
        )
        if self._record.labels is None:
            check_own_names(features, chosen, self.get_support())
        return absent + thresholds.max_false(
            np.where(self._record.tested, self.pvalues_, np.nan)[chosen]
        )

    @property
    def fdp_bounds_(self) -> NDArray:
        """The smallest ``alpha`` that selects each feature."""
        thresholds, bounds = self._thresholds(), self.pvalues_.copy()
        best_first = np.argsort(self.ranking_)[: self._record.tested.sum()]
        bounds[best_first] = thresholds.least_shares(self.pvalues_[best_first])
        return bounds

    @property
    def max_false_(self) -> NDArray:
        """The bound on the false features among the best 1, 2, ... of them."""
        thresholds = self._thresholds()
        rising = np.sort(np.where(self._record.tested, self.pvalues_, np.inf))
        return thresholds.max_false_of_top_lists(rising)

    def _thresholds(self) -> Thresholds:
        check_is_fitted(self, "ranking_")
        self._check_parameters()
        self._check_reach()
        n_tests = int(self._record.tested.sum())
        if self._calibration is None:
            return simes_thresholds(n_tests, self.confidence)
        return calibrated_thresholds(n_tests, *self._calibration, self.confidence)

    def _check_least_error(self, least: LeastError) -> None:
        check_confidence(least, self.confidence)

    def _check_given_values(self) -> None:
        """Simes' bound takes the place of the resamples."""

    def _find(self, study: Study, side: Any) -> Result:
        scores = self._score(study)
        resampler = Resampler(study.design, self.null, self.n_resamples, study.seed)
        null = NullScores(study.features, resampler, scores.statistic)
        pvalues, ratios = calibrate(
            scores.thresholds,
            np.vstack(null.sum(order_statistics)),
            resampler.exhaustive,
        )
        strength = None if study.projection.is_complete else scores.thresholds
        tests = Tests.resampled(scores.values, pvalues, strength)
        return Result(tests, {}, {"_calibration": (ratios, resampler.exhaustive)})

    def _decide(self, tests: Tests, study: Study | None) -> Result:
        return Result(tests, {}, {"_calibration": None})
