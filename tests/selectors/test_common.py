"""What every selector does, whatever its method."""

import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_checks

from skfdr import BHSelector

quiet = pytest.mark.filterwarnings(
    "ignore::skfdr.exceptions.FallbackWarning",
    "ignore::skfdr.exceptions.EmptySelectionWarning",
)
few_examples = settings(
    max_examples=4, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def errors(fitted):
    return fitted.summary().iloc[:, 2]


@quiet
@pytest.mark.parametrize("min_features", [0, 2])
def test_estimator_checks(selector, min_features):
    selector.set_params(min_features=min_features)
    results = estimator_checks.check_estimator(selector, on_skip=None, on_fail=None)
    assert len(results) > 40
    assert not [
        (r["check_name"], r["exception"]) for r in results if r["status"] == "failed"
    ]


@quiet
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.base_class
def test_set_output_and_feature_name_checks(selector, output_check):
    selector.set_params(min_features=2)
    output_check(type(selector).__name__, selector)


def test_finds_the_signal_and_describes_it(selector, study):
    X, y = study
    names = [f"gene{j}" for j in range(400)]
    table = selector.fit(
        pd.DataFrame(X, columns=names), np.array(["a", "b"])[y]
    ).summary()
    selected = selector.get_support()
    assert selected[:40].sum() >= 25
    assert selected[40:].sum() <= 8
    assert re.fullmatch(
        "score pvalue (qvalue|adjusted_pvalue|lfdr|fdp_bound) effect selected",
        " ".join(table),
    )
    assert list(table.index) == [names[j] for j in np.argsort(selector.ranking_)]
    assert sorted(selector.ranking_) == list(range(1, 401))
    assert errors(selector).is_monotonic_increasing
    assert errors(selector).between(0, 1).all()
    assert_array_equal(table["selected"], errors(selector) <= selector.alpha)
    assert_allclose(selector.effects_, X[10:].mean(axis=0) - X[:10].mean(axis=0))
    assert list(selector.classes_) == ["a", "b"]


def test_pickle_holds_the_fit_but_not_the_data(selector, study):
    X, y = np.tile(study[0], (30, 1)), np.tile(study[1], 30)
    X += np.random.default_rng(0).normal(0, 8, X.shape)
    stored = pickle.dumps(selector.fit(X, y))
    pd.testing.assert_frame_equal(pickle.loads(stored).summary(), selector.summary())
    assert len(stored) < X.nbytes / 10


def test_the_mask_follows_its_parameters_without_a_refit(selector, study):
    selector.fit(*study)
    assert_array_equal(
        selector.set_params(alpha=0.3).get_support(),
        clone(selector).fit(*study).get_support(),
    )
    n_significant = selector.get_support().sum()
    assert_array_equal(
        selector.set_params(max_features=3).get_support(), selector.ranking_ <= 3
    )
    table = selector.set_params(max_features=None, min_features=200).summary()
    assert list(table["selected"]) == [True] * 200 + [False] * 200
    assert list(np.flatnonzero(table["padded"])) == list(range(n_significant, 200))


@few_examples
@given(alphas=st.lists(st.floats(0, 1), min_size=5, max_size=5))
@pytest.mark.filterwarnings("ignore:alpha=.* is out of reach")
def test_a_larger_alpha_never_drops_a_feature(selector, study, alphas):
    selector = clone(selector).fit(*study)
    masks = [selector.set_params(alpha=alpha).get_support() for alpha in sorted(alphas)]
    assert np.all(np.diff(np.array(masks, dtype=int), axis=0) >= 0)


@few_examples
@given(seed=st.integers(0, 1000))
def test_reordering_features_reorders_the_result(selector, study, seed):
    X, y = pd.DataFrame(study[0]).add_prefix("g"), study[1]
    shuffled = X.sample(frac=1, axis=1, random_state=seed)
    found, expected = (selector.fit(data, y).summary() for data in (shuffled, X))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-4)


@pytest.mark.parametrize("score_func", ["f", "welch", "moderated", "kruskal"])
@given(names=st.permutations(["a", "b", "c"]), seed=st.integers(0, 1000))
def test_renaming_classes_keeps_the_pvalues(score_func, names, seed):
    X, y = np.random.default_rng(seed).normal(size=(11, 30)), np.arange(11) % 3
    renamed = BHSelector(score_func).fit(X, np.array(names)[y])
    assert_allclose(renamed.pvalues_, BHSelector(score_func).fit(X, y).pvalues_)


@pytest.mark.parametrize(
    "bad",
    [
        {"alpha": 5},
        {"alpha": "0.05"},
        {"alpha": np.nan},
        {"min_features": -1},
        {"max_features": 0.5},
        {"min_features": 3, "max_features": 2},
        {"design": "paired"},
        {"spline_df": 0},
        {"memory": 3},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(selector, study, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        selector.set_params(**bad).fit(*study)


def test_every_parameter_is_checked_and_documented(selector, study):
    for name in inspect.signature(type(selector)).parameters:
        assert re.search(rf"^\s*{name} : ", selector.__doc__, re.MULTILINE)
        with pytest.raises(ValueError, match=name):
            clone(selector).set_params(**{name: object()}).fit(*study)


def test_every_fitted_attribute_is_documented(selector, study):
    for name in vars(selector.fit(*study)):
        if name.endswith("_"):
            assert re.search(
                rf"^[\w\s,]*\b{name}[\w ,]* : ", selector.__doc__, re.MULTILINE
            )


def test_unfitted(selector):
    with pytest.raises(NotFittedError):
        selector.summary()


def test_global_random_state_is_untouched(selector, study):
    if "random_state" in selector.get_params():
        selector.set_params(random_state=None)
    before = pickle.dumps(sklearn.utils.check_random_state(None))
    selector.fit(*study)
    assert pickle.dumps(sklearn.utils.check_random_state(None)) == before
