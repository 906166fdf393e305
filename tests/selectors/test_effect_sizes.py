"""effect_summary and min_effect."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone

from skfdr import BHSelector, LocalFDR, ODPSelector, QValueEstimator
from skfdr.procedures._effect_sizes import _true_variances, posterior_means

other_warnings = pytest.mark.filterwarnings("ignore::skfdr.exceptions.InputWarning")


def in_input_order(fitted, **options):
    return fitted.effect_summary(selected=False, **options).iloc[fitted.ranking_ - 1]


@pytest.fixture(scope="module")
def limma(read_fixture):
    return read_fixture("effect_sizes.csv.gz")


def assert_as_limma(table, limma, prefix, suffix=""):
    known = table[f"standard_error{suffix}"].notna().to_numpy()
    assert known.sum() > 400
    for ours, theirs in [("standard_error", "error"), ("lower",) * 2, ("upper",) * 2]:
        expected = limma[f"{prefix}.{theirs}"][known]
        assert_allclose(table[ours + suffix][known], expected, rtol=1e-6, atol=1e-8)


@other_warnings
@pytest.mark.parametrize("kind", ["complete", "incomplete"])
def test_errors_intervals_and_threshold_tests_are_limmas(linear_models, limma, kind):
    data = linear_models
    X = (data.X if kind == "complete" else data.incomplete)[:12]
    sex, selector = data.samples["sex"][:12], BHSelector("moderated", min_effect=0.3)
    table = in_input_order(selector.fit(X, data.y[:12], covariates=sex))
    assert_as_limma(table, limma, kind)
    tested = table["standard_error"].notna().to_numpy()
    assert_allclose(
        selector.pvalues_[tested], limma[f"{kind}.treat"][tested], rtol=1e-6
    )


@other_warnings
def test_each_of_several_effects_has_limmas_interval(linear_models, limma):
    data = linear_models
    fitted = BHSelector("moderated")
    fitted.fit(data.incomplete, data.y, covariates=data.samples["sex"])
    for name in "bc":
        assert_as_limma(in_input_order(fitted), limma, name, f"_{name}")


def test_the_f_test_has_students_interval_and_a_selection_widens_it(study):
    X, y = study
    fitted, test = BHSelector().fit(X, y), stats.ttest_ind(X[10:], X[:10])
    table = in_input_order(fitted, confidence=0.8)
    assert_allclose(table[["lower", "upper"]].T, test.confidence_interval(0.8))
    chosen = fitted.get_support()
    low, _ = test.confidence_interval(1 - 0.05 * chosen.mean())
    best_first = np.argsort(fitted.ranking_)[: chosen.sum()]
    assert_allclose(fitted.effect_summary()["lower"], low[best_first])


def weak_study(seed, law=None):
    rng, y = np.random.default_rng(seed), np.repeat([0, 1], 6)
    effects = law(rng) if law else rng.normal(0, 1, 4000) * (np.arange(4000) < 2000)
    return rng.normal(size=(12, effects.size)) + np.outer(y, effects), y, effects


@pytest.mark.parametrize(
    "options", [{}, {"noise": "correlated"}, {"baseline": "majority"}], ids=str
)
def test_the_intervals_of_selected_features_cover_and_ordinary_ones_do_not(options):
    X, y, effects = weak_study(0)
    X[np.random.default_rng(0).random(X.shape) < 0.03] = np.nan
    fitted = ODPSelector(alpha=0.1, n_resamples=200, random_state=0, **options).fit(
        X, y
    )
    widened = fitted.effect_summary(0.9)
    ordinary = fitted.effect_summary(0.9, selected=False).loc[widened.index]
    truth = effects[np.argsort(fitted.ranking_)][: len(widened)]
    covered = [
        ((t["lower"] < truth) & (truth < t["upper"])).mean()
        for t in (widened, ordinary)
    ]
    assert covered[1] < 0.85 < 0.9 < covered[0] < 0.98


def test_shrunken_effects_are_the_posterior_means_of_a_known_prior():
    X, y, true_effects = weak_study(0)
    fitted = BHSelector("moderated").fit(X, y)
    table = fitted.effect_summary(selected=False)
    effects, noise = table["effect"], 1 / 3
    wide, null = (stats.norm.pdf(effects, 0, v**0.5) for v in (1 + noise, noise))
    expected = wide / (wide + null) * effects / (1 + noise)
    # Shrinking costs little more than it would if the prior were known.
    truth = true_effects[np.argsort(fitted.ranking_)]
    ours, best = (
        np.mean((e - truth) ** 2) for e in (table["shrunken_effect"], expected)
    )
    assert 0.99 < ours / best < 1.02


def limma_study(seed, n_effects):
    """3 v 3, with variances and effects from limma's model."""
    rng, y = np.random.default_rng(seed), np.repeat([0, 1], 3)
    noise, deviations = rng.normal(size=(6, 5000)), (4 / rng.chisquare(4, 5000)) ** 0.5
    effects = rng.normal(0, 2, 5000) * deviations * (np.arange(5000) < n_effects)
    return noise * deviations + np.outer(y, effects), y, effects


SMALL_STUDY_SELECTORS = [ODPSelector(random_state=0), BHSelector()]


@pytest.mark.parametrize("selector", SMALL_STUDY_SELECTORS, ids=str)
def test_the_best_effects_of_pure_noise_are_shrunk_away(selector):
    fits = (clone(selector).fit(*limma_study(seed, 0)[:2]) for seed in range(5))
    best = [fit.effect_summary(selected=False).head(50).abs().sum() for fit in fits]
    assert np.mean([b["shrunken_effect"] / b["effect"] for b in best]) < 0.15


@pytest.mark.parametrize("n_effects", [50, 500])
@pytest.mark.parametrize("selector", SMALL_STUDY_SELECTORS, ids=str)
def test_shrunken_effects_beat_the_raw_ones_and_zero(selector, n_effects):
    X, y, effects = limma_study(0, n_effects)
    table = in_input_order(clone(selector).fit(X, y))
    shrunken, raw, zero = (
        np.mean((guess - effects) ** 2)
        for guess in (table["shrunken_effect"], table["effect"], 0)
    )
    assert shrunken < min(raw, zero)


def test_a_missing_effect_leaves_the_others_as_they_are():
    effects, errors, df = np.random.default_rng(0).lognormal(size=(3, 200))
    gapped = posterior_means(*(np.r_[np.nan, v] for v in (effects, errors, df + 1)))
    assert_allclose(gapped, np.r_[np.nan, posterior_means(effects, errors, df + 1)])


@pytest.mark.parametrize("df", [2, 8, 100, np.inf])
def test_the_mixture_of_normals_is_students_density(df):
    t = np.linspace(0, 12, 25)
    variances, chances = _true_variances(t, np.full(t.size, df))
    densities = np.sum(chances * stats.norm.pdf(t, 0, variances**0.5), axis=0)
    assert_allclose(densities, stats.t.pdf(t, df), rtol=0.03)


def test_every_selector_tabulates_its_selection(selector, study):
    X, y = study
    X[:, -1] = 1
    table = selector.fit(X, y).effect_summary()
    assert " ".join(table) == "effect standard_error lower upper shrunken_effect"
    assert table.index.equals(selector.summary().query("selected").index)
    assert (table["shrunken_effect"] / table["effect"]).between(0.3, 1).all()
    assert selector.effect_summary(selected=False).loc["x399"].isna().sum() == 4
    assert selector.set_params(max_features=0).effect_summary().empty


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X, y: BHSelector("kruskal").fit(X, y).effect_summary(), "linear model"),
        (lambda X, y: BHSelector().fit_pvalues([0.1]).effect_summary(), "no effects"),
        (lambda X, y: BHSelector().fit(X, y).effect_summary(95), "confidence must"),
        (lambda X, y: BHSelector("welch", min_effect=1).fit(X, y), "cannot honour"),
        (lambda X, y: LocalFDR(null="mle", min_effect=1).fit(X, y), "cannot honour"),
        (lambda X, y: BHSelector(min_effect=1).fit_pvalues([0.1]), "given p-"),
        (lambda X, y: BHSelector(min_effect=-1).fit(X, y), "at least 0"),
        (
            lambda X, y: BHSelector(min_effect=1).fit(X, np.arange(20) % 3),
            "single effect",
        ),
    ],
)
def test_what_cannot_be_done_is_refused(study, call, message):
    with pytest.raises(ValueError, match=message):
        call(*study)


def at_threshold(rng):
    """A tenth are beyond 1, and half lie exactly at it, all on one side."""
    return np.r_[rng.uniform(2.5, 4.5, 200), np.ones(1000), rng.uniform(-1, 1, 800)]


@pytest.mark.filterwarnings("ignore:Most features are shifted")  # Half of them are.
def test_every_selector_holds_its_rate_at_the_threshold(selector):
    X, y, _ = weak_study(0, at_threshold)
    selector.set_params(min_effect=1, alpha=0.1, baseline="zero")
    selected = selector.fit(X, y).get_support()
    assert selected[:200].sum() >= 40
    assert selected[200:].sum() <= 0.1 * selected.sum()
    assert_allclose(selector.effects_, X[6:].mean(axis=0) - X[:6].mean(axis=0))


@other_warnings
@pytest.mark.parametrize("method", ["calibrated", "storey"])
def test_the_odp_learns_no_direction_from_effects_at_the_threshold(method):
    X, y, _ = weak_study(1, lambda rng: np.r_[np.full(600, 4.0), np.full(3400, 2.0)])
    selector = ODPSelector(
        method=method, min_effect=2, baseline="zero", n_resamples=200, random_state=0
    )
    assert 0.035 < np.mean(selector.fit(X, y).pvalues_[600:] < 0.05) < 0.07


def test_a_threshold_that_vanishes_changes_nothing_and_a_huge_effect_stays_first(study):
    X, y = study
    X[10:, 0] += 1e9
    plain, tiny = (QValueEstimator("trend", min_effect=e).fit(X, y) for e in (0, 1e-9))
    assert_allclose(tiny.pvalues_[1:], plain.pvalues_[1:], rtol=1e-6)
    assert_array_equal(tiny.ranking_, plain.ranking_)
