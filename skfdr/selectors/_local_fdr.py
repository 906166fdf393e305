"""Efron's local false discovery rate."""

from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skfdr._fit._report import Result
from skfdr._input._containers import computed
from skfdr._input._feature_sets import check_feature_order
from skfdr._input._parameters import Contrast
from skfdr._result import Record
from skfdr._rules import integer_from, one_of
from skfdr._seed import RandomStateLike
from skfdr._study._study import Study
from skfdr._warnings import notes_warnings
from skfdr.procedures._local_fdr import local_fdr
from skfdr.procedures._validation import as_vector
from skfdr.resampling._pvalues import Tests
from skfdr.resampling._zvalues import (
    from_zvalues,
    permutation_zvalues,
    theoretical_zvalues,
    upper_quantile,
)
from skfdr.scoring._score_func import ScoreFunc
from skfdr.selectors._pvalue_base import PValueSelector


class LocalFDR(PValueSelector):
    """Select features whose estimated probability of being null is at most alpha.

    Each test becomes a z-value, and :func:`skfdr.procedures.local_fdr` compares their
    density with the null's. A test of one contrast, such as of two groups, gives
    signed z-values and two tails. Other tests, score functions, bare p-values and
    permuted Welch tests give one tail: only small p-values can be discoveries.

    Parameters
    ----------
    score_func : {"f", "welch", "moderated", "trend", "shrunken", "kruskal"} or \
            callable, default="f"
        The test of each feature: the F-test (for two groups, the t-test), Welch's,
        limma's moderated test, the same with a prior that follows the mean (for log
        counts), Cui's shrunken F, Kruskal-Wallis, or a scikit-learn score function. One
        without p-values, like "shrunken", needs a resampled null.
    alpha : float, default=0.2
        The largest local fdr to select. The false discovery rate of the whole
        selection is lower, typically half or less. Changing it needs no refit.
    null : {"theoretical", "mle", "central", "permutation"}, default="theoretical"
        The null of the z-values: N(0, 1); a normal fitted to the middle of their
        histogram, by maximum likelihood or central matching; or the permuted scores,
        pooled over the features.
    basis : {"spline", "polynomial"}, default="spline"
        Model for the log density of the z-values.
    df : int, default=7
        Its degrees of freedom, which are doubled while that lowers the BIC.
    bins : int, default=119
        Number of histogram bins.
    prior_null : array-like of shape (n_features,), default=None
        Prior probability that each feature is null, in the order of the features,
        from knowledge outside these data.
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
        Each feature's statistic and p-value, which a fitted null does not change.
    zvalues_ : ndarray of shape (n_features,)
        The z-values; if signed, positive where the effect is.
    lfdr_ : ndarray of shape (n_features,)
        The estimated probability that each feature is null.
    tail_fdr_ : ndarray of shape (n_features,)
        The estimated share of nulls among the features at or beyond each z-value.
    pi0_, null_mean_, null_std_ : float
        The share of null features, and the null distribution of the z-values.
    expected_nonnull_fdr_ : float
        The mean local fdr of the non-null features: the lower, the more power.
    result_ : skfdr.procedures.LocalFDRResult
        The whole analysis, with standard errors, power and the histogram. Its
        per-feature arrays are NaN for constant features. A permutation null is
        already in the z-values, so its ``null`` is then "theoretical". Like
        ``tail_fdr_``, it is of the z-values alone, without ``side_information``.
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
    skfdr.procedures.local_fdr : The same analysis as a plain function.

    References
    ----------
    Efron (2007). Doing thousands of hypothesis tests at the same time. Metron 65, 3-21.

    Examples
    --------
    >>> from skfdr import LocalFDR
    >>> from skfdr.datasets import load_golub
    >>> X, y = load_golub(return_X_y=True)
    >>> selector = LocalFDR().fit(X, y)
    >>> round(selector.pi0_, 2), int(selector.get_support().sum())
    (0.6, 876)
    """

    null: Literal["theoretical", "mle", "central", "permutation"]

    _error = "lfdr_"
    _rules: ClassVar = {
        "null": one_of(("theoretical", "mle", "central", "permutation")),
        "basis": one_of(("spline", "polynomial")),
        "df": integer_from(2),
        "bins": integer_from(4),
    }

    def __init__(
        self,
        score_func: ScoreFunc = "f",
        *,
        alpha: float = 0.2,
        null: Literal["theoretical", "mle", "central", "permutation"] = "theoretical",
        basis: Literal["spline", "polynomial"] = "spline",
        df: int = 7,
        bins: int = 119,
        prior_null: ArrayLike | None = None,
        side_information: Any = None,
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
        self.basis = basis
        self.df = df
        self.bins = bins
        self.prior_null = prior_null
        self.side_information = side_information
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

    @notes_warnings
    def fit_zvalues(self, z: ArrayLike) -> Self:
        """Fit from signed z-values that another tool has computed.

        Parameters
        ----------
        z : array-like of shape (n_features,)
            One z-value for every feature tested. NaN is not counted as a test. The
            index of a Series gives the feature names.

        Returns
        -------
        self
            The fitted selector. Its ``pvalues_`` are two-sided, under N(0, 1), and
            its ``scores_`` are ``-log10(p)``.
        """
        z = computed(z)
        return self._fit_vector(z, as_vector(z, "z-values"), from_zvalues)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.min_effect and self.null in ("mle", "central"):
            raise ValueError(
                f"null={self.null!r} cannot honour min_effect: it would fit the null "
                'to features far below the threshold. Use null="theoretical".'
            )
        if self.prior_null is not None and self.side_information is not None:
            raise ValueError(
                "prior_null and side_information would both shift each feature's odds. "
                "Pass prior_null as a column of side_information instead."
            )

    def _test(self, study: Study) -> Tests:
        if self.null == "permutation":
            return permutation_zvalues(study, self._score, self.n_resamples)
        return theoretical_zvalues(study, self._score)

    def _decide(self, tests: Tests, study: Study | None) -> Result:
        tested = np.asarray(tests.tested if study is None else study.features.columns)
        signed, z = tests.zvalues is not None, np.full(tested.size, np.nan)
        z[tested] = tests.zvalues if signed else upper_quantile(tests.log_pvalues)
        result = local_fdr(
            z,
            null="theoretical" if self.null == "permutation" else self.null,
            basis=self.basis,
            df=self.df,
            bins=self.bins,
            signed=signed,
            prior_null=self.prior_null,
        )
        per_feature = {
            "zvalues_": z[tested],
            "lfdr_": tests.weighted_lfdr(result.lfdr[tested], "storey"),
            "tail_fdr_": result.tail_fdr(z[tested]),
        }
        overall = {
            "pi0_": result.pi0,
            "null_mean_": result.null_mean,
            "null_std_": result.null_std,
            "expected_nonnull_fdr_": result.expected_nonnull_fdr(),
            "result_": result,
        }
        return Result(tests, per_feature, overall)

    def _given_zvalues(self) -> NDArray | None:
        is_given = self.result_.signed and not hasattr(self, "effects_")
        return self.zvalues_ if is_given else None

    def _set_fitted(
        self, attributes: dict[str, Any], record: Record, warnings: list[Warning]
    ) -> Self:
        check_feature_order("prior_null", self.prior_null, record.labels)
        return super()._set_fitted(attributes, record, warnings)
