import itertools
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import false_discovery_control, iqr, norm

from skfdr.exceptions import FallbackWarning, InputWarning
from skfdr.procedures import local_fdr
from skfdr.procedures._lindsey import bin_edges, bulk, fit_mixture, histogram
from skfdr.procedures._normal_null import central_null

NULLS = ("theoretical", "mle", "central")
STUDIES = ("prostate", "simulated", "shifted")
RUNS = list(itertools.product(STUDIES, NULLS, ("spline", "polynomial")))


def model_3_8(rng, size=1500):
    """Efron's simulation, with the non-null tenth first."""
    means = np.zeros(size)
    means[: size // 10] = rng.normal(3, 1, size // 10)
    return rng.normal(means)


def true_lfdr(z):
    return 1 / (1 + 0.1 * norm.pdf(z, 3, np.sqrt(2)) / (0.9 * norm.pdf(z)))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def locfdr(read_fixture):
    summary = read_fixture("locfdr_summary.csv", index_col=[0, 1, 2])
    return read_fixture("locfdr.csv.gz", index_col=0), summary


@pytest.fixture(scope="module")
def large():
    return local_fdr(model_3_8(np.random.default_rng(0), 200_000))


@pytest.mark.parametrize(("study", "null", "basis"), RUNS)
def test_agrees_with_locfdr(locfdr, study, null, basis):
    table, expected = locfdr[0].loc[study], locfdr[1].loc[study, null, basis]
    result = local_fdr(table["z"], null=null, basis=basis)
    assert_allclose(
        [result.null_mean, result.null_std, result.pi0],
        [expected["delta"], expected["sigma"], min(expected["pi0"], 1)],
        atol=0.003,
    )
    reference = table[f"{null}_{basis}"].to_numpy()
    low = ~np.isnan(reference)
    assert_allclose(result.lfdr[low], reference[low], atol=0.03)
    assert result.expected_nonnull_fdr() == pytest.approx(expected["efdr"], abs=0.02)
    assert_allclose(
        [result.null_mean_se, result.null_std_se],
        expected[["delta_se", "sigma_se"]],
        rtol=0.2,
    )


DIFFERS = pytest.mark.xfail(
    reason="ours is smaller for an off-centre central null", raises=AssertionError
)


@pytest.mark.parametrize(
    ("study", "null", "basis"),
    [
        pytest.param(*run, marks=[DIFFERS] * (run[:2] == ("shifted", "central")))
        for run in RUNS
    ],
)
def test_standard_error_of_pi0_agrees_with_locfdr(locfdr, study, null, basis):
    result = local_fdr(locfdr[0].loc[study, "z"], null=null, basis=basis)
    expected = locfdr[1].loc[(study, null, basis), "pi0_se"]
    assert result.pi0_se == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("basis", ["spline", "polynomial"])
def test_standard_error_of_pi0_is_true_where_locfdr_differs(locfdr, basis):
    z, rng = locfdr[0].loc["shifted", "z"].to_numpy(), np.random.default_rng(1)
    fit = local_fdr(z, null="central", basis=basis)

    def pi0_alone(z):
        """Without the curves, which take most of the time."""
        ordered = np.sort(z)
        edges = bin_edges(bulk(ordered), fit.counts.size)
        mixture = fit_mixture(histogram(ordered, edges), basis, 7)
        return central_null(ordered, edges, mixture).capped().pi0

    assert pi0_alone(z) == fit.pi0
    shares, estimates = fit.mixture_counts / fit.mixture_counts.sum(), []
    for _ in range(500):
        bins = rng.choice(shares.size, z.size - 2, p=shares)
        drawn = np.r_[z[[0, -1]], rng.uniform(fit.edges[bins], fit.edges[bins + 1])]
        estimates.append(pi0_alone(drawn))
    assert fit.pi0_se == pytest.approx(np.std(estimates), rel=0.2)


def test_prostate_analysis_of_the_paper(locfdr):
    result = local_fdr(locfdr[0].loc["prostate", "z"], basis="polynomial")
    assert 49 <= np.sum(result.lfdr <= 0.2) <= 53
    assert round(result.pi0, 2) == 0.94
    assert 0.64 <= result.expected_nonnull_fdr() <= 0.69
    assert round(result.nonnull_cdf([0.2])[0], 2) == 0.11
    assert result.nonnull_counts.sum() == pytest.approx(362, rel=0.05)


def test_curves_approach_the_truth(large):
    z = np.linspace(1.5, 5, 8)
    assert_allclose(large.lfdr_at(z), true_lfdr(z), rtol=0.1)
    right = 1 / (1 + 0.1 * norm.sf(z, 3, np.sqrt(2)) / (0.9 * norm.sf(z)))
    assert_allclose(large.tail_fdr(z, side="right"), right, rtol=0.06)
    assert_array_equal(large.tail_fdr(z), large.tail_fdr(z, side="right"))
    assert large.tail_fdr([-2.0], side="left") > 0.95
    assert large.tail_fdr([-2.0]) == large.tail_fdr([-2.0], side="left")
    assert_array_equal(large.lfdr_at(large.zvalues), large.lfdr)


def test_histogram_adds_up(large):
    assert_array_equal(large.counts, np.histogram(large.zvalues, large.edges)[0])
    assert large.mixture_counts.sum() == pytest.approx(large.counts.sum())
    assert large.null_counts.sum() == pytest.approx(200_000 * large.pi0, rel=1e-3)


@pytest.mark.parametrize("factor", [1, 2, 4])
def test_power_of_a_larger_study(large, factor):
    z = np.linspace(-8, 20, 2801)
    nonnull = 0.1 * norm.pdf(z, 3 * np.sqrt(factor), np.sqrt(1 + factor))
    truth = np.average(1 / (1 + nonnull / (0.9 * norm.pdf(z))), weights=nonnull)
    # Effects near 0 pass for null, which makes every estimate a little optimistic.
    assert truth - 0.08 < large.expected_nonnull_fdr(factor) < truth


@pytest.mark.parametrize(
    ("null", "signed", "shift"),
    [
        ("theoretical", True, 0),
        ("theoretical", False, 0),
        ("mle", True, -0.5),
        ("central", True, -0.5),
    ],
)
def test_standard_errors_match_the_spread(rng, null, signed, shift):
    estimates, errors = [], []
    for _ in range(100):
        z = rng.normal(np.where(rng.random(1500) < 0.1, rng.normal(3, 1, 1500), 0))
        z = np.r_[-4, z[(z > -4) & (z < 7.4)], 7.4] + shift  # the same bins each run
        fit = local_fdr(z, null=null, signed=signed)
        at = [3 + shift]
        estimates.append(
            [fit.null_mean, fit.null_std, fit.pi0, *np.log(fit.lfdr_at(at))]
        )
        errors.append(
            [fit.null_mean_se, fit.null_std_se, fit.pi0_se, *fit.log_lfdr_se(at)]
        )
    assert_allclose(np.mean(errors, axis=0), np.std(estimates, axis=0), rtol=0.25)


@pytest.mark.parametrize(("size", "signed"), [(100, True), (1000, False)])
def test_complete_null_rarely_selects(rng, size, signed):
    fits = [local_fdr(rng.normal(size=size), signed=signed) for _ in range(150)]
    rate = np.mean([fit.lfdr.min() <= 0.2 for fit in fits])
    assert 0.02 < rate < 0.2 / 1.8 + 0.05  # the bound, plus two standard errors


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("signed", [True, False])
def test_false_discovery_proportion_and_power(rng, null, signed):
    selections = []
    for _ in range(15):
        z = model_3_8(rng)
        z = z if signed else norm.isf(2 * norm.sf(np.abs(z)))
        selections.append(local_fdr(z, null=null, signed=signed).lfdr <= 0.2)
    selected = np.array(selections)
    assert 0.01 < np.mean(selected[:, 150:].sum(axis=1) / selected.sum(axis=1)) < 0.1
    assert 0.35 < selected[:, :150].mean() < 0.7


def test_unsigned_discovers_only_on_the_right(rng):
    z = np.r_[rng.normal(-6, 1, 20), -np.inf, rng.normal(size=2000), 7.0]
    lfdr = local_fdr(z, signed=False).lfdr
    assert np.all(lfdr[z < 0] == 1)
    assert lfdr[-1] < 1e-6
    assert np.all(np.diff(lfdr[np.argsort(z)]) <= 0)


def test_df_grows_for_a_broad_signal(rng):
    z = rng.normal(scale=np.repeat([1, 8], [8000, 2000]))
    result = local_fdr(z)
    truth = 1 / (1 + 0.25 * norm.pdf(z, scale=8) / norm.pdf(z).clip(1e-300))
    assert result.df > 7
    assert 0.5 < result.misfit < 2
    assert_allclose(result.lfdr, truth, atol=0.12)


def test_prior_of_the_papers_example(large):
    z = large.zvalues
    prospect = np.abs(large.lfdr - 0.4).argmin()
    prior = np.full(z.size, 0.9)
    prior[prospect] = 0.5
    lfdr = local_fdr(z, prior_null=prior).lfdr
    assert round(lfdr[prospect], 3) == 0.069
    assert_allclose(np.delete(lfdr - large.lfdr, prospect), 0, atol=1e-4)


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("extremes", [[300], [np.inf, -np.inf], [9.5], [1e308, -40]])
def test_extremes_are_discoveries_and_leave_the_fit_alone(rng, null, extremes):
    z = model_3_8(rng)
    plain, result = local_fdr(z, null=null), local_fdr(np.r_[z, extremes], null=null)
    assert np.all(result.lfdr[z.size :] < 1e-6)
    assert_array_equal(result.edges, plain.edges)
    assert_allclose(result.lfdr[: z.size], plain.lfdr, atol=0.02)
    assert 0 < result.expected_nonnull_fdr(2) < result.expected_nonnull_fdr() < 1


def test_a_pile_at_the_smallest_pvalue_is_selected(rng):
    z = np.clip(np.r_[rng.normal(5, 1, 200), rng.normal(size=2000)], None, 3.3)
    assert np.all(local_fdr(z, signed=False).lfdr[z == 3.3] < 0.05)


AWKWARD = {
    "two modes": lambda rng: rng.normal(np.repeat([-3, 3], 1000)),
    "90% non-null": lambda rng: rng.normal(np.repeat([0, 3], [200, 1800])),
    "30 features": lambda rng: rng.normal(size=28),
    "whole numbers": lambda rng: rng.normal(size=2000).round(),
    "one decimal": lambda rng: rng.normal(size=2000).round(1),
    "mostly zeros": lambda rng: np.r_[rng.normal(size=500), np.zeros(1500)],
    "nearly equal": lambda rng: rng.normal(1, 1e-15, 500),
}


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_input_warns_and_keeps_the_strong(rng, case, null):
    z = np.r_[AWKWARD[case](rng), -6.5, 6.5]
    with pytest.warns(FallbackWarning):
        result = local_fdr(z, null=null)
    assert result.null == ("theoretical" if null == "theoretical" else "robust")
    assert result.pi0 == 1
    assert np.all((result.lfdr >= 0) & (result.lfdr <= 1))
    if null == "theoretical" or case not in ("two modes", "90% non-null"):
        # In these two, an estimated null is so wide or shifted as to reach 6.5.
        assert np.all(result.lfdr[-2:] < 0.01)
    assert np.all(result.lfdr[np.abs(z) < 0.3] > 0.8)


def test_central_matching_needs_500_features(rng):
    with pytest.warns(FallbackWarning, match="takes 500 features"):
        assert local_fdr(rng.normal(size=499), null="central").null == "robust"


NO_FIT = {
    "wide": ("mle", lambda rng: rng.normal(0, 3.2, 5000)),
    "shifted": ("mle", lambda rng: rng.normal(1.6, 1, 5000)),
    "under 500": ("central", lambda rng: rng.normal(0, 1.6, 450)),
    "under 100": ("mle", lambda rng: rng.normal(0, 2.5, 80)),
    "rough": ("mle", lambda rng: rng.normal(0, 2.1, 5000).round()),
    "beyond the grid": ("mle", lambda rng: rng.normal(0, 10, 5000)),
    "two modes": ("mle", AWKWARD["two modes"]),
    "90% non-null": ("central", AWKWARD["90% non-null"]),
    "98% non-null": ("mle", lambda rng: rng.normal(np.repeat([0, 7], [40, 1960]))),
}


@pytest.mark.parametrize("signed", [True, False])
@pytest.mark.parametrize("case", NO_FIT)
def test_a_rejected_null_does_not_turn_the_bulk_into_discoveries(rng, case, signed):
    null, draw = NO_FIT[case]
    z = draw(rng)
    with pytest.warns(FallbackWarning, match='quartiles.*null="theoretical"'):
        result = local_fdr(z, null=null, signed=signed)
    assert np.sum(result.lfdr <= 0.2) <= 2
    assert result.null_mean == pytest.approx(np.median(z), abs=0.05)
    assert result.null_std == pytest.approx(
        2.2 if case == "rough" else max(iqr(z, scale="normal"), 1), rel=0.08
    )


@pytest.mark.parametrize("size", [80, 450])
def test_the_stand_in_null_has_true_errors_and_finds_signal(rng, size):
    with pytest.warns(FallbackWarning):
        fits = [
            local_fdr(np.r_[rng.normal(0.5, 1.6, size), 12, -11], null="central")
            for _ in range(100)
        ]
    assert np.mean([fit.lfdr[:-2].min() <= 0.05 for fit in fits]) < 0.12
    assert all(fit.lfdr[-2:].max() < 0.05 for fit in fits)
    assert_allclose(
        np.mean([[fit.null_mean_se, fit.null_std_se] for fit in fits], axis=0),
        np.std([[fit.null_mean, fit.null_std] for fit in fits], axis=0),
        rtol=0.2,
    )


def test_a_wide_null_warns_only_if_nothing_stands_out(rng):
    z = rng.normal(0, 2.2, 3000)
    with pytest.warns(InputWarning, match='so wide.*null="theoretical"'):
        assert local_fdr(z, null="mle").null == "mle"
    assert local_fdr(np.r_[z, 15], null="mle").lfdr[-1] < 0.01
    assert local_fdr(z * 1.4 / 2.2, null="mle").lfdr.min() > 0.2


@pytest.mark.parametrize("signed", [True, False])
def test_few_features_fall_back_on_benjamini_hochberg(rng, signed):
    z = model_3_8(rng, 60)
    with pytest.warns(FallbackWarning, match="at least 100 features; got 60"):
        result = local_fdr(z, signed=signed)
    q = false_discovery_control(2 * norm.sf(np.abs(z)) if signed else norm.sf(z))
    small = q < 0.5
    assert small.sum() > 3
    assert_allclose(result.lfdr[small], (2 * q / (1 + q))[small], rtol=0.05)


def test_missing_values_are_not_tests(rng):
    z = model_3_8(rng)
    padded = np.r_[np.full(500, np.nan), z]
    padded.flags.writeable = False
    result = pickle.loads(pickle.dumps(local_fdr(padded)))
    assert_array_equal(result.lfdr, np.r_[np.full(500, np.nan), local_fdr(z).lfdr])
    assert_array_equal(np.isnan(result.tail_fdr()), np.isnan(padded))
    assert np.isnan(local_fdr([np.nan]).lfdr).all()
    assert local_fdr([]).lfdr.size == 0


@given(
    extra=st.lists(st.floats(), max_size=150),
    size=st.sampled_from([0, 120, 600]),
    null=st.sampled_from(NULLS),
    basis=st.sampled_from(["spline", "polynomial"]),
)
def test_any_input_gives_a_one_peaked_probability(extra, size, null, basis):
    z = np.sort(np.r_[np.random.default_rng(size).normal(size=size), extra])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FallbackWarning)
        warnings.filterwarnings("ignore", ".*so wide", InputWarning)
        result = local_fdr(z, null=null, basis=basis)
    lfdr = result.lfdr[~np.isnan(z)]
    assert np.all((lfdr >= 0) & (lfdr <= 1))
    steps = np.diff(lfdr)
    assert np.all(np.diff(np.sign(steps[np.abs(steps) > 1e-12])) <= 0)
    assert 0 <= result.expected_nonnull_fdr(2) <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"null": "empirical"}, "null must be"),
        ({"basis": "kernel"}, "basis must be"),
        ({"df": 1}, "df must be"),
        ({"bins": 10}, "bins must be"),
        ({"prior_null": [0.5]}, "each of the 2 features"),
        ({"prior_null": [0.5, 1]}, "1.0 at position 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        local_fdr([0.0, 1.0], **options)


def test_bad_questions_to_the_result(large):
    with pytest.raises(ValueError, match="side must be"):
        large.tail_fdr(side="both")
    with pytest.raises(ValueError, match="sample_factor must be"):
        large.expected_nonnull_fdr(0.5)
