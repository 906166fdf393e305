"""Unequal and correlated noise, against the laws that simulated them."""

import dask.array as da
import numpy as np
import pytest
from calibration_cells import CELLS
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.feature_selection import f_classif

from skfdr import BHSelector, ODPSelector, QValueEstimator, WestfallYoungSelector
from skfdr._design._nested import group_design, nested_design
from skfdr._input._parameters import SCHEMES
from skfdr._noise._levels import learn_levels, level_basis
from skfdr.exceptions import FallbackWarning
from skfdr.metrics import false_discovery_proportion

TRUTH = np.arange(2000) < 200


def noisy_class(level=2.0, sizes=(4, 16), effect=5, seed=0):
    rng, y = np.random.default_rng(seed), np.repeat([0, 1], sizes)
    X = rng.normal(size=(y.size, 2000)) * np.where(y == 0, level, 1)[:, None]
    return X + effect * np.outer(y, TRUTH), y


def with_factors(n_samples=20, n_features=2000, seed=0, mean_loading=0):
    """Three factors with most of the noise; the first tenth of the features differ."""
    rng, y = np.random.default_rng(seed), np.arange(n_samples) % 2
    loadings = rng.normal(mean_loading, 0 if mean_loading else 1, (3, n_features))
    X = (
        rng.normal(size=(n_samples, n_features))
        + rng.normal(size=(n_samples, 3)) @ loadings
    )
    X[y == 1, : n_features // 10] += 9 / n_samples**0.5
    return X, y


def assert_uniform(p):
    assert stats.kstest(p, "uniform").statistic < 0.05
    assert 0.003 < np.mean(p < 0.01) < 0.018


def assert_nearly_uniform(p):
    """What is left of the factors stays in the variance, which is conservative."""
    assert stats.kstest(p, "uniform", alternative="greater").statistic < 0.02
    assert stats.kstest(p, "uniform").statistic < 0.09
    assert 0.01 < np.mean(p < 0.05) < 0.06


@pytest.mark.parametrize("missing", [0, 0.3])
def test_the_levels_of_classes_are_recovered(missing):
    rng, y = np.random.default_rng(0), np.repeat([0, 1, 2], [4, 12, 6])
    levels = np.array([2, 1, 0.5])[y]
    X = rng.normal(size=(22, 3000)) * levels[:, None] * rng.lognormal(size=3000)
    X[rng.random(X.shape) < missing] = np.nan
    design = group_design(y, np.sin(np.arange(22))[:, None])
    found = np.sqrt(learn_levels(X, design, level_basis(design, y)).variances)
    assert_allclose(found / found[y == 1][0], levels, rtol=0.05)


def test_a_level_that_grows_with_y_is_recovered():
    dose = np.linspace(0, 2, 24)
    X = np.random.default_rng(0).normal(size=(24, 3000)) * (1 + dose[:, None])
    design = nested_design(dose[:, None])
    found = np.sqrt(learn_levels(X, design, level_basis(design, dose)).variances)
    assert_allclose(found / found.mean(), (1 + dose) / 2, rtol=0.06)


def test_equal_noise_and_pairs_are_left_as_they_are():
    X, y = noisy_class(1)
    assert_array_equal(
        *(BHSelector(noise=n).fit(X, y).pvalues_ for n in ("equal", "unequal"))
    )
    X, y = noisy_class(2, (10, 10))
    paired = BHSelector(noise="unequal").fit(X, y, blocks=np.arange(20) % 10)
    assert_allclose(paired.pvalues_, stats.ttest_rel(X[:10], X[10:]).pvalue)


@pytest.mark.parametrize("null", ["theoretical", *SCHEMES])
@pytest.mark.parametrize("score_func", ["f", "moderated", "trend"])
def test_null_pvalues_are_uniform_beside_a_noisy_class(score_func, null):
    selector = BHSelector(
        score_func, null=null, noise="unequal", n_resamples=100, random_state=0
    )
    assert_uniform(selector.fit(*noisy_class(effect=0)).pvalues_)


@pytest.mark.parametrize("noise", ["unequal", "correlated"])
def test_every_selector_withstands_a_noisy_class(selector, noise):
    selector.set_params(noise=noise)
    lists = [
        selector.fit(*noisy_class(effect=7, seed=s)).get_support() for s in (0, 1, 2)
    ]
    assert np.mean(lists, axis=0)[TRUTH].mean() > 0.8
    assert np.mean([false_discovery_proportion(TRUTH, s) for s in lists]) < 0.07


def test_a_quiet_small_class_gives_more_discoveries():
    X, y = noisy_class(0.7, effect=1.5)
    equal, unequal = (
        ODPSelector(noise=noise, n_resamples=200, random_state=0)
        .fit(X, y)
        .get_support()
        for noise in ("equal", "auto")
    )
    assert unequal[TRUTH].sum() > 1.25 * equal[TRUTH].sum() > 0


def test_the_jackknife_keeps_the_noise_model():
    selector = QValueEstimator(noise="unequal", pi0="jackknife")
    assert 0.85 < selector.fit(*noisy_class()).pi0_ < 0.95


@pytest.mark.parametrize(
    ("score_func", "noise"),
    [("kruskal", "unequal"), (f_classif, "unequal"), ("welch", "correlated")],
)
def test_a_score_that_cannot_honour_the_noise_refuses_it(study, score_func, noise):
    with pytest.raises(ValueError, match=f"cannot honour noise='{noise}'"):
        BHSelector(score_func, noise=noise).fit(*study)


def test_every_selector_gains_from_removing_factors(selector):
    X, y = with_factors()
    plain = clone(selector).fit(X, y)
    selected = selector.set_params(noise="correlated").fit(X, y).get_support()
    # The familywise rate hangs on the far tail, where the model's error counts most.
    gain = 1.25 if isinstance(selector, WestfallYoungSelector) else 1.5
    assert selected[TRUTH].sum() > gain * plain.get_support()[TRUTH].sum()
    assert false_discovery_proportion(TRUTH, selected) < 0.1
    errors = (np.std(fit.effects_[~TRUTH]) for fit in (selector, plain))
    assert next(errors) < 0.85 * next(errors)


@pytest.mark.parametrize("null", ["theoretical", *SCHEMES])
def test_null_pvalues_are_uniform_once_the_factors_are_removed(null):
    selector = BHSelector(
        "moderated", noise="correlated", null=null, n_resamples=100, random_state=0
    )
    assert_nearly_uniform(selector.fit(*with_factors()).pvalues_[~TRUTH])


@pytest.mark.parametrize(
    "options",
    [
        {"n_samples": 300},
        {"mean_loading": 1},
        {"missing": 0.2},
        {"n_classes": 3},
        {"pairs": True},
    ],
    ids=str,
)
@pytest.mark.filterwarnings(
    "ignore:The samples (4|2, 3) are"
)  # They have much of one factor.
def test_factors_are_removed_in_other_studies(options):
    X, y = with_factors(
        options.get("n_samples", 24), mean_loading=options.get("mean_loading", 0)
    )
    X[np.random.default_rng(1).random(X.shape) < options.get("missing", 0)] = np.nan
    if "n_classes" in options:
        y = np.where(np.arange(24) % 4 == 0, 2, y)
    blocks = np.arange(24) // 2 if "pairs" in options else None
    fitted = BHSelector("moderated", noise="correlated").fit(X, y, blocks=blocks)
    assert_nearly_uniform(fitted.pvalues_[~TRUTH])
    plain = BHSelector("moderated").fit(X, y, blocks=blocks)
    assert fitted.get_support()[TRUTH].sum() > 1.3 * plain.get_support()[TRUTH].sum()


def test_containers_and_the_order_of_features_do_not_matter():
    X, y = with_factors(1000, 300)
    X[np.abs(X) < 1] = 0
    selector = BHSelector("moderated", noise="correlated")
    expected = selector.fit(X, y).pvalues_
    for data in (sparse.csr_array(X), da.from_array(X, 400)):
        assert_allclose(selector.fit(data, y).pvalues_, expected, rtol=1e-6)
    assert_allclose(selector.fit(X[:, ::-1], y).pvalues_[::-1], expected, rtol=1e-6)


def test_fdr_and_power_on_real_noise():
    outcomes = []
    for run in range(20):
        X, y, truth = CELLS["golub-weak-10v10"].simulate(np.random.default_rng(run))
        plain, adjusted = (
            QValueEstimator("moderated", alpha=0.1, noise=noise).fit(X, y).get_support()
            for noise in ("unequal", "correlated")
        )
        proportion = false_discovery_proportion(truth, adjusted)
        outcomes.append((proportion, adjusted[truth].sum(), plain[truth].sum()))
    fdr, found, found_plainly = np.mean(outcomes, axis=0)
    assert 0.04 < fdr < 0.135
    assert found > 1.2 * found_plainly


def test_real_effects_along_the_factors_are_kept(golub):
    plain, adjusted = (
        BHSelector("moderated", noise=noise).fit(*golub).get_support()
        for noise in ("unequal", "correlated")
    )
    assert np.sum(plain & adjusted) > 0.8 * plain.sum()


@pytest.mark.parametrize("direction", ["one-way", "both-ways"])
def test_the_fdr_holds_when_half_of_the_correlated_genes_change(real_study, direction):
    real_study("array_gibson")
    outcomes = []
    for run in range(15):
        X, y, truth = CELLS[f"gibson-half-{direction}"].simulate(
            np.random.default_rng(run)
        )
        selector = ODPSelector(noise="correlated", n_resamples=200, random_state=run)
        selected = selector.fit(X, y).get_support()
        outcomes.append(
            (false_discovery_proportion(truth, selected), selected[truth].mean())
        )
    fdr, power = np.mean(outcomes, axis=0)
    assert 0.005 < fdr < 0.07
    assert power > 0.7


def test_a_contrast_on_strongly_correlated_genes_does_not_select_nearly_all(real_study):
    default, adjusted = (
        ODPSelector(noise=noise, contrast=("DESERT", "AGADIR"), random_state=0)
        .fit(*real_study("array_gibson"))
        .get_support()
        for noise in ("auto", "correlated")
    )
    assert default.any()
    assert adjusted.sum() < 250


def test_too_little_to_learn_factors_from(study):
    with pytest.warns(FallbackWarning, match="needs 50 features.* has 30"):
        found = BHSelector(noise="correlated").fit(study[0][:, :30], study[1])
    assert_allclose(found.pvalues_, f_classif(study[0][:, :30], study[1])[1])


@pytest.mark.parametrize(
    "damage", ["centred", "mostly centred", "near copy", "few distinct"]
)
def test_a_direction_without_noise_is_not_taken_for_the_floor(damage):
    (X, y), batch = with_factors(12), np.arange(12) // 6
    if damage == "near copy":
        X[2] = X[0] + np.random.default_rng(1).normal(0, 0.2, 2000)
    elif damage == "few distinct":
        X = np.tile(X[:, -3:], 50)
    else:
        means = np.array([X[batch == b].mean(axis=0) for b in (0, 1)])
        X -= means[batch] * (1 if damage == "centred" else 0.9)
    selector = BHSelector("moderated", noise="correlated")
    found, plain = (
        np.mean(
            clone(selector).set_params(noise=noise).fit(X, y).pvalues_[-1800:] < 0.01
        )
        for noise in ("correlated", "unequal")
    )
    assert found <= max(plain, 0.02)
    if "centred" in damage:
        assert_nearly_uniform(selector.fit(X, y, blocks=batch).pvalues_[~TRUTH])


def test_the_noise_may_follow_a_covariate_that_a_formula_tests():
    X, group = noisy_class(3, effect=0)
    selector = BHSelector("moderated", design=("y + g", "y"), noise="unequal")
    assert_uniform(
        selector.fit(X, np.arange(20) % 2, covariates={"g": group == 1}).pvalues_
    )
