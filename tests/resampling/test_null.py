"""Streaming gives what the plain features x resamples computation gives."""

import tracemalloc
from itertools import combinations

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.feature_selection import f_classif

import skfdr
from skfdr import BHSelector, QValueEstimator, WestfallYoungSelector
from skfdr._execution import _features
from skfdr._input._parameters import SCHEMES
from skfdr.procedures import _max_t
from skfdr.resampling import _null, _scorer
from skfdr.resampling._resampler import Resampler

JOINT = skfdr.SAMSelector, WestfallYoungSelector, skfdr.EBSScreener
RESAMPLING = [
    skfdr.ODPSelector(),
    skfdr.ODPSelector(method="storey"),
    skfdr.SAMSelector(),
    WestfallYoungSelector(),
    QValueEstimator(null="bootstrap"),
    BHSelector("welch", null="rotation"),
    skfdr.EBSScreener(),
    skfdr.EBSScreener(null="permutation"),
]


@pytest.fixture(params=RESAMPLING, ids=repr)
def resampling(request):
    return clone(request.param).set_params(n_resamples=120, random_state=0)


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(_features, "_MAX_WIDTH", 70)


def test_pooled_pvalues_and_pfdr_under_enumeration(study):
    X, y = study[0][6:14], study[1][6:14]
    splits = [np.isin(np.arange(8), rows) for rows in combinations(range(8), 4)]
    null, observed = np.array([f_classif(X, s)[0] for s in splits]), f_classif(X, y)[0]
    reached = null[..., None] >= observed * (1 - 1e-9)
    fitted = QValueEstimator(null="permutation", pi0=0.9, pfdr=True).fit(X, y)
    assert_allclose(fitted.pvalues_, reached.mean(axis=(0, 1)))
    called = observed[:, None] >= observed
    pfdr = 0.9 * reached.sum(1).mean(0) / reached.any(1).mean(0) / called.sum(0)
    assert_allclose(fitted.qvalues_, [min(1, pfdr[row].min()) for row in called])


@pytest.mark.parametrize("null", SCHEMES)
def test_a_score_function_sees_the_resamples_of_the_matrix_product(study, null):
    named, called = (
        BHSelector(func, null=null, n_resamples=60, random_state=3).fit(*study)
        for func in ("f", f_classif)
    )
    assert_array_equal(called.pvalues_, named.pvalues_)
    assert named.pvalues_.min() == 1 / (60 * 400 + 1)


@pytest.mark.parametrize("null", SCHEMES)
def test_one_seed_gives_every_selector_the_same_resamples(study, monkeypatch, null):
    draw, seen = Resampler.batch, []

    def record(self, *indices):
        seen[-1].update({index: draw(self, index).weights for index in indices})
        return draw(self, *indices)

    monkeypatch.setattr(Resampler, "batch", record)
    for estimator in RESAMPLING:
        seen.append({})
        clone(estimator).set_params(null=null, n_resamples=60, random_state=5).fit(
            *study
        )
    # The calibrated ODP works out what rotations would give, and draws none.
    assert sum(not batches for batches in seen) <= (null == "rotation")
    seen = [batches for batches in seen if batches]
    for batches in seen:
        np.testing.assert_equal(batches, {index: seen[0][index] for index in (0, 1)})


@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
def test_seeds_repeat_and_differ(study, seed):
    first, again, other = (
        BHSelector(null="bootstrap", n_resamples=20, random_state=seed(number))
        .fit(*study)
        .pvalues_
        for number in (1, 1, 2)
    )
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_do_not_change_the_result(resampling, study, monkeypatch, backend):
    expected = resampling.fit(*study).summary()
    with joblib.parallel_config(backend=backend):
        found = [resampling.set_params(n_jobs=2).fit(*study).summary()]
        if isinstance(resampling, JOINT):  # Nor does reading X again for each batch.
            monkeypatch.setattr(_null.NullScores, "_can_hold", lambda _: False)
            found.append(resampling.fit(*study).summary())
    for summary in found:
        pd.testing.assert_frame_equal(summary, expected, check_exact=True)


def test_block_sizes_do_not_change_the_result(resampling, study, monkeypatch):
    X, y = study
    X[:, 100:250] = 0  # Some chunks have nothing to test.
    expected = resampling.fit(X, y).summary()
    monkeypatch.setattr(_features, "_MAX_WIDTH", 70)
    monkeypatch.setattr(_scorer, "_TILE_WIDTH", 16)
    monkeypatch.setattr(_scorer, "_MIN_BUFFER_SIZE", 1000)
    monkeypatch.setattr(_null, "_MAX_COUNTS", 2)
    monkeypatch.setattr(_max_t, "_VALUES_AT_ONCE", 1000)
    pd.testing.assert_frame_equal(resampling.fit(X, y).summary(), expected, rtol=1e-4)


@given(
    st.lists(st.sampled_from([-np.inf, 0, 1, 2.5, 3, np.inf]), max_size=8),
    st.lists(st.sampled_from([-np.inf, 0, 0.5, 1, 3, np.inf]), max_size=8),
)
def test_a_tally_counts_ties_with_more_scores_or_more_thresholds(scores, thresholds):
    scores, thresholds = np.array(scores, float), np.sort(np.array(thresholds, float))
    tally = _scorer.Tally(thresholds)
    tally.add(scores)
    tally.flush()
    assert_array_equal(tally.exceedances, (scores >= thresholds[:, None]).sum(axis=1))


def test_a_batch_of_scores_can_outgrow_the_tally(golub):
    """Welch's test scores a whole chunk at once, and is the t-test in equal classes."""
    X, y = golub[0][16:], golub[1][16:]
    welch, pooled = (
        BHSelector(test, null="permutation", n_resamples=50, random_state=0).fit(X, y)
        for test in ("welch", "f")
    )
    assert_allclose(welch.pvalues_, pooled.pvalues_, atol=1e-4)


def test_peak_memory_does_not_grow_with_the_resamples(resampling, study):
    peaks = []
    for n_resamples in (100, 1000):
        tracemalloc.start()
        resampling.set_params(n_resamples=n_resamples).fit(*study)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 900 * 400 * 4 / 3  # A third of the extra null scores.


@pytest.mark.usefixtures("small_chunks")
def test_verbose_shows_one_finished_bar(resampling, study, capsys):
    resampling.fit(*study)
    assert capsys.readouterr() == ("", "")
    resampling.set_params(verbose=True).fit(*study)
    shown = capsys.readouterr().err
    assert shown.count("\n") == 1
    assert "100%" in shown.split("\r")[-1]


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_stops_the_work(study, n_jobs):
    calls = []

    def interrupted(X, y):
        calls.append(None)
        if len(calls) == 50:
            raise KeyboardInterrupt
        return X[0]

    selector = WestfallYoungSelector(interrupted, n_resamples=10_000, n_jobs=n_jobs)
    with pytest.raises(KeyboardInterrupt):
        selector.fit(*study)
    assert len(calls) < 6 * 10_000 / 10
    assert not hasattr(selector, "ranking_")
