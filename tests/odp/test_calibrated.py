"""The default ODP: quick versions of the calibration benchmark, and its edge cases."""

import numpy as np
import pytest
from calibration_cells import CELLS, log_counts
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skfdr import ODPSelector, QValueEstimator
from skfdr._odp import _calibrated, _null_pvalues, _pooled_null
from skfdr._odp._null_share import null_share
from skfdr.exceptions import FallbackWarning, InputWarning
from skfdr.metrics import false_discovery_proportion
from skfdr.resampling._resampler import Resampler


def odp(random_state=0, n_resamples=100, **parameters):
    return ODPSelector(
        alpha=0.1, random_state=random_state, n_resamples=n_resamples, **parameters
    )


def simulate(cell, n_runs, **parameters):
    """The FDR, and the true discoveries relative to the moderated F."""
    proportions, found = [], np.zeros(2)
    for run in range(n_runs):
        X, y, truth = CELLS[cell].simulate(np.random.default_rng(run))
        selected = odp(run, 250, **parameters).fit(X, y).get_support()
        proportions.append(false_discovery_proportion(truth, selected))
        if truth.any():
            # Beside a noisier class, the plain test gains only by a false error rate.
            noise = "unequal" if "noisier" in cell else "equal"
            peer = QValueEstimator("moderated", alpha=0.1, noise=noise).fit(X, y)
            found += selected[truth].sum(), peer.get_support()[truth].sum()
    return np.mean(proportions), found[0] / max(found[1], 1)


@pytest.mark.parametrize(
    ("cell", "n_runs", "least_gain"),
    [
        ("scenario-a", 15, 0.95),
        ("scenario-b", 8, 1.1),
        ("scenario-c", 8, 1.1),
        ("scenario-d", 8, 1.35),
        ("normal-3v3-2000-signal", 15, 0.95),
        ("normal-5v5-2000-signal", 10, 0.95),
        ("normal-equal-4v16-signal", 10, 0.95),
        ("t4-10v10-signal", 10, 0.95),
        ("counts-4v16-signal", 30, 0.95),
        ("normal-noisier-3v10-signal", 15, 0.95),
        ("normal-50-percent", 5, 0.97),
        ("normal-70-one-way", 5, 0.97),
        ("normal-70-strong", 5, 0.97),
        ("golub-shuffled-signal", 15, 0.95),
        ("golub-correlated-signal", 60, 0.95),
    ],
)
@pytest.mark.filterwarnings(
    "ignore:.*'moderated' are too small", "ignore:The noise differs"
)
def test_fdr_and_power(cell, n_runs, least_gain):
    fdr, gain = simulate(cell, n_runs)
    assert 0.06 < fdr < 0.12
    assert gain >= least_gain


@pytest.mark.parametrize("cell", ["normal-3v3-100-null", "normal-10v10-100-null"])
def test_complete_null(cell):
    fdr, _ = simulate(cell, 120)
    assert 0.03 < fdr < 0.155  # Two standard errors of 120 runs above 0.1.


@pytest.mark.parametrize("null", ["permutation", "rotation"])
def test_the_other_nulls(null):
    fdr, gain = simulate("scenario-b", 5, null=null)
    assert 0.06 < fdr < 0.12
    assert gain >= 1.1


@pytest.mark.parametrize(("size", "null"), [(4, "rotation"), (5, "permutation")])
def test_the_automatic_null(size, null):
    X, y = np.random.default_rng(0).normal(size=(2 * size, 50)), [0, 1] * size
    assert odp().fit(X, y).diagnostics_.null == null
    assert_array_equal(odp().fit(X, y).pvalues_, odp(null=null).fit(X, y).pvalues_)


def test_counts_in_a_small_class_under_the_complete_null():
    """The bootstrap selects something in a quarter or more of these studies."""
    n_wrong = 0
    for run in range(80):
        X, y, _ = log_counts((3, 7), 2000, 0, np.random.default_rng(run))
        n_wrong += odp(run, 250).fit(X, y).get_support().any()
    assert n_wrong <= stats.binom.ppf(0.95, 80, 0.1)  # The test is about exact.


def test_small_counts_that_separate_by_chance_are_not_discoveries():
    X, y = np.log1p(np.random.default_rng(0).poisson(0.7, (6, 2000))), [0, 1] * 3
    assert (
        np.sum((np.ptp(X[::2], axis=0) + np.ptp(X[1::2], axis=0) == 0) & (X[0] != X[1]))
        > 5
    )
    assert not odp(null="rotation").fit(X, y).get_support().any()
    assert not odp().fit(X, y).get_support().any()


@pytest.mark.parametrize("n_classes", [2, 3, 6])
@pytest.mark.parametrize("standardise", [False, True])
def test_null_pvalues_are_uniform_beside_a_learnt_signal(n_classes, standardise):
    rng, y = np.random.default_rng(0), np.repeat(np.arange(n_classes), 4)
    X = rng.normal(size=(y.size, 12_000))
    X[y == 1, :1200] += 3
    fitted = odp(null="rotation").fit(stats.zscore(X) if standardise else X, y)
    assert stats.kstest(fitted.pvalues_[1200:], "uniform").statistic < 0.035
    assert 0.006 < np.mean(fitted.pvalues_[1200:] < 0.01) < 0.016
    assert fitted.get_support()[:1200].mean() > 0.6


@pytest.mark.parametrize(("size", "t"), [(3, 60), (5, 15), (10, 10), (50, 8)])
def test_a_few_strong_genes_are_found_whatever_their_variance(size, t):
    rng, y, n_false = np.random.default_rng(0), np.repeat([0, 1], size), []
    for _ in range(12):
        X = rng.normal(size=(2 * size, 3000))
        noise = np.vstack([stats.zscore(X[y == c, :7], ddof=1) for c in (0, 1)])
        effects = np.outer(y, [1, -1, 1, -1, 1, -1, 1]) * t * np.sqrt(2 / size)
        X[:, :7] = (noise + effects) * [1e-4, 0.03, 0.3, 1, 3, 30, 1e4]
        selected = odp().fit(X, y).get_support()
        assert selected[:7].all()
        n_false.append(selected[7:].sum())
    assert np.mean(n_false) <= 2  # An FDR of 0.1 gives about 0.9.


def test_hedenfalk_count_is_stable(hedenfalk):
    counts = [
        ODPSelector(random_state=seed).fit(*hedenfalk).get_support().sum()
        for seed in range(20)
    ]
    assert stats.variation(counts, ddof=1) < 0.04
    # Its ratios share a shift, so compare like with like.
    peer = QValueEstimator(baseline="majority").fit(*hedenfalk)
    assert min(counts) > peer.get_support().sum()


def test_learning_from_a_sample_of_the_features_ignores_their_order(monkeypatch):
    X, y, truth = CELLS["scenario-b"].simulate(np.random.default_rng(0))
    from_all = odp().fit(X, y)
    monkeypatch.setattr(_calibrated, "MANY_FEATURES", 500)
    forward, backward = odp().fit(X, y), odp().fit(X[:, ::-1], y)
    assert_allclose(forward.scores_, backward.scores_[::-1], atol=1e-6)
    assert np.abs(forward.scores_ - from_all.scores_).max() > 0.01
    assert (
        forward.get_support()[truth].sum() > 0.9 * from_all.get_support()[truth].sum()
    )


@pytest.mark.parametrize("pi0", [0.3, 0.6, 0.9])
@pytest.mark.parametrize("n_levels", [3, 7, 10**6])
def test_pi0_is_a_little_high_even_from_discrete_pvalues(pi0, n_levels):
    rng, n_null = np.random.default_rng(0), round(2000 * pi0)
    estimates = []
    for _ in range(40):
        p = np.full(2000, 1e-9)
        p[:n_null] = np.ceil(rng.random(n_null) * n_levels) / n_levels
        estimates.append(null_share(p, 0.0))
    assert pi0 < np.mean(estimates) < pi0 + 0.08


@pytest.mark.parametrize("loading", [0, 0.3, 0.6])
def test_pi0_is_too_low_in_about_one_study_of_five(loading):
    """With a factor in the scores, whose correlation is then its squared loading."""
    rng, estimates = np.random.default_rng(0), []
    for _ in range(1500):
        z = loading * rng.normal() + (1 - loading**2) ** 0.5 * rng.normal(size=1000)
        p = np.r_[2 * stats.norm.sf(np.abs(z)), np.zeros(1000)]
        estimates.append(null_share(p, loading**4))
    assert 0.1 < np.mean(np.less(estimates, 0.5)) < 0.23


def test_the_pool_holds_the_features_that_look_null(study):
    pool = odp().fit(*study).null_weights_
    assert pool[:40].sum() <= 2
    assert pool[40:].mean() > 0.9


def test_normal_theory_gives_the_null_of_explicit_rotations(golub, monkeypatch):
    X, y = golub[0][:, :1000], golub[1]
    theory = odp(null="rotation", n_resamples=2000).fit(X, y).pvalues_

    def rotated(study, pool, statistic, levels, n_resamples):
        resampler = Resampler(study.design, "rotation", n_resamples, 1)
        return _pooled_null.resampled_exceedances(
            study, pool, resampler, statistic, levels
        )

    monkeypatch.setattr(_null_pvalues, "normal_exceedances", rotated)
    drawn = odp(null="rotation", n_resamples=10_000).fit(X, y).pvalues_
    assert not np.array_equal(theory, drawn)
    assert_allclose(theory[drawn > 1e-3], drawn[drawn > 1e-3], rtol=0.12)


def test_pi0_allows_for_a_factor_that_can_line_up_with_y():
    """Nothing differs, though one factor makes every other p-value look too small."""
    rng, y, estimates = np.random.default_rng(0), np.arange(20) % 2, []
    for _ in range(25):
        X = rng.normal(size=(20, 500)) + np.outer(*map(rng.standard_normal, (20, 500)))
        fitted = odp(baseline="zero").fit(X, y)
        estimates.append([fitted.pi0_, min(2 * np.mean(fitted.pvalues_ > 0.5), 1)])
    ours, storeys = np.mean(np.less(estimates, 0.95), axis=0)
    assert 0 < ours < storeys / 1.5


def test_on_off_features_do_not_hide_the_others():
    rng, y = np.random.default_rng(0), np.repeat([0, 1], 3)
    X = rng.normal(20, 0.3, (6, 2000))
    X[3:, :200] += 2
    X[:, -600:] *= rng.random((6, 600)) < 0.5
    with pytest.warns(InputWarning, match="hold 0 for a value"):
        selected = ODPSelector(random_state=0).fit(X, y).get_support()
    assert selected[:200].sum() > 190
    assert selected[200:].sum() < 25


def test_a_trend_is_learnt_where_there_is_one():
    rng, y = np.random.default_rng(0), np.repeat([0, 1], 3)
    means, truth = rng.uniform(0, 50, 3000), np.arange(3000) < 300
    X = (rng.normal(size=(6, 3000)) + 3 * np.outer(y, truth)) * np.exp(-means / 20)
    blind, seen = (
        odp().fit(X - X.mean(axis=0) + m, y).get_support() for m in (0, means)
    )
    assert seen[truth].sum() > 1.5 * blind[truth].sum()
    assert false_discovery_proportion(truth, seen) < 0.14


def test_parts_and_thinning_estimate_the_whole_pools_pvalues(golub, monkeypatch):
    fast = odp(n_resamples=2000).fit(*golub).pvalues_
    monkeypatch.setattr(_pooled_null, "_RUN", 10**6)
    whole = odp(n_resamples=2000).fit(*golub).pvalues_
    assert not np.array_equal(fast, whole)
    assert_allclose(fast[whole > 1e-3], whole[whole > 1e-3], rtol=0.12)


def test_a_given_pi0_scales_the_qvalues(study):
    whole, half = (odp(pi0=pi0).fit(*study) for pi0 in (1.0, 0.5))
    assert_allclose(half.qvalues_, whole.qvalues_ / 2)
    smoothed = odp(pi0="smoother").fit(*study)
    assert smoothed.pi0_ == QValueEstimator().fit_pvalues(smoothed.pvalues_).pi0_


@pytest.mark.parametrize("noise", [0, 0.1])
def test_no_null_feature_at_all(noise):
    y = np.arange(12) % 2
    X = noise * np.random.default_rng(0).normal(size=(12, 50)) + y[:, None]
    with pytest.warns(FallbackWarning, match="of 50 features look null"):
        fitted = odp(baseline="zero").fit(X, y)
    assert fitted.pi0_ == 1
    assert fitted.get_support().all()


def test_features_seen_in_one_sample_do_not_pass_for_signal():
    rng, y = np.random.default_rng(0), np.arange(20) % 2
    X = np.eye(20)[:, rng.integers(20, size=1000)]
    X[:, :60] = rng.normal(size=(20, 60))
    fitted = odp().fit(X, y)
    assert not fitted.get_support().any()
    assert fitted.pi0_ > 0.9


@pytest.mark.parametrize("y", [[0, 1, 1], [0, 0, 1, 1]])
def test_the_smallest_studies(y):
    X = np.random.default_rng(0).normal(size=(len(y), 500))
    fitted = odp().fit(X, y)
    assert stats.kstest(fitted.pvalues_, "uniform").pvalue > 0.01
    assert fitted.pi0_ > 0.9


def test_two_pairs_are_enough_to_learn_from():
    rng, y, truth = (
        np.random.default_rng(0),
        np.repeat([0, 1], 2),
        np.arange(2000) < 200,
    )
    X = rng.normal(size=(4, 2000)) * rng.lognormal(0, 0.2, 2000) + 8 * np.outer(
        y, truth
    )
    selected = odp().fit(X, y, blocks=[0, 1, 0, 1]).get_support()
    assert selected[truth].mean() > 0.9
    assert false_discovery_proportion(truth, selected) < 0.15
