import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.interpolate import BSpline

from skfdr.exceptions import InputWarning
from skfdr.procedures import _hypothesis_weights, adjust_pvalues, hypothesis_weights


def informed(rng, size=2000, shift=3):
    """P-values, the truth, and information that is shifted for the true features."""
    truth = np.arange(size) < size / 10
    p = 2 * stats.norm.sf(np.abs(rng.normal(size=size) + 2.5 * truth))
    return p, truth, rng.normal(size=size) + shift * truth


@pytest.fixture
def example():
    return informed(np.random.default_rng(0))


def slow_weights(p, terms):
    """The formula of the manual, with a least-squares fit for each feature."""
    scores, null = 0.02 / (0.02 + p), 0.02 * np.log(51)
    df, odds = np.linalg.matrix_rank(terms) - 1, []
    for i in range(p.size):
        others = np.delete(scores, i)
        response = np.insert(others - others.mean(), i, 0)
        fitted = terms @ np.linalg.lstsq(terms, response, rcond=None)[0]
        noise = df * max(others.var(), 1 / 51 - null**2)
        deviation = max(1 - 4 * noise / (fitted @ fitted), 0) * fitted[i]
        error = np.sqrt((1 / 51 - null**2) / p.size)
        ratio = 1 + deviation / (max(others.mean() - null, 0) + 2 * error)
        lower, upper = (
            max(np.sum(np.exp(-np.delete(p, i) / end) - end), 0) + prior
            for end, prior in ((0.001, 3), (0.01, 3 * np.sqrt(10)))
        )
        shape = np.clip(np.log10(upper / lower), 0, 0.75)
        odds.append(max(ratio, 0) ** (1 / (1 - shape)))
    floor, odds = max(scores.mean(), null), np.minimum(odds, 10 * np.mean(odds))
    return floor + (1 - floor) * odds / odds.mean()


def test_a_number_against_a_fit_without_each_feature():
    p, _, side = informed(np.random.default_rng(1), 300)
    side = side.round(1)
    z = stats.norm.ppf((stats.rankdata(side) - 0.5) / 300).clip(-2.5, 2.5)
    knots = np.r_[-2.5, -2.5, np.linspace(-2.5, 2.5, 4), 2.5, 2.5]
    expected = slow_weights(p, BSpline.design_matrix(z, knots, 2).toarray())
    assert expected.max() > 3
    np.testing.assert_allclose(hypothesis_weights(p, side), expected, rtol=1e-7)


def test_categories_against_a_fit_without_each_feature():
    p, _, side = informed(np.random.default_rng(1), 300)
    codes = np.digitize(side, [-1, 0, 2])
    expected = slow_weights(p, np.eye(4)[codes])
    assert expected.max() > 3
    labels = np.array(["a", None, "b", "c"])[codes]
    for given in (labels, labels.tolist(), pd.Series(codes, dtype="category")):
        np.testing.assert_allclose(hypothesis_weights(p, given), expected, rtol=1e-7)


def test_a_features_own_pvalue_moves_only_what_all_features_share(example):
    p, _, side = example
    for feature in (0, 500):
        small, large = (
            hypothesis_weights(np.where(np.arange(2000) == feature, own, p), side)
            for own in (0, 1)
        )
        assert small[feature] == pytest.approx(large[feature], rel=0.02)
    alone = np.where(np.arange(2000) == 500, "alone", np.where(side > 2, "a", "b"))
    p[500] = 0
    assert hypothesis_weights(p, alone)[500] < 1


def test_order_units_direction_and_chunks_do_not_matter(example, monkeypatch):
    p, _, side = (np.tile(values, 3) for values in example)
    side[::7] = np.nan
    weights = hypothesis_weights(p, side)
    assert weights.mean() == pytest.approx(1)
    assert 0.07 < weights.min() < 0.2
    order = np.random.default_rng(0).permutation(p.size)
    np.testing.assert_allclose(
        hypothesis_weights(p[order], side[order]), weights[order]
    )
    np.testing.assert_allclose(hypothesis_weights(p, np.exp(-side)), weights)
    monkeypatch.setattr(_hypothesis_weights, "_CHUNK_VALUES", 1)
    np.testing.assert_allclose(hypothesis_weights(p, side), weights)


def test_repeated_and_useless_columns_change_little(example):
    p, _, side = example
    noise = np.random.default_rng(1).random((2000, 3))
    weights = hypothesis_weights(p, side)
    for table in (np.c_[side, side], np.c_[noise, side], np.c_[side, np.ones(2000)]):
        assert np.abs(hypothesis_weights(p, table) - weights).mean() < 0.05


def test_each_of_two_columns_counts(example):
    p, truth, _ = example
    even = np.arange(2000) % 2 == 0
    table = pd.DataFrame(
        {"a": 1.0 * (truth & even), "b": np.where(~even & truth, "x", "")}
    )
    weights = hypothesis_weights(p, table)
    assert weights[truth].min() > 5 > 0.2 > weights[~truth].max()


def test_missing_pvalues_are_no_tests(example):
    p, _, side = example
    weights = hypothesis_weights(np.r_[np.full(50, np.nan), p], np.r_[side[:50], side])
    assert np.isnan(weights[:50]).all()
    np.testing.assert_allclose(weights[50:], hypothesis_weights(p, side))


@pytest.mark.parametrize("size", [0, 1, 2, 5, 200])
@pytest.mark.parametrize("value", [np.nan, 3.0, "a", None])
def test_information_that_does_not_vary(size, value):
    weights = hypothesis_weights(np.linspace(0, 1, size) ** 2, [value] * size)
    np.testing.assert_array_equal(weights, np.ones(size))


@pytest.mark.parametrize(
    ("shift", "least_fdr", "gain"), [(0, 0.08, 0.98), (1, 0.07, 1.15), (-3, 0.02, 1.7)]
)
def test_error_rate_and_power(shift, least_fdr, gain):
    rng, shares, found = np.random.default_rng(2), [], np.zeros(2)
    for _ in range(100):
        p, truth, side = informed(rng, shift=shift)
        weighted = np.minimum(p / hypothesis_weights(p, side), 1)
        plain, selected = (adjust_pvalues(values) <= 0.1 for values in (p, weighted))
        shares.append(np.mean(~truth[selected]))
        found += plain[truth].sum(), selected[truth].sum()
    assert least_fdr < np.mean(shares) < 0.1
    assert found[1] > gain * found[0]


def test_information_from_the_same_data_warns():
    rng = np.random.default_rng(0)
    z = rng.normal(size=2000)
    with pytest.warns(InputWarning, match="this study's own outcome"):
        hypothesis_weights(
            2 * stats.norm.sf(np.abs(z)), z * rng.lognormal(0, 0.5, 2000)
        )


def test_refusals_and_their_advice(example):
    p, _, side = example
    with pytest.raises(ValueError, match="each of the 2000 features; got 1999"):
        hypothesis_weights(p, side[1:])
    with pytest.raises(ValueError, match="a value or a row for each feature"):
        hypothesis_weights(p, "pvalue")
    with pytest.raises(ValueError, match=r"2,005 terms.* 'id', 'x'"):
        hypothesis_weights(p, pd.DataFrame({"x": side, "id": side.astype(str)}))
    named, moved = pd.Series(p), pd.Series(side).sort_values()
    with pytest.raises(ValueError, match=r"side_information.reindex\(p.index\)"):
        hypothesis_weights(named, moved)
    np.testing.assert_array_equal(
        hypothesis_weights(named, moved.reindex(named.index)),
        hypothesis_weights(p, side),
    )
