"""Oversampling, missed visits, an outlying y and uneven depth: warning and remedy."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits, make_classification
from sklearn.preprocessing import normalize

from skfdr import BHSelector, CountNormalizer, ODPSelector
from skfdr.datasets import make_counts
from skfdr.exceptions import FallbackWarning, InputWarning


def odp(**options):
    return ODPSelector(n_resamples=300, random_state=0, **options)


@pytest.mark.parametrize(
    ("sizes", "n_features", "n_parts"),
    [((40, 10), 1000, 2), ((40, 10), 1000, 5), ((300, 20), 50, 2), ((600, 40), 200, 2)],
)
def test_oversampled_rows_warn_and_the_measured_ones_do_not(sizes, n_features, n_parts):
    rng, (n_common, n_rare) = np.random.default_rng(0), sizes
    X, y = rng.normal(8, 1, (sum(sizes), n_features)), np.repeat([0, 1], sizes)
    shares = np.zeros((n_common - n_rare, n_rare))
    for row in shares:
        row[rng.choice(n_rare, n_parts, replace=False)] = rng.dirichlet([1] * n_parts)
    more = np.float32(np.r_[X, shares @ X[y == 1]]), np.repeat([0, 1], n_common)
    with pytest.warns(InputWarning, match="combinations of other.*measured rows"):
        assert BHSelector().fit(*more).get_support().mean() > 0.1
    assert not BHSelector().fit(X, y).get_support().any()


def test_subtracted_means_of_pairs_warn_until_they_are_blocks():
    X, i = np.random.default_rng(0).normal(size=(40, 1000)), np.arange(40)
    centred = X - (X + X[i ^ 1]) / 2
    with pytest.warns(InputWarning, match="combinations of other.*blocks="):
        assert BHSelector().fit(centred, i % 2).get_support().sum() > 20
    assert not BHSelector().fit(centred, i % 2, blocks=i // 2).get_support().any()


@pytest.mark.parametrize("n", [12, 60, 300])
@pytest.mark.filterwarnings("ignore:.*as noisy as the typical one")  # A distant peak.
def test_a_low_rank_that_the_features_cause_does_not_warn(n):
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 200)
    peaks = np.exp(-(((grid - rng.random((30, 1))) / 0.1) ** 2))
    redundant = make_classification(n, 40, n_redundant=30, random_state=0)[0]
    for X in (
        rng.normal(size=(n, 30)) @ peaks,
        np.float32(rng.normal(size=(n, 4)) @ peaks[:4]),
        np.exp(-(((grid - rng.normal(0.5, 0.05, (n, 1))) / 0.1) ** 2)),
        redundant - redundant.mean(axis=0),
        1.0 * (rng.random((n, 200)) < 0.02),
    ):
        assert BHSelector().fit(X, np.arange(n) % 2).get_support().sum() == 0


def test_missed_visits_warn_and_their_shares_mend_them():
    subject, visit = np.divmod(np.arange(120), 2)
    X = np.random.default_rng(0).normal(size=(120, 1000))
    X += np.outer(visit, [4, -4] * 100 + [0] * 800)
    kept = (subject % 4 != 1) | (visit == 0)
    X, subject, visit = X[kept], subject[kept], visit[kept]
    with pytest.warns(InputWarning, match=r"missed more visits.*get_dummies"):
        assert odp().fit(X, subject % 2, units=subject).get_support().sum() > 10
    X[:, -30:] += 2 * subject[:, None] % 4
    shares = pd.get_dummies(visit, dtype=float)
    found = odp().fit(X, subject % 2, units=subject, covariates=shares).get_support()
    assert found[-30:].all()
    assert found[:-30].sum() <= 4


def test_more_technical_replicates_in_one_class_do_not_warn():
    rng, y = np.random.default_rng(0), np.arange(20) % 2
    X, rows = rng.normal(size=(20, 500)), np.repeat(np.arange(20), 2 + y)
    X[:, :50] += 4 * y[:, None]
    X = X[rows] + rng.normal(0, 0.2, (rows.size, 500))
    assert BHSelector().fit(X, y[rows], units=rows).get_support()[:50].all()


def outlying(rng):
    return rng.standard_t(4, (40, 1000)), np.r_[8, rng.normal(size=39)], "continuous"


def survival(rng):
    y = np.c_[np.ones(60), rng.exponential(size=60)]
    return rng.lognormal(size=(60, 1000)), y, "survival"


def rare_class(rng):
    return rng.lognormal(size=(200, 1000)), np.arange(200) < 12, "groups"


@pytest.mark.parametrize("draw", [outlying, survival, rare_class])
def test_a_few_weighty_samples_warn_and_the_remedies_work(draw):
    n_plain = n_silent = n_mended = 0
    for run in range(6):
        X, y, design = draw(np.random.default_rng(run))
        selector = BHSelector(design=design, alpha=0.1)
        with warnings.catch_warnings(record=True, action="always") as caught:
            selects = selector.fit(X, y).get_support().any()
        n_plain += selects
        n_silent += selects and not any("of the weight" in str(w) for w in caught)
        selector.set_params(null="permutation", n_resamples=100, random_state=0)
        for remedy in selector, odp(design=design, alpha=0.1):
            n_mended += remedy.fit(X, y).get_support().any()
    assert n_plain >= 4
    assert n_silent <= 1
    assert n_mended <= 3


def test_an_outlying_y_is_harmless_for_normal_features():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(40, 1000)), np.r_[8, rng.normal(size=39)]
    X[:, :50] += y[:, None]
    assert BHSelector().fit(X, y).get_support()[:50].all()


def thinned(mean_count):
    """No effects, and the second class at a quarter of the depth."""
    X, y, _ = make_counts(n_per_group=20, pi0=1, mean_count=mean_count, random_state=0)
    return np.where(y[:, None], np.random.default_rng(0).binomial(X, 0.25), X), y


def test_sparse_counts_of_unequal_depth_are_all_scaled_by_their_totals():
    X, y = thinned(10)
    with pytest.warns(FallbackWarning, match="ignores zeros.*Every sample"):
        logs = CountNormalizer().fit_transform(X)
    assert np.array_equal(logs, CountNormalizer("total").fit_transform(X))
    assert not BHSelector("trend").fit(logs, y).get_support().any()


def test_sizes_that_follow_the_depth_warn_and_totals_mend_them():
    X, y = thinned(25)
    with pytest.warns(InputWarning, match="ignores zeros.*normalization='total'"):
        sizes = CountNormalizer().fit(X).size_factors_ / X.sum(axis=1)
    assert np.log2(sizes[y == 1].mean() / sizes[y == 0].mean()) > 0.05
    logs = CountNormalizer("total").fit_transform(X)
    assert not BHSelector("trend").fit(logs, y).get_support().any()


def test_deep_counts_may_differ_in_depth():
    X, y = thinned(500)
    logs = CountNormalizer().fit_transform(X)
    assert not BHSelector("trend").fit(logs, y).get_support().any()


def test_pixels_are_not_taken_for_counts():
    assert odp().fit(*load_digits(return_X_y=True)).get_support().sum() > 50


def test_the_advice_on_counts_of_words_allows_for_longer_texts():
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    rates = np.tile(1 / np.arange(1, 1001), (200, 1))
    rates[y == 1, 100:120] *= 3
    lengths = rng.lognormal(5.5, 0.5, 200) * (1 + 2 * y)
    X = rng.multinomial(lengths.astype(int), normalize(rates, "l1"))
    with pytest.warns(InputWarning, match=r'words.*normalize\(X, "l1"\)'):
        assert BHSelector().fit(X, y).get_support().mean() > 0.5
    found = odp().fit(normalize(X, "l1"), y).get_support()
    assert found[100:120].sum() >= 18
    assert found.sum() <= 24


def test_a_contrast_between_subjects_ends_in_advice_that_works():
    rng, (subject, visit) = np.random.default_rng(0), np.divmod(np.arange(40), 2)
    X = rng.normal(size=(20, 500))[subject] + rng.normal(size=(40, 500))
    y = np.array([["a0", "a1"], ["b0", "b1"]])[subject % 2, visit]
    X[y == "b1", :30] += 6
    with pytest.raises(ValueError, match="pass them as subjects="):
        BHSelector(contrast=("b1", "a1")).fit(X, y, blocks=subject)
    for fitted in (
        BHSelector(contrast=("b1", "a1")).fit(X, y, subjects=subject),
        BHSelector(contrast=("b1", "b0")).fit(X, y, blocks=subject),
    ):
        assert fitted.get_support()[:30].all()
        assert fitted.get_support()[30:].sum() <= 4


def test_welch_warns_of_many_small_classes_and_the_remedies_work():
    X, y = np.random.default_rng(0).normal(size=(90, 500)), np.arange(90) % 30
    selector = BHSelector("welch", design="groups", n_resamples=50, random_state=0)
    with pytest.warns(InputWarning, match="too many small classes"):
        assert selector.fit(X, y).get_support().sum() > 20
    for remedy in selector.set_params(null="permutation"), odp(design="groups"):
        assert remedy.fit(X, y).get_support().sum() <= 1
