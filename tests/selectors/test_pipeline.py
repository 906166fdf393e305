"""Selectors inside Pipeline and GridSearchCV."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_validate
from sklearn.pipeline import Pipeline

from skfdr import BHSelector, ODPSelector, QValueEstimator
from skfdr.exceptions import EmptySelectionWarning, FallbackWarning
from skfdr.resampling._resampler import Resampler


def pipeline(selector):
    return Pipeline([("select", selector), ("classify", LogisticRegression())])


@pytest.fixture
def resamplings(monkeypatch):
    """The number of samples of each fit that sets up resamples."""
    sizes, set_up = [], Resampler.__init__

    def record(self, design, *arguments):
        sizes.append(design.n_samples)
        set_up(self, design, *arguments)

    monkeypatch.setattr(Resampler, "__init__", record)
    return sizes


def test_memory_resamples_once_a_fold(golub, resamplings, tmp_path):
    grid = {"select__alpha": [0.01, 0.02, 0.05, 0.1, 0.2]}
    selector = ODPSelector(n_resamples=50, random_state=0, memory=tmp_path)
    search = GridSearchCV(pipeline(selector), grid, cv=3).fit(*golub)
    assert sorted(resamplings) == [25, 25, 26, 38]
    assert search.best_score_ > 0.9
    cached = search.best_estimator_["select"]
    fresh = clone(cached).set_params(memory=None).fit(*golub)
    pd.testing.assert_frame_equal(cached.summary(), fresh.summary())


def test_memory_misses_when_anything_that_matters_changes(study, resamplings, tmp_path):
    X, y = study
    selector = BHSelector(
        null="rotation", n_resamples=5, random_state=0, memory=tmp_path
    )
    selector.fit(X, y)
    selector.set_params(alpha=0.2, min_features=1, n_jobs=2).fit(X.copy(), y)
    assert len(resamplings) == 1
    selector.fit(X + np.eye(20, 400), y).fit(X, y[::-1]).fit(
        X, y, blocks=np.arange(20) % 2
    )
    for change in (
        {"random_state": 1},
        {"n_resamples": 6},
        {"score_func": "moderated"},
    ):
        selector.set_params(**change).fit(X, y)
    assert len(resamplings) == 7


def test_warnings_point_to_the_users_line(study, tmp_path):
    X, y = study[0][:, :10], study[1]
    for memory in (None, tmp_path, tmp_path):
        pipeline = Pipeline([("select", ODPSelector(alpha=0, memory=memory))])
        with pytest.warns((FallbackWarning, EmptySelectionWarning)) as caught:
            pipeline.fit_transform(X, y)
        assert [warning.filename for warning in caught] == [__file__] * 2


def test_memory_repeats_warnings(study, tmp_path):
    for _ in range(2):
        with pytest.warns(FallbackWarning):
            QValueEstimator(memory=str(tmp_path)).fit(study[0][:, :5], study[1])


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.base_class
def test_covariates_and_blocks_are_sliced_per_fold(selector, study, routing):
    X, y = study
    samples = pd.DataFrame({"age": np.arange(20) % 7, "sex": ["f", "m"] * 10})
    given = {"covariates": samples, "blocks": np.arange(20) % 3}
    params = {(k if routing else f"select__{k}"): value for k, value in given.items()}
    model, folds = pipeline(selector.set_params(min_features=1)), StratifiedKFold(5)
    with config_context(enable_metadata_routing=routing):
        run = cross_validate(
            model, X, y, cv=folds, params=params, return_estimator=True
        )
        search = GridSearchCV(model, {"select__alpha": [0.1]}, cv=folds).fit(
            X, y, **params
        )
    train = next(folds.split(X, y))[0]
    expected = clone(selector).fit(
        X[train],
        y[train],
        covariates=samples.iloc[train],
        blocks=given["blocks"][train],
    )
    assert_array_equal(run["estimator"][0]["select"].pvalues_, expected.pvalues_)
    assert_array_equal(
        search.best_estimator_["select"].pvalues_, selector.fit(X, y, **given).pvalues_
    )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
@pytest.mark.filterwarnings("ignore:One or more of the test scores")
def test_empty_folds_are_explained_and_min_features_mends_them(study):
    search = GridSearchCV(
        pipeline(BHSelector()), {"select__alpha": [1e-30, 0.05]}, cv=3
    )
    with pytest.warns(EmptySelectionWarning, match="alpha=1e-30.*min_features"):
        search.fit(*study)
    assert np.isnan(search.cv_results_["mean_test_score"][0])
    search.set_params(estimator__select__min_features=3).fit(*study)
    assert search.cv_results_["mean_test_score"].min() > 0.9


def test_memory_keeps_each_warning_with_its_own_fit_under_threads(study, tmp_path):
    X, y = study
    meeting = threading.Barrier(2)

    class Overlapping(QValueEstimator):
        def _decide(self, tests, study):
            meeting.wait(10)
            result = super()._decide(tests, study)
            meeting.wait(10)
            return result

    selector, few = Overlapping(memory=tmp_path), X[:, :5]
    with pytest.warns(FallbackWarning) as caught, ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda data: clone(selector).fit(data, y), [few, X]))
    assert len(caught) == 1
    selector.fit(X, y)
    with pytest.warns(FallbackWarning):
        selector.fit(few, y)


def test_a_warning_made_an_error_leaves_the_selector_unfitted(study):
    selector = QValueEstimator()
    with pytest.raises(FallbackWarning):
        selector.fit(study[0][:, :5], study[1])
    assert not hasattr(selector, "ranking_")
