"""FDPSelector's bounds."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from skfdr import BHSelector, FDPSelector, WestfallYoungSelector
from skfdr.exceptions import InputWarning
from skfdr.procedures._false_bound import calibrate, order_statistics


def simes_bound(chosen, m, risk):
    return min(
        chosen.size, *(k - 1 + np.sum(chosen >= risk * k / m) for k in range(1, m + 1))
    )


@given(
    st.lists(st.floats(0, 1).map(lambda p: p**4), min_size=1, max_size=30), st.data()
)
def test_given_pvalues_get_simes_bound(p, data):
    p = np.array(p)
    fitted = FDPSelector(alpha=0.3, confidence=0.75).fit_pvalues(p)
    mask = np.array(
        data.draw(st.lists(st.booleans(), min_size=p.size, max_size=p.size))
    )
    assert fitted.max_false(mask) == simes_bound(p[mask], p.size, 0.25)
    rising = np.sort(p)
    bounds = [simes_bound(rising[:j], p.size, 0.25) for j in range(1, p.size + 1)]
    assert list(fitted.max_false_) == bounds
    ends = np.flatnonzero(np.r_[np.diff(rising) > 0, True]) + 1
    longest = max((j for j in ends if bounds[j - 1] / j <= 0.3), default=0)
    assert fitted.get_support().sum() == longest


def test_a_name_that_was_filtered_out_counts_as_false(study):
    X = pd.DataFrame(study[0]).add_prefix("g")
    bound = FDPSelector(n_resamples=100, random_state=0).fit(X, study[1])
    best = list(bound.get_feature_names_out()[:10])
    with pytest.warns(InputWarning, match="lacks 1 of the features named .'gone'"):
        assert bound.max_false([*best, "gone", "gone"]) == bound.max_false(best) + 1


def test_pvalues_are_the_pooled_ones_of_the_same_resamples(study):
    ours = FDPSelector(n_resamples=200, random_state=0).fit(*study)
    pooled = BHSelector(null="permutation", n_resamples=200, random_state=0).fit(*study)
    assert_allclose(ours.pvalues_, pooled.pvalues_, rtol=0.015)  # Half a rank step


def test_the_least_ratios_are_those_of_the_plain_formula():
    null = np.random.default_rng(0).normal(size=(40, 25))
    _, ratios = calibrate(null[0], order_statistics(null.copy())[0], exhaustive=True)
    p = np.sort((null[:, :, None] <= null.ravel()).mean(axis=2), axis=1)
    k = np.arange(1, 26)
    assert_allclose(ratios, np.sort(np.min(p * (k**2 + 16) / k**3, axis=1)))


@pytest.mark.filterwarnings("ignore::skfdr.exceptions.InputWarning")
def test_over_all_labellings_of_real_noise_the_bound_fails_as_often_as_it_says(golub):
    X, breaches = golub[0][:9, :300], []
    for members in combinations(range(9), 4):
        fitted = FDPSelector(confidence=0.8).fit(X, np.isin(range(9), members))
        breaches.append(fitted.max_false(range(300)) < 300)
    assert 0.18 < np.mean(breaches) <= 0.2


def test_the_confidence_acts_without_a_refit_and_is_not_in_the_cache(study, tmp_path):
    fitted = FDPSelector(random_state=0, memory=tmp_path).fit(*study)
    loose = fitted.max_false_
    strict = fitted.set_params(confidence=0.995).max_false_
    assert np.all(strict >= loose)
    assert np.any(strict > loose)
    assert_array_equal(strict, clone(fitted).fit(*study).max_false_)
    assert len(list(tmp_path.rglob("output.pkl"))) == 1


def test_a_set_is_named_in_any_way_and_untested_features_count_as_false(study):
    X = pd.DataFrame(study[0]).add_prefix("g").assign(flat=1.0)
    fitted = FDPSelector(random_state=0).fit(X, study[1])
    places = [*np.argsort(fitted.ranking_)[:10], 399, 400]
    names = X.columns[places]
    for chosen in places, names, set(names), [*names, *names], X.columns.isin(names):
        assert fitted.max_false(chosen) == 2
    assert fitted.max_false([]) == 0
    for bad, message in [(["nope"], "lacks"), ([401], "positions"), ([True], "mask")]:
        with pytest.raises(ValueError, match=message):
            fitted.max_false(bad)


@pytest.mark.parametrize(
    ("rows", "options", "remedy"),
    [
        (slice(7, 13), {"confidence": 0.95}, {"null": "rotation"}),
        (slice(None), {"n_resamples": 5}, {"n_resamples": 500}),
    ],
)
def test_too_few_resamples_warn_and_the_remedy_works(study, rows, options, remedy):
    X, y = (part[rows] for part in study)
    X = X + np.outer(y, np.arange(400) < 40) * np.resize([9, -9], 400)
    selector = FDPSelector(random_state=0, **options)
    with pytest.warns(InputWarning, match=f"out of reach.*{next(iter(remedy))}"):
        assert not selector.fit(X, y).get_support().any()
    assert selector.set_params(**remedy).fit(X, y).get_support()[:40].sum() > 20


@pytest.mark.parametrize("named", [False, True])
def test_a_set_may_be_taken_from_the_summary(study, named):
    X, y = study
    fitted = FDPSelector(n_resamples=100, random_state=0)
    table = fitted.fit(pd.DataFrame(X).add_prefix("g") if named else X, y).summary()
    expected, large = fitted.max_false(fitted.effects_ > 0.7), table["effect"] > 0.7
    assert 0 < expected < large.sum()
    assert fitted.max_false(large) == fitted.max_false(table.index[large]) == expected
    with pytest.raises(ValueError, match="pass its index"):
        fitted.max_false(table["effect"][large])


@pytest.mark.parametrize(
    ("kind", "level"),
    [(FDPSelector, {"confidence": 0.995}), (WestfallYoungSelector, {"alpha": 0.005})],
)
def test_a_level_that_is_set_after_the_fit_warns_if_out_of_reach(study, kind, level):
    fitted = kind(n_resamples=100, random_state=0).fit(*study).set_params(**level)
    with pytest.warns(InputWarning, match="out of reach.*Raise n_resamples"):
        assert not fitted.get_support().any()
    assert fitted.set_params(n_resamples=1000).fit(*study).get_support().any()
