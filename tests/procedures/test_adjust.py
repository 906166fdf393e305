import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.feature_selection import SelectFdr
from statsmodels.stats.multitest import multipletests

from skfdr.datasets import make_nguyen
from skfdr.metrics import false_discovery_proportion, sensitivity
from skfdr.procedures import adjust_pvalues
from skfdr.procedures._adjust import TWO_STAGE_METHODS, two_stage_pi0


@pytest.fixture(scope="module")
def r(read_fixture):
    return read_fixture("pvalue_procedures_genes.csv.gz")


def step_up_count(p, level):
    """Nguyen's equation 2.2."""
    passing = np.flatnonzero(np.sort(p) <= level * np.arange(1, p.size + 1) / p.size)
    return passing[-1] + 1 if passing.size else 0


def first_stage_count(p, alpha, method):
    return step_up_count(p, alpha / (1 + alpha) if method == "two_stage" else alpha)


def two_stage_selection(p, alpha, method):
    """Nguyen's section 2.1, step by step."""
    count = first_stage_count(p, alpha, method)
    if 0 < count < p.size:
        count = step_up_count(p, alpha / (1 + alpha) * p.size / (p.size - count))
    return stats.rankdata(p, "max") <= count


@pytest.mark.parametrize("method", ["bh", "by", "bonferroni", "holm"])
def test_agrees_with_p_adjust(r, method):
    assert_allclose(adjust_pvalues(r.p, method), r[method], rtol=1e-5)


@pytest.mark.parametrize("alpha", [0.001, 0.01, 0.05, 0.1, 0.3])
def test_selects_what_the_python_peers_select(golub, alpha):
    peer = SelectFdr(alpha=alpha).fit(*golub)
    p = peer.pvalues_
    assert_array_equal(adjust_pvalues(p) <= alpha, peer.get_support())
    assert_array_equal(
        adjust_pvalues(p, "two_stage") <= alpha, multipletests(p, alpha, "fdr_tsbky")[0]
    )


@pytest.mark.parametrize("method", TWO_STAGE_METHODS)
@given(st.lists(st.sampled_from([0.02, 1]) | st.floats(1e-3, 1), min_size=1), st.data())
def test_two_stage_value_is_the_least_alpha_that_selects(method, p, data):
    p = np.array(p) ** data.draw(st.sampled_from([1, 2, 5]))
    for feature, alpha in enumerate(adjust_pvalues(p, method)):
        assert not two_stage_selection(p, alpha * (1 - 1e-9), method)[feature]
        assert alpha == 1 or two_stage_selection(p, alpha * (1 + 1e-9), method)[feature]


@pytest.mark.parametrize("method", TWO_STAGE_METHODS)
@pytest.mark.parametrize("alpha", [1e-12, 0.01, 0.1, 0.5, 0.9])
def test_two_stage_on_golub(r, method, alpha):
    p = r.p.to_numpy()
    assert_array_equal(
        adjust_pvalues(p, method) <= alpha, two_stage_selection(p, alpha, method)
    )
    assert two_stage_pi0(np.r_[p, np.nan], alpha, method) == pytest.approx(
        1 - first_stage_count(p, alpha, method) / p.size
    )


def test_adaptive_is_the_step_up_rule_with_a_plug_in(r):
    p = r.p.to_numpy()
    for pi0, value in [(0.3, 0.3), ("storey", 2 * np.mean(p > 0.5))]:
        selected = adjust_pvalues(p, "adaptive", pi0=pi0) <= 0.05
        assert selected.sum() == step_up_count(p, 0.05 / value)


def test_unknown_method():
    with pytest.raises(ValueError, match=r"one of \['bh', .*got 'fdr_bh'"):
        adjust_pvalues([0.1], "fdr_bh")


@pytest.mark.parametrize("pi0", [0.1, 0.3, 0.5, 0.7])
def test_nguyen_order_of_power_and_control(pi0):
    alpha, runs = 0.05, 200
    rules = [("bh", 1.0), ("two_stage", 1.0), ("adaptive", "storey"), ("adaptive", pi0)]
    rng = np.random.default_rng(0)
    fdp, power = np.empty((2, runs, len(rules)))
    for run in range(runs):
        X, y, truth = make_nguyen(pi0, random_state=rng)
        p = stats.ttest_ind(X[y == 0], X[y == 1]).pvalue
        for rule, (method, plug_in) in enumerate(rules):
            selected = adjust_pvalues(p, method, pi0=plug_in) <= alpha
            fdp[run, rule] = false_discovery_proportion(truth, selected)
            power[run, rule] = sensitivity(truth, selected)

    assert np.all(np.diff(power.mean(axis=0)) > 0)
    fdr, margin = fdp.mean(axis=0), 3 * stats.sem(fdp)
    assert np.all(fdr <= alpha + margin)
    # Both ends of the family are known exactly.
    assert abs(fdr[0] - pi0 * alpha) <= margin[0]
    assert abs(fdr[-1] - alpha) <= margin[-1]
