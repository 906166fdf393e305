"""The transformer from raw counts to normalised logarithms."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfdr._execution._cache import check_not_cached
from skfdr._input._columns import named_output
from skfdr._input._containers import is_dask_array, row_names, with_row_names
from skfdr._input._feature_names import check_columns, kept_labels, names_as_text
from skfdr._input._feature_sets import find_features
from skfdr._input._matrix import (
    column_labels,
    feature_labels,
    index_labels,
    read_matrix,
    record_columns,
)
from skfdr._input._output_choice import OutputChoice
from skfdr._input._samples import check_beside
from skfdr._rules import integer_from, number, one_of
from skfdr._warnings import warn
from skfdr.exceptions import EmptySelectionWarning
from skfdr.preprocessing._counts import Counts, by_rows
from skfdr.preprocessing._log_counts import LogCounts
from skfdr.preprocessing._not_counts import check_scale
from skfdr.preprocessing._size_factors import NORMALIZATIONS, learn_size_factors

_RULES = {
    "normalization": one_of(NORMALIZATIONS),
    "prior_count": number(lambda value: 0 < value < np.inf, "a positive number"),
    "min_count": number(lambda value: 0 <= value < np.inf, "a number of at least 0"),
    "min_samples": integer_from(1),
}
# A count of exactly min_count, at exactly the typical depth, must not fail by rounding.
_ROUNDING = 1e-12


class CountNormalizer(OneToOneFeatureMixin, OutputChoice):
    """Turn raw counts, as from RNA-seq, into logarithms that a selector can test.

    A count becomes ``log2(1 + count / (size * prior_count))``, where ``size`` is the
    sample's effective library size over the mean of those in training. That is
    edgeR's log-CPM less a constant, so zeros stay zero and sparse data stay sparse.
    Genes with too few reads are dropped.

    The values of y are never used, and a new sample is compared only with a reference
    that ``fit`` stores. So it gets the same values alone as in a batch, and nothing
    leaks between the folds of a cross-validation.

    Parameters
    ----------
    normalization : {"tmm", "median_ratio", "total"}, default="tmm"
        How the effective library size is found: by the trimmed mean of M values [1]_,
        as in edgeR; by the median of ratios [2]_, as in DESeq2; or as the sum of the
        counts, which is the one for single cells.
    prior_count : float, default=2.0
        The reads added to each count before the logarithm, in a sample of mean size.
        More of them damp the noise of low counts.
    min_count : float, default=10
        Keep the genes that reach this count in ``min_samples`` training samples, once
        each sample is scaled to the median size. 0 keeps every gene. Single cells
        need a low value, such as 1.
    min_samples : int, default=3
        See ``min_count``. It should not be more than the size of the smallest class.
        If there are fewer samples than this, a gene must reach the count in them all.
    control_genes : array-like of str, int or bool, default=None
        Names, positions or a mask of genes that are known not to change, such as
        spike-ins. The size factors then use only those, so the result is right even
        if most genes change. None uses all the genes.

    Attributes
    ----------
    size_factors_ : ndarray of shape (n_samples,)
        The ``size`` of each training sample. Their mean is 1.
    n_features_in_ : int
        Number of genes seen in ``fit``.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names that are all strings.

    See Also
    --------
    ODPSelector : A selector to put after it.
    skfdr.datasets.make_counts : Simulated counts whose truth is known.

    Notes
    -----
    Sizes are found before any gene is dropped, so ``min_count`` changes
    which columns are returned but none of their values. Up to a constant,
    ``size_factors_`` are the library sizes times edgeR's ``calcNormFactors``, or
    DESeq2's size factors, of the table as it is given.

    ``"tmm"`` and ``"median_ratio"`` ignore zeros, and so fail on shallow samples. A
    sample is scaled by its total instead, with a ``FallbackWarning``, if over 40% of
    its positive counts are 1 (for ``"median_ratio"``, of those at the reference's
    genes), or if it shares fewer than 20 genes, and fewer than half of its own, with
    the reference. If that holds for half of the training samples, all samples are.
    So they are if it holds for some, and thinning the deep samples to the depth of the
    shallow ones changes their factors; if it holds for none, that only warns.

    References
    ----------
    .. [1] Robinson and Oshlack (2010). A scaling normalization method for differential
       expression analysis of RNA-seq data. Genome Biology 11:R25.
    .. [2] Anders and Huber (2010). Differential expression analysis for sequence count
       data. Genome Biology 11:R106.

    Examples
    --------
    The second sample is the first at three times the depth. The last gene is dropped.

    >>> from skfdr import CountNormalizer
    >>> counts = [[15, 31, 63, 0], [45, 93, 189, 0]]
    >>> normalizer = CountNormalizer().fit(counts)
    >>> normalizer.size_factors_
    array([0.5, 1.5])
    >>> normalizer.transform(counts)
    array([[4., 5., 6.],
           [4., 5., 6.]])

    Before a selector:

    >>> from sklearn.pipeline import make_pipeline
    >>> from skfdr import BHSelector
    >>> from skfdr.datasets import make_counts
    >>> X, y, truth = make_counts(random_state=0)
    >>> pipeline = make_pipeline(CountNormalizer(), BHSelector()).fit(X, y)
    >>> found = [int(name[1:]) for name in pipeline.get_feature_names_out()]
    >>> len(found), int(truth[found].sum())
    (153, 149)
    """

    def __init__(
        self,
        normalization: str = "tmm",
        prior_count: float = 2.0,
        min_count: float = 10,
        min_samples: int = 3,
        control_genes: ArrayLike | None = None,
    ) -> None:
        self.normalization = normalization
        self.prior_count = prior_count
        self.min_count = min_count
        self.min_samples = min_samples
        self.control_genes = control_genes

    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Learn the reference for library sizes, and which genes to keep.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            Raw counts. Estimated counts may be fractional. A large dask array is read
            several times, in runs of whole rows, so it is best chunked by rows.
        y : array-like, default=None
            Only checked, for an index in another order than the rows of X.

        Returns
        -------
        self
            The fitted transformer.
        """
        self._fit(with_row_names(X), y)
        return self

    def transform(self, X: Any) -> Any:
        """Normalise each sample by itself, and return the logarithms of the kept genes.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            Raw counts of all the genes, in the order of the fit. With
            ``control_genes``, any other gene may be NaN in every sample, and stays so.

        Returns
        -------
        {ndarray, CSR matrix, dask array} of shape (n_samples, n_kept)
            In float32 if X is, or else float64. Sparse data stay sparse. A dask array
            stays lazy, so its values are checked only when it is computed.
        """
        check_is_fitted(self, "size_factors_")
        X = with_row_names(X)
        matrix = by_rows(read_matrix(X, min_samples=1))
        check_columns(self, X, matrix, self._log_counts.gene_names)
        if is_dask_array(matrix):
            return self._named(self._log_counts.lazily(matrix), X)
        return self._named(self._log_counts(matrix, _sample_names(X, matrix)), X)

    def fit_transform(self, X: Any, y: ArrayLike | None = None) -> Any:
        """Fit, and transform the same samples without finding their sizes again.

        Parameters
        ----------
        X : {array-like, sparse matrix, dask array} of shape (n_samples, n_features)
            Raw counts.
        y : array-like, default=None
            Only checked, for an index in another order than the rows of X.

        Returns
        -------
        {ndarray, CSR matrix, dask array} of shape (n_samples, n_kept)
            What ``transform`` returns.
        """
        X = with_row_names(X)
        matrix, logs = self._fit(X, y), self._log_counts
        transform = logs.lazily if is_dask_array(matrix) else logs.at_sizes
        return self._named(transform(matrix, self.size_factors_.copy()), X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray:
        """Name the kept genes. Numeric labels, such as gene ids, become text.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of all the genes, if the fit had none.

        Returns
        -------
        ndarray of shape (n_kept,)
            The names, in input order.
        """
        check_is_fitted(self, "size_factors_")
        return self._all_names(input_features)[self._log_counts.kept]

    def _all_names(self, input_features: ArrayLike | None) -> NDArray:
        return names_as_text(self, self._log_counts.gene_names, input_features)

    def _named(self, logs: Any, X: Any) -> Any:
        labels = kept_labels(self._log_counts.gene_names, self._log_counts.kept)
        logs = named_output(logs, X, labels, self._chosen_output(), self._on_controls)
        check_not_cached(logs)
        return logs

    def _fit(self, X: Any, y: Any) -> Any:
        """Fit, and return X as it was read."""
        for name, rule in _RULES.items():
            rule.check(name, getattr(self, name))
        matrix, labels = by_rows(read_matrix(X)), feature_labels(X)
        columns = record_columns(matrix if column_labels(X) is None else X)
        check_beside(y, X, matrix.shape)
        samples = Counts(matrix, _sample_names(X, matrix), labels)
        if samples.n_samples == 0:
            raise ValueError("X has no counts at all: every value is 0.")
        check_scale(samples)
        controls = None
        if self.control_genes is not None:
            controls = find_features(
                "control_genes", self.control_genes, labels, samples.n_genes
            )
            if controls.size == 0:
                raise ValueError(
                    "control_genes must hold at least one gene, or be None."
                )
        scale, size_factors = learn_size_factors(samples, self.normalization, controls)
        kept = self._expressed_genes(samples, size_factors)

        # Nothing more can fail, not even a warning that the user has made an error.
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(columns)
        self.size_factors_ = samples.for_all_rows(size_factors)
        self._log_counts = LogCounts(scale, float(self.prior_count), kept, labels)
        self._on_controls = controls is not None
        return matrix

    def _expressed_genes(self, samples: Counts, size_factors: NDArray) -> NDArray:
        if self.min_count == 0:
            return np.arange(samples.n_genes)
        cutoffs = self.min_count * size_factors / np.median(size_factors)
        n_reached = np.zeros(samples.n_genes, dtype=np.intp)
        for (genes, counts, _), cutoff in zip(samples, cutoffs, strict=True):
            n_reached[genes] += counts >= cutoff * (1 - _ROUNDING)
        needed = min(self.min_samples, samples.n_samples)
        kept = np.flatnonzero(n_reached >= needed)
        if not kept.size:
            warn(
                f"No gene reaches min_count={self.min_count:g} in {needed} samples, so "
                "transform returns no columns. Lower min_count; 0 keeps every gene.",
                EmptySelectionWarning,
            )
        return kept

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release stored no ``control_genes``, nor if it used them."""
        used = state.get("control_genes") is not None
        super().__setstate__({"control_genes": None, "_on_controls": used, **state})

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.positive_only = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _sample_names(X: Any, matrix: Any) -> NDArray:
    labels = index_labels(row_names(X))
    return np.arange(matrix.shape[0]) if labels is None else labels
