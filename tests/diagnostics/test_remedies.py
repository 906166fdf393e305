"""An error or a warning about the study comes, and its remedy is right."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

from skfdr import BHSelector, CountNormalizer, ODPSelector
from skfdr.datasets import make_counts
from skfdr.exceptions import InputWarning


def assert_uniform(pvalues):
    assert 0.03 < np.mean(pvalues < 0.05) < 0.07


@pytest.fixture
def repeated():
    """Twelve subjects with four rows each, and no effect of y."""
    rng, subject = np.random.default_rng(0), np.arange(48) // 4
    lane = np.where(rng.random(48) < 0.5, "a", "b")
    X = rng.normal(size=(12, 2000))[subject] + rng.normal(0, 0.5, (48, 2000))
    return X + np.outer(lane == "a", rng.normal(size=2000)), subject % 2, subject, lane


@pytest.mark.parametrize("argument", ["covariates", "blocks"])
def test_what_varies_within_units_is_adjusted_for_by_its_shares(repeated, argument):
    X, y, subject, lane = repeated
    with pytest.raises(ValueError, match=r"get_dummies.*Do not split"):
        BHSelector().fit(X, y, units=subject, **{argument: lane})
    shares = pd.get_dummies(lane, dtype=float)
    assert_uniform(BHSelector().fit(X, y, units=subject, covariates=shares).pvalues_)


@pytest.mark.parametrize("argument", ["covariates", "blocks"])
def test_subjects_of_one_class_each_are_sent_to_subjects(repeated, argument):
    X, y, subject, _ = repeated
    with pytest.raises(ValueError, match="as subjects="):
        BHSelector().fit(X, y, **{argument: pd.Categorical(subject)})
    lane = pd.Categorical(repeated[3])
    assert_uniform(BHSelector().fit(X, y, subjects=subject, covariates=lane).pvalues_)
    shares = pd.get_dummies(repeated[3], dtype=float)
    assert_uniform(BHSelector().fit(X, y, units=subject, covariates=shares).pvalues_)


def test_subjects_in_both_classes_are_sent_to_units_within_blocks(repeated):
    X, _, subject, lane = repeated
    y, shares = np.arange(48) % 2, pd.get_dummies(lane, dtype=float)
    with pytest.raises(ValueError, match="a unit of each subject and class"):
        BHSelector().fit(X, y, units=subject)
    arguments = {"units": 2 * subject + y, "blocks": subject, "covariates": shares}
    assert_uniform(BHSelector().fit(X, y, **arguments).pvalues_)


def test_batches_numbered_like_ages_warn():
    rng, batch = np.random.default_rng(0), np.arange(30) // 6 + 3
    X = rng.normal(size=(30, 2000)) + rng.normal(size=(8, 2000))[batch]
    y = np.arange(30) % 6 < np.array([1, 5, 1, 5, 1])[batch - 3]
    with pytest.warns(InputWarning, match="fitted as a slope"):
        BHSelector().fit(X, y, covariates=batch)
    assert_uniform(BHSelector().fit(X, y, covariates=pd.Categorical(batch)).pvalues_)


@pytest.fixture(scope="module")
def counts():
    reads, y, truth = make_counts(n_per_group=4, random_state=0)
    return pd.DataFrame(reads, [f"s{i}" for i in range(8)]).add_prefix("g"), y, truth


def true_genes(X, y, truth, normalise=True):
    steps = [CountNormalizer()] * normalise + [BHSelector("trend")]
    names = make_pipeline(*steps).fit(X, y).get_feature_names_out()
    return truth[[int(name[1:]) for name in names]].sum()


def test_genes_in_rows_are_told_to_transpose(counts):
    X, y, _ = counts
    with pytest.raises(ValueError, match=r"pass X\.T"):
        CountNormalizer().fit(X.assign(silent=0).T)
    with pytest.raises(ValueError, match=r"pass X\.T"):
        CountNormalizer().fit(X.T + 1, y)


def test_a_table_of_genes_with_their_ids_in_a_column_can_be_mended(counts):
    X, y, truth = counts
    as_read = X.T.rename_axis("gene").reset_index()
    with pytest.raises(ValueError, match=r"X\.set_index\(id_column\)\.T"):
        true_genes(as_read, y, truth)
    mended = as_read.set_index("gene").T
    assert true_genes(mended, y, truth) == true_genes(X, y, truth) > 20


def test_an_empty_row_of_a_few_genes_gives_zeros_and_leaves_the_others_alone():
    X = np.random.default_rng(0).poisson(20, (6, 5))
    with pytest.warns(InputWarning, match="They give zeros"):
        found = CountNormalizer().fit_transform(np.insert(X, 2, 0, axis=0))
    assert_array_equal(
        found, np.insert(CountNormalizer().fit_transform(X), 2, 0, axis=0)
    )


def test_fpkm_warns_and_its_logarithms_lose_little(counts):
    X, y, truth = counts
    lengths = np.random.default_rng(0).lognormal(0.7, 0.6, 2000)
    fpkm = X.div(X.sum(axis=1) / X.sum(axis=1).mean() * 10, axis=0) / lengths
    with pytest.warns(InputWarning, match="FPKM"):
        CountNormalizer().fit(fpkm)
    advised = true_genes(np.log2(fpkm + 0.1), y, truth, normalise=False)
    assert advised > 0.8 * true_genes(X, y, truth)
    estimated = X * np.random.default_rng(0).uniform(0.8, 1.2, X.shape)
    assert true_genes(estimated, y, truth) > 0.8 * true_genes(X, y, truth)


@pytest.mark.parametrize("name", ["__no_feature", "N_unmapped"])
def test_the_totals_of_a_read_counter_warn(counts, name):
    with pytest.warns(InputWarning, match=f"{name}.*belong to no gene"):
        CountNormalizer().fit(counts[0].assign(**{name: 10**6}))


def test_zeros_for_missing_intensities_warn(study):
    rng, (X, y) = np.random.default_rng(0), study
    X = np.where(rng.random(X.shape) < 0.1, 0, X / 4 + rng.normal(22, 2, 400))
    with pytest.warns(InputWarning, match="0 for a value that was not measured"):
        assert BHSelector().fit(X, y).get_support().sum() < 5
    fitted = BHSelector().fit(np.where(X == 0, np.nan, X), y)
    assert fitted.get_support()[:40].sum() > 30
    assert np.abs(fitted.effects_).max() < 1.5


@pytest.mark.parametrize("shape", [(0.5, 0.5), (1, 4), (2, 2)])
def test_whole_percentages_are_not_taken_for_counts(shape):
    rng = np.random.default_rng(0)
    X = rng.binomial(100, rng.beta(*shape, 1000), (12, 1000))
    assert BHSelector().fit(X, np.arange(12) % 2).get_support().sum() < 3


def test_a_shallow_library_is_named_and_dropping_it_pays(counts):
    X, y, truth = counts
    X = X.copy()
    X.loc["s2"] = np.random.default_rng(0).binomial(X.loc["s2"], 0.01)
    with pytest.warns(UserWarning, match=r"'s2'") as caught:
        spoilt = true_genes(X, y, truth)
    assert any("samples 's2' are up to" in str(warning.message) for warning in caught)
    assert true_genes(X.drop("s2"), np.delete(y, 2), truth) > 1.15 * spoilt


@pytest.mark.parametrize("wrong", [[1], [1, 6]])
def test_a_sample_that_sits_with_the_other_class_is_named(wrong):
    X, y, truth = make_counts(n_per_group=6, random_state=0)
    X, given = pd.DataFrame(X).add_prefix("g"), y.copy()
    given[wrong] = 1 - y[wrong]
    with pytest.warns(
        InputWarning, match=f"samples {', '.join(map(str, wrong))} lie with"
    ):
        spoilt = true_genes(X, given, truth)
    assert true_genes(X, y, truth) > 1.1 * spoilt


def test_a_contrast_warns_of_classes_that_lack_some_genes():
    rng, y = np.random.default_rng(0), np.arange(24) // 4
    X = rng.normal(size=(24, 2000))
    selector = ODPSelector(contrast=(0, 1), n_resamples=200, random_state=0)
    assert_uniform(selector.fit(X, y).pvalues_)
    X[8:, ::5] = -3
    with pytest.warns(InputWarning, match="Fit only the samples"):
        assert np.mean(selector.fit(X, y).pvalues_[::5] < 0.05) > 0.1
    assert_uniform(selector.fit(X[:8], y[:8]).pvalues_)


@pytest.mark.parametrize("n_covariates", [18, 19, 25])
def test_fewer_covariates_leave_noise_to_measure(n_covariates):
    rng, y = np.random.default_rng(0), np.arange(20) % 2
    X, covariates = rng.normal(size=(20, 2000)), rng.normal(size=(20, n_covariates))
    with pytest.raises(ValueError, match=r"[Uu]se fewer"):
        BHSelector().fit(X, y, covariates=covariates)
    assert_uniform(BHSelector().fit(X, y, covariates=covariates[:, :10]).pvalues_)


def test_a_quantity_in_whole_numbers_is_sent_to_the_continuous_design(study):
    X, age = study[0], np.arange(30, 50)
    with pytest.raises(ValueError, match='design="continuous"'):
        BHSelector().fit(X, age)
    expected = [stats.linregress(age, column).pvalue for column in X.T]
    assert_allclose(BHSelector(design="continuous").fit(X, age).pvalues_, expected)


def test_the_blocks_of_one_sample_are_sent_to_subjects(repeated):
    X, _, subject, _ = repeated
    selector = BHSelector(design="one_sample")
    with pytest.raises(ValueError, match="Pass them as subjects="):
        selector.fit(X, blocks=subject)
    expected = stats.ttest_1samp(X.reshape(12, 4, -1).mean(axis=1), 0).pvalue
    assert_allclose(selector.fit(X, subjects=subject).pvalues_, expected)


def test_a_term_that_is_constant_within_blocks_goes_in_both_formulas(study):
    (X, y), pair = study, np.arange(20) % 10
    arguments = {"blocks": pair, "covariates": pd.DataFrame({"age": pair + 0.5})}
    with pytest.raises(ValueError, match="in both formulas"):
        BHSelector(design=("y + age", "y")).fit(X, y, **arguments)
    fitted = BHSelector(design=("y + age", "age")).fit(X, y, **arguments)
    assert_allclose(fitted.pvalues_, stats.ttest_rel(X[:10], X[10:]).pvalue)


def test_the_moderated_test_finds_what_ranks_of_six_samples_cannot():
    X, y = np.random.default_rng(0).normal(size=(6, 500)), np.repeat([0, 1], 3)
    X[3:, :50] += 10
    with pytest.warns(InputWarning, match='Use "moderated"'):
        assert not BHSelector("kruskal", alpha=0.01).fit(X, y).get_support().any()
    assert BHSelector("moderated", alpha=0.01).fit(X, y).get_support()[:50].all()
