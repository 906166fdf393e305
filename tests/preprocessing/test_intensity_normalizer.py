"""From raw intensities to normalised logarithms."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.utils import estimator_checks

from skfdr import IntensityNormalizer
from skfdr.exceptions import InputWarning

RNG = np.random.default_rng(0)
LEVELS = np.linspace(-2, 2, 8)
LOGS = RNG.normal(25, 2, 600) + RNG.normal(0, 0.2, (8, 600)) + LEVELS[:, None]
X = pd.DataFrame(np.where(LOGS > 23, 2**LOGS, 0), list("abcdefgh")).add_prefix("P")

few_features = pytest.mark.filterwarnings("ignore:.*too few of the")


@few_features
def test_estimator_checks():
    results = estimator_checks.check_estimator(
        IntensityNormalizer(), on_skip=None, on_fail=None
    )
    assert len(results) > 40
    assert not [r["check_name"] for r in results if r["status"] == "failed"]


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
def test_set_output_and_feature_name_checks(output_check):
    output_check("IntensityNormalizer", IntensityNormalizer())


@pytest.mark.parametrize("lost", [0, 0.5])
def test_the_levels_are_found_though_dim_samples_lose_proteins(lost):
    values = X.mask(np.random.default_rng(1).random(X.shape) < lost)
    result = (fitted := IntensityNormalizer()).fit_transform(values)
    assert_allclose(fitted.levels_ - fitted.levels_.mean(), LEVELS, atol=0.07)
    assert_allclose(
        result, np.where(values > 0, LOGS - fitted.levels_[:, None], np.nan)
    )


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(1e-3, 1e3), st.integers(0, 7))
def test_a_new_sample_stands_alone_and_its_amount_does_not_matter(factor, row):
    fitted = IntensityNormalizer().fit(X)
    assert_allclose(
        fitted.transform(factor * X[row : row + 1]), fitted.transform(X)[row : row + 1]
    )


def test_controls_hold_when_most_proteins_change():
    changed = X.copy()
    changed.iloc[4:, 100:] *= 4
    fitted = IntensityNormalizer(control_features=X.columns[:100]).fit(changed)
    assert_allclose(fitted.levels_, LEVELS, atol=0.12)


def test_rare_features_are_dropped():
    fitted = IntensityNormalizer(min_observed=0.5).fit(X)
    expected = X.columns[(X > 0).sum() >= 4]
    assert_array_equal(fitted.get_feature_names_out(), expected)
    assert_array_equal(fitted.transform(X).columns, expected)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, da.from_array])
def test_other_containers_give_a_plain_array(container):
    result = IntensityNormalizer().fit_transform(container(X.to_numpy()))
    assert type(result) is np.ndarray
    assert result.base is None
    assert_array_equal(result, IntensityNormalizer().fit_transform(X))


def test_a_table_gives_a_table_unless_told_otherwise():
    numbered = X.set_axis(range(1000, 1600), axis=1)
    result = IntensityNormalizer().fit_transform(numbered)
    assert result.index.equals(X.index)
    assert result.columns.equals(numbered.columns)
    plain = IntensityNormalizer().set_output(transform="default")
    assert type(plain.fit_transform(X)) is np.ndarray


@pytest.mark.parametrize(
    ("parameters", "values", "message"),
    [
        ({}, LOGS - 25, "Negative values.*logarithms"),
        ({}, X.replace(0, np.inf), "infinity"),
        ({}, 0 * X, "nothing to normalise on"),
        ({"control_features": ["ALB"]}, X, "ALB"),
        ({"min_observed": 3}, X, "min_observed"),
        (
            {"min_observed": 1},
            X.mask(np.arange(8)[:, None] == np.arange(600) % 8),
            "drops every",
        ),
    ],
)
def test_bad_input_is_refused(parameters, values, message):
    with pytest.raises(ValueError, match=message):
        IntensityNormalizer(**parameters).fit(values)


def test_logarithms_warn_but_ratios_do_not():
    with pytest.warns(InputWarning, match="looks like logarithms"):
        IntensityNormalizer().fit(LOGS)
    IntensityNormalizer().fit(2 ** (LOGS - LOGS.mean(axis=0)))


def test_a_sample_with_too_few_reference_features_is_named():
    failed = X.copy()
    failed.loc["c", "P10":] = 0
    with pytest.warns(InputWarning, match=r"1 samples have too few .*\('c'\)"):
        IntensityNormalizer().fit(X).transform(failed)
