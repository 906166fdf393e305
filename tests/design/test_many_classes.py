"""Many classes give what the general linear algebra gives, and in little memory."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from skfdr import BHSelector, ODPSelector
from skfdr._design._nested import group_design
from skfdr._design._whitening import Whitening
from skfdr._model._incomplete import IncompleteFit, incomplete_fits
from skfdr._noise import _levels
from skfdr.resampling import _batch
from skfdr.resampling._resampler import Resampler

RNG = np.random.default_rng(0)
GROUPS = RNG.permutation(np.r_[np.arange(120) % 60, RNG.integers(60, size=60)])
X, WEIGHTS = RNG.normal(size=(180, 12)), RNG.uniform(0.5, 2, 180)
GAPS = np.where(RNG.random(X.shape) < 0.3, np.nan, X)
GAPS[GROUPS == 0, :2] = np.nan
PLAIN = group_design(GROUPS)
WEIGHTED = PLAIN.whitened(Whitening.from_weights(WEIGHTS))


@pytest.mark.filterwarnings("ignore:.*no value in some class")
def test_missing_values_give_the_analysis_of_variance_of_the_rest():
    fitted = BHSelector(design="groups").fit(GAPS, GROUPS)
    for column, pvalue in zip(GAPS.T, fitted.pvalues_, strict=True):
        seen = ~np.isnan(column)
        classes = [column[seen & (k == GROUPS)] for k in np.unique(GROUPS[seen])]
        assert pvalue == pytest.approx(stats.f_oneway(*classes).pvalue)


ADJUSTED = group_design(GROUPS, X[:, :2] ** 2, np.arange(180) // 30)
BATCHES = group_design(np.arange(180) % 2, np.eye(60)[GROUPS])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("design", [PLAIN, ADJUSTED, BATCHES])
def test_the_shorter_ways_give_the_general_fit(design, weighted):
    design = design.whitened(Whitening.from_weights(WEIGHTS)) if weighted else design
    columns, fast = next(incomplete_fits(GAPS, np.arange(12), design))
    general = IncompleteFit(GAPS[:, columns], design)
    assert type(fast) is not IncompleteFit
    if design.is_one_way or design.n_contrasts == 1:
        assert_allclose(fast.contrasts, general.contrasts, atol=1e-9)
    for name in "total", "residuals", "contrast_df", "residual_df":
        assert_allclose(getattr(fast, name), getattr(general, name), atol=1e-9)
    assert_allclose(fast.effects(), general.effects())
    assert_allclose(fast.leverages(), general.leverages() * fast.observed, atol=1e-9)
    known = ~np.isnan(general.effects())
    assert_allclose(fast.unit_errors()[known], general.unit_errors()[known])


@pytest.mark.parametrize("scheme", ["permutation", "bootstrap", "rotation"])
@pytest.mark.parametrize("design", [PLAIN, WEIGHTED, group_design(GROUPS, X[:, :2])])
def test_resamples_taken_one_by_one_are_those_of_a_batch(design, scheme, monkeypatch):
    whole = Resampler(replace(design, is_one_way=False), scheme, 5, seed=0)
    source = whole.source(X[:, 2:])
    expected = whole.batch(0).directions(source)
    monkeypatch.setattr(_batch, "_MAX_WEIGHTS", 1)
    found = Resampler(design, scheme, 5, seed=0).batch(0).directions(source)
    assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("blocks", [None, np.arange(180) // 30])
def test_the_information_on_many_levels_is_that_of_the_projector(blocks, monkeypatch):
    monkeypatch.setattr(_levels, "_MAX_STRIP", 5000)
    monkeypatch.setattr(_levels, "_MAX_PART", 5000)
    design = group_design(GROUPS, None, blocks)
    basis, projector = _levels.level_basis(design, None), design.residuals(np.eye(180))
    found = _levels._residual_products(design, basis)
    assert_allclose(found, basis.T @ projector**2 @ basis, atol=1e-9)


@pytest.mark.filterwarnings("ignore:.* have no value in some class")
def test_hundreds_of_classes_take_little_memory():
    rng, y = np.random.default_rng(0), np.arange(600) % 200
    values = rng.normal(size=(600, 220))
    values[:, :10] += 2 * rng.normal(size=(200, 10))[y]
    values[rng.random(values.shape) < 0.05] = np.nan
    selector = ODPSelector(design="groups", n_resamples=150, random_state=0)
    tracemalloc.start()
    selected = selector.fit(values, y).get_support()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert selected[:10].all()
    assert selected[10:].sum() <= 2


def test_a_tall_sparse_table_is_resampled_as_a_dense_one(monkeypatch):
    rng, y = np.random.default_rng(0), np.arange(1020) % 60
    values = rng.normal(size=(1020, 12)) * (rng.random((1020, 12)) < 0.3)
    selector = BHSelector(
        design="groups", null="permutation", n_resamples=10, random_state=0
    )
    monkeypatch.setattr(_batch, "_MAX_WEIGHTS", 1)
    for covariates in None, rng.normal(size=1020):
        found, expected = (
            selector.fit(each, y, covariates=covariates).pvalues_
            for each in (sparse.csr_array(values), values)
        )
        assert_allclose(found, expected)
