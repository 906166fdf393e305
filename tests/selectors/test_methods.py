"""Each selector's own method, against peers and plain formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.feature_selection import SelectFdr, f_classif
from statsmodels.stats.multitest import fdrcorrection_twostage

from skfdr import BHSelector, QValueEstimator, SAMSelector, WestfallYoungSelector
from skfdr.procedures import estimate_pi0, qvalues
from skfdr.procedures._sam import CutPoints


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.3])
@pytest.mark.parametrize("name", ["groups", "three"])
def test_bh_selects_what_selectfdr_selects(golub, golub_designs, name, alpha):
    X, y = golub[0], golub_designs[name][0]
    assert_array_equal(
        BHSelector(alpha=alpha).fit(X, y).get_support(),
        SelectFdr(alpha=alpha).fit(X, y).get_support(),
    )


def test_two_stage_follows_alpha_without_a_refit(golub):
    fitted = BHSelector(method="two_stage").fit(*golub)
    for alpha in (0.01, 0.1):
        rejected = fdrcorrection_twostage(fitted.pvalues_, alpha, "bky")[0]
        assert_array_equal(fitted.set_params(alpha=alpha).get_support(), rejected)
        first_stage = SelectFdr(alpha=alpha / (1 + alpha)).fit(*golub).get_support()
        assert fitted.pi0_ == pytest.approx(1 - first_stage.mean())


@pytest.mark.parametrize("pi0", ["smoother", "bootstrap", "storey", 0.8])
def test_qvalue_estimator_and_adaptive_rule_are_the_procedure(golub, pi0):
    expected = qvalues(f_classif(*golub)[1], pi0=pi0)
    assert_allclose(QValueEstimator(pi0=pi0).fit(*golub).qvalues_, expected)
    assert_allclose(
        BHSelector(method="adaptive", pi0=pi0).fit(*golub).qvalues_, expected
    )


@pytest.mark.parametrize("paired", [False, True])
def test_jackknife_leaves_out_each_sample_or_block(study, paired):
    X, y = study
    units = np.arange(20) % 10 if paired else np.arange(20)
    test = stats.ttest_rel if paired else stats.ttest_ind

    def pvalues(rows):
        return test(X[rows & (y == 0)], X[rows & (y == 1)]).pvalue

    left_out = (pvalues(units != unit) for unit in set(units))
    expected = estimate_pi0(pvalues(units >= 0), "jackknife", leave_one_out=left_out)
    fitted = QValueEstimator(pi0="jackknife").fit(
        X, y, blocks=units if paired else None
    )
    assert fitted.pi0_ == pytest.approx(expected)
    assert 0.8 < expected < 1


def test_maxt_agrees_with_multtest_under_enumeration(golub, read_fixture):
    rows, expected = np.r_[:6, 27:33], read_fixture("maxt_golub.csv.gz")
    fitted = WestfallYoungSelector().fit(golub[0][rows, :1000], golub[1][rows])
    assert_allclose(fitted.pvalues_, expected["rawp"], rtol=1e-9)
    assert_allclose(fitted.adjusted_pvalues_, expected["adjp"], rtol=1e-9)


def test_sam_cut_points_follow_the_band():
    expected = stats.norm.ppf(np.linspace(0.005, 0.995, 200))
    scores = np.random.default_rng(0).normal(np.resize([0, 0, 0, 2, -1], 200))
    cuts, ranked = CutPoints(scores, expected, signed=True), np.sort(scores)
    for j in np.argsort(scores)[[0, 3, 10, 150, 180, 199]]:
        side = np.sign(scores[j])
        nearer = (side * ranked >= 0) & (side * ranked <= abs(scores[j]))
        delta = np.max(side * (ranked - expected)[nearer])
        above = expected[(ranked >= 0) & (ranked - expected >= delta)]
        below = expected[(ranked < 0) & (expected - ranked >= delta)]
        assert cuts.upper[j] == pytest.approx(above.min(initial=expected[-1]) + delta)
        assert cuts.lower[j] == pytest.approx(below.max(initial=expected[0]) - delta)


def test_sam_gains_from_one_sided_signal():
    X, y = np.random.default_rng(0).normal(size=(12, 2000)), np.arange(12) % 2
    X[y == 1, :300] += 1.5
    fitted = SAMSelector(alpha=0.1, n_resamples=100, random_state=0).fit(X, y)
    sam, symmetric = fitted.get_support(), qvalues(fitted.pvalues_) <= 0.1
    assert sam[:300].sum() > symmetric[:300].sum()
    assert 0.02 < sam[300:].sum() / sam.sum() < 0.15


def test_sam_in_float32_gives_the_float64_result_despite_ties(monkeypatch):
    rng, y = np.random.default_rng(0), np.arange(60) % 2
    X = rng.poisson(1 + np.outer(y, np.arange(500) < 50))
    selector = SAMSelector(n_resamples=50, pi0=1.0, random_state=0)
    single = selector.fit(X, y).summary()
    monkeypatch.setattr("skfdr.scoring._sam._MIN_FLOAT32_DF", 100)
    double = selector.fit(X, y).summary().loc[single.index]
    assert_allclose(single["pvalue"], double["pvalue"], atol=2e-3)
    # Rounding may move one gene across a cut-point, which moves a q-value by its share.
    one_gene = 1 / double["qvalue"].rank(method="max")
    assert all(abs(single["qvalue"] / double["qvalue"] - 1) <= 1.5 * one_gene + 1e-3)
    assert single["selected"].sum() == double["selected"].sum() > 20
