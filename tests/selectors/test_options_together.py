"""The error rate of the default and of the plain choice, where two options meet."""

import warnings

import balanced_subjects
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from side_information import of_x
from sklearn.base import clone
from sweep_settings import Setting
from sweep_studies import simulate

from skfdr import BHSelector, ODPSelector, QValueEstimator
from skfdr.exceptions import FallbackWarning, InputWarning
from skfdr.metrics import false_discovery_proportion

TRUTH = np.arange(2000) < 200
SIGNS = TRUTH * np.resize([1, -1], 2000)


@pytest.fixture(params=["odp", "plain"])
def choice(request):
    if request.param == "odp":
        return ODPSelector(n_resamples=500, random_state=0)
    return BHSelector("trend", noise="unequal", baseline="auto")


def outcome(fitted, truth=TRUTH):
    selected = fitted.get_support()
    return false_discovery_proportion(truth, selected), selected[truth].sum()


@pytest.mark.parametrize("question", ["between", "interaction"])
@pytest.mark.parametrize("noisier", ["between", "within"])
def test_subjects_agree_with_the_classical_analysis(choice, question, noisier):
    outcomes = {"subjects": [], "classical": []}
    for run in range(3):
        rng = np.random.default_rng(run)
        study = balanced_subjects.simulate(question, (5, 20), noisier, rng)
        for way, fitted in balanced_subjects.fits(clone(choice), question, *study):
            outcomes[way].append(outcome(fitted))
    (fdr, found), classical = (np.mean(rows, axis=0) for rows in outcomes.values())
    assert fdr == pytest.approx(classical[0], abs=0.02)
    assert fdr < 0.08
    assert found > 0.95 * classical[1]


def test_the_advice_for_a_class_of_noisier_subjects_works():
    rng, subject = np.random.default_rng(0), np.arange(75) // 3
    y = subject < 5
    X = rng.normal(size=(25, 2000))[subject] * (1 + y)[:, None]
    X += rng.normal(size=X.shape) + 3 * np.outer(y, SIGNS)
    with pytest.warns(InputWarning, match='Use noise="unequal"'):
        assert outcome(BHSelector().fit(X, y, subjects=subject))[0] > 0.2
    assert outcome(BHSelector(noise="unequal").fit(X, y, subjects=subject))[0] < 0.08


@pytest.mark.parametrize(("n_subjects", "effect"), [(8, 3), (20, 2)])
def test_one_test_between_and_within_subjects(choice, n_subjects, effect):
    subject, visit = np.divmod(np.arange(4 * n_subjects), 4)
    y, outcomes = subject % 2, []
    for run in range(6):
        rng = np.random.default_rng(run)
        X = rng.normal(size=(n_subjects, 2000))[subject] * rng.uniform(0, 2, 2000)
        X += rng.normal(size=X.shape) + effect * np.outer(y, SIGNS)
        choice.set_params(design=("y * t", "t"))
        choice.fit(X, y, covariates={"t": visit.astype(str)}, subjects=subject)
        outcomes.append(outcome(choice))
    fdr, found = np.mean(outcomes, axis=0)
    assert 0.02 < fdr < 0.075
    assert found > 4 * n_subjects


@pytest.mark.parametrize("kind", ["variance", "range"])
@pytest.mark.parametrize("size", [3, 6])
def test_a_features_own_spread_does_not_weigh_a_moderated_test(choice, kind, size):
    rng, y = np.random.default_rng(0), np.arange(2 * size) % 2
    X = rng.normal(size=(y.size, 2000)) + np.sqrt(24 / size) * np.outer(y, SIGNS)
    X *= np.sqrt(10 / rng.chisquare(10, 2000))
    weighted = clone(choice).set_params(side_information=of_x(kind, X)).fit(X, y)
    assert_array_equal(weighted.get_support(), choice.fit(X, y).get_support())


def test_the_overall_variance_still_helps_the_plain_f_test():
    rng, y = np.random.default_rng(0), np.arange(8) % 2
    X = rng.normal(size=(8, 2000)) + 3 * np.outer(y, SIGNS)
    fdp, found = outcome(BHSelector(side_information=X.var(axis=0)).fit(X, y))
    assert fdp < 0.08
    assert found > 2 * outcome(BHSelector().fit(X, y))[1]


def test_a_shift_is_taken_out_whole_though_the_deviations_differ_widely(choice):
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    X = rng.normal(size=(40, 2000)) * 0.4 * rng.lognormal(0, 1.2, 2000)
    truth = np.arange(2000) < 600
    X += np.outer(y, truth)
    fdp, found = outcome(choice.fit(X - X.mean(axis=1, keepdims=True), y), truth)
    shift = X[y == 0].mean() - X[y == 1].mean()
    assert choice.diagnostics_.baseline.mean() == pytest.approx(shift, rel=0.02)
    assert fdp < 0.07
    assert found > 480


def test_an_effect_that_cancels_the_shift_is_found(choice):
    X, y = np.random.default_rng(0).normal(0, 0.3, (16, 2000)), np.arange(16) % 2
    X[:, 100:] += y[:, None]
    with pytest.warns(InputWarning, match="cannot tell which.*assumes the first"):
        assert choice.fit(X, y).get_support()[:100].all()
    assert choice.fit(X - X.mean(axis=1, keepdims=True), y).get_support()[:100].all()


def test_every_selector_takes_an_automatic_baseline(selector, study):
    X, y = study
    selector.set_params(baseline="auto")
    assert not selector.fit(X, y).diagnostics_.baseline.any()
    X = np.random.default_rng(0).normal(size=(20, 1000))
    X[:, :250] += 4 * y[:, None]
    selector.fit(X - X.mean(axis=1, keepdims=True), y)
    assert selector.diagnostics_.baseline.mean() == pytest.approx(-1, abs=0.05)


def test_the_strongest_pvalues_do_not_pile_up():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(8, 16_000))
    X[4:, :8000] += rng.normal(0, 5, 8000)
    fitted = ODPSelector(random_state=0).fit(X, np.arange(8) // 4, blocks=[*"abcd"] * 2)
    counts = np.histogram(-np.log10(fitted.pvalues_), np.arange(5, 9, 0.2))[0]
    assert counts.max() < 3 * np.median(counts)
    assert counts.min() > 0


def test_an_isolated_mean_does_not_set_its_own_prior():
    rng = np.random.default_rng(7)
    means = np.r_[34, rng.normal(22, 2, 300)[1:]]
    X, y = means + rng.normal(0, 0.4, (4, 300)), [0, 1, 0, 1]
    trend, flat = (BHSelector(s).fit(X, y).pvalues_[0] for s in ("trend", "moderated"))
    assert flat / 3 < trend < 3 * flat


@pytest.mark.parametrize(("kind", "least"), [(BHSelector, 187), (QValueEstimator, 482)])
def test_weak_effects_get_steep_weights(real_study, kind, least):
    """R's IHW finds 187 of these genes."""
    table = real_study("pvalues_estrogen", table=True)
    selector = kind(alpha=0.1, side_information=table["rank_at_high_dose"].to_numpy())
    assert selector.fit_pvalues(table.index.to_numpy()).get_support().sum() > least


def null_tail(choice, n_runs=1, **setting):
    """How many times too often a null p-value falls below 0.005, in a sweep's study."""
    nothing = {"true": "none", "strength": "", "one_sided": False, "alike": False}
    usual = {"kind": "normal", "source": "", "scales": "shared", "levels": "shared"}
    setting = Setting(n_features=3000, rows="subjects", **nothing, **usual | setting)
    fits = (simulate(setting, run).fit(choice) for run in range(n_runs))
    return np.mean([np.mean(fitted.pvalues_ < 0.005) for fitted in fits]) / 0.005


def test_missed_visits_do_not_set_a_subjects_noise_level(choice):
    design = {"visits": "one to four", "question": "joint", "formula": True}
    tail = null_tail(choice, 2, sizes=(30, 30, 30, 5), noisier="between", **design)
    assert 0.5 < tail < 1.7


def test_a_few_long_subjects_do_not_set_the_levels_of_the_others_batches(choice):
    design = {"visits": "a few long", "covariates": "batch and age"}
    assert 0.5 < null_tail(choice, 8, sizes=(8, 8), noisier="within", **design) < 1.7


@pytest.mark.parametrize("question", ["between", "interaction", "joint"])
def test_skewed_noise_in_a_small_class_of_subjects(question):
    rng, (subject, visit) = np.random.default_rng(0), np.divmod(np.arange(132), 3)
    y, noise = subject < 4, rng.lognormal(0, 0.8, (2, 132, 2000))
    X = noise[0][subject] + noise[1] + 12 * np.outer(y * (visit == 1), TRUTH)
    null = {"between": "1", "interaction": "y + t", "joint": "t"}[question]
    design = "y" if question == "between" else "y * t", null
    given = {"covariates": {"t": visit.astype(str)}, "subjects": subject}
    with pytest.warns(InputWarning, match=r"too small.*Use ODPSelector\.$"):
        plain = BHSelector("moderated", design=design).fit(X, y, **given)
    fitted = ODPSelector(design=design, n_resamples=500, random_state=0)
    tails = [
        np.mean(s.pvalues_[~TRUTH] < 0.005) for s in (fitted.fit(X, y, **given), plain)
    ]
    assert 0.001 < tails[0] < min(0.009, tails[1] / 1.5)
    assert fitted.diagnostics_.score == ("moderated" if question == "joint" else "odp")


def test_a_joint_test_makes_no_evidence_of_a_quiet_feature():
    rng, (subject, visit) = np.random.default_rng(0), np.divmod(np.arange(90), 3)
    X = rng.normal(size=(30, 1000))[subject] + rng.normal(size=(90, 1000))
    X[:, :20] *= 1e-3
    selector = ODPSelector(design=("y * t", "t"), n_resamples=500, random_state=0)
    selector.fit(X, subject % 2, covariates={"t": visit.astype(str)}, subjects=subject)
    assert not selector.get_support().any()


@pytest.mark.parametrize("tails", [np.inf, 3])
def test_the_baseline_of_many_classes(choice, tails):
    rng, y, truth = np.random.default_rng(0), np.arange(93) // 18, np.arange(2000) < 600
    X = rng.standard_t(min(tails, 1e6), (93, 2000)) * np.sqrt(1 - 2 / tails)
    X += 2.6 * np.outer(y == 5, truth)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The theoretical p-values")
        choice.fit(X - X.mean(axis=1, keepdims=True), y)
    assert choice.diagnostics_.baseline[:, -1].mean() == pytest.approx(-0.78, rel=0.12)


def test_effects_in_columns_of_two_units_are_not_taken_for_the_baseline(choice):
    rng, y = np.random.default_rng(0), np.arange(50) % 2
    truth = rng.random(1400) < 0.3
    X = rng.normal(8, 1, (50, 1400)) + np.outer(y, truth * rng.gamma(4, 0.28, 1400))
    choice.fit(X * np.repeat([0.02, 1], [500, 900]), y)
    assert not choice.diagnostics_.baseline.any()


def partly_paired(n_pairs, n_before, n_after, later_noise, run):
    rng = np.random.default_rng(run)
    subject = np.r_[
        np.arange(2 * n_pairs) // 2, n_pairs + np.arange(n_before + n_after)
    ]
    y = np.r_[[0, 1] * n_pairs, [0] * n_before, [1] * n_after].astype(int)
    X = rng.normal(size=(y.size, 2000)) * np.where(y, later_noise, 1)[:, None]
    X += 1.5 * rng.normal(size=(subject.max() + 1, 2000))[subject]
    X *= 0.5 * np.sqrt(6 / rng.chisquare(6, 2000))
    return X + 2 * np.outer(y, SIGNS), y, subject


@pytest.mark.parametrize("layout", [(5, 20, 0, 2), (2, 5, 5, 1), (2, 3, 3, 1)])
def test_a_few_pairs_among_unpaired_samples(choice, layout):
    studies = (partly_paired(*layout, run) for run in range(4))
    fits = (choice.fit(X, y, subjects=subject) for X, y, subject in studies)
    fdr, found = np.mean(list(map(outcome, fits)), axis=0)
    assert 0.02 < fdr < 0.08
    assert found > 100


def test_a_noisier_visit_of_partly_paired_subjects_warns():
    X, y, subject = partly_paired(5, 20, 0, 2, 0)
    with pytest.warns(InputWarning, match='Use noise="unequal"'):
        BHSelector("trend").fit(X, y, subjects=subject)


def test_contrasts_that_lie_unequally_between_subjects():
    rng, subject = np.random.default_rng(0), np.arange(36) // 3
    ages = rng.uniform(0, 6, 12)[subject] + np.arange(36) % 3
    X = rng.normal(size=(12, 20_000))[subject] * rng.lognormal(0.4, 1, 20_000)
    fitted = BHSelector("moderated", design="spline")
    fitted.fit(X + rng.normal(size=X.shape), ages, subjects=subject)
    assert 0.004 < np.mean(fitted.pvalues_ < 0.005) < 0.0065


def test_constant_features_with_subjects():
    with pytest.warns(FallbackWarning, match="there are 0"):
        fitted = ODPSelector().fit(
            np.ones((12, 9)), [0, 1] * 6, subjects=[*"aabbccddeeff"]
        )
    assert not fitted.get_support().any()


def test_a_threshold_on_centred_features_of_widely_differing_spread(choice):
    y, truth, outcomes = np.repeat([0, 1], [30, 3]), np.arange(435) < 130, []
    for run in range(10):
        rng = np.random.default_rng(run)
        spreads = rng.lognormal(-1, 1.2, 435)
        least = 0.6 * np.median(spreads)
        below = least * rng.uniform(-1, 1, 435) * rng.integers(2, size=435)
        effects = np.where(truth, least + spreads * rng.gamma(4, 0.4, 435), below)
        X = rng.normal(size=(33, 435)) * spreads + np.outer(y, effects)
        choice.set_params(min_effect=least).fit(X - X.mean(axis=1, keepdims=True), y)
        outcomes.append(outcome(choice, truth))
    fdr, found = np.mean(outcomes, axis=0)
    assert fdr < 0.06
    assert found > 10


def test_one_swap_of_labels_is_seen_among_forty_samples():
    y, n_warned = np.arange(40) % 2, 0
    for run in range(10):
        rng = np.random.default_rng(run)
        X = rng.normal(size=(40, 3000)) * 0.5 * np.sqrt(6 / rng.chisquare(6, 3000))
        X[:, :300] += 1.5 * y[:, None]
        with warnings.catch_warnings(record=True, action="always") as caught:
            BHSelector("trend").fit(X, np.r_[1, 0, y[2:]])
        n_warned += any("0, 1 lie with another" in str(w.message) for w in caught)
    assert n_warned >= 9
