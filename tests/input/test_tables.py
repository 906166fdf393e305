"""Tables as pandas and polars read them from files: nothing is silently misread."""

import warnings
from io import StringIO

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

from skfdr import BHSelector, ODPSelector, QValueEstimator
from skfdr.exceptions import FallbackWarning, InputWarning

pytestmark = pytest.mark.base_class


@pytest.fixture
def table(study):
    return pd.DataFrame(study[0], np.arange(100, 120), np.arange(7000, 7400))


def test_both_readers_give_the_result_of_the_arrays(study, table):
    X, y = study
    day = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(20) % 7, "D")
    text = table.assign(y=y == 1, day=day, site=list("ab") * 10).to_csv(index=False)
    expected = BHSelector().fit(X, y, covariates=np.c_[np.arange(20) % 7, [0, 1] * 10])
    for read in (
        pd.read_csv(StringIO(text), parse_dates=["day"]),
        pl.read_csv(StringIO(text), try_parse_dates=True),
    ):
        genes = read[list(map(str, table))]
        fitted = BHSelector().fit(genes, read[["y"]], covariates=read[["day", "site"]])
        assert_allclose(fitted.pvalues_, expected.pvalues_)


@pytest.mark.parametrize(("in_p", "in_x"), [(int, str), (str, int), (int, int)])
def test_ids_of_sorted_pvalues_are_checked(table, in_p, in_x):
    p = pd.Series(np.linspace(1, 0, 400) ** 9, table.columns.map(in_p)).sort_values()
    with pytest.raises(ValueError, match="another order"):
        BHSelector().fit_pvalues(p).transform(table.rename(columns=in_x))


def test_numeric_ids_name_the_output(study, table):
    fitted = (
        BHSelector(max_features=3).set_output(transform="pandas").fit(table, study[1])
    )
    assert set(fitted.transform(table)) == set(map(str, fitted.summary().index[:3]))


@pytest.mark.parametrize("name", ["y", "covariates", "blocks"])
def test_na_read_as_text_is_missing(study, name):
    column = pl.read_csv(StringIO("\n".join(["v", "NA", *"ab" * 9, "a"])))["v"]
    with pytest.raises(ValueError, match=f"{name} is missing.*positions 0"):
        BHSelector().fit(study[0], **{"y": study[1], name: column})


def test_partly_matching_labels_in_another_order_warn(study, table):
    shuffled = pd.Series(np.arange(20) % 3.0, [*map(str, range(119, 100, -1)), "typo"])
    with pytest.warns(InputWarning, match="by position"):
        BHSelector().fit(table, study[1], covariates={"dose": shuffled})


def test_saved_row_numbers_warn(study, table):
    with pytest.warns(InputWarning, match="index_col=0"):
        BHSelector().fit(pd.read_csv(StringIO(table.to_csv())), study[1])


@pytest.mark.parametrize(
    ("change", "covariates", "words"),
    [
        (lambda X: X.T.reset_index(), None, r"ids the index and pass X\.T"),
        (
            lambda X: X.rename(columns={7001: 7000}),
            None,
            "repeated feature names: 7000",
        ),
        (lambda X: X, "batch", "not column names"),
        (lambda X: X, ["batch", "age"], "not column names"),
        (lambda X: X, {"id": list("abcdefghijklmnopqrst")}, "'id' has another label"),
    ],
)
def test_errors_name_the_remedy(study, table, change, covariates, words):
    with pytest.raises(ValueError, match=words):
        BHSelector().fit(change(table), study[1], covariates=covariates)


def test_a_whole_table_of_results_is_refused():
    with pytest.raises(ValueError, match="single column"):
        BHSelector().fit_pvalues(pd.DataFrame({"gene": ["a", "b"], "p": [0.1, 0.2]}))


def test_one_sample_with_nested_factors(study):
    X, batch = study[0][:12], list("abc") * 4
    selector = BHSelector(design="one_sample")
    nested = selector.fit(
        X, covariates={"batch": batch, "site": list("xxy") * 4}
    ).pvalues_
    assert_allclose(nested, selector.fit(X, covariates=batch).pvalues_)


@pytest.mark.filterwarnings("ignore:.*'welch' are too small")
@pytest.mark.parametrize("score_func", ["f", "welch"])
def test_jackknife_survives_lone_values_and_small_classes(study, score_func):
    X, y = study[0], np.r_[2, 2, study[1][2:]]
    X[:, 99] = np.arange(20) == 3
    assert 0.7 < QValueEstimator(score_func, pi0="jackknife").fit(X, y).pi0_ <= 1


def test_jackknife_without_samples_to_spare(study):
    with pytest.warns(FallbackWarning, match="no samples to spare"):
        assert QValueEstimator(pi0="jackknife").fit(study[0][:3], [0, 0, 1]).pi0_ == 1


def test_a_perfect_fit_ranks_first_among_many_classes(study):
    X, y = study[0][:16], np.arange(16) // 2
    X[:, :5] += 50 * y[:, None]
    X[:, 77] = y / 100
    assert (
        ODPSelector(method="storey", pi0=1.0, n_resamples=10).fit(X, y).ranking_[77]
        == 1
    )


def test_memory_sees_new_files_behind_a_dask_array(study, tmp_path):
    da = pytest.importorskip("dask.array")
    selector = BHSelector(memory=tmp_path / "cache")
    for X in (study[0], study[0][:, ::-1]):
        da.to_npy_stack(tmp_path / "X", da.from_array(X), axis=1)
        selector.fit(da.from_npy_stack(tmp_path / "X"), study[1])
        assert_array_equal(selector.ranking_, BHSelector().fit(X, study[1]).ranking_)


def test_sorted_pvalues_are_not_applied_by_position(study):
    X, y = study
    p = pd.Series(BHSelector().fit(X, y).pvalues_).sort_values()
    selector = BHSelector().fit_pvalues(p)
    with pytest.raises(ValueError, match="another order"):
        selector.transform(pd.DataFrame(X))
    with pytest.warns(InputWarning, match="no column labels"):
        selector.transform(X)
    kept = selector.transform(pd.DataFrame(X)[p.index])
    assert np.array_equal(kept, X[:, p.index[selector.get_support()]])


def test_close_knots_keep_their_effect_columns(study):
    days = 20240101 + np.arange(20)
    summary = BHSelector(design="spline").fit(study[0], days).summary()
    names = ["effect_20240107", "effect_20240114", "effect_20240120"]
    assert list(summary.filter(like="effect")) == names


def test_confounders_are_named(study):
    X, y = study
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(20, 25))).add_prefix("c")
    for arguments, message in [
        ({"covariates": noise[["c0"]].assign(site=y)}, "columns 'site': each"),
        ({"covariates": noise}, "'c0', 'c1', .* together.*Use fewer"),
        ({"covariates": noise["c0"], "blocks": np.arange(20) // 5}, "the blocks"),
    ]:
        with pytest.raises(ValueError, match=message):
            BHSelector().fit(X, y, **arguments)


def test_a_blank_sample_is_named(study):
    X, y = study
    X[7] = np.nan
    with pytest.raises(ValueError, match="samples at positions 7 are blank"):
        BHSelector().fit(X, y)


@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.float64])
@pytest.mark.parametrize("design", ["groups", "one_sample"])
def test_many_sparse_samples_give_the_dense_result(selector, dtype, design):
    rng, y = np.random.default_rng(0), np.arange(1200) % 2
    X = (rng.poisson(0.3, (1200, 150)) * rng.choice([-12, 12], (1200, 150))).astype(
        dtype
    )
    X[y == 1, :15] += 5
    X[:, 20], X[:, 21], X[:, 22] = 0, 7, y
    if dtype is np.float64:
        X[:, 23] += 1e9
        X[:, 24] *= 1e-200
    selector.set_params(design=design)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FallbackWarning)
        found, expected = (
            clone(selector).fit(matrix, y) for matrix in (sparse.csr_array(X), X)
        )
    np.testing.assert_allclose(found.scores_, expected.scores_, rtol=1e-5, atol=1e-9)
    assert np.array_equal(found.get_support(), expected.get_support())
    assert found.get_support()[:15].all()


def test_infinity_among_many_sparse_samples_is_named():
    X = sparse.random_array((1200, 30), density=0.1, random_state=0).tolil()
    X[5, 7] = np.inf
    with pytest.raises(ValueError, match="infinity in 1 of 30 features: 7"):
        BHSelector().fit(X, np.arange(1200) % 2)
