"""design="survival", against R's coxph."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse, special, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

from skfdr import BHSelector, EvidenceScaler, FDPSelector, ODPSelector
from skfdr._design._cox import fit_null_cox

# Where age is left out, it gives nearly every gene an effect.
pytestmark = pytest.mark.filterwarnings("ignore:Most features are shifted")


@pytest.fixture(scope="module")
def cohort(read_fixture):
    table = read_fixture("cox_samples.csv.gz")
    X = table.filter(regex=r"^x\.").to_numpy()
    return X, Surv.from_arrays(table["event"], table["time"]), table


def zvalues(fitted):
    return np.sign(fitted.effects_) * stats.norm.isf(fitted.pvalues_ / 2)


def test_martingale_residuals_are_those_of_coxph(cohort):
    _, y, table = cohort
    age, site = table[["age"]].to_numpy(), table["site"].to_numpy()
    fit = fit_null_cox(y["event"], y["time"], age, site)
    assert_allclose(fit.residuals, table["residual"], atol=1e-6)


@pytest.mark.parametrize(
    "model", ["plain", "covariate", "strata", "both", "missing", "all"]
)
def test_tests_and_effects_agree_with_coxph(cohort, read_fixture, model):
    X, y, table = cohort
    if model in ("missing", "all"):
        X = np.where(table.filter(regex=r"^gap\."), np.nan, X)
    fitted = BHSelector().fit(
        X,
        y,
        covariates=table["age"] if model in ("covariate", "both", "all") else None,
        blocks=table["site"] if model in ("strata", "both", "all") else None,
    )
    r, selected = read_fixture("cox_genes.csv.gz"), fitted.get_support()
    assert np.corrcoef(zvalues(fitted), r[f"{model}.z"])[0, 1] > 0.98
    assert selected.sum() >= 10
    effects, z = (r[f"{model}.{name}"].to_numpy() for name in ("effect", "z"))
    assert_allclose(fitted.effects_, effects, rtol=0.005)
    errors = fitted.effect_summary(selected=False)["standard_error"]
    assert_allclose(errors.iloc[fitted.ranking_ - 1], effects / z, rtol=0.005)


def estimate(X, y, **given):
    """The first feature's row of the table of effects."""
    fitted = BHSelector(design="survival").fit(X, y, **given)
    return fitted.effect_summary(selected=False).loc["x0"]


def test_intervals_cover_a_large_effect_beside_a_strong_covariate():
    rng, covered = np.random.default_rng(0), []
    for _ in range(100):
        X, age, site = (
            rng.normal(size=(500, 1)),
            rng.normal(size=500),
            np.arange(500) % 3,
        )
        times = rng.exponential(np.exp(-2 * X[:, 0] - age - site))
        row = estimate(X, np.c_[np.ones(500), times], covariates=age, blocks=site)
        covered.append(row["lower"] < 2 < row["upper"])
    assert 0.89 <= np.mean(covered) < 1


def slow_estimate(columns, y, strata):
    """The first coefficient, by a general optimiser, for times without ties."""
    events, times = y[:, 0] == 1, y[:, 1]
    at_risk = (times >= times[events, None]) & (strata == strata[events, None])

    def loss(coefficients):
        logs = columns @ coefficients
        totals = special.logsumexp(np.where(at_risk, logs, -np.inf), axis=1)
        return np.sum(totals - logs[events])

    return optimize.minimize(loss, np.zeros(columns.shape[1])).x[0]


@pytest.mark.parametrize("kind", ["skewed", "wide risks", "pairs", "no events"])
def test_awkward_likelihoods_are_maximised(kind):
    rng = np.random.default_rng(0)
    X, z = rng.normal(size=(150, 1)), rng.normal(size=(150, 2))
    events, strata = rng.random(150) < 0.7, rng.integers(0, 6, 150)
    if kind == "skewed":
        X = np.exp(1.5 * X)
    elif kind == "pairs":
        strata = np.arange(150) // 2
    elif kind == "no events":  # This covariate's own estimate is infinite.
        z[:, 1] = ~events & (z[:, 1] > 0)
    slope = 10 if kind == "wide risks" else 1
    y = np.c_[events, rng.exponential(np.exp(-X[:, 0] - slope * z[:, 0]))]
    row = estimate(X, y, covariates=z, blocks=strata)
    assert_allclose(row["effect"], slow_estimate(np.c_[X, z], y, strata), rtol=1e-3)


def test_a_rare_carrier_has_a_converged_estimate_or_none():
    rng = np.random.default_rng(0)
    X, times = rng.normal(size=(450, 500)), rng.exponential(size=450)
    y = np.c_[rng.random(450) < 0.3, times]
    by_death = np.where(y[:, 0], times, 9).argsort()
    X[:, :3] = 0
    X[by_death[1], 0] = X[by_death[-1], 1] = 1  # The second carrier is censored.
    X[:, 2] = -stats.rankdata(times)  # This orders all the events.
    fitted = ODPSelector(design="survival", random_state=0).fit(X, y)
    table = fitted.effect_summary(selected=False)
    assert_allclose(table.loc["x0"].iloc[:2], [6.0958, 1.4142], rtol=0.005)  # coxph's
    assert table.loc[["x1", "x2"]].isna().all(axis=None)
    assert table.drop(["x1", "x2"]).notna().all(axis=None)


def test_a_noise_model_leaves_the_hazard_ratios_alone(cohort):
    X, y, _ = cohort
    fits = [BHSelector(noise=noise).fit(X, y) for noise in ("equal", "correlated")]
    assert not np.allclose(fits[0].pvalues_, fits[1].pvalues_)
    assert_allclose(fits[0].effects_, fits[1].effects_)


def test_every_selector_finds_the_prognostic_genes(selector, cohort):
    X, y, table = cohort
    X = np.c_[X, np.random.default_rng(0).normal(size=(120, 300))]
    if isinstance(selector, FDPSelector):  # At 0.05, under 20 genes allow none false.
        selector.set_params(alpha=0.1, n_resamples=1000)
    selector.fit(X, y, covariates=table["age"], blocks=table["site"])
    assert selector.get_support()[:30].sum() >= 8
    assert selector.get_support()[30:].sum() <= 5
    assert not hasattr(selector, "classes_")


def test_every_form_of_x_and_y_gives_one_result(cohort):
    X, y, table = cohort
    expected, columns = BHSelector().fit(X, y), table[["event", "time"]]
    days = columns.assign(time=pd.to_timedelta(table["time"], "D"))
    order = np.random.default_rng(0).permutation(120)
    for values, outcome in [
        (sparse.csr_array(X), columns),
        (da.from_array(X, (50, 30)), columns.to_numpy()),
        (X, days),
        (X, y.tolist()),
        (X[order], y[order]),
    ]:
        fitted = BHSelector(design="survival").fit(values, outcome)
        assert_allclose(fitted.pvalues_, expected.pvalues_)
        assert_allclose(fitted.effects_, expected.effects_)
    rows = np.repeat(np.arange(120), 2)
    assert_allclose(
        BHSelector().fit(X[rows], y[rows], units=rows).effects_, expected.effects_
    )


def test_a_baseline_leaves_the_hazard_ratios_of_the_unshifted_genes(cohort):
    X, y, table = cohort
    X = np.random.default_rng(0).normal(size=(120, 500))
    shifted = X + table[["residual"]].to_numpy()
    plain = BHSelector().fit(X, y).effects_
    corrected = BHSelector(baseline="majority").fit(shifted, y).effects_
    assert abs(corrected.mean()) < 0.02
    assert np.corrcoef(corrected, plain)[0, 1] > 0.9


@pytest.mark.parametrize("null", ["theoretical", "permutation"])
def test_pvalues_are_uniform_when_a_covariate_drives_the_risk_and_the_genes(null):
    rng = np.random.default_rng(0)
    age = rng.normal(size=60)
    X = rng.normal(size=(60, 4000)) + np.outer(age, rng.normal(size=4000))
    y = Surv.from_arrays(rng.random(60) < 0.6, rng.exponential(np.exp(-age)))
    selector = BHSelector(null=null, n_resamples=50, random_state=0)
    assert 0.04 < np.mean(selector.fit(X, y, covariates=age).pvalues_ < 0.05) < 0.06
    assert np.mean(selector.fit(X, y).pvalues_ < 0.05) > 0.3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: y.assign(time=y["time"] - 2), "negative time"),
        (lambda y: y.assign(time=y["time"].where(y.index > 0)), "'time' is missing"),
        (lambda y: y.assign(event=y["event"] + 1), "1 or True for an event.*got 2"),
        (lambda y: y.assign(event="dead"), "1 or True for an event"),
        (lambda y: y[["time", "event"]], "swapped"),
        (lambda y: y[["time", "event"]].to_records(index=False), "swapped"),
        (lambda y: y.assign(event=0), "no events"),
        (lambda y: y.assign(event=1, time=5), "outlived"),
        (lambda y: y.assign(time=pd.Timestamp("2020-01-01")), "number or a duration"),
        (lambda y: y["time"], "two columns"),
    ],
)
def test_a_bad_outcome_gets_a_clear_error(cohort, change, message):
    X, _, table = cohort
    with pytest.raises(ValueError, match=message):
        BHSelector(design="survival").fit(X, change(table[["event", "time"]]))


@pytest.mark.parametrize(
    ("design", "outcome", "advice"),
    [
        ("auto", pd.DataFrame, 'use design="survival"'),
        ("auto", np.asarray, r'use design="survival".*Surv\.from_arrays'),
        ("survival", lambda y: tuple(y.to_numpy().T), r"np\.c_\[event, time\]"),
        ("auto", lambda _: np.arange(120), "pass the event too"),
    ],
)
def test_another_form_of_y_gets_advice(cohort, design, outcome, advice):
    X, _, table = cohort
    with pytest.raises(ValueError, match=advice):
        BHSelector(design=design).fit(X, outcome(table[["event", "time"]]))


def test_the_advised_forms_of_y_lead_to_cox(cohort, read_fixture):
    X, _, table = cohort
    event, time = table["event"].to_numpy(), table["time"].to_numpy()
    fitted = BHSelector(design="survival").fit(X, np.c_[event, time])
    by_coxph = read_fixture("cox_genes.csv.gz")["plain.z"]
    assert np.corrcoef(zvalues(fitted), by_coxph)[0, 1] > 0.98
    model = make_pipeline(BHSelector(), CoxPHSurvivalAnalysis())
    model.fit(X, Surv.from_arrays(event, time))
    assert_array_equal(model[0].get_support(), fitted.get_support())


@pytest.mark.parametrize(
    ("selector", "message"),
    [
        (BHSelector("welch"), "compares groups"),
        (BHSelector(min_effect=1), "hazard ratio"),
        (BHSelector(contrast=(0, 1)), "contrast compares classes"),
    ],
)
def test_what_survival_cannot_honour_is_refused(cohort, selector, message):
    with pytest.raises(ValueError, match=message):
        selector.fit(*cohort[:2])


@pytest.mark.parametrize("scaled", [False, True])
def test_a_search_ends_in_a_cox_model(cohort, scaled):
    X, y, _ = cohort
    step = ODPSelector(min_features=5, n_resamples=100, random_state=0)
    step, name = (EvidenceScaler(step), "selector__") if scaled else (step, "")
    pipeline = make_pipeline(step, CoxPHSurvivalAnalysis(alpha=10))
    grid = {f"{pipeline.steps[0][0]}__{name}alpha": [0.01, 0.1]}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(X, y)
    assert search.best_score_ > 0.65


class Recorder:
    """A score function that keeps each y that it is given."""

    def __init__(self):
        self.seen = []

    def __call__(self, X, y):
        self.seen.append(y)
        return X.var(axis=0), np.full(X.shape[1], 0.5)

    def __deepcopy__(self, _):
        return self


ROWS = np.arange(20)
TARGETS = {
    "survival": Surv.from_arrays(ROWS % 2, ROWS + 1.0),
    "negative times": np.rec.fromarrays([ROWS % 2 == 0, ROWS - 5.0]),
    "three fields": np.rec.fromarrays([ROWS % 3, ROWS, ROWS + 2.0]),
    "outputs": np.c_[ROWS, np.where(ROWS == 3, np.nan, ROWS / 7)],
    "table": pd.DataFrame({"site": list("ab") * 10, "dose": ROWS}),
    "labels": sparse.csr_array(np.eye(4)[ROWS % 4]),
    "ages": ROWS + 30,
    "distinct text": np.array([f"s{row}" for row in ROWS], dtype=object),
}


@pytest.mark.parametrize("kind", TARGETS)
def test_any_y_reaches_a_score_function_unchanged(study, kind):
    X, y, record = study[0][:, :10].copy(), TARGETS[kind], Recorder()
    X[:2, 0] = np.nan
    selector = BHSelector(record, null="permutation", n_resamples=2, random_state=0)
    clone(selector).fit(X, y).summary()
    assert {seen.shape[0] for seen in record.seen} == {18, 20}
    for seen in record.seen:
        assert type(seen) is type(y)
        given, got = (
            v.toarray() if kind == "labels" else np.asarray(v) for v in (y, seen)
        )
        assert got.dtype == given.dtype
        assert_array_equal(got, given[20 - len(got) :])


@pytest.mark.parametrize("restate", [lambda e, t: np.log(t + 1), lambda e, t: ~e])
def test_the_outcome_among_the_covariates_is_refused(cohort, restate):
    X, y, table = cohort
    given = table[["age"]].assign(again=restate(*(y[name] for name in y.dtype.names)))
    with pytest.raises(ValueError, match="'again' restates"):
        BHSelector().fit(X, y, covariates=given)
