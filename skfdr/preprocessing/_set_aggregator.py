"""The transformer from features to one score for each set of them."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfdr._input._containers import (
    computed,
    is_dask_array,
    row_names,
    with_row_names,
)
from skfdr._input._feature_names import (
    are_default_names,
    check_columns,
    ids_as_text,
    kept_labels,
    names_as_text,
)
from skfdr._input._finite import check_any_values
from skfdr._input._matrix import (
    column_labels,
    feature_labels,
    read_matrix,
    record_columns,
    result_dtype,
)
from skfdr._input._output_choice import OutputChoice
from skfdr._input._samples import check_beside
from skfdr._rules import COUNT, Rule
from skfdr.preprocessing._set_scores import SetScores, learn_scales
from skfdr.preprocessing._sets import match_sets, read_sets

_BOOLEAN = Rule(lambda value: isinstance(value, bool | np.bool_), "True or False")


class SetAggregator(OutputChoice):
    """Score each set of features, such as a pathway's genes, in each sample.

    A selector after it finds the sets that differ. It compares samples, and so keeps
    its error rate however strongly a set's genes are correlated. A classifier after it
    gets features that have a meaning.

    The values of y are never used, and a sample is scored by what ``fit`` stores. So it
    gets the same scores alone as in a batch, and nothing leaks between the folds of a
    cross-validation.

    Parameters
    ----------
    sets : mapping or DataFrame
        The members of each set, by the set's name, as ``read_gmt`` gives them. Or a
        table with a row for each member, and the columns ``source`` (the set),
        ``target`` (the member) and perhaps ``weight``, which is negative for a member
        that goes down when the set is active. Members are matched to the names of the
        features as text. Those of an array are ``"x0"``, ``"x1"`` and so on.
    min_size : int, default=10
        Drop the sets that have fewer members than this among the features that vary
        in the training samples.
    relative : bool, default=True
        Subtract the sample's average over all the features, so that a set must move
        against the rest. Use False if X holds little but the members of a few sets.

    Attributes
    ----------
    members_ : dict of str to list of str
        For each set that is kept, the features that make its score, in the order of X.
    n_dropped_ : int
        The number of sets that were too small.
    scale_ : ndarray of shape (n_features,)
        What each feature is divided by. It is NaN for one that does not vary.
    n_features_in_ : int
        The number of features seen in ``fit``.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    skfdr.datasets.read_gmt : Reads a file of gene sets.
    FeatureAligner : Renames probes or gene ids to the symbols that sets use.

    Notes
    -----
    Each feature is divided by the average standard deviation of the features that have
    about its mean. So dim genes, which are noisy, count less, but a gene is not muted
    for responding. That needs features of one kind, such as logarithms of expression;
    standardise those in mixed units first.

    With such values ``z`` and the weights ``w``, a score is
    ``sum(w * z) / sqrt(sum(w**2))``. That is the members' mean times the root of their
    number, which gives small and large sets a like noise for a moderated test to pool.
    A set whose members move both ways can have an unchanged score.

    A missing member is taken to lie as far from its training mean as the sample's
    observed members do on average. A set with none observed is NaN.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfdr import BHSelector, SetAggregator
    >>> rng, y = np.random.default_rng(0), np.arange(12) % 2
    >>> X = pd.DataFrame(rng.normal(size=(12, 1000))).add_prefix("gene")
    >>> sets = {f"set{k}": X.columns[20 * k : 20 * k + 20] for k in range(50)}
    >>> X.loc[y == 1, sets["set7"]] += 1
    >>> model = make_pipeline(SetAggregator(sets), BHSelector("moderated")).fit(X, y)
    >>> model.get_feature_names_out().tolist()
    ['set7']
    """

    def __init__(self, sets: Any, min_size: int = 10, relative: bool = True) -> None:
        self.sets = sets
        self.min_size = min_size
        self.relative = relative

    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Match the members to the features, and learn the features' scales.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            Normalised values on a log scale, best as a table or an AnnData. NaN is a
            missing value.
        y : array-like, default=None
            Only checked, for an index in another order than the rows of X.

        Returns
        -------
        self
            The fitted transformer.
        """
        COUNT.check("min_size", self.min_size)
        _BOOLEAN.check("relative", self.relative)
        sets, X = read_sets(self.sets), with_row_names(X)
        matrix, labels = read_matrix(X), feature_labels(X)
        columns = record_columns(matrix if column_labels(X) is None else X)
        check_beside(y, X, matrix.shape)
        features = ids_as_text(kept_labels(labels, np.arange(matrix.shape[1])))
        means, scales = learn_scales(matrix, labels)
        varies = ~np.isnan(scales)
        names, weights = match_sets(sets, features, varies, self.min_size)

        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(columns)
        members = np.split(features.to_numpy()[weights.indices], weights.indptr[1:-1])
        self.members_ = dict(zip(names, map(list, members), strict=True))
        self.n_dropped_, self.scale_ = len(sets.names) - len(names), scales
        used = np.flatnonzero(varies)
        everything = sparse.csr_array(np.ones((1, used.size)))
        weights = sparse.vstack([weights[:, used], everything], format="csr")
        self._scores = SetScores(
            used, means[used], scales[used], weights, bool(self.relative), labels
        )
        return self

    def transform(self, X: Any) -> Any:
        """Score each sample by itself.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            The features of the fit, in their order. ``FeatureAligner`` arranges that.

        Returns
        -------
        {DataFrame, ndarray, dask array} of shape (n_samples, n_sets)
            Dense, in float32 if X is, or else float64. Unless ``set_output`` has
            chosen, a dask array stays lazy, a table or other data with named features
            give a pandas DataFrame, and the rest an array.
        """
        check_is_fitted(self, "members_")
        X = with_row_names(X)
        matrix, labels = read_matrix(X, min_samples=1), feature_labels(X)
        check_columns(self, X, matrix, self._scores.labels)
        check_any_values(matrix)
        if is_lazy := is_dask_array(matrix):
            rows = matrix.rechunk(("auto", -1))
            scores = rows.map_blocks(
                self._scores,
                chunks=(rows.chunks[0], (len(self.members_),)),
                meta=np.empty((0, 0), result_dtype(matrix)),
            )
        else:
            scores = self._scores(matrix)
        if (output := self._chosen_output()) == "polars":
            return computed(scores)
        is_named = isinstance(X, pd.DataFrame) or not (
            labels is None or are_default_names(labels)
        )
        if output == "pandas" or (is_named and not is_lazy and self._output is None):
            return pd.DataFrame(computed(scores), row_names(X), list(self.members_))
        return scores

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray:
        """Name the sets that are kept.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Only checked against the features of the fit.

        Returns
        -------
        ndarray of shape (n_sets,)
            The names, in the order of ``sets``.
        """
        check_is_fitted(self, "members_")
        names_as_text(self, self._scores.labels, input_features)
        return np.array(list(self.members_), dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
