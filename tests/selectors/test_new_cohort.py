"""A fitted pipeline meets a table with other columns, or on another scale."""

import re
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfdr import (
    BHSelector,
    CountNormalizer,
    EvidenceScaler,
    FeatureAligner,
    PanelSelector,
)
from skfdr.datasets import make_counts
from skfdr.exceptions import InputWarning

STEPS = {
    "scaler": lambda: [EvidenceScaler()],
    "panel": lambda: [PanelSelector(), SimpleImputer(), StandardScaler()],
    "both": lambda: [EvidenceScaler(PanelSelector())],
}
ADVICE = "model[i].adapt(model[:i].transform(X))"
every_model = pytest.mark.parametrize("kind", STEPS)


def fit(kind, X, y):
    return make_pipeline(FeatureAligner(), *STEPS[kind](), LogisticRegression()).fit(
        X, y
    )


@pytest.fixture
def table(study):
    return pd.DataFrame(study[0]).add_prefix("g"), study[1]


def on_another_platform(X):
    rng = np.random.default_rng(1)
    return X * rng.uniform(0.1, 3, X.shape[1]) + rng.normal(0, 30, X.shape[1])


@every_model
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_the_kept_columns_are_enough_in_any_order_and_company(table, kind, output):
    X, y = table
    model = fit(kind, X, y).set_output(transform=output).fit(X, y)
    kept = X[model[:-1].get_feature_names_out()]
    for given in kept, X.iloc[:, ::-1], kept.iloc[:, ::-1].assign(site="a", age=3):
        assert_array_equal(model.predict_proba(given), model.predict_proba(X))


@every_model
def test_absent_features_are_named_and_the_advice_works(table, kind):
    X, y = table
    model, new = fit(kind, X, y), X.iloc[:, 25:]
    with pytest.warns(InputWarning, match=r"20 of 20 .* such as 'g[12]?\d'.* refit on"):
        model.predict(new)
    assert fit(kind, X[X.columns.intersection(new.columns)], y).score(new, y) == 1


@every_model
def test_one_blank_sample_warns(table, kind):
    X, y = table
    model = fit(kind, X, y)
    X.iloc[3] = np.nan
    with pytest.warns(InputWarning, match="1 of 20 samples have no values for 100%"):
        model.predict(X)


@pytest.mark.parametrize("step", [FeatureAligner(), BHSelector()], ids=repr)
def test_a_table_of_only_nan_warns_before_an_imputer_hides_it(table, step):
    X, y = table
    steps = step, SimpleImputer(), LogisticRegression()
    with pytest.warns(InputWarning, match="only NaN"):
        make_pipeline(*steps).fit(X, y).predict(X * np.nan)


@every_model
def test_another_scale_warns_and_the_advice_works(table, kind):
    X, y = table
    model, new = fit(kind, X, y), on_another_platform(X)
    with pytest.warns(InputWarning, match=r"far outside .* only if its mix of classes"):
        model.predict(new)
    model = fit("both", X, y) if kind == "panel" else model
    expected, weights = model.predict_proba(X), model[1].weights_.copy()
    assert model[1].adapt(model[0].transform(new)) is model[1]
    assert_allclose(model.predict_proba(new), expected)
    assert_array_equal(model[1].weights_, weights)
    with pytest.warns(InputWarning, match="far outside"):
        model.predict(X)


@pytest.mark.parametrize("container", [sparse.csr_array, da.from_array])
def test_sparse_and_lazy_data_warn_and_adapt_alike(study, container):
    def dense(result):
        return result.toarray() if sparse.issparse(result) else np.asarray(result)

    X, y = study[0] + 20, study[1]
    scaler, new = EvidenceScaler().fit(container(X), y), on_another_platform(X)
    expected = dense(scaler.transform(container(X)))
    for given, message in (new, "far"), (0 * X, "are 0"), (X * np.nan, "no values"):
        with pytest.warns(InputWarning, match=message):
            dense(scaler.transform(container(given)))
    for cohort in new, 2 * new:
        scaler.adapt(container(cohort))
        assert_allclose(dense(scaler.transform(container(cohort))), expected, atol=1e-9)


def test_a_feature_that_adapt_could_not_see_stays_out(study):
    X, y = study
    scaler, new = EvidenceScaler(BHSelector()).fit(X, y), on_another_platform(X)
    kept, expected = scaler.selector_.get_support(indices=True), scaler.transform(X)
    gaps = new.copy()
    gaps[:, kept[0]], gaps[:, kept[1]], expected[:, :2] = np.nan, 0.1, 0
    assert_allclose(scaler.adapt(gaps).transform(new), expected, atol=1e-9)
    gaps[:, kept[:30]] = np.nan
    with pytest.warns(InputWarning, match="no values"):
        scaler.adapt(gaps).transform(new)


def test_adapt_needs_a_cohort(study):
    X, y = study
    scaler = EvidenceScaler().fit(X, y)
    expected = scaler.transform(X)
    for given, message in (X[:1], "1 sample"), (X * np.nan, "no values that vary"):
        with pytest.raises(ValueError, match=message):
            scaler.adapt(given)
    assert_array_equal(scaler.transform(X), expected)
    with pytest.warns(InputWarning, match="only 4 samples"):
        scaler.adapt(X[:4])


@pytest.mark.parametrize("kind", ["panel", "both"])
def test_the_lack_of_any_gene_of_a_panel_warns(table, kind):
    X, y = table
    model = fit(kind, X, y)
    for gene in model[1].get_feature_names_out():
        with pytest.warns(InputWarning) as caught:
            model.predict(X.drop(columns=gene))
        assert any(f"rests on, such as '{gene}'" in str(w.message) for w in caught)


@pytest.mark.parametrize("step", [EvidenceScaler(), PanelSelector()], ids=repr)
def test_a_rare_class_and_the_usual_gaps_do_not_warn(step):
    rng, y = np.random.default_rng(0), np.arange(400) % 40 == 0
    X = rng.normal(size=(400, 100)) + 30 * np.outer(y, np.arange(100) < 20)
    X[(rng.random(X.shape) < 0.3) & ~y[:, None]] = np.nan
    step.fit(X[:200], y[:200])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        step.transform(X[200::40])
        assert not caught
        for row in X[200:300]:
            step.transform(row[None])
    assert len(caught) <= 1


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, da.from_array])
def test_counts_need_all_the_genes_or_the_controls(container):
    counts, _, truth = make_counts(random_state=0)
    controls = np.flatnonzero(~truth & (counts.mean(axis=0) > 30))[:60]
    measured = np.isin(np.arange(truth.size), [*controls, 5, 9])
    panel = np.where(measured, counts, np.nan)

    def logs(normalizer, X):
        found = normalizer.transform(container(X))
        return found.toarray() if sparse.issparse(found) else np.asarray(found)

    with pytest.raises(
        ValueError, match=r"every sample, at the genes \d.*control_genes"
    ):
        logs(CountNormalizer().fit(counts), panel)
    normalizer = CountNormalizer(min_count=0, control_genes=controls).fit(counts)
    expected = np.where(measured, normalizer.transform(counts), np.nan)
    assert_allclose(logs(normalizer, panel), expected)
    panel[:, controls[3]] = np.nan
    with pytest.raises(ValueError, match=rf"at the genes {controls[3]}\. "):
        logs(normalizer, panel)


@pytest.mark.parametrize("kind", ["scaler", "both"])
def test_from_one_breast_cancer_cohort_to_another(real_study, kind):
    """The panel's genes all rise with y, and all lie lower on the other platform."""
    model, (new, y) = fit(kind, *real_study("breast_vdx")), real_study("breast_nki")
    with pytest.warns(InputWarning) as caught:
        assert np.unique(model.predict(new)).size == 1
    assert len(caught) == 2
    assert ADVICE in str(caught[1].message)
    model[1].adapt(model[:1].transform(new))
    with pytest.warns(InputWarning, match="no values for"):
        assert balanced_accuracy_score(y, model.predict(new)) >= 0.9


def only_warning(model, X):
    with pytest.warns(InputWarning) as caught:
        model.predict(X)
    (warning,) = caught
    return str(warning.message)


def test_a_cohort_whose_y_has_moved_is_not_told_to_adapt():
    rng = np.random.default_rng(0)
    age = np.r_[rng.uniform(20, 50, 150), rng.uniform(65, 85, 60)]
    X = rng.normal(0.3, 0.02, (210, 500))
    X[:, :50] += 0.003 * age[:, None]
    for steps in STEPS.values():
        model = make_pipeline(*steps(), Ridge()).fit(X[:150], age[:150])
        with pytest.warns(InputWarning, match="y has moved") as caught:
            assert model.predict(X[150:]).mean() == pytest.approx(76, abs=6)
        assert "adapt(" not in str(caught[0].message)


@pytest.fixture
def logs():
    """A model's training table, a new one, and the y of both."""
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    X = pd.DataFrame(rng.normal(8, 0.5, (200, 500))).add_prefix("g")
    X.iloc[:, :20] += 0.6 * y[:, None]
    return X[:100], X[100:].rename("s{}".format), y[:100]


@every_model
def test_a_plate_of_one_class_is_predicted_in_silence(logs, kind):
    old, new, y = logs
    assert fit(kind, old, y).predict(new[y == 1]).mean() > 0.9


@every_model
def test_damaged_genes_are_named_and_the_advice_works(logs, kind):
    old, new, y = logs
    model = fit(kind, old, y)
    genes = list(model[1].selector_.summary().index[:2])
    zeros, other_unit = new.copy(), new.copy()
    zeros[genes], other_unit[genes] = 0.0, new[genes] + 3
    for X, cause in (
        (zeros, "are 0"),
        (zeros[:1], "are 0"),
        (other_unit, "without them"),
    ):
        message = only_warning(model, X)
        assert cause in message
        assert set(re.findall(r"'(g\d+)'", message)[:2]) == set(genes)
    assert fit(kind, old.drop(columns=genes), y).score(zeros, y) > 0.9


@every_model
def test_zeros_within_the_training_range_are_found(logs, kind):
    old, new, y = logs
    model = fit(kind, old - 8, y)
    gene = model[1].selector_.summary().index[0]
    assert f"'{gene}' are 0" in only_warning(model, (new - 8).assign(**{gene: 0}))


@every_model
@pytest.mark.parametrize(("level", "factor"), [(0, 1000), (0, np.log(2)), (8, 0.001)])
def test_samples_in_another_unit_are_named(logs, kind, level, factor):
    old, new, y = logs
    model, new = fit(kind, old - level, y), new - level
    new.loc[["s103", "s150", "s160", "s170"]] *= factor
    message = only_warning(model, new)
    assert "4 of 100 samples, such as 's103', 's150', 's160', 's170'," in message


def test_adapt_refuses_values_that_skipped_the_earlier_steps(logs):
    counts, y, _ = make_counts(n_per_group=15, random_state=0)
    steps = CountNormalizer(min_count=0), EvidenceScaler(), LogisticRegression()
    model = make_pipeline(*steps).fit(counts[::2], y[::2])
    with pytest.raises(ValueError, match=re.escape(ADVICE)):
        model[1].adapt(counts[1::2])
    model[1].adapt(model[:1].transform(counts[1::2]))
    assert model.score(counts[1::2], y[1::2]) == 1
    with pytest.raises(ValueError, match="raw counts or intensities"):
        EvidenceScaler().fit(logs[0], logs[2]).adapt(2 ** logs[1])


@every_model
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_only_the_used_columns_can_stop_a_prediction(table, kind, output):
    X, y = table
    model = fit(kind, X, y).set_output(transform=output).fit(X, y)
    expected = model.predict_proba(X)
    used = model[1].get_feature_names_out()
    first, second = X.columns.difference(used)[:2]
    assert_array_equal(model.predict_proba(X.assign(**{first: np.inf})), expected)
    flawed = pd.concat([X.assign(**{first: "failed"}), X[second]], axis=1)
    with pytest.warns(InputWarning, match=f"'{first}', '{second}' of X are repeated"):
        assert_array_equal(model.predict_proba(flawed), expected)
    with warnings.catch_warnings():  # A table passes it on to the imputer.
        warnings.simplefilter("ignore", InputWarning)
        with pytest.raises(ValueError, match="infinity"):
            model.predict(X.assign(**{used[0]: np.inf}))

    flawed = pd.concat([X, X[used[0]]], axis=1).assign(site="Delft")
    with pytest.warns(InputWarning) as caught:
        model.predict(flawed)
    advice = re.search(r"as in (X\..*\.T)\.$", str(caught[0].message))[1]
    assert_allclose(model.predict_proba(eval(advice, {"X": flawed})), expected)


def test_a_selector_reads_only_its_own_columns(table):
    X, y = table
    selector = BHSelector().fit(X, y)
    flawed = X.assign(g399=-np.inf, g398=pd.Timestamp(0), g397="failed")
    assert_array_equal(selector.transform(flawed), selector.transform(X))


def test_a_sparse_table_of_the_panel_alone_predicts_with_pandas_output(table):
    X, y = table[0].clip(lower=0).astype(pd.SparseDtype(float, 0)), table[1]
    model = fit("both", X, y)
    expected = model.predict_proba(X)
    model.set_output(transform="pandas")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "pandas.DataFrame with sparse columns")
        found = model.fit(X, y).predict_proba(X[model[1].get_feature_names_out()])
    assert_allclose(found, expected, atol=1e-6)


def test_a_panel_passes_over_features_that_are_mostly_missing():
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    X = rng.normal(size=(200, 500))
    X[:, :20] += 1.5 * y[:, None]
    X[:, :10] += 4 * y[:, None]
    X[:, :10][rng.random((200, 10)) < 0.8] = np.nan
    model = make_pipeline(EvidenceScaler(PanelSelector(5)), LogisticRegression())
    assert model.fit(X[:100], y[:100]).score(X[100:], y[100:]) >= 0.95
    assert model[0].selector_.order_.min() >= 10
