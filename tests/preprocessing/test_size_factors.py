"""The numbers: against edgeR and DESeq2, against known depths, and their laws."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from skfdr import CountNormalizer
from skfdr.datasets import make_counts
from skfdr.exceptions import EmptySelectionWarning, FallbackWarning
from skfdr.preprocessing._composition import _central, _upper_quartile

ROBUST = ["tmm", "median_ratio"]
normalizations = st.sampled_from([*ROBUST, "total"])
tables = st.builds(
    lambda seed, n: make_counts(n_per_group=n, n_features=200, random_state=seed)[0],
    st.integers(0, 1000),
    st.integers(2, 5),
)


# Its counts are so small that edgeR's sizes follow the depth, which a fit rightly says.
TIED = pytest.param("tied", marks=pytest.mark.filterwarnings("ignore:.*ignores zeros"))


@pytest.fixture(params=["deep", TIED, "pair", "patchy", "fractional"])
def stored(request, read_fixture):
    """A table of counts, and R's results for its samples."""
    chosen = f"table == {request.param!r}"
    long = read_fixture("size_factors_counts.csv.gz").query(chosen)
    peer = read_fixture("size_factors.csv").query(chosen)
    X = np.zeros((len(peer), peer["n_genes"].iloc[0]))
    X[long["sample"], long["gene"]] = long["count"]
    return X, peer


def sizes_used(normalizer, X):
    """Solve the transform for ``size``, at each sample's largest count."""
    logs = normalizer.transform(X)
    return X.max(axis=1) / (2 ** logs.max(axis=1) - 1) / normalizer.prior_count


@pytest.mark.parametrize("normalization", ROBUST)
def test_sizes_agree_with_r(stored, normalization):
    X, peer = stored
    found, expected = CountNormalizer(normalization).fit(X), peer[normalization]
    assert_allclose(found.size_factors_, expected / expected.mean(), rtol=1e-6)


def test_a_held_out_sample_agrees_with_deseq2(stored):
    X, peer = stored
    training = X[:-1] if len(X) > 2 else X[[0, 0]]
    sizes = sizes_used(CountNormalizer("median_ratio", min_count=0).fit(training), X)
    expected = peer["median_ratio_last_held_out"]
    assert_allclose(sizes, expected / expected.iloc[:-1].mean(), rtol=1e-6)


def test_values_are_log_cpm_less_a_constant(stored):
    X, peer = stored
    logs = CountNormalizer(min_count=0).fit_transform(X)
    constant = np.log2(1e6 * 2 / (peer["tmm"].mean() + 2 * 2))
    assert_allclose(logs[:, 0] + constant, peer["log_cpm_of_first_gene"], rtol=1e-6)
    assert_array_equal(logs == 0, X == 0)


def test_total_and_prior_count():
    normalizer = CountNormalizer("total", prior_count=4, min_count=0)
    logs = normalizer.fit_transform([[2, 6, 0], [18, 0, 6]])
    assert_allclose(normalizer.size_factors_, [0.5, 1.5])
    assert_allclose(logs, [[1, 2, 0], [2, 0, 1]])


@given(st.lists(st.integers(0, 6), min_size=1), st.sampled_from([0.05, 0.3]))
def test_trimming_goes_by_mean_rank(values, trim):
    ranks, n_cut = stats.rankdata(values), int(len(values) * trim)
    expected = (ranks >= n_cut + 1) & (ranks <= len(values) - n_cut)
    assert_array_equal(_central(np.array(values), trim), expected)


@given(st.lists(st.integers(1, 50), min_size=1, max_size=8), st.integers(0, 25))
def test_upper_quartile_counts_the_zeros(counts, n_zeros):
    found = _upper_quartile(np.array(counts, float), len(counts) + n_zeros)
    assert found == pytest.approx(np.quantile(counts + [0] * n_zeros, 0.75))


@given(tables, normalizations)
def test_a_sample_is_the_same_alone_in_a_batch_and_in_the_fit(X, normalization):
    normalizer = CountNormalizer(normalization)
    in_fit = normalizer.fit_transform(X[2:])
    batch = normalizer.transform(X)
    assert_array_equal(batch[2:], in_fit)
    assert_array_equal(np.vstack([normalizer.transform([row]) for row in X]), batch)


@given(tables, normalizations, st.integers(0, 1000))
def test_order_does_not_matter(X, normalization, seed):
    rows, genes = map(np.random.default_rng(seed).permutation, X.shape)
    normalizer = CountNormalizer(normalization, min_count=0)
    expected = normalizer.fit_transform(X)[rows][:, genes]
    assert_allclose(normalizer.fit_transform(X[rows][:, genes]), expected, rtol=1e-10)


@given(tables, st.sampled_from(["median_ratio", "total"]), st.integers(2, 50))
def test_a_deeper_copy_of_a_sample_gets_its_values(X, normalization, depth):
    normalizer = CountNormalizer(normalization).fit(X)
    assert_allclose(normalizer.transform(X * depth), normalizer.transform(X))


@given(tables, normalizations, st.integers(1, 300), st.integers(1, 12))
def test_the_filter_chooses_columns_and_changes_no_value(X, normalization, count, n):
    everything = CountNormalizer(normalization, min_count=0)
    logs, sizes = everything.fit_transform(X), everything.size_factors_
    reached = X / sizes[:, None] * np.median(sizes) >= count
    kept = reached.sum(axis=0) >= min(n, len(X))
    normalizer = CountNormalizer(normalization, min_count=count, min_samples=n)
    assert_array_equal(normalizer.fit_transform(X), logs[:, kept])


def test_a_count_of_exactly_min_count_is_kept():
    for depth in range(2, 40):
        X = np.outer([1, 1, depth], [10, 9, 0, 500])
        names = CountNormalizer().fit(X).get_feature_names_out()
        assert list(names) == ["x0", "x3"]


def test_keeping_no_gene_warns():
    with pytest.warns(EmptySelectionWarning, match="Lower min_count"):
        logs = CountNormalizer().fit_transform([[2, 3], [4, 5]])
    assert logs.shape == (2, 0)


@pytest.mark.parametrize(
    ("normalization", "bias"), [("tmm", 0), ("median_ratio", 0), ("total", 1)]
)
def test_only_totals_are_misled_by_a_few_abundant_genes(normalization, bias):
    rng = np.random.default_rng(0)
    means = np.full((6, 1000), 200.0)
    means[3:, :20] *= 51
    sizes = CountNormalizer(normalization).fit(rng.poisson(means)).size_factors_
    assert np.log2(sizes[3:].mean() / sizes[:3].mean()) == pytest.approx(bias, abs=0.02)


@pytest.mark.parametrize("normalization", ROBUST)
def test_single_cells_are_scaled_by_their_totals(normalization):
    X = sparse.csr_array(make_counts(n_per_group=50, mean_count=0.3, random_state=0)[0])
    with pytest.warns(FallbackWarning, match="Every sample.*normalization='total'"):
        normalizer = CountNormalizer(normalization, min_count=1).fit(X)
    expected = CountNormalizer("total", min_count=1).fit_transform(X)
    assert_array_equal(normalizer.transform(X).toarray(), expected.toarray())


@pytest.mark.parametrize("normalization", ROBUST)
@pytest.mark.parametrize("fault", ["shallow", "other genes"])
def test_an_incomparable_new_sample_is_scaled_by_its_total(normalization, fault):
    X = make_counts(random_state=0)[0]
    X[:, :100] = 0
    if fault == "shallow":
        new = np.random.default_rng(0).binomial(X[:1], 0.001)
    else:
        new = np.where(np.arange(X.shape[1]) < 105, 50, 0)[None]
    normalizer = CountNormalizer(normalization, min_count=0).fit(X)
    with pytest.warns(FallbackWarning, match=r"1 of 1 samples \(0\).*total counts"):
        size = sizes_used(normalizer, new)
    assert_allclose(size, new.sum() / X.sum(axis=1).mean(), rtol=0.02)


def test_a_failed_library_is_never_the_reference():
    # The failed library has the upper quartile that is nearest the mean.
    X = np.array([[1] * 40, [10] * 35 + [100] * 5, [10] * 20 + [30] * 20])
    with pytest.warns(FallbackWarning, match=r"^1 of 3 samples \(0\)"):
        sizes = CountNormalizer().fit(X).size_factors_
    expected = CountNormalizer().fit(X[1:]).size_factors_
    assert sizes[1] / sizes[2] == pytest.approx(expected[0] / expected[1])


def test_one_gene_is_its_own_size():
    assert_allclose(CountNormalizer().fit([[10], [30]]).size_factors_, [0.5, 1.5])
