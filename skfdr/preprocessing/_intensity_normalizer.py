"""The transformer from raw intensities to normalised logarithms."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfdr._execution._tiles import as_dense
from skfdr._input._containers import computed, row_names, with_row_names
from skfdr._input._feature_names import check_columns, kept_labels, names_as_text
from skfdr._input._feature_sets import find_features
from skfdr._input._finite import check_finite
from skfdr._input._matrix import (
    column_labels,
    feature_labels,
    read_matrix,
    record_columns,
    result_dtype,
)
from skfdr._input._output_choice import OutputChoice
from skfdr._input._samples import check_beside
from skfdr._messages import first_few
from skfdr._rules import number
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning

_SHARE = number(lambda value: 0 <= value <= 1, "a number in [0, 1]")
# The median of fewer features is a poor measure of a sample's level.
_FEW_FEATURES = 20
# Logarithms of intensities, to any base, lie here. Ratios to a standard lie lower.
_TYPICAL_LOG, _LARGEST_LOG = 3, 50
_N_ROUNDS = 3


class IntensityNormalizer(OutputChoice):
    """Turn raw intensities, as of proteins or metabolites, into normalised log2 values.

    More material in a sample raises all its intensities, so its level is subtracted
    from their logarithms. A 0 means that the feature was not seen. It becomes NaN, and
    is never imputed. Nothing is learnt from y.

    Parameters
    ----------
    min_observed : float, default=0.0
        Drop the features that under this share of the training samples have. Keep it
        below the share of the smallest class, or you lose what only that class has.
    control_features : array-like of str, int or bool, default=None
        Names, positions or a mask of features that are known not to change. The levels
        then rest on those alone, so they are right even if most features change. Give
        the selector ``baseline="zero"``, so that it trusts them. None is all features.

    Attributes
    ----------
    reference_ : ndarray of shape (n_features,)
        The mean normalised value of each reference feature, and NaN for the others.
    levels_ : ndarray of shape (n_samples,)
        What is subtracted from each training sample, in log2 units.
    n_features_in_ : int
        The number of features.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    ODPSelector : Follows it, with ``missing="informative"`` if gaps are evidence.
    CountNormalizer : Does the same for read counts, in which 0 is a measurement.

    Notes
    -----
    A sample's level is the median of its differences from ``reference_``. Its own
    median would not do, as that rises when dim features go missing. The reference
    features are the quarter that most training samples have, with any that tie, and at
    least 20. So they are usually the complete ones.

    Examples
    --------
    >>> import numpy as np
    >>> from skfdr import IntensityNormalizer
    >>> X = np.array([[1024, 4096, 0], [4096, 16384, 512]])
    >>> IntensityNormalizer().fit_transform(X)
    array([[11., 13., nan],
           [11., 13.,  8.]])
    """

    def __init__(
        self, min_observed: float = 0.0, control_features: ArrayLike | None = None
    ) -> None:
        self.min_observed = min_observed
        self.control_features = control_features

    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Learn the reference, and which features to keep.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            Raw intensities, with 0 or NaN for what was not seen. They are read into
            memory, as a dense matrix.
        y : array-like, default=None
            Only checked, for an index in another order than the rows of X.

        Returns
        -------
        self
            The fitted transformer.
        """
        _SHARE.check("min_observed", self.min_observed)
        X = with_row_names(X)
        matrix, labels = read_matrix(X), feature_labels(X)
        columns = record_columns(matrix if column_labels(X) is None else X)
        check_beside(y, X, matrix.shape)
        logs = _logarithms(matrix, labels)
        shares = np.mean(~np.isnan(logs), axis=0)
        if not (kept := shares >= self.min_observed).any():
            raise ValueError(
                f"min_observed={self.min_observed:g} drops every feature: none is seen "
                f"in more than {shares.max():.0%} of the samples. Lower it."
            )
        chosen = self._reference_features(shares, labels)
        values, levels = logs[:, chosen], np.zeros(len(logs))
        for _ in range(_N_ROUNDS):  # With gaps, each mean depends on the levels.
            means = np.nanmean(values - levels[:, None], axis=0)
            levels = _medians(values - means)
        levels = _levels(values, means, row_names(X))

        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(columns)
        self.reference_ = np.full(shares.size, np.nan)
        self.reference_[chosen] = means
        self.levels_, self._kept, self._labels = levels, kept, labels
        return self

    def transform(self, X: Any) -> Any:
        """Normalise each sample by itself, against the reference of the fit.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            Raw intensities of the features of the fit, in their order.
            ``FeatureAligner`` arranges that.

        Returns
        -------
        {DataFrame, ndarray} of shape (n_samples, n_kept)
            Dense, in float32 if X is, or else float64. Unless ``set_output`` has
            chosen, a table or other data with named features give a pandas DataFrame.
        """
        check_is_fitted(self, "reference_")
        X = with_row_names(X)
        matrix, rows = read_matrix(X, min_samples=1), row_names(X)
        check_columns(self, X, matrix, self._labels)
        logs, used = _logarithms(matrix, self._labels), ~np.isnan(self.reference_)
        levels = _levels(logs[:, used], self.reference_[used], rows)
        result = (logs[:, self._kept] - levels[:, None]).astype(result_dtype(matrix))
        if not self._gives_table(X):
            return result
        labels = kept_labels(self._labels, np.flatnonzero(self._kept))
        return pd.DataFrame(result, rows, list(labels))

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
        check_is_fitted(self, "reference_")
        return names_as_text(self, self._labels, input_features)[self._kept]

    def _reference_features(self, shares: NDArray, labels: NDArray | None) -> NDArray:
        chosen, which = np.arange(shares.size), "X"
        if (given := self.control_features) is not None:
            which = "control_features"
            chosen = find_features(which, given, labels, shares.size)
        if (chosen := chosen[shares[chosen] > 0]).size == 0:
            raise ValueError(
                f"{which} has no feature with an intensity above 0, so there is "
                "nothing to normalise on."
            )
        best = np.sort(shares[chosen])[-max(chosen.size // 4, _FEW_FEATURES) :]
        return chosen[shares[chosen] >= best[0]]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        tags.input_tags.positive_only = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _logarithms(matrix: Any, labels: NDArray | None) -> NDArray:
    values = as_dense(computed(matrix)).astype(float)
    check_finite(~np.isinf(values).any(axis=0), labels)
    remedy = "Pass the raw ones, such as 2**X, or leave IntensityNormalizer out."
    if (bad := np.flatnonzero((values < 0).any(axis=0))).size:
        raise ValueError(
            f"Negative values in data: X has them in {bad.size} features "
            f"({first_few(bad if labels is None else labels[bad])}), so it does not "
            f"hold intensities, but perhaps their logarithms. {remedy} If they mark "
            "what was not seen, make them 0."
        )
    seen = values[values > 0]
    is_low = values.shape[1] >= _FEW_FEATURES and 0 < seen.max(initial=0) < _LARGEST_LOG
    if is_low and np.median(seen) > _TYPICAL_LOG:
        warn(
            f"X looks like logarithms of intensities, as its largest value is only "
            f"{seen.max():.3g}. Taking logarithms again shrinks every effect. {remedy}",
            InputWarning,
        )
    return np.log2(np.where(values > 0, values, np.nan))


def _medians(differences: NDArray) -> NDArray:
    """Of each row; 0 for one without values."""
    is_empty = np.isnan(differences).all(axis=1, keepdims=True)
    return np.nanmedian(np.where(is_empty, 0, differences), axis=1)


def _levels(logs: NDArray, reference: NDArray, names: pd.Index | None) -> NDArray:
    counts = np.sum(~np.isnan(logs), axis=1)
    if (few := np.flatnonzero(counts < min(_FEW_FEATURES, reference.size / 2))).size:
        warn(
            f"{few.size} samples have too few of the {reference.size} reference "
            f"features to be normalised well ("
            f"{first_few(few if names is None else names[few])}): as few as "
            f"{counts.min()}. One that has none is not normalised at all. Drop failed "
            "runs, or give more control_features.",
            InputWarning,
        )
    return _medians(logs - reference)
