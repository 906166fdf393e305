"""The transformer that weights features by their evidence, for a model to follow."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from skfdr._execution._features import Features
from skfdr._execution._runner import Runner
from skfdr._input._containers import with_row_names
from skfdr._input._matrix import read_matrix
from skfdr._messages import first_few
from skfdr._prediction._class_pairs import share_among_pairs
from skfdr._prediction._moments import Moments, measure
from skfdr._prediction._resemblance import MIN_COHORT, Resemblance
from skfdr._prediction._scaling import Scaling
from skfdr._reporting._paragraph import Paragraph, kept_features
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.selectors._bh import BHSelector
from skfdr.selectors._mask import RankedMask
from skfdr.selectors._panel import PanelSelector
from skfdr.selectors._wrapper import (
    SelectorWrapper,
    evidence_of,
    innermost,
    resemblance_of,
    share_needed,
    value_log_pvalues,
)

# These two were chosen on half of the studies of docs/pipelines.md. Any power from 1 to
# 2, and any number from 200 to 1,500, came within about a point of accuracy.
_POWER, _MIN_FEATURES = 1.5, 300
# The total variance of the output, so that a model's default penalty means what it
# would for this many standardised features.
_TOTAL_VARIANCE = 50
# No logarithm of a measurement is larger.
_MAX_LOG = 40
# The usual range, in deviations from the mean, of a fit that stored none.
_FORMER_MARGIN = 5
_NEW_COHORT = (
    "call model[i].adapt(model[:i].transform(X)), where model[i] is the pipeline's "
    "EvidenceScaler, or model[0].adapt(X) if that comes first"
)


class EvidenceScaler(SelectorWrapper):
    """Keep the likeliest features, standardise them and weight them by their evidence.

    A cut treats a certain feature and a doubtful one alike, and so has to be tuned.
    Here a feature counts for more the smaller its p-value is, which needs no tuning.
    Use it before a model that heeds the scale of its input: a penalised linear model,
    an SVM or nearest neighbours. Do not put a ``StandardScaler`` after it, as that
    undoes the weights. Trees ignore them.

    Parameters
    ----------
    selector : selector of skfdr, default=None
        Tests the features, and says which to keep. None is
        ``BHSelector("trend", noise="unequal", min_features=300)``, which
        ``set_params`` can change by names such as ``selector__alpha``. Its metadata
        requests hold, unless the scaler has others. A :class:`PanelSelector` keeps
        only its panel. Gaps are filled with the mean, which hides what they say. So
        under ``missing="informative"`` only the values count as evidence, and a feature
        that has no test of those is left out.

    Attributes
    ----------
    selector_ : selector of skfdr
        The fitted clone of ``selector``. Its ``summary()`` tells the features that the
        error rate covers from those that were padded.
    weights_ : ndarray of shape (n_kept,)
        The standard deviation that each kept feature is given, in the order of the
        output. It is in proportion to ``(-log p) ** 1.5``, and the squares sum to 50,
        or to the number of kept features if that is less. With several classes, each
        pair of them gives out an equal share in that way. If the selector has
        ``hypothesis_weights_``, p is divided by them.
    mean_, scale_ : ndarray of shape (n_kept,)
        The output is ``(x - mean_) / scale_ * weights_``, also after ``adapt``. They
        are each kept feature's mean and standard deviation, but ``mean_`` is 0 after a
        fit on sparse data, which are not centred.
    n_features_in_ : int
        The number of features.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    ODPSelector : Selects a list with a known error rate, and leaves the values alone.
    FeatureAligner : Goes first when new tables have other columns.
    CountNormalizer : Goes first when X holds raw counts.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfdr import EvidenceScaler
    >>> from skfdr.datasets import load_golub
    >>> X, y = load_golub(return_X_y=True)
    >>> model = make_pipeline(EvidenceScaler(), LogisticRegression())
    >>> model.fit(X[::2], y[::2])[0].weights_.shape
    (300,)
    >>> model.score(X[1::2], y[1::2]) > 0.9
    True
    """

    weights_: NDArray
    _kept: NDArray
    _scaling: Scaling
    _resemblance: Resemblance

    def __init__(self, selector: RankedMask | PanelSelector | None = None) -> None:
        self.selector = selector

    @property
    def mean_(self) -> NDArray:
        """What is subtracted from each kept feature."""
        scales, scaling = np.nan_to_num(self.scale_, posinf=0), self._scaling
        return scaling.centres * scaling.means - scaling.levels * scales / self.weights_

    @property
    def scale_(self) -> NDArray:
        """What it is then divided by; infinite if ``adapt`` found it constant."""
        check_is_fitted(self, "weights_")
        with np.errstate(divide="ignore"):
            return self.weights_ / self._scaling.factors

    def transform(self, X: Any) -> Any:
        """Reduce X to the kept features, standardised and weighted.

        It warns if samples lack a quarter of the weight, beyond what training samples
        lacked, or if samples or features lie far from those that it learnt.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            The data, with the features in the order of the fit.

        Returns
        -------
        {ndarray, CSR matrix, dask array} of shape (n_samples, n_kept)
            NaN is replaced by the feature's mean. After a fit on sparse data nothing
            is centred, so that zeros stay zero. A dask array stays lazy.
        """
        kept, X = self._support(), with_row_names(X)
        result = innermost(self)._reduce(X, kept, "default")
        if kept.any():
            matrix = read_matrix(result, min_samples=1)
            result = self._scaling(self._resemblance.checked(matrix, X))
        return innermost(self)._named(result, X, kept, self._chosen_output())

    def adapt(self, X: Any) -> Self:
        """Relearn the means and the spreads on a new cohort, and keep the weights.

        Another laboratory or platform moves and stretches each feature in its own way.
        This undoes that without y, and so **assumes a like mix of classes**, or a like
        range of a quantity: a cohort of only patients would be centred as if some were
        healthy, and an older one as if it were young.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            The whole cohort, as ``transform`` takes it: after any earlier steps of a
            pipeline. Raw values are refused after a fit on logarithms. A feature that
            does not vary counts as missing from then on.

        Returns
        -------
        self
            The transformer, which now suits this cohort in place of the training data.
            Its output is dense, since the means move.
        """
        kept, X = self._support(), with_row_names(X)
        reduced = innermost(self)._reduce(X, kept, "default")
        if not kept.any():
            return self
        matrix = read_matrix(reduced)
        moments, _ = measure(Features.of(matrix, Runner()), self.weights_)
        if not np.any(moments.deviations > 0):
            raise ValueError(
                "X has no values that vary in any of the kept features, such as "
                f"{first_few(self.get_feature_names_out())}. Refit on the columns that "
                "both tables have."
            )
        if _are_raw(moments, self._resemblance.moments):
            raise ValueError(
                "X looks like raw counts or intensities, but the scaler learnt from "
                "logarithms. Pass X as the scaler gets it, after the earlier steps: "
                f"{_NEW_COHORT}."
            )
        if matrix.shape[0] < MIN_COHORT:
            warn(
                f"X has only {matrix.shape[0]} samples, whose mix of classes may be "
                "far from that of the fit. Pass the whole cohort to adapt, once.",
                InputWarning,
            )
        self._scaling = self._scaling.adapted(moments, self.weights_)
        self._resemblance = replace(self._resemblance, moments=moments)
        return self

    def _paragraph(self) -> Paragraph:
        findings, tests = self._findings(), self.selector_._paragraph()
        is_panel = isinstance(self.selector_, PanelSelector)
        kept = tests.outcome[1:] if is_panel else kept_features(findings)
        if self._kept.any():
            kept.append("These were standardised and weighted by their evidence.")
        return tests._replace(outcome=[tests.outcome[0], *kept])

    def _default_selector(self) -> BHSelector:
        return BHSelector("trend", noise="unequal", min_features=_MIN_FEATURES)

    def _can_wrap(self, selector: Any) -> bool:
        return isinstance(selector, RankedMask | PanelSelector)

    def _learn(self, selector: Any, features: Features, y: Any) -> dict[str, Any]:
        kept = selector.get_support()
        kept = kept & ~np.isnan(value_log_pvalues(innermost(selector)))
        weights = _weigh(innermost(selector), kept)
        shares = weights**2 / np.sum(weights**2)
        moments, observed = measure(features.keep(kept), shares)
        is_panel = isinstance(selector, PanelSelector)
        least = share_needed(selector, is_panel=is_panel) * observed.min()
        return {
            "weights_": weights,
            "_kept": kept,
            "_scaling": Scaling.learn(features.X, moments, weights),
            "_resemblance": resemblance_of(
                selector, kept, shares, moments, least, _NEW_COHORT
            ),
        }

    def _support(self) -> NDArray:
        check_is_fitted(self, "weights_")
        return self._kept

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases stored only the features' ranges, or not even those."""
        super().__setstate__(state)
        former = getattr(state.get("_resemblance"), "__dict__", {})
        if "weights_" in state and "moments" not in former:
            means, weights = self._scaling.means, self.weights_
            if (ranges := former.get("ranges")) is None:
                margin = _FORMER_MARGIN * weights / self._scaling.factors
                ranges = means - margin, means + margin
            self._resemblance = resemblance_of(
                self.selector_,
                self._kept,
                weights**2 / np.sum(weights**2),
                Moments.within(*ranges),
                former.get("least_observed", 0.0),
                _NEW_COHORT,
            )


def _are_raw(new: Moments, old: Moments) -> bool:
    """Whether new values are counts, or vary in proportion to a far higher level."""
    both = (new.deviations > 0) & (old.deviations > 0)
    new, old = (Moments(*np.array(moments)[:, both]) for moments in (new, old))
    if not both.any() or new.minima.min() < 0 or old.maxima.max() > _MAX_LOG:
        return False
    if not np.any(new.maxima % 1) and np.any(old.maxima % 1):
        return True
    levels = new.means / np.hypot(old.means, old.deviations)
    spreads = new.deviations / old.deviations
    return bool(min(np.median(levels), np.median(spreads / levels)) > 3)


def _weigh(selector: RankedMask, kept: NDArray) -> NDArray:
    evidence, effects = evidence_of(selector)[kept], selector._effect_rows()[:, kept]
    variances = evidence ** (2 * _POWER)
    if len(getattr(selector, "classes_", ())) == len(effects) + 1 > 2:
        # Otherwise the features of the class that differs most would get it all.
        shared = share_among_pairs(evidence, effects, 2 * _POWER)
        variances = shared if shared.any() else variances
    total = min(_TOTAL_VARIANCE, variances.size)
    return np.sqrt(variances * total / variances.sum()) if total else variances
