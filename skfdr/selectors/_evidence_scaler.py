"""The transformer that weights features by their evidence, for a model to follow."""

import re
from copy import deepcopy
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object
from sklearn.utils.validation import check_is_fitted

from skfdr._execution._features import Features
from skfdr._execution._runner import Runner
from skfdr._input._containers import with_row_names
from skfdr._input._matrix import read_matrix
from skfdr._input._mistaken_values import is_quantity
from skfdr._input._output_choice import OutputChoice
from skfdr._warnings import collect_warnings, warn
from skfdr.preprocessing._scaling import Scaling
from skfdr.scoring._score_func import is_linear
from skfdr.selectors._base import BaseSelector
from skfdr.selectors._bh import BHSelector

# These two were chosen on half of the studies of docs/pipelines.md. Any power from 1 to
# 2, and any number from 200 to 1,500, came within about a point of accuracy.
_POWER, _MIN_FEATURES = 1.5, 300
# The total variance of the output, so that a model's default penalty means what it
# would for this many standardised features.
_TOTAL_VARIANCE = 50


class EvidenceScaler(OutputChoice):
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
        requests hold, unless the scaler has others.

    Attributes
    ----------
    selector_ : selector of skfdr
        The fitted clone of ``selector``. Its ``summary()`` lists the features, and
        tells those that the error rate covers from those that were padded.
    weights_ : ndarray of shape (n_kept,)
        The standard deviation that each kept feature is given, in the order of the
        output. It is in proportion to ``(-log p) ** 1.5``, and the squares sum to 50,
        or to the number of kept features if that is less.
    n_features_in_ : int
        The number of features.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    ODPSelector : Selects a list with a known error rate, and leaves the values alone.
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

    __metadata_request__fit: ClassVar = dict.fromkeys(
        ("covariates", "blocks", "units"), True
    )

    def __init__(self, selector: BaseSelector | None = None) -> None:
        self.selector = selector

    def fit(
        self,
        X: Any,
        y: ArrayLike | None = None,
        *,
        covariates: ArrayLike | None = None,
        blocks: ArrayLike | None = None,
        units: ArrayLike | None = None,
    ) -> Self:
        """Test every feature, and learn the means and the spreads of those kept.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            The data, as the selector takes them.
        y : array-like of shape (n_samples,), default=None
            Class labels, a quantity, or censored survival times. Under
            ``design="auto"``, whole numbers are a quantity if more than 10 of them
            occur only once, as no model could learn such classes.
        covariates, blocks, units : array-like, default=None
            Passed on to the selector. They change the weights, but their effects stay
            in the values.

        Returns
        -------
        self
            The fitted transformer.
        """
        selector, X = clone(self._selector()), with_row_names(X)
        if _guesses_design(selector) and is_quantity(y):
            selector.set_params(design="continuous")
        _fit(selector, X, y, covariates=covariates, blocks=blocks, units=units)
        kept = selector.get_support()
        weights = _weigh(_evidence(selector)[kept])
        with collect_warnings():  # The selector has given them.
            features = Features.of(read_matrix(X), Runner()).keep(kept)
        self._scaling, self._kept = Scaling.learn(features, weights), kept
        self.selector_, self.weights_ = selector, weights
        return self

    def transform(self, X: Any) -> Any:
        """Reduce X to the kept features, standardised and weighted.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            The data, with the features in the order of the fit.

        Returns
        -------
        {ndarray, CSR matrix, dask array} of shape (n_samples, n_kept)
            NaN is replaced by the feature's training mean. After a fit on sparse data
            nothing is centred, so that zeros stay zero. A dask array stays lazy.
        """
        check_is_fitted(self, "weights_")
        X = with_row_names(X)
        result = self.selector_._reduce(X, self._kept, "default")
        if self._kept.any():
            result = self._scaling(read_matrix(result, min_samples=1))
        return self.selector_._named(result, X, self._kept, self._chosen_output())

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray:
        """Name the kept features. Numeric labels, such as gene ids, become text.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of all the features, if the fit had none.

        Returns
        -------
        ndarray of shape (n_kept,)
            The names, in input order.
        """
        check_is_fitted(self, "weights_")
        return self.selector_._all_names(input_features)[self._kept]

    def set_params(self, **params: Any) -> Self:
        """Set parameters, including those of the default selector.

        Parameters
        ----------
        **params : dict
            ``selector``, or its parameters, as in ``selector__alpha=0.1``.

        Returns
        -------
        self
            The transformer.
        """
        nested = any(name.startswith("selector__") for name in params)
        if nested and params.get("selector", self.selector) is None:
            params["selector"] = _default_selector()
        return super().set_params(**params)

    def get_metadata_routing(self) -> MetadataRequest:
        """Ask for the metadata that the selector asks for, unless told otherwise.

        Returns
        -------
        MetadataRequest
            What scikit-learn is to pass to ``fit``.
        """
        request = deepcopy(super().get_metadata_routing())
        if isinstance(self.selector, BaseSelector):
            for name, alias in get_routing_for_object(
                self.selector
            ).fit.requests.items():
                if request.fit.requests.get(name) is True:
                    request.fit.add_request(param=name, alias=alias)
        return request

    @property
    def n_features_in_(self) -> int:
        """The number of features."""
        return self.selector_.n_features_in_

    @property
    def feature_names_in_(self) -> NDArray:
        """Their names, if they are all strings."""
        return self.selector_.feature_names_in_

    def _selector(self) -> BaseSelector:
        if self.selector is None:
            return _default_selector()
        if not isinstance(self.selector, BaseSelector):
            raise ValueError(
                "selector must be None or a selector of skfdr, such as "
                f"BHSelector(min_features=300); got {self.selector!r}."
            )
        return self.selector

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        own = self.selector if isinstance(self.selector, BaseSelector) else BHSelector()
        tags.target_tags.required = get_tags(own).target_tags.required
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _default_selector() -> BHSelector:
    return BHSelector("trend", noise="unequal", min_features=_MIN_FEATURES)


def _guesses_design(selector: BaseSelector) -> bool:
    unset = selector.design == "auto" and selector.contrast is None
    return unset and is_linear(selector.get_params().get("score_func"))


def _fit(selector: BaseSelector, X: Any, y: Any, **metadata: Any) -> None:
    """Fit, and say where to set any parameter that a message advises."""

    def advice(message: object) -> str:
        known = selector.get_params()
        named = [n for n in re.findall(r"(\w+)=", str(message)) if n in known]
        if not named:
            return str(message)
        return (
            f"{message} In EvidenceScaler, set the selector's parameters as in "
            f"set_params(selector__{named[-1]}=...)."
        )

    try:
        with collect_warnings() as warnings:
            selector.fit(X, y, **metadata)
    except ValueError as error:
        error.args = (advice(error),)
        raise
    finally:
        for warning in warnings:
            warn(advice(warning), type(warning))


def _evidence(selector: BaseSelector) -> NDArray:
    """-log p, from the test's own logarithm if it has one, since p can underflow."""
    with np.errstate(divide="ignore"):
        evidence = -getattr(selector, "_log_pvalues", np.log(selector.pvalues_))
    evidence = evidence + np.log(getattr(selector, "hypothesis_weights_", 1))
    limits = np.finfo(float)
    most = evidence[np.isfinite(evidence)].max(initial=-np.log(limits.tiny))
    return evidence.clip(limits.eps, most)


def _weigh(evidence: NDArray) -> NDArray:
    weights = evidence**_POWER
    total = min(_TOTAL_VARIANCE, weights.size)
    return weights * np.sqrt(total / np.sum(weights**2)) if total else weights
