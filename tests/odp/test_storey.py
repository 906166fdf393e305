import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special, stats

from skfdr import ODPSelector, QValueEstimator
from skfdr._design._nested import group_design
from skfdr._odp._plug_in_ratio import PlugInRatio
from skfdr._seed import draw_seed
from skfdr.procedures import estimate_pi0
from skfdr.resampling._resampler import Resampler
from skfdr.scoring import odp_statistic
from skfdr.scoring._mixture import Mixture


def storey(random_state=0, **parameters):
    return ODPSelector(method="storey", random_state=random_state, **parameters)


@pytest.mark.parametrize("seed", [0, 4])
def test_hedenfalk_counts_are_in_order(hedenfalk, seed):
    """The counts move with the seed, but together: all see the same resamples."""
    same = {"alpha": 0.08, "n_resamples": 500, "random_state": seed}
    t_test, rescaled, raw = (
        selector.fit(*hedenfalk).get_support().sum()
        for selector in (
            QValueEstimator(null="bootstrap", **same),
            storey(**same),
            storey(null="raw_bootstrap", **same),
        )
    )
    assert 1.15 < rescaled / t_test < 2.2
    assert 1.3 < raw / rescaled < 2.3


@pytest.mark.parametrize("name", ["groups", "three"])
def test_scores_follow_the_exact_statistic(golub, golub_designs, name):
    X, y = golub[0], golub_designs[name][0]
    fitted = storey(n_resamples=50).fit(X, y)
    exact = odp_statistic(X, y, null_weights=fitted.null_weights_)
    assert stats.spearmanr(fitted.scores_, exact).statistic >= 0.999
    assert_allclose(fitted.scores_, exact, atol=0.2)


@pytest.mark.parametrize(
    ("data", "n_resamples"), [("golub", 10), ("hedenfalk", 25), ("leukemia", 3)]
)
def test_selection_survives_the_approximations(request, monkeypatch, data, n_resamples):
    X, y = request.getfixturevalue(data)
    X = np.asarray(X)[:, :4000]  # The exact statistic takes quadratic time.
    fast = storey(n_resamples=n_resamples).fit(X, y)
    monkeypatch.setattr(Mixture, "compress", lambda self, *_: self)
    monkeypatch.setattr(PlugInRatio, "_tabulate", lambda self: None)
    exact = storey(n_resamples=n_resamples).fit(X, y)
    ours, theirs = fast.get_support(), exact.get_support()
    assert stats.spearmanr(fast.scores_, exact.scores_).statistic >= 0.999
    assert (ours & theirs).sum() >= 0.97 * (ours | theirs).sum() > 0


def test_weights_drop_the_top_of_the_rank_test(golub):
    X, y = golub
    p = stats.kruskal(X[y == 0], X[y == 1]).pvalue
    weights = storey(n_resamples=10).fit(X, y).null_weights_
    assert set(weights) == {0, 1}
    assert weights.sum() == round(3051 * estimate_pi0(p))
    assert p[weights == 0].max() <= p[weights == 1].min() + 1e-12


def slow_odp(X, full, null, weights, resamples, raw):
    """Section 8 of the paper: the scores, and the pooled null scores."""
    (n, _), rank = X.shape, np.linalg.matrix_rank
    to_null, to_full = (np.eye(n) - M @ np.linalg.pinv(M) for M in (null, full))
    centred, residuals, pool = to_null @ X, to_full @ X, weights > 0
    dimension = n - max(rank(null) - 1, 0)

    def log_sum(points, means, variances):
        distances = np.sum((points[:, :, None] - means[:, None]) ** 2, axis=0)
        logs = -(distances / variances + dimension * np.log(variances)) / 2
        return special.logsumexp(logs, axis=1)

    def score(points):
        variances = np.sum(residuals**2, axis=0) / (n - rank(full))
        null_variances = np.sum(centred**2, axis=0) / (n - rank(null))
        return log_sum(points, centred - residuals, variances) - log_sum(
            points, 0 * centred[:, pool], null_variances[pool]
        )

    def resample(rows):
        if raw:
            return to_null @ residuals[rows]
        drawn = to_null @ (residuals / np.sqrt(np.diag(to_full))[:, None])[rows]
        return drawn * np.linalg.norm(centred, axis=0) / np.linalg.norm(drawn, axis=0)

    return score(centred), np.ravel([score(resample(r)[:, pool]) for r in resamples])


@pytest.fixture
def drawn_rows(monkeypatch):
    """The rows of the bootstrap's batches, by their numbers, as a fit draws them."""
    rows, draw = {}, Resampler.bootstrap_batch

    def record(self, index):
        batch = draw(self, index)
        rows[index] = batch.rows
        return batch

    monkeypatch.setattr(Resampler, "bootstrap_batch", record)
    return rows


def designs():
    """Name -> y, parameters, fit arguments, and the columns of both models."""
    i = np.arange(12)
    one, two, three, four = (np.eye(k)[i * k // 12] for k in (1, 2, 3, 4))
    y, age, pairs = i // 6, np.sin(i), np.eye(6)[i % 6]
    merged = np.c_[i < 8, i >= 8] * 1.0
    formulas = {"design": ("y * age", "y + age")}
    lone = np.minimum(i // 6, 1) + (i == 11)
    return {
        "two": (y, {}, {}, two, one),
        "three": (i // 4, {}, {}, three, one),
        "four": (i // 3, {}, {}, four, one),
        "lone sample": (lone, {}, {}, np.eye(3)[lone], one),
        "continuous": (age, {}, {}, np.c_[one, age], one),
        "covariate": (y, {}, {"covariates": age}, np.c_[two, age], np.c_[one, age]),
        "pairs": (y, {}, {"blocks": i % 6}, np.c_[pairs, y], pairs),
        "one sample": (None, {"design": "one_sample"}, {}, one, 0 * one),
        "contrast": (i // 4, {"contrast": (1, 0)}, {}, three, merged),
        "formulas": (
            y,
            formulas,
            {"covariates": pd.DataFrame({"age": age})},
            np.c_[two, age, y * age],
            np.c_[two, age],
        ),
    }


@pytest.mark.parametrize(
    ("name", "null"),
    [("two", "bootstrap"), *((name, "raw_bootstrap") for name in designs())],
)
def test_error_rates_follow_the_papers_formulas(name, null, drawn_rows):
    y, parameters, arguments, full, reduced = designs()[name]
    rng = np.random.default_rng(0)
    X = rng.normal(size=(12, 150)) * rng.lognormal(0, 0.3, 150)
    X[:, :40] += full @ rng.normal(0, 1.5, (full.shape[1], 40))
    fitted = storey(null=null, n_resamples=70, pi0=0.8, **parameters)
    fitted.fit(X, y, **arguments)

    rows, raw = np.vstack(list(drawn_rows.values())), null == "raw_bootstrap"
    assert rows.shape == (70, 12)
    assert set(rows.ravel()) == set(range(12))
    scores, null_scores = slow_odp(X, full, reduced, fitted.null_weights_, rows, raw)
    assert_allclose(fitted.scores_, scores, atol=0.15, rtol=0.02)
    # The paper's last form of EFP, at the fitted scores, and its equation 12.
    cutoffs = fitted.scores_[:, None]
    pvalues = (np.sum(null_scores >= cutoffs, axis=1) + 1) / (null_scores.size + 1)
    assert_allclose(fitted.pvalues_, pvalues, rtol=0.06, atol=3 / null_scores.size)
    n_called = np.sum(fitted.scores_ >= cutoffs, axis=1)
    false = np.minimum(0.8 * 150 * pvalues, n_called)
    qvalues = [np.min((false / n_called)[fitted.scores_ <= cut]) for cut in cutoffs]
    assert_allclose(fitted.expected_false_positives_, false, rtol=0.06, atol=0.06)
    assert_allclose(
        fitted.expected_true_positives_, n_called - fitted.expected_false_positives_
    )
    assert_allclose(fitted.qvalues_, qvalues, rtol=0.06, atol=0.003)


def test_raw_bootstrap_far_from_the_usual_norms(drawn_rows):
    """Without its outlier a resample is tiny, and without its one count, constant."""
    rng, (y, _, _, full, reduced) = np.random.default_rng(0), designs()["two"]
    X = rng.normal(size=(12, 100))
    X[:, :30] *= 1e-3 * (np.arange(30) < 15)
    X[rng.integers(12, size=30), np.arange(30)] += rng.uniform(2, 5, 30)
    X[:, 30] = y
    fitted = storey(null="raw_bootstrap", n_resamples=100, pi0=1.0).fit(X, y)
    X[0, 30] += 1e-6
    rows = np.vstack(list(drawn_rows.values()))
    _, null_scores = slow_odp(X, full, reduced, fitted.null_weights_, rows, raw=True)
    expected = np.mean(null_scores >= fitted.scores_[:, None], axis=1)
    assert_allclose(fitted.pvalues_, expected, atol=0.02)


def test_both_bootstraps_draw_the_same_rows():
    design = group_design(np.repeat([0, 1], [7, 8]))
    rescaled, raw = (
        Resampler(design, scheme, 70, draw_seed(3)).batch(1).rows
        for scheme in ("bootstrap", "raw_bootstrap")
    )
    assert_array_equal(raw, rescaled)


def test_raw_bootstrap_ignores_container_scale_and_jobs(study):
    X, y = study
    selector = storey(null="raw_bootstrap", n_resamples=50)
    expected = selector.fit(X, y).pvalues_
    assert_array_equal(selector.fit(sparse.csr_array(X), y).pvalues_, expected)
    assert_allclose(selector.fit(X * 1e100, y).pvalues_, expected, rtol=0.01)
    assert_array_equal(selector.set_params(n_jobs=2).fit(X, y).pvalues_, expected)


def test_raw_bootstrap_is_refused_where_the_paper_is_silent(study):
    X, y = study
    with pytest.raises(ValueError, match='needs method="storey"'):
        ODPSelector(null="raw_bootstrap").fit(X, y)
    for noise in ("unequal", "correlated"):
        with pytest.raises(ValueError, match=f"got noise='{noise}'"):
            storey(null="raw_bootstrap", noise=noise).fit(X, y)
    X[0, :2] = np.nan
    with pytest.raises(ValueError, match="NaN in 2 of the tested features"):
        storey(null="raw_bootstrap").fit(X, y)


def test_no_selector_takes_the_raw_bootstrap_by_default(selector, study):
    message = "raw_bootstrap" if "null" in selector.get_params() else "parameter 'null'"
    with pytest.raises(ValueError, match=message):
        selector.set_params(null="raw_bootstrap").fit(*study)
