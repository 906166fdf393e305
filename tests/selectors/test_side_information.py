import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skfdr
from skfdr import BHSelector, LocalFDR, ODPSelector, QValueEstimator
from skfdr._fit._weigh import _shared_noise
from skfdr.datasets import make_counts
from skfdr.exceptions import InputWarning
from skfdr.metrics import false_discovery_proportion
from skfdr.procedures import adjust_pvalues, hypothesis_weights
from skfdr.selectors import _base, _pvalue_base

Y = np.repeat([0, 1], 6)
TRUTH = np.arange(1000) < 100


@pytest.fixture
def X():
    rng = np.random.default_rng(0)
    effects = np.outer(Y, TRUTH * rng.choice([-1.7, 1.7], 1000))
    return pd.DataFrame(rng.normal(size=(12, 1000)) + effects).add_prefix("g")


@pytest.fixture
def side(X):
    return pd.Series(np.random.default_rng(1).normal(size=1000) + 3 * TRUTH, X.columns)


def weights_of(given, X):
    return BHSelector(side_information=given).fit(X, Y).hypothesis_weights_


@pytest.mark.parametrize("kind", [ODPSelector, BHSelector, QValueEstimator, LocalFDR])
def test_it_finds_more_from_the_same_pvalues(kind, X, side):
    X["g999"] = 1.0
    plain = kind(alpha=0.1, n_resamples=200, random_state=0).fit(X, Y)
    fit = clone(plain).set_params(side_information=side).fit(X, Y)
    np.testing.assert_array_equal(fit.pvalues_, plain.pvalues_)
    assert fit.pi0_ == plain.pi0_
    assert fit.hypothesis_weights_.mean() == pytest.approx(1)
    assert fit.get_support()[TRUTH].sum() > 1.5 * plain.get_support()[TRUTH].sum() > 0
    assert false_discovery_proportion(TRUTH, fit.get_support()) < 0.15
    table = fit.summary()
    error = table["lfdr" if kind is LocalFDR else "qvalue"]
    assert error.is_monotonic_increasing
    assert table["selected"].equals(error <= 0.1)
    assert table["hypothesis_weight"]["g3"] == fit.hypothesis_weights_[3]
    assert pickle.loads(pickle.dumps(fit)).summary().equals(table)

    fit.set_params(side_information=np.random.default_rng(2).random(1000)).fit(X, Y)
    assert fit.summary().drop(columns="hypothesis_weight").equals(plain.summary())
    fit.set_params(side_information=None).fit(X, Y)
    assert not hasattr(fit, "hypothesis_weights_")


def test_weighted_storey_by_its_formula(X, side):
    p = pd.Series(BHSelector().fit(X, Y).pvalues_, X.columns)
    w = hypothesis_weights(p, side)
    bh = BHSelector(side_information=side[::-1]).fit_pvalues(p)
    np.testing.assert_allclose(bh.hypothesis_weights_, w)
    best = bh.qvalues_ < 0.2
    expected = adjust_pvalues(np.minimum(p / w, 1))
    np.testing.assert_allclose(bh.qvalues_[best], expected[best])
    assert (np.diff((p / w)[best].iloc[bh.ranking_[best].argsort()]) >= 0).all()

    share = (w.max() + w[p > 0.5].sum()) / 500
    assert share < 0.7
    for selector in (QValueEstimator(), BHSelector(method="adaptive")):
        selector.set_params(pi0="storey", side_information=side).fit_pvalues(p)
        q = selector.qvalues_[best]
        np.testing.assert_allclose(q, share * expected[best], rtol=0.005)
        selector.set_params(pi0=1.0).fit_pvalues(p)
        np.testing.assert_allclose(selector.qvalues_, bh.qvalues_)


def test_the_odps_expected_counts_follow_the_weighted_order(X, side):
    fit = ODPSelector(side_information=side, n_resamples=200, random_state=0).fit(X, Y)
    last = np.flatnonzero(fit.ranking_ == (size := fit.get_support().sum()))[0]
    false = fit.expected_false_positives_[last]
    assert false + fit.expected_true_positives_[last] == pytest.approx(size)
    assert false / size == pytest.approx(fit.qvalues_[last])


def test_modules_of_correlated_noise_do_not_raise_the_error_rate():
    rng, modules, errs = np.random.default_rng(0), np.arange(400) % 10, []
    selector = BHSelector(alpha=0.1, side_information=pd.Categorical(modules))
    for _ in range(80):
        X = rng.normal(size=(12, 400)) + rng.normal(size=(12, 10))[:, modules]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_base, "check", lambda *_: None)  # Chance looks like a fault.
            p = selector.fit(X, Y).pvalues_
        blind = clone(selector).fit_pvalues(p)
        found = adjust_pvalues(p), selector.qvalues_, blind.qvalues_
        errs.append([q.min() <= 0.1 for q in found])
    plain, weighted, from_pvalues = np.sum(errs, axis=0)
    assert 0 < weighted <= plain + 2 < from_pvalues


@pytest.mark.parametrize("n_samples", [6, 60])
@pytest.mark.parametrize("signed", [False, True])
def test_shared_noise_against_a_sum_over_the_pairs(n_samples, signed):
    rng, group = np.random.default_rng(0), np.arange(80) < 40
    loadings = 2 * group * (1 if signed else (-1) ** np.arange(80))
    noise = (
        rng.normal(size=(n_samples, 80)) + rng.normal(size=(n_samples, 1)) * loadings
    )
    noise /= np.linalg.norm(noise, axis=0)
    terms = np.array([group - 0.4, rng.normal(size=80) / 10])
    study = SimpleNamespace(
        data=SimpleNamespace(sample=SimpleNamespace(chosen=np.ones(80, dtype=bool))),
        design=SimpleNamespace(residual_df=n_samples),
        noise=SimpleNamespace(directions=noise),
        features=range(80),
    )
    r = noise.T @ noise
    r = r if signed else (n_samples * r**2 - 1) / (n_samples - 1)
    expected = 2 * np.triu(r * (terms.T @ terms), 1).sum()
    assert _shared_noise(study, lambda rows: terms[:, rows]) == pytest.approx(expected)


def test_containers_and_names(X, side):
    side.iloc[::5] = np.nan
    expected, values = weights_of(side, X), side.to_numpy()
    others = pd.Series(1.0, ["a", "a", "b"])
    for given in [
        pd.concat([others, side.dropna().sort_values()]),
        side.to_frame().astype("Float64"),
        side.to_dict(),
        values,
        values.tolist(),
        np.ma.masked_invalid(values),
        pl.DataFrame({"x": values}),
        pd.to_datetime(side.rank(), unit="D"),
    ]:
        np.testing.assert_allclose(weights_of(given, X), expected)
    ids = np.arange(1000)[::-1] + 7
    for index in (ids, ids.astype(str), ids.astype(float)):
        given = side.set_axis(index).sort_index()
        np.testing.assert_allclose(weights_of(given, X.set_axis(ids, axis=1)), expected)


def test_categories_of_any_type(X, side):
    high = (side > 2).where(np.arange(1000) % 5 > 0)
    expected = weights_of(high, X)
    assert expected.max() > 3
    labels = high.map({True: "in", False: "out"})
    for given in (
        labels,
        labels.astype("category"),
        labels.tolist(),
        high.astype(float),
    ):
        np.testing.assert_allclose(weights_of(given, X), expected)


def test_errors_and_their_advice(X, side):
    expected = weights_of(side, X)
    twice, text = pd.concat([side, side[:2]]), side.astype(str).mask(side < -2, "?")
    for given, message in [
        (side.add_prefix("x"), "No name .* 'xg0'.* features are 'g0'"),
        (side.to_numpy()[1:], "999 rows .* 1000 features. Pass a Series"),
        (np.array([side, side]), "pass its transpose"),
        (twice, r"'g0', 'g1'.*groupby\(level=0\).first\(\)"),
        (text, r"numbers as text: '\?'"),
        ({"g0", "g1"}, r"X.columns.isin\(genes\)"),
        (pd.DataFrame(index=X.columns), "no columns"),
    ]:
        with pytest.raises(ValueError, match=message):
            weights_of(given, X)
    with pytest.raises(ValueError, match=r"side_information.to_numpy\(\)"):
        weights_of(side, X.to_numpy())
    np.testing.assert_allclose(weights_of(side.to_numpy(), X.to_numpy()), expected)
    np.testing.assert_allclose(weights_of(twice.groupby(level=0).first(), X), expected)
    members = pd.Series(X.columns.isin(set(X.columns[:100])), X.columns)
    assert weights_of(members, X)[TRUTH].min() > 5


def test_warnings_and_their_advice(X, side):
    with pytest.warns(InputWarning, match="only 100 of the 1,000 .* 'g100'"):
        expected = weights_of(side[:100], X)
    np.testing.assert_allclose(weights_of(side[:100].reindex(X.columns), X), expected)
    with pytest.warns(InputWarning, match="unknown for every feature"):
        np.testing.assert_array_equal(weights_of(side * np.nan, X), 1)
    with pytest.warns(InputWarning, match="this study's own outcome"):
        weights_of(BHSelector().fit(X, Y).effects_, X)


@pytest.mark.parametrize(
    ("selector", "remedy"),
    [
        (BHSelector(method="by"), {"method": "bh"}),
        (BHSelector(method="two_stage"), {"method": "adaptive"}),
        (QValueEstimator(pfdr=True, null="rotation", n_resamples=50), {"pfdr": False}),
        (LocalFDR(prior_null=np.where(TRUTH, 0.5, 0.9)), {"prior_null": None}),
    ],
    ids=["by", "two-stage", "pfdr", "prior"],
)
def test_options_that_cannot_honour_it(selector, remedy, X, side):
    selector = clone(selector).set_params(side_information=side, random_state=0)
    with pytest.raises(ValueError, match="side_information"):
        selector.fit(X, Y)
    assert selector.set_params(**remedy).fit(X, Y).get_support()[TRUTH].sum() > 40


# numpy raises it, as scikit-learn puts a table into cv_results_.
@pytest.mark.filterwarnings("ignore:.*_data is deprecated:DeprecationWarning")
def test_a_search_after_genes_are_dropped():
    counts, y, truth = make_counts(random_state=0)
    counts = pd.DataFrame(counts).add_prefix("g")
    noisy = truth + np.random.default_rng(0).normal(0, 0.3, truth.size)
    side = pd.Series(noisy, counts.columns).sort_values()
    selector = BHSelector("trend", min_features=5, baseline="majority")
    steps = skfdr.CountNormalizer(), selector, LogisticRegression()
    grid = {"bhselector__side_information": [side, side.to_frame()]}
    search = GridSearchCV(make_pipeline(*steps), grid, cv=2, error_score="raise")
    table = search.fit(counts, y).best_estimator_[1].summary()
    assert len(table) < truth.size
    weights = (
        table["hypothesis_weight"].groupby(pd.Series(truth, counts.columns)).mean()
    )
    assert weights[True] > 5 * weights[False]


def test_memory_keys_on_it(X, side, tmp_path, monkeypatch):
    selector = BHSelector(side_information=side, memory=tmp_path)
    first = selector.fit(X, Y).hypothesis_weights_
    moved = clone(selector).set_params(side_information=side.set_axis(side.index[::-1]))
    np.testing.assert_array_equal(
        moved.fit(X, Y).hypothesis_weights_, weights_of(moved.side_information, X)
    )
    assert not np.allclose(moved.hypothesis_weights_, first)
    monkeypatch.delattr(_pvalue_base, "weigh")
    np.testing.assert_array_equal(clone(selector).fit(X, Y).hypothesis_weights_, first)


def test_the_scaler_follows_the_weighted_evidence(X, side):
    scaler = skfdr.EvidenceScaler(BHSelector(side_information=side)).fit(X, Y)
    fit, order = scaler.selector_, scaler.weights_.argsort()
    weighted = (fit.pvalues_ / fit.hypothesis_weights_)[fit.get_support()]
    assert (np.diff(weighted[order]) < 0).all()
    assert not (np.diff(fit.pvalues_[fit.get_support()][order]) < 0).all()
