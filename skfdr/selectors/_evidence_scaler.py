"""The transformer that weights features by their evidence, for a model to follow."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from skfdr._execution._features import Features
from skfdr._execution._runner import Runner
from skfdr._input._columns import chosen_output
from skfdr._input._containers import with_row_names
from skfdr._input._matrix import read_matrix
from skfdr._warnings import collect_warnings
from skfdr.preprocessing._scaling import Scaling
from skfdr.selectors._base import BaseSelector
from skfdr.selectors._bh import BHSelector

# These two were chosen on half of the studies of docs/pipelines.md. Any power from 1 to
# 2, and any number from 200 to 1,500, came within about a point of accuracy.
_POWER, _MIN_FEATURES = 1.5, 300
# The total variance of the output, so that a model's default penalty means what it
# would for this many standardised features.
_TOTAL_VARIANCE = 50


class EvidenceScaler(TransformerMixin, BaseEstimator):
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
        ``BHSelector("trend", noise="unequal", min_features=300)``. Pass one to choose
        the design, or to search over ``selector__alpha``.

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
            Class labels, a quantity, or censored survival times.
        covariates, blocks, units : array-like, default=None
            Passed on to the selector. They change the weights, but their effects stay
            in the values.

        Returns
        -------
        self
            The fitted transformer.
        """
        selector, X = clone(self._selector()), with_row_names(X)
        selector.fit(X, y, covariates=covariates, blocks=blocks, units=units)
        kept = selector.get_support()
        weights = _weigh(selector.pvalues_[kept])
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
        return self.selector_._named(result, X, self._kept, chosen_output(self))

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
            return BHSelector("trend", noise="unequal", min_features=_MIN_FEATURES)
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


def _weigh(pvalues: NDArray) -> NDArray:
    limits = np.finfo(float)
    weights = (-np.log(pvalues.clip(limits.tiny, 1 - limits.eps))) ** _POWER
    total = min(_TOTAL_VARIANCE, weights.size)
    return weights * np.sqrt(total / np.sum(weights**2)) if total else weights
