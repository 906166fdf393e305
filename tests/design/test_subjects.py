"""``subjects``, against explicit matrices, the tests it must equal, and simulations."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from subject_cells import layout, simulated
from subjects import oracle

import skfdr
from skfdr import BHSelector, CountNormalizer, EvidenceScaler, ODPSelector
from skfdr._design._nested import nested_design
from skfdr._design._subjects import SubjectWhitening
from skfdr._design._whitening import Whitening
from skfdr._model._projection import project
from skfdr._model._strata import split_residuals
from skfdr.exceptions import InputWarning
from skfdr.metrics import false_discovery_proportion
from skfdr.procedures import adjust_pvalues


def repeated(question="between", n=12, visits="dropouts", share=0.1, seed=0, **options):
    rng = np.random.default_rng(seed)
    return simulated(question, layout(question, n, visits, rng), share, rng, **options)


def odp(**parameters):
    return ODPSelector(random_state=0, n_resamples=500, **parameters)


def with_gaps(study, share=0.1):
    gaps = np.random.default_rng(0).random(study.X.shape) < share
    return study._replace(X=np.where(gaps, np.nan, study.X))


@given(st.integers(0, 10**6), st.floats(0.01, 30), st.integers(1, 3))
def test_the_fit_and_its_strata_are_those_of_explicit_matrices(seed, ratio, k):
    rng = np.random.default_rng(seed)
    codes = np.r_[:9, rng.integers(9, size=21)]
    model, x = rng.normal(size=(30, k + 1)), rng.normal(size=(30, 2))
    x[rng.choice(30, 4, replace=False), 1] = np.nan
    weights = rng.uniform(0.5, 2, 9)[codes]
    design = nested_design(model[:, 1:], model[:, :1])
    design = type(design)(**vars(design) | {"subjects": codes})
    design = design.whitened(SubjectWhitening.of(codes, ratio))
    design = design.whitened(Whitening.from_weights(weights))
    fit, strata = project(x, design), split_residuals(design, x, slice(None))
    for j, seen in enumerate(~np.isnan(x.T)):
        Z = np.eye(9)[codes[seen]]
        columns = (np.c_[np.ones(30), model] * weights[:, None])[seen]
        values = (x[:, j] * weights)[seen]
        precision = np.linalg.inv(np.eye(seen.sum()) + ratio * Z @ Z.T)
        inverse = np.linalg.inv(columns.T @ precision @ columns)
        estimator = inverse @ columns.T @ precision
        residual = precision - precision @ columns @ estimator
        assert_allclose(fit.effects[:, j], (estimator @ values)[2:], atol=1e-8)
        assert_allclose(fit.unit_errors[:, j], np.diag(inverse)[2:] ** 0.5)
        total = fit.unexplained[j] * fit.norms[j] ** 2
        assert total == pytest.approx(values @ residual @ values)
        fixed = np.c_[Z, columns]
        within = values - fixed @ np.linalg.lstsq(fixed, values, rcond=1e-10)[0]
        shared = (estimator @ Z @ Z.T @ estimator.T)[2:, 2:]
        principal = np.linalg.eigvals(np.linalg.solve(inverse[2:, 2:], shared)).real
        expected = [
            np.linalg.norm(within),
            seen.sum() - np.linalg.matrix_rank(fixed),
            np.trace(Z.T @ residual @ Z),
            principal.mean(),
            principal.var(),
            *(np.diag(shared) / np.diag(inverse)[2:]),
        ]
        assert_allclose(strata[:, j], expected, atol=1e-7)


def test_a_balanced_design_gives_the_classical_tests():
    within, between = (repeated(q, visits="balanced") for q in ("within", "between"))
    found = BHSelector().fit(within.X, within.y, subjects=within.subjects)
    paired = stats.ttest_rel(within.X[1::2], within.X[::2])
    assert_allclose(found.pvalues_, paired.pvalue, rtol=1e-6)
    means = between.X.reshape(12, 3, -1).mean(axis=1)
    of_means = stats.ttest_ind(means[1::2], means[::2])
    assert_allclose(between.fit(BHSelector()).pvalues_, of_means.pvalue, rtol=1e-6)


def test_one_sample_a_subject_is_the_plain_fit(selector, study):
    plain = clone(selector).fit(*study)
    assert_array_equal(
        selector.fit(*study, subjects=np.arange(20)).pvalues_, plain.pvalues_
    )
    assert np.isnan(selector.diagnostics_.subject_correlation).all()


@pytest.mark.parametrize(
    "cell",
    [
        ("between", 8, "dropouts"),
        ("within", 22, "partly paired"),
        ("interaction", 10, "dropouts"),
    ],
)
def test_the_fdr_holds_with_nearly_the_power_of_the_true_correlations(cell):
    outcomes = []
    for seed in range(16):
        study = repeated(*cell, seed=seed)
        selectors = odp(alpha=0.1), BHSelector("moderated", alpha=0.1)
        lists = [study.fit(selector).get_support() for selector in selectors]
        lists.append(adjust_pvalues(oracle(study)) <= 0.1)
        outcomes.append(
            [
                (false_discovery_proportion(study.truth, s), s[study.truth].sum())
                for s in lists
            ]
        )
    fdr, found = np.mean(outcomes, axis=0).T
    assert np.all((fdr > 0.065) & (fdr < 0.125))
    assert np.all(found > 0.85 * found[2])


@pytest.mark.parametrize("missing", [0, 0.15])
@pytest.mark.parametrize(
    "cell",
    [
        ("between", 6, "dropouts"),
        ("within", 6, "partly paired"),
        ("interaction", 12, "partly paired"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no value in some class")
def test_null_pvalues_are_uniform(cell, missing):
    study = with_gaps(repeated(*cell, share=0, n_genes=8000), missing)
    p = study.fit(BHSelector("moderated")).pvalues_
    assert 0.04 < np.mean(p < 0.05) < 0.06
    assert 0.002 < np.mean(p < 0.005) < 0.008


def test_features_of_high_and_of_low_correlation_both_hold_their_rate():
    study = repeated(n=30, share=0, n_genes=8000)
    fitted = study.fit(BHSelector("f"))
    for genes in (study.correlations < 0.25, study.correlations > 0.75):
        assert 0.035 < np.mean(fitted.pvalues_[genes] < 0.05) < 0.07
    learnt = fitted.diagnostics_.subject_correlation
    assert np.corrcoef(learnt, study.correlations)[0, 1] > 0.8
    assert np.mean(learnt - study.correlations) == pytest.approx(0, abs=0.03)


def test_a_question_both_between_and_within_subjects():
    study = repeated("interaction", 16, "balanced", share=0, n_genes=6000)
    p = study._replace(design=("y * visit", "visit")).fit(BHSelector("trend")).pvalues_
    assert 0.035 < np.mean(p < 0.05) < 0.06


def test_unpaired_samples_add_power():
    study = repeated("within", 22, "partly paired", strength=3)
    mixed, paired = (
        study.fit(BHSelector("moderated"), ids).get_support()[study.truth].sum()
        for ids in ("subjects", "blocks")
    )
    assert mixed > 1.5 * paired


def test_effects_and_errors_are_near_lmertests(read_fixture):
    table, r = read_fixture("subjects.csv.gz"), read_fixture("subjects_lmertest.csv")
    fitted = BHSelector().fit(
        table.filter(regex=r"^g\d"),
        table["y"],
        covariates=table["visit"].astype("category"),
        subjects=table["subject"],
    )
    own = fitted.effect_summary(selected=False).iloc[fitted.ranking_ - 1].to_numpy()
    assert_allclose((own[:, 0] - r["effect"]) / r["error"], 0, atol=0.5)
    assert np.median(np.abs(own[:, 0] - r["effect"]) / r["error"]) < 0.1
    assert_allclose(own[:, 1], r["error"], rtol=0.12)


@pytest.mark.parametrize("question", ["between", "within"])
def test_the_intervals_cover(question):
    study = with_gaps(repeated(question, 14, "partly paired", n_genes=4000), 0.03)
    fitted = study.fit(odp())
    table = fitted.effect_summary(selected=False).iloc[fitted.ranking_ - 1]
    covered = (table["lower"] < study.effects) & (study.effects < table["upper"])
    assert 0.935 < covered.mean() < 0.965


def test_min_effect_holds_at_its_threshold():
    study = repeated(share=0, n_genes=4000)
    X = study.X + np.outer(study.y, np.resize([2, -2], 4000))
    p = study._replace(X=X).fit(BHSelector("moderated", min_effect=2)).pvalues_
    assert 0.035 < np.mean(p < 0.05) < 0.065


@pytest.mark.parametrize("missing", [0, 0.1])
def test_a_noisier_arm_and_a_shifted_majority(missing):
    rng, subjects = np.random.default_rng(0), np.arange(60) // 3
    y, truth = subjects < 5, np.arange(2000) < 500
    X = rng.normal(size=(20, 2000))[subjects] + rng.normal(size=(60, 2000))
    X = X * (1 + y[:, None]) + np.outer(y, 7 * truth)
    X -= X.mean(axis=1, keepdims=True)
    X[rng.random(X.shape) < missing] = np.nan
    fitted = odp().fit(X, y, subjects=subjects)
    levels = fitted.diagnostics_.noise_levels
    assert levels[0] / levels[-1] == pytest.approx(2, rel=0.07)
    assert_allclose(fitted.diagnostics_.baseline, -1.75, atol=0.15)
    assert fitted.get_support()[truth].mean() > 0.97
    assert 0.02 < false_discovery_proportion(truth, fitted.get_support()) < 0.075


@pytest.mark.parametrize(
    ("y", "parameters"),
    [
        (np.arange(48) // 3 / 7, {}),
        (np.arange(48) // 3 / 7, {"design": "spline"}),
        (np.arange(48) // 3 % 4, {}),
        (np.arange(48) // 3 % 2 * 3 + np.arange(48) % 3, {"contrast": (4, 1)}),
        (None, {"design": "one_sample"}),
    ],
)
def test_every_design(y, parameters):
    rng, subjects = np.random.default_rng(0), np.arange(48) // 3
    X = rng.normal(size=(16, 3000))[subjects] * rng.uniform(0, 2, 3000)
    X += rng.normal(size=X.shape)
    p = odp(**parameters).fit(X, y, subjects=subjects).pvalues_
    assert 0.035 < np.mean(p < 0.05) < 0.065


@pytest.mark.parametrize("n", [12, 480])
def test_containers_and_the_order_of_the_rows_do_not_matter(n):
    study = repeated(n=n, n_genes=150)
    X = np.where(np.abs(study.X) < 0.2, 0, study.X)
    X[::5, :10] = np.nan
    expected = study._replace(X=X).fit(odp()).pvalues_
    for other in (sparse.csr_array(X), da.from_array(X, (100, 70))):
        assert_allclose(
            study._replace(X=other).fit(odp()).pvalues_, expected, rtol=1e-5
        )
    # Permutations follow the order of the rows, as they do a seed.
    expected = study._replace(X=X).fit(odp(null="rotation")).pvalues_
    backward = odp(design=study.design, null="rotation").fit(
        X[::-1],
        study.y[::-1],
        covariates=study.covariates[::-1].reset_index(drop=True),
        subjects=study.subjects[::-1],
    )
    assert_allclose(backward.pvalues_, expected, rtol=1e-4)


def test_units_within_subjects():
    study = repeated("within", visits="partly paired")
    rows = np.repeat(np.arange(len(study.y)), 2)
    X = study.X[rows] + np.resize([1, -1], rows.size)[:, None]
    found = BHSelector().fit(
        X, study.y[rows], units=rows, subjects=study.subjects[rows]
    )
    expected = BHSelector().fit(study.X, study.y, subjects=study.subjects)
    assert_allclose(found.pvalues_, expected.pvalues_, rtol=1e-6)
    with pytest.raises(ValueError, match="subjects varies within"):
        BHSelector().fit(
            X, study.y[rows], units=rows, subjects=np.arange(rows.size) % 5
        )


def test_features_that_never_vary_within_a_subject():
    study = repeated("within", visits="balanced")
    study.X[:, -30:] = np.random.default_rng(0).integers(3, size=(12, 30))[
        study.subjects
    ]
    selected = study.fit(odp()).get_support()
    assert selected[study.truth].mean() > 0.5
    assert not selected[-30:].any()


def test_counts_in_a_routed_pipeline():
    study = repeated(n=16, strength=6)
    counts = np.random.default_rng(0).poisson(2000 * np.exp(study.X / 5))
    scaler = EvidenceScaler(BHSelector("trend", min_features=50))
    model = make_pipeline(CountNormalizer(), scaler, LogisticRegression())
    ids = dict.fromkeys(["subjects", "groups"], study.subjects)
    ids["covariates"] = study.covariates
    with sklearn.config_context(enable_metadata_routing=True):
        folds = cross_validate(
            model, counts, study.y, cv=GroupKFold(4), params=ids, return_estimator=True
        )
    assert folds["test_score"].mean() > 0.9
    assert (
        np.nanmedian(
            folds["estimator"][0][1].selector_.diagnostics_.subject_correlation
        )
        > 0.3
    )


@pytest.mark.parametrize(
    "refusing",
    [
        *(skfdr.SAMSelector(), skfdr.FDPSelector(), skfdr.WestfallYoungSelector()),
        *(BHSelector(null="permutation"), skfdr.LocalFDR(null="permutation")),
        *(ODPSelector(method="storey"), ODPSelector(null="bootstrap")),
        *(BHSelector("welch"), BHSelector("kruskal"), ODPSelector(noise="correlated")),
        skfdr.QValueEstimator(pi0="jackknife"),
    ],
    ids=repr,
)
def test_what_cannot_honour_subjects_refuses(refusing):
    study = repeated(n_genes=100)
    with pytest.raises(ValueError, match="cannot honour subjects"):
        refusing.fit(study.X, study.y, subjects=study.subjects)


def test_bad_subjects(study):
    X, y = study
    subjects = np.arange(20) // 2
    for message, labels, arguments in [
        ("subjects is missing", y, {"subjects": np.where(subjects, subjects, np.nan)}),
        ("too few subjects", y, {"subjects": y}),
        ("cannot go with blocks", y, {"subjects": subjects, "blocks": subjects % 2}),
    ]:
        with pytest.raises(ValueError, match=message):
            BHSelector().fit(X, labels, **arguments)
    with pytest.raises(ValueError, match="cannot go with survival"):
        BHSelector(design="survival").fit(
            X, np.c_[np.ones(20), subjects], subjects=subjects
        )


def test_subjects_that_a_covariate_fits_are_blocks(study):
    X, y, subjects = *study, np.arange(20) % 10
    found = BHSelector().fit(
        X, y, covariates=pd.Categorical(subjects), subjects=subjects
    )
    assert_allclose(found.pvalues_, stats.ttest_rel(X[10:], X[:10]).pvalue)


def test_the_errors_of_blocks_units_and_formulas_lead_to_subjects():
    study = repeated(visits="balanced")
    visit = study.covariates["visit"].cat.codes.to_numpy()
    y, contrast = 3 * study.y + visit, BHSelector("moderated", contrast=(4, 1))
    for ids in ("blocks", "units"):
        with pytest.raises(ValueError, match="subjects="):
            contrast.fit(study.X, y, **{ids: study.subjects})
    with pytest.raises(ValueError, match="subjects="):
        BHSelector(design=("y + (1|subject)", "1")).fit(study.X, study.y)
    selected = contrast.fit(study.X, y, subjects=study.subjects).get_support()
    assert selected[study.truth].sum() > 25
    assert false_discovery_proportion(study.truth, selected) < 0.12


@pytest.mark.parametrize("cause", ["slopes", "lasting noise"])
def test_subjects_that_respond_in_their_own_way_warn(cause):
    rng, subjects = np.random.default_rng(0), np.arange(64) // 8
    y, truth = np.arange(64) % 8 // 4, np.arange(1000) < 100
    noise = rng.normal(size=(8, 8, 1000))
    if cause == "slopes":
        noise += rng.normal(0, 0.7, (8, 1, 1000)) * y[:8, None]
    else:
        for visit in range(1, 8):
            noise[:, visit] = 0.7 * (noise[:, visit - 1] + noise[:, visit])
    X = noise.reshape(64, -1) + np.outer(y, truth * np.resize([2, -2], 1000))
    with pytest.warns(InputWarning, match="differ in their response.*add units="):
        selected = odp().fit(X, y, subjects=subjects).get_support()
    assert false_discovery_proportion(truth, selected) > 0.15
    selected = odp().fit(X, y, subjects=subjects, units=2 * subjects + y).get_support()
    assert selected[truth].mean() > 0.8
    assert false_discovery_proportion(truth, selected) < 0.1


def test_several_studies_as_subjects_ask_whether_an_effect_replicates():
    site, y, truth = (
        np.repeat(np.arange(6), 20),
        np.arange(120) % 2,
        np.arange(1000) < 100,
    )
    outcomes = []
    for run in range(8):
        rng = np.random.default_rng(run)
        changes = 2 * truth + rng.normal(0, 0.7, (6, 1000)) * (np.arange(1000) < 400)
        X = rng.normal(size=(6, 1000))[site] + rng.normal(size=(120, 1000))
        X += y[:, None] * changes[site]
        for ids in {"subjects": site, "units": 2 * site + y}, {"blocks": site}:
            found = odp().fit(X, y, **ids).get_support()
            outcomes.append(
                [false_discovery_proportion(truth, found), found[truth].mean()]
            )
    (fdr, power), on_average = np.mean(np.reshape(outcomes, (8, 2, 2)), axis=0)
    assert 0.01 < fdr < 0.08 < 0.2 < on_average[0]
    assert power > 0.6
