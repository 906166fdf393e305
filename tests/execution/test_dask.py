"""On a real cluster of two worker processes on loopback."""

import os
from collections.abc import Mapping
from concurrent.futures import Future
from functools import partial
from threading import Thread

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.feature_selection import f_classif
from sklearn.model_selection import cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

import skfdr
from skfdr._execution import _features

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(_features, "_MAX_WIDTH", 100)


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as client:
        yield client


def in_chunks(X):
    """Few, since each costs the scheduler time, and at odds with the fit's own."""
    return da.from_array(X, (12, 250))


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found.summary(), expected.summary())


def test_without_a_cluster(selector, study):
    X, y = study
    lazy = da.from_array(X, chunks=(7, 130))
    assert_same(clone(selector).fit(lazy, y), selector.fit(X, y))
    reduced = selector.transform(lazy)
    assert isinstance(reduced, da.Array)
    np.testing.assert_array_equal(reduced.compute(), selector.transform(X))


def test_one_key_never_stands_for_two_tasks(study):
    """A cluster that still holds the first task logs "different run_spec"."""
    X, y = study
    X += np.outer(np.sin(np.arange(20)), np.cos(np.arange(400)))
    X[0, :5], tasks = np.nan, {}

    def recording(graph, keys, **options):
        plain = graph if isinstance(graph, Mapping) else graph.__dask_graph__()
        for key, task in dict(plain).items():
            if "apply" not in str(key):
                tasks.setdefault(key, set()).add(dask.base.tokenize(task))
        return dask.get(graph, keys, **options)

    selector = skfdr.ODPSelector(noise="correlated", n_resamples=50)
    with dask.config.set(scheduler=recording):
        selector.fit(da.from_array(X, chunks=-1) + 1, y)
    assert {len(versions) for versions in tasks.values()} == {1}


def test_the_checks_of_the_data_share_one_reading(study):
    X, y = study
    reads = []

    def read(chunk):
        reads.append(chunk.shape)
        return chunk

    lazy = da.from_array(X, chunks=-1).map_blocks(read, meta=X[:0, :0])
    skfdr.BHSelector().fit(lazy, y)
    assert reads.count(X.shape) == 2  # The other is for the tests themselves.


@pytest.mark.usefixtures("client")
@pytest.mark.base_class
def test_the_cluster_gives_the_local_result(selector, study):
    X, y = study
    X[:, 77] = 0
    assert_same(clone(selector).fit(in_chunks(X), y), selector.fit(X, y))


@pytest.mark.usefixtures("client")
def test_infinity_is_named(study):
    X, y = study
    X[3, 250] = np.inf
    with pytest.raises(ValueError, match="infinity in 1 of 400 features: 250"):
        skfdr.BHSelector().fit(in_chunks(X), y)


def remote_score(home):
    def score(X, y):
        assert os.getpid() != home
        return f_classif(X, y)

    return score


@pytest.mark.usefixtures("client")
@pytest.mark.parametrize("kind", [skfdr.BHSelector, skfdr.WestfallYoungSelector])
def test_scores_are_computed_on_the_workers(study, kind):
    X, y = study
    make = partial(kind, null="permutation", n_resamples=60, random_state=0)
    expected, score = make(f_classif).fit(X, y), remote_score(os.getpid())
    assert_same(make(score).fit(in_chunks(X), y), expected)
    with joblib.parallel_config(backend="dask"):
        assert_same(make(score, n_jobs=2).fit(X, y), expected)


@pytest.mark.usefixtures("client")
@pytest.mark.parametrize(
    ("kind", "lazy"),
    [(skfdr.BHSelector, True), (skfdr.BHSelector, False), (skfdr.ODPSelector, True)],
)
def test_a_search_on_the_workers_does_not_deadlock(study, kind, lazy):
    X, y = study
    selector = kind(n_jobs=2, n_resamples=100, random_state=0)
    pipeline = make_pipeline(selector, GaussianNB())
    score = partial(cross_val_score, pipeline, y=y, cv=4, scoring="neg_log_loss")
    given = in_chunks(X) if lazy else X

    outcome = Future()

    def search():
        try:
            with joblib.parallel_config(backend="dask"):
                outcome.set_result(score(given, n_jobs=-1))
        except Exception as error:
            outcome.set_exception(error)

    # A daemon, so that a search that never ends cannot hold up the tests.
    Thread(target=search, daemon=True).start()
    np.testing.assert_allclose(outcome.result(timeout=60), score(X))


@pytest.mark.usefixtures("client")
def test_a_worker_lost_mid_fit(study, tmp_path):
    X, y = study
    marker = tmp_path / "lost"

    def fatal_once(X, y_):
        # Column 399 is out of its first order only while resamples are scored.
        if X.shape[1] == 100 and set(X[:, -1]) == last and X[0, -1] != first:
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                pass
            else:
                os._exit(1)
        return f_classif(X, y_)

    last, first = set(X[:, -1]), X[0, -1]
    make = partial(skfdr.BHSelector, null="permutation", n_resamples=60, random_state=0)
    found = make(fatal_once).fit(in_chunks(X), y)
    assert marker.exists()
    assert_same(found, make(f_classif).fit(X, y))
