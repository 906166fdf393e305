"""Outcomes that worsen without one of the model's smaller rules."""

import numpy as np
import pytest
from balanced_subjects import simulate
from calibration_cells import CELLS
from scipy import stats

from skfdr import BHSelector, ODPSelector, QValueEstimator
from skfdr.metrics import false_discovery_proportion


def odp(run=0, **parameters):
    return ODPSelector(alpha=0.1, n_resamples=300, random_state=run, **parameters)


@pytest.mark.filterwarnings("ignore:The samples .* (lie with|as noisy)")
def test_real_effects_are_commoner_in_the_noisier_genes(golub):
    (X, y), rng, confirmed = golub, np.random.default_rng(0), np.zeros(2)
    for run in range(16):
        a, b = (rng.permutation(X[y == label]) for label in (0, 1))
        t_in_rest = stats.ttest_ind(b[4:], a[4:]).statistic
        few, labels = np.r_[a[:4], b[:4]], np.repeat([0, 1], 4)
        for j, selector in enumerate([odp(run), QValueEstimator("trend", alpha=0.1)]):
            best = selector.fit(few, labels).get_support()
            confirmed[j] += np.sum((t_in_rest * np.sign(selector.effects_))[best] > 2)
    assert confirmed[0] > 0.77 * confirmed[1]  # The peer's pi0 is bolder.


def test_few_features_teach_only_a_smooth_law_of_the_variances():
    rng, y, p = np.random.default_rng(0), np.arange(6) % 2, []
    for run in range(60):
        X = rng.normal(size=(6, 40)) * rng.lognormal(0, 0.5, 40)
        X[:, :8] += 4 * np.outer(y, [1, -1] * 4)
        p.append(odp(run).fit(X, y).pvalues_[8:])
    assert 0.012 < np.mean(np.less(p, 0.02)) < 0.027


@pytest.mark.filterwarnings(
    "ignore:The samples", "ignore:Most features are shifted", "ignore:.*too small for"
)
def test_a_level_that_few_factors_show_is_doubted():
    rng, y, tails = np.random.default_rng(0), np.arange(13) < 3, []
    for _ in range(100):
        X = rng.normal(size=(13, 2)) @ rng.normal(size=(2, 200))
        X = (X + rng.normal(0, 0.5, X.shape)) * (1 + y[:, None])
        p = BHSelector("moderated", noise="unequal").fit(X, y).pvalues_
        tails.append(np.mean(p < 0.01))
    assert 0.005 < np.mean(tails) < 0.018


def test_the_noise_within_subjects_tells_of_that_between_them():
    found = np.zeros(2)
    for run in range(3):
        X, y, ids, _ = simulate("between", (4, 4), "", np.random.default_rng(run))
        for j, name in enumerate(["subjects", "units"]):
            selector = BHSelector("moderated").fit(X, y, **{name: ids})
            found[j] += selector.get_support()[:200].sum()
    assert found[0] > 1.15 * found[1]


def test_only_the_correlation_of_the_tested_stratum_counts():
    rng, subject = np.random.default_rng(0), np.arange(60) // 5
    X = 3 * rng.normal(size=(12, 1000))[subject] + rng.normal(0, 0.2, (60, 1000))
    X += np.outer(rng.normal(size=60), rng.normal(size=1000))
    X[:, :300] += 9 * np.outer(subject % 2, [1, -1] * 150)
    assert 0.7 < odp().fit(X, subject % 2, subjects=subject).pi0_ < 0.85


def with_factors(rng, effect, spread=0.0):
    y, truth = np.arange(20) % 2, np.arange(1000) < 100
    loadings = rng.normal(size=(3, 1000)) * rng.lognormal(0, spread, 1000)
    X = rng.normal(size=(20, 1000)) + rng.normal(size=(20, 3)) @ loadings
    return X + np.outer(y, truth * effect * rng.choice([-1, 1], 1000)), y, truth


def true_share(X, y, truth):
    selector = BHSelector("moderated", noise="correlated")
    return selector.fit(X, y).get_support()[truth].mean()


def test_a_few_huge_effects_do_not_move_the_factors_slopes():
    rng, shares = np.random.default_rng(0), []
    for _ in range(5):
        X, y, truth = with_factors(rng, 2)
        X[:, -20:] += np.outer(y, rng.normal(0, 60, 20))
        shares.append(true_share(X, y, truth))
    assert np.mean(shares) > 0.65


def test_features_that_are_mostly_shared_noise_show_the_factors():
    rng = np.random.default_rng(0)
    assert np.mean([true_share(*with_factors(rng, 2, 1.5)) for _ in range(5)]) > 0.5


def test_gaps_are_filled_from_the_factors():
    rng, shares = np.random.default_rng(0), []
    for _ in range(3):
        X, y, truth = with_factors(rng, 2.5, 1.0)
        shares.append(
            true_share(np.where(rng.random(X.shape) < 0.25, np.nan, X), y, truth)
        )
    assert np.mean(shares) > 0.53


@pytest.mark.filterwarnings("ignore:Most features are shifted together")
def test_the_others_cannot_give_a_small_pvalue_to_a_feature_that_shows_nothing():
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    X = rng.normal(size=(40, 500)) + np.outer(y, rng.uniform(0.7, 1.3, 500))
    X[:, :100] = rng.normal(size=(40, 100)) * np.repeat([1, 30], 50)
    ratios = (
        odp(baseline="zero").fit(X, y).pvalues_ / BHSelector().fit(X, y).pvalues_ ** 3
    )
    assert ratios[:100].min() > 0.3


def test_one_far_noisier_feature_is_not_judged_by_the_variance_of_the_others():
    rng, y, pvalues = np.random.default_rng(0), np.arange(20) % 2, []
    for _ in range(20):
        X = rng.normal(size=(20, 1000))
        X[:, 0] *= 6
        pvalues.append(odp().fit(X, y).pvalues_[0])
    assert min(pvalues) > 1e-4


def test_rare_features_teach_no_noise_levels():
    rng, y = np.random.default_rng(0), np.arange(100) < 20
    for _ in range(3):
        rates = 0.05 + 0.15 * np.outer(y, np.arange(1000) < 500)
        fitted = odp().fit(1.0 * (rng.random((100, 1000)) < rates), y)
        assert np.ptp(fitted.diagnostics_.noise_levels) == 0


def test_narrow_features_with_effects_do_not_set_the_baseline():
    rng, y, found = np.random.default_rng(0), np.arange(20) % 2, []
    for _ in range(10):
        X = rng.normal(size=(20, 300))
        X[:, :240] += np.outer(y, rng.gamma(4, 0.5, 240))
        X *= 1000 ** rng.uniform(-1, 1, 300)
        found.append(odp().fit(X, y).get_support()[:240].mean())
    assert np.mean(found) > 0.9


def test_the_baselines_own_error_is_held_against_the_evidence():
    """It is largest beside a narrow feature's own, which has little say in the mode."""
    rng, y, p = np.random.default_rng(0), np.arange(20) % 2, []
    for _ in range(60):
        X = rng.normal(size=(20, 20)) * np.repeat([0.05, 1], [2, 18]) + 2 * y[:, None]
        p.append(BHSelector(baseline="majority").fit(X, y).pvalues_[:2])
    assert 0.01 < np.mean(np.less(p, 0.05)) < 0.1


@pytest.mark.filterwarnings("ignore:The samples .* lie with another class")
def test_factors_that_no_residual_shows_are_allowed_for(real_study):
    real_study("leukemia_all")
    outcomes = []
    for run in range(12):
        X, y, truth = CELLS["leukemia-6-classes-signal"].simulate(
            np.random.default_rng(run)
        )
        selected = odp(run, noise="correlated").fit(X, y).get_support()
        outcomes.append(false_discovery_proportion(truth, selected))
    assert 0.01 < np.mean(outcomes) < 0.13


def test_no_trend_is_learnt_by_chance():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(8, 100)) * rng.lognormal(0, 0.5, 100) + rng.normal(0, 20, 100)
    assert np.ptp(odp().fit(X, np.arange(8) % 2).diagnostics_.trend) == 0
