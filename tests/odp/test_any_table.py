"""The default beside each feature's own test, on tables that are not log expression."""

import numpy as np
import pytest
import sweep
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.datasets import load_breast_cancer
from sklearn.pipeline import make_pipeline
from sweep_decoys import tables, with_decoys

from skfdr import BHSelector, CountNormalizer, ODPSelector
from skfdr.datasets import make_counts
from skfdr.exceptions import InputWarning
from skfdr.metrics import false_discovery_proportion


def odp(random_state=0, **parameters):
    return ODPSelector(random_state=random_state, n_resamples=1000, **parameters)


def test_a_part_of_the_sweep():
    settings = {
        number: setting
        for number, setting in sweep.draw_settings(0, 240).items()
        if sum(setting.sizes) * setting.n_features < 15_000
    }
    results = sweep.measure(settings, 0, [0]).query("alpha == 0.1")
    assert set(results["error"]) == {""}
    table = sweep.by_setting(results)
    assert 0.04 < table["odp_fdp"].mean() < 0.14
    ratios = table["ratio"].dropna()
    assert len(ratios) > 15
    assert ratios.mean() > 1
    assert np.sum(ratios < 0.9) <= 1


@pytest.mark.parametrize("left", [(0, 0, 12), (0, 0, 0), (1, 0, 3)])
def test_a_knocked_out_gene_is_found(left):
    rng = np.random.default_rng(0)
    means, spread = rng.lognormal(5.5, 1.3, 7000), 0.02 * rng.lognormal(0, 0.6, 7000)
    means[0] = 1500
    counts = rng.poisson(means * rng.gamma(1 / spread, spread, (6, 7000)))
    counts[3:, 0] = left
    fitted = odp().fit(CountNormalizer().fit_transform(counts), np.repeat([0, 1], 3))
    assert fitted.qvalues_[0] < 0.005


@pytest.mark.parametrize("seed", range(4))
def test_a_feature_that_shows_nothing_is_not_selected(seed):
    X, y = load_breast_cancer(return_X_y=True, as_frame=True)
    fitted = odp(seed).fit(X, y)
    assert fitted.summary().loc["texture error", "qvalue"] > 0.08
    assert fitted.null_weights_.sum() == 10
    assert fitted.get_support()[BHSelector().fit(X, y).get_support()].all()


def test_real_tables_with_decoys():
    for name, X, y in tables():
        counts = with_decoys(X, y, seed=2)
        assert counts["selected"] > 0, name
        assert counts["without evidence"] == counts["left out"] == 0, name


def test_units_hardly_change_the_list(golub):
    X, y = golub
    units = 10 ** np.random.default_rng(0).uniform(-3, 3, X.shape[1])
    own, other = (odp().fit(values, y).get_support() for values in (X, X * units))
    assert np.sum(own != other) < 0.12 * own.sum()


@pytest.mark.parametrize("baseline", ["auto", "majority"])
def test_arbitrary_units_with_effects_one_way(baseline):
    rng, y, truth = np.random.default_rng(8), np.arange(40) % 2, np.arange(120) < 60
    X = rng.normal(3, 1, (40, 120))
    X[:, truth] += np.outer(y, rng.uniform(0, 2, 60))
    fitted = odp(baseline=baseline).fit(X * 10 ** rng.uniform(-3, 3, 120), y)
    assert fitted.get_support()[truth].sum() > 30
    assert fitted.diagnostics_.baseline.any() == (baseline == "majority")


@pytest.mark.parametrize(
    ("units", "levels"), [([0.01, 1], [8, 8]), ([1, 1], [0, 8]), ([0.3, 1], [8, 8])]
)
def test_two_assays_side_by_side(units, levels):
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    X = rng.normal(size=(40, 2000))
    X[:, :400] += np.outer(y, rng.normal(size=400))
    both = (X + np.repeat(levels, 1000)) * np.repeat(units, 1000)
    alone, selected = (odp().fit(values, y).get_support() for values in (X, both))
    assert selected[:400].sum() > 0.9 * alone[:400].sum()
    assert false_discovery_proportion(np.arange(2000) < 400, selected) < 0.07


def test_a_few_columns_in_small_units_do_not_follow_the_shift():
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    X = rng.normal(size=(200, 1000)) + np.outer(y, np.arange(1000) < 250)
    X -= X.mean(axis=1, keepdims=True)
    X[:, -100:] = rng.normal(0, 0.2, (200, 100))
    selected = BHSelector("trend", baseline="majority").fit(X, y).get_support()
    assert selected[:250].all()
    assert selected[250:].sum() < 25


@pytest.mark.parametrize("baseline", ["auto", "majority"])
@pytest.mark.parametrize(("n_rare", "n_samples"), [(600, 100), (400, 100), (600, 33)])
def test_rare_features_in_unequal_classes(n_rare, n_samples, baseline):
    """Nothing is learnt from their skew, so their permutation test stays exact."""
    rng, y = np.random.default_rng(0), np.arange(n_samples) < n_samples / 10
    X = rng.normal(size=(n_samples, 600))
    X[:, :n_rare] = rng.random((n_samples, n_rare)) < 0.04
    fitted = odp(baseline=baseline).fit(X, y)
    plain = odp(baseline="zero", noise="equal").fit(X, y)
    np.testing.assert_allclose(fitted.pvalues_, plain.pvalues_, rtol=1e-6)


def test_the_fdr_holds_on_a_table_of_mutations():
    rng, y, truth = np.random.default_rng(0), np.arange(200) < 20, np.arange(1000) < 20
    outcomes = []
    for run in range(20):
        X = 1.0 * (rng.random((200, 1000)) < 0.02 + 0.3 * np.outer(y, truth))
        selected = odp(run, alpha=0.1).fit(X, y).get_support()
        outcomes.append((false_discovery_proportion(truth, selected), selected.sum()))
    fdr, n_selected = np.mean(outcomes, axis=0)
    assert 0.03 < fdr < 0.14
    assert n_selected > 15


def test_the_noise_that_effects_bring_is_not_held_against_them():
    rng, y, truth = np.random.default_rng(0), np.arange(88) < 8, np.arange(300) < 200
    effects = np.outer(y, truth * rng.uniform(1, 4, 300))
    X = np.exp(0.6 * (rng.normal(size=(88, 300)) + effects))
    assert odp().fit(X, y).get_support()[truth].mean() > 0.9


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize("effect", [0.4, 1])
def test_the_default_respects_control_genes(output, effect):
    counts, y, truth = make_counts(
        pi0=0.1, effect=np.full(1800, effect), random_state=0
    )
    controls = np.flatnonzero(~truth & (counts.mean(axis=0) > 30))[:90]
    model = make_pipeline(CountNormalizer(min_count=0, control_genes=controls), odp())
    zero = clone(model).set_params(odpselector__baseline="zero").fit(counts, y)[-1]
    fitted = model.set_output(transform=output).fit(counts, y)[-1]
    assert_array_equal(fitted.get_support(), zero.get_support())
    assert false_discovery_proportion(truth, fitted.get_support()) < 0.07


def test_a_doubtful_baseline_gives_the_count_of_each_reading(real_study):
    X, y = real_study("metab_cachexia")
    majority, zero = (
        odp(alpha=0.02, baseline=baseline) for baseline in ("majority", "zero")
    )
    counts = [s.fit(np.log(X), y).get_support().sum() for s in (majority, zero)]
    assert counts[0] < 5 < 40 < counts[1]
    with pytest.warns(
        InputWarning, match="finds {} at alpha=0.02.*finds {}".format(*counts)
    ):
        odp(alpha=0.02).fit(np.log(X), y)


def test_the_best_genes_have_pvalues_of_their_own(golub):
    best = ODPSelector(random_state=0).fit(*golub).summary()["pvalue"][:50]
    assert np.all(np.diff(best) > 0)
    assert best.iloc[0] < 1e-9


def noisy_batch(rng):
    y, batch = np.repeat([0, 1], 30), np.repeat([0, 1, 0, 1], [27, 3, 15, 15])
    return rng.normal(size=(60, 400)) * (1 + 2 * batch[:, None]), y, batch


def noisy_in_some_features(rng):
    X = rng.normal(size=(50, 400))
    X[:40, :120] *= 4
    return X, np.repeat([0, 1], [40, 10]), None


@pytest.mark.parametrize("simulate", [noisy_batch, noisy_in_some_features])
def test_the_fdr_holds_where_the_classes_do_not_set_the_noise(simulate):
    rng, proportions = np.random.default_rng(0), []
    for run in range(25):
        (X, y, batch), truth = simulate(rng), rng.permutation(400) < 40
        X += np.outer(y, truth * rng.choice([-1.5, 1.5], 400))
        selected = odp(run).fit(X, y, covariates=batch).get_support()
        proportions.append(false_discovery_proportion(truth, selected))
    assert 0.025 < np.mean(proportions) < 0.072


def test_a_tiny_pi0_does_not_select_a_feature_that_shows_nothing():
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    X = rng.normal(size=(40, 500)) + np.outer(y, rng.uniform(1, 4, 500))
    X[:, :6] = rng.normal(size=(40, 6))
    X[:, 0] = np.repeat(rng.normal(size=20), 2) + 0.15 * y
    fitted = odp().fit(X, y)
    assert fitted.pi0_ < 0.05
    assert BHSelector().fit(X, y).pvalues_[0] > 0.5
    assert fitted.qvalues_[0] > 0.1


def test_a_few_columns_in_other_units_cost_the_others_little():
    rng, y, found = np.random.default_rng(0), np.arange(20) % 2, []
    for _ in range(4):
        X = rng.normal(size=(20, 2000)) * rng.lognormal(0, 0.4, 2000)
        X[:, :200] += np.outer(y, rng.choice([-1.5, 1.5], 200))
        units = np.where(np.arange(2000) % 20, 1, 10.0 ** rng.choice([-4, 4], 2000))
        found.append(
            [odp().fit(v, y).get_support()[:200].sum() for v in (X, X * units)]
        )
    alike, mixed = np.sum(found, axis=0)
    assert mixed > 0.93 * alike
