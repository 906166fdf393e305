"""The optimal discovery procedure."""

from typing import Any, ClassVar

import numpy as np

from skfdr._fit._merge import merge_gaps, on_merged
from skfdr._fit._report import Result
from skfdr._fit._weigh import weigh
from skfdr._input._parameters import (
    NOISES,
    PI0_FROM_PVALUES,
    SCHEMES,
    Contrast,
)
from skfdr._noise._shrinkage import MIN_FEATURES
from skfdr._odp._calibrated import calibrated_odp
from skfdr._odp._error_rates import ODPTests, odp_error_rates, simple_tests
from skfdr._odp._null_share import looks_all_true, null_share
from skfdr._odp._storey import storey_odp
from skfdr._rules import one_of
from skfdr._seed import RandomStateLike
from skfdr._study._study import Study
from skfdr._warnings import warn
from skfdr.exceptions import FallbackWarning
from skfdr.procedures._pi0 import fit_pi0
from skfdr.scoring._method import Method
from skfdr.scoring._score_func import Score
from skfdr.selectors._base import BaseSelector


class ODPSelector(BaseSelector):
    """Select features by the optimal discovery procedure.

    A feature's score is a ratio of summed densities learnt from all the features, so
    effects of a common size, sign or pattern are found more easily than by a test of
    each feature alone.

    Parameters
    ----------
    alpha : float, default=0.05
        The false discovery rate. Changing it needs no refit.
    method : {"calibrated", "storey"}, default="calibrated"
        "calibrated" learns a smooth mixture of effects from the features, and learns
        less when they are correlated. "storey" is the published statistic,
        whose true FDR can be well above ``alpha``; use it to reproduce earlier results.
    null : {"auto", "bootstrap", "permutation", "rotation", "raw_bootstrap"}, \
            default="auto"
        How the null data are made. For the calibrated method, "auto" is permutation.
        With under 8 residual degrees of freedom it is rotation, but for the features
        with many ties.
        For the published method it is the residual bootstrap.
        "raw_bootstrap" is the paper's resampling, of residuals that are not rescaled.
        It needs ``method="storey"``, equal noise and no missing values, and its true
        FDR is higher still.
    pi0 : {"auto", "smoother", "weighted_smoother", "bootstrap", "storey"} or float, \
            default="auto"
        How to estimate the share of null features, or its known value. For the
        calibrated method, "auto" is Storey's estimate, with an allowance for chance
        and for correlation. For the published one it is "smoother". See
        :func:`skfdr.procedures.estimate_pi0` for the others.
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
    noise : {"auto", "equal", "unequal", "correlated"}, default="auto"
        "unequal" learns a noise level for each class, or a smooth one in y.
        "correlated" also removes noise that the features share, as from batches.
        "auto" is "unequal" for the calibrated method and "equal" for the published one.
    baseline : {"auto", "zero", "majority"}, default="auto"
        What an effect is measured from. "majority" is the shift that the unchanged
        features share, as normalisation leaves when most changes go one way. "auto"
        corrects for it as far as the data show such a majority off zero. It is "zero"
        for one sample, for the published method, and straight after
        ``CountNormalizer(control_genes=...)``.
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
    n_resamples : int, default=4000
        The number of resamples. With few samples, fewer make the count of selected
        features vary with the seed. Past 1,000 samples they differ less, and
        the calibrated method draws fewer: down to a tenth, but not below 400.
    random_state : int, Generator or RandomState, default=None
        Seeds the resamples. One seed gives every selector the same ones.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    scores_, pvalues_ : ndarray of shape (n_features,)
        The natural logarithm of the ODP statistic, and its resampled p-value.
    qvalues_ : ndarray of shape (n_features,)
        The smallest ``alpha`` that selects each feature.
    pi0_ : float
        The estimated share of null features.
    null_weights_ : ndarray of shape (n_features,)
        1 for the features whose resamples make up the null distribution, else 0.
    expected_false_positives_, expected_true_positives_ : ndarray of shape (n_features,)
        How many of the features that score as high as each one are estimated to be
        null, and not null.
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
    BHSelector : Controls the FDR by a rule that is proved for valid p-values.
    CountNormalizer : Goes before a selector when X holds raw counts.

    References
    ----------
    Storey, Dai and Leek (2005). The optimal discovery procedure for large-scale
    significance testing. UW Biostatistics Working Paper 260.

    Examples
    --------
    >>> from skfdr import ODPSelector
    >>> from skfdr.datasets import load_golub
    >>> X, y = load_golub(return_X_y=True)
    >>> selector = ODPSelector(alpha=0.05, random_state=0).fit(X, y)
    >>> 600 < selector.transform(X).shape[1] < 1200
    True
    """

    _rules: ClassVar = {
        "method": one_of(("calibrated", "storey")),
        "null": one_of(("auto", *SCHEMES, "raw_bootstrap")),
        "pi0": one_of(("auto",)) | PI0_FROM_PVALUES,
        "noise": one_of(("auto", *NOISES)),
    }
    _former_behaviour: ClassVar = {"noise": "equal", "baseline": "zero"}
    _score = Score.own("odp")

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        method: str = "calibrated",
        null: str = "auto",
        pi0: str | float = "auto",
        side_information: Any = None,
        min_features: int = 0,
        max_features: int | None = None,
        design: str | tuple[str, str] = "auto",
        spline_df: int = 3,
        contrast: Contrast = None,
        noise: str = "auto",
        baseline: str = "auto",
        min_effect: float = 0.0,
        missing: str = "ignore",
        memory: Any = None,
        n_resamples: int = 4000,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.alpha = alpha
        self.method = method
        self.null = null
        self.pi0 = pi0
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

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.null != "raw_bootstrap":
            return
        if self.method != "storey":
            raise ValueError(
                'null="raw_bootstrap" reproduces the published ODP, so it needs '
                f'method="storey"; got method={self.method!r}. Or use null="auto".'
            )
        if self._method().noise != "equal":
            raise ValueError(
                'null="raw_bootstrap" takes the noise as equal, as the paper does; got '
                f'noise={self.noise!r}. Or use null="bootstrap".'
            )

    def _method(self) -> Method:
        is_published = self.method == "storey"
        # The calibrated method has a way of its own to permute subjects.
        resamples_rows = is_published or self.null == "bootstrap"
        method = super()._method()
        method = method._replace(resamples_rows=resamples_rows, resamples_all=False)
        if self.noise == "auto":
            method = method._replace(noise="equal" if is_published else "unequal")
        if self.baseline == "auto" and is_published:
            method = method._replace(baseline="zero")
        return method

    def _find(self, study: Study, side: Any) -> Result:
        found, pi0 = self._test(study), self.pi0
        if found.null == "theoretical":
            pi0 = 1.0
        elif pi0 == "auto" and self.method == "storey":
            pi0 = "smoother"
        elif pi0 == "auto" and looks_all_true(found.least_pvalues):
            pi0 = 1.0
        tests = merge_gaps(weigh(found.tests, study, side), study)
        # A feature's own test of the values sets no bound on the evidence of its gaps.
        least = np.minimum(on_merged(found.least_pvalues, tests, study), tests.pvalues)
        if pi0 == "auto":
            share = null_share(tests.pvalues, study.noise.least_correlation)
        else:
            share, least = fit_pi0(tests.pvalues, pi0).pi0, 0 * least
        rates = odp_error_rates(tests, pi0, share, least)
        return Result(
            tests,
            rates | {"null_weights_": on_merged(found.null_weights, tests, study)},
            {"pi0_": share},
            {"score": found.score, "null": found.null},
            has_floor=self.method == "storey",
        )

    def _test(self, study: Study) -> ODPTests:
        if self.null == "raw_bootstrap" and not study.projection.is_complete:
            raise ValueError(
                'null="raw_bootstrap" needs a residual for every sample, but X has NaN '
                f"in {(study.projection.n_missing > 0).sum()} of the tested features. "
                'Drop those features, or use null="bootstrap", which takes NaN.'
            )
        if len(study.features) < MIN_FEATURES:
            warn(
                f"The ODP learns across features and needs {MIN_FEATURES} that vary, "
                f"but there are {len(study.features)}. Using the F-test with the "
                "Benjamini-Hochberg rule.",
                FallbackWarning,
            )
            return simple_tests(study)
        if self.method == "storey":
            scheme = "bootstrap" if self.null == "auto" else self.null
            return storey_odp(study, scheme, self.n_resamples)
        return calibrated_odp(study, self.null, self.n_resamples)
