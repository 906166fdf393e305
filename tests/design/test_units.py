"""The rows of a unit are averaged into one sample."""

import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline

from skfdr import BHSelector, ODPSelector
from skfdr._design import _units
from skfdr.metrics import false_discovery_proportion


@pytest.fixture
def cells(study):
    """Units of unequal size in no order, with zeros, gaps and a constant feature."""
    rng = np.random.default_rng(1)
    units = rng.permutation(np.repeat(np.arange(20), rng.integers(3, 9, 20)))
    X = study[0][units] + rng.normal(0, 0.5, (units.size, 400))
    X[np.abs(X) < 0.3], X[::7, :90], X[:, 99] = 0, np.nan, 0.1
    return X, study[1][units], units


@pytest.mark.parametrize(
    "container", [np.asarray, sparse.csr_array, sparse.csc_matrix, da.from_array]
)
@pytest.mark.base_class
def test_equals_a_fit_on_the_means(selector, study, cells, container):
    X, y, units = cells
    age, site = np.sin(np.arange(units.size)), np.array(["p", "q"])[np.arange(20) % 2]
    rows = {
        "covariates": pd.DataFrame({"age": age, "site": site[units]}),
        "blocks": units % 5,
    }
    found = clone(selector).fit(container(X), y, units=units, **rows)

    means = pd.DataFrame(X).groupby(units).mean().to_numpy().copy()
    means[:, 99] = 0.1
    table = pd.DataFrame({"age": pd.Series(age).groupby(units).mean(), "site": site})
    selector.fit(means, study[1], covariates=table, blocks=np.arange(20) % 5)
    pd.testing.assert_frame_equal(found.summary(), selector.summary(), rtol=1e-4)
    assert found.transform(X).shape == (units.size, selector.get_support().sum())


def test_many_means_of_a_dask_array_stay_lazy(cells, monkeypatch):
    X, y, units = cells
    monkeypatch.setattr(_units, "_MAX_LOCAL_MEANS", 0)
    lazy = BHSelector().fit(da.from_array(X, (30, 150)), y, units=units)
    assert_allclose(lazy.pvalues_, BHSelector().fit(X, y, units=units).pvalues_)


def test_sparse_cells_are_not_made_dense():
    rng = np.random.default_rng(0)
    X = sparse.random_array(
        (20_000, 2000), density=0.01, format="csr", random_state=rng
    )
    units = np.arange(20_000) % 8
    tracemalloc.start()
    BHSelector().fit(X, units % 2, units=units)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 2000 * 8 / 10


def test_donor_noise_needs_units():
    donors, truth, proportions = np.repeat(np.arange(8), 25), np.arange(500) < 50, []
    y = donors // 4
    for run in range(25):
        rng = np.random.default_rng(run)
        X = rng.normal(0, 0.4, (8, 500))[donors] + rng.normal(size=(200, 500))
        X += 1.5 * np.outer(y, truth)
        selector = ODPSelector(alpha=0.1, n_resamples=100, random_state=run)
        masks = (
            selector.fit(X, y, units=units).get_support() for units in (donors, None)
        )
        proportions.append([false_discovery_proportion(truth, mask) for mask in masks])
    with_units, without = np.mean(proportions, axis=0)
    assert 0.05 < with_units < 0.12
    assert without > 0.6


@pytest.mark.parametrize("name", ["y", "blocks", "covariates"])
def test_a_label_that_varies_within_a_unit_is_refused(cells, name):
    X, y, units = cells
    varying = np.array(["p", "q"])[units % 2 if name != "y" else y]
    row = np.flatnonzero(units == 7)[0]
    varying[row] = "q" if varying[row] == "p" else "p"
    with pytest.raises(ValueError, match=f"{name}.* varies within 1 of the units: 7"):
        BHSelector().fit(X, **{"y": y, name: varying}, units=units)


@pytest.mark.parametrize("routing", [False, True])
def test_units_are_sliced_per_fold(cells, routing):
    X, y, units = np.nan_to_num(cells[0]), *cells[1:]
    folds = list(GroupKFold(4).split(X, y, units))
    model = make_pipeline(BHSelector(), LogisticRegression())
    params = {"units" if routing else "bhselector__units": units}
    with config_context(enable_metadata_routing=routing):
        run = cross_validate(
            model, X, y, cv=folds, params=params, return_estimator=True
        )
    train = folds[0][0]
    expected = BHSelector().fit(X[train], y[train], units=units[train])
    assert_allclose(run["estimator"][0][0].pvalues_, expected.pvalues_)


def test_the_cache_tells_units_apart(cells, tmp_path):
    X, y, units = cells
    selector = BHSelector(memory=tmp_path).fit(X, y, units=units)
    other = units - units % 10 + np.random.default_rng(0).integers(10, size=units.size)
    expected = BHSelector().fit(X, y, units=other)
    assert_allclose(selector.fit(X, y, units=other).pvalues_, expected.pvalues_)


def test_infinities_do_not_cancel(cells):
    X, y, units = cells
    X[np.flatnonzero(units == 3)[:2], 200] = np.inf, -np.inf
    with pytest.raises(ValueError, match="infinity in 1 of 400 features: 200"):
        BHSelector().fit(X, y, units=units)


def test_one_unit_a_class_is_explained(cells):
    with pytest.raises(ValueError, match="each class has only one unit"):
        BHSelector().fit(*cells[:2], units=cells[1])
