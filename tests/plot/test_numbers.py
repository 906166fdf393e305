"""The numbers that each display puts on its axes."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skfdr
from skfdr import plot
from skfdr.exceptions import InputWarning


@pytest.fixture
def pvalues(study):
    X, y = study
    return stats.ttest_ind(X[y == 0], X[y == 1]).pvalue


def test_histogram(study, pvalues, ax, drawn):
    selector = skfdr.QValueEstimator().fit(*study)
    plot.PValueHistogramDisplay.from_estimator(selector, bins=10, ax=ax)
    heights, edges, _ = ax.patches[0].get_data()
    assert_allclose(edges, np.arange(11) / 10)
    assert_allclose(heights, np.bincount((pvalues * 10).astype(int)) / 40)
    assert_allclose(drawn(ax, "Null features")[1], selector.pi0_)


def test_histogram_does_not_show_an_assumed_pi0_as_a_finding(study, ax):
    plot.PValueHistogramDisplay.from_estimator(skfdr.BHSelector().fit(*study), ax=ax)
    assert ax.lines[-1].get_label().startswith("Cautious upper limit")


@pytest.mark.parametrize(
    "kind", [skfdr.EBSScreener(random_state=0), skfdr.LocalFDR(null="mle")]
)
@pytest.mark.filterwarnings("ignore:.*so wide")
def test_histogram_has_no_pi0_without_a_flat_null(kind, golub, ax):
    assert (
        plot.PValueHistogramDisplay.from_estimator(kind.fit(*golub), ax=ax).pi0 is None
    )
    assert len(ax.lines) == 1


def test_pi0_path(pvalues, ax, drawn):
    selector = skfdr.QValueEstimator().fit_pvalues(pvalues)
    plot.Pi0Display.from_estimator(selector, ax=ax)
    lambdas, path = drawn(ax, "Estimate")
    assert_allclose(lambdas, np.arange(1, 20) / 20)
    assert_allclose(path, [np.mean(pvalues > cut) / (1 - cut) for cut in lambdas])
    assert_allclose(drawn(ax, "Null features")[1], selector.pi0_)


@pytest.mark.parametrize(
    "lambdas", [None, [0.1, 0.12, 0.2, 0.6], [0.5, 0.51, 0.52, 0.53]]
)
@pytest.mark.parametrize("method", ["smoother", "weighted_smoother"])
def test_the_smoother_ends_at_pi0(method, lambdas, golub, ax, drawn):
    selector = skfdr.QValueEstimator(pi0=method, lambdas=lambdas).fit(*golub)
    plot.Pi0Display.from_estimator(selector, ax=ax)
    x, y = drawn(ax, "Smoother")
    assert_allclose(y[-1], selector.pi0_, rtol=1e-6)
    # A least-squares fit leaves residuals of weighted mean 0.
    residuals = selector.pi0_path_ - np.interp(selector.lambdas_, x, y)
    weights = 1 - selector.lambdas_ * (method == "weighted_smoother")
    assert abs(np.average(residuals, weights=weights)) < 1e-5


@pytest.mark.parametrize("method", ["bootstrap", "storey", 0.5])
def test_no_smoother_is_drawn_for_other_methods(method, pvalues, ax):
    selector = skfdr.QValueEstimator(pi0=method).fit_pvalues(pvalues)
    assert plot.Pi0Display.from_estimator(selector, ax=ax).smoother is None


@pytest.mark.filterwarnings("ignore:alpha=.* is out of reach")
def test_discoveries_are_the_selection_at_each_level(selector, study, ax, drawn):
    plot.DiscoveriesDisplay.from_estimator(selector.fit(*study), max_alpha=0.3, ax=ax)
    alphas, counts = drawn(ax, type(selector).__name__)
    assert (alphas[0], alphas[-1]) == (0, 0.3)
    assert ax.lines[0].get_drawstyle() == "steps-post"
    for alpha in np.r_[alphas, (alphas[1:] + alphas[:-1]) / 2]:
        expected = selector.set_params(alpha=alpha).get_support().sum()
        assert counts[alphas.searchsorted(alpha, side="right") - 1] == expected


def test_discoveries_of_several_selectors(pvalues, ax):
    selector = skfdr.BHSelector().fit_pvalues(pvalues)
    for name in "abcdefg":
        plot.DiscoveriesDisplay.from_estimator(selector, name=name, ax=ax)
    assert [text.get_text() for text in ax.get_legend().texts] == list("abcdefg")
    assert len({line.get_color() for line in ax.lines}) == 7
    with pytest.raises(ValueError, match="max_alpha"):
        plot.DiscoveriesDisplay.from_estimator(selector, max_alpha=5)


@pytest.mark.parametrize("alpha", [0.01, 0.3])
@pytest.mark.parametrize(
    "method", ["bh", "by", "two_stage", "two_stage_modified", "adaptive", None]
)
def test_step_up_line_crosses_at_the_selection(method, alpha, golub, ax, drawn):
    selector = skfdr.BHSelector(method=method) if method else skfdr.QValueEstimator()
    selector.fit(*golub).set_params(alpha=alpha)
    plot.StepUpDisplay.from_estimator(selector, ax=ax)
    called, others = drawn(ax, "Discoveries"), drawn(ax, "Other")
    ranks, p = np.c_[called, others]
    assert_array_equal(ranks, np.arange(1, 3052))
    assert_array_equal(p, np.sort(selector.pvalues_))
    crossing = ranks[p <= np.interp(ranks, *drawn(ax, "Step-up"))].max()
    assert crossing == called.shape[1] == selector.get_support().sum()
    assert crossing < ax.get_xlim()[1]
    assert called[1, -1] < ax.get_ylim()[1]


def test_step_up_when_the_first_stage_takes_everything(ax, drawn):
    selector = skfdr.BHSelector(method="two_stage").fit_pvalues([0.001, 0.002])
    plot.StepUpDisplay.from_estimator(selector, ax=ax)
    ranks, p = drawn(ax, "Discoveries")
    assert_array_equal(p <= np.interp(ranks, *drawn(ax, "Step-up")), [True, True])


def test_step_up_refuses_the_positive_fdr(pvalues):
    selector = skfdr.QValueEstimator(pfdr=True).fit_pvalues(pvalues)
    with pytest.raises(ValueError, match="pfdr=True"):
        plot.StepUpDisplay.from_estimator(selector)


@pytest.fixture(scope="module")
def two_groups():
    """A tenth of the z-values are N(3, 1)."""
    z = np.random.default_rng(0).normal(size=50_000)
    z[:5000] += 3
    return z


def true_lfdr(z):
    return 1 / (1 + stats.norm.pdf(z, 3) / stats.norm.pdf(z) / 9)


def test_local_fdr(two_groups, ax, drawn):
    selector = skfdr.LocalFDR().fit_zvalues(np.r_[two_groups, 300, np.nan])
    twin = plot.LocalFDRDisplay.from_estimator(selector, ax=ax).lfdr_ax_
    (counts, edges, _), (nonnull, _, _) = (patch.get_data() for patch in ax.patches)
    assert_array_equal(counts, np.histogram(two_groups, edges)[0])
    assert f"({50_001 - counts.sum():.0f} beyond" in ax.get_xlabel()
    null = 45_000 * np.diff(stats.norm.cdf(edges))
    shifted = 5000 * np.diff(stats.norm.cdf(edges, 3))
    assert_allclose(drawn(ax, "Null")[1], null, rtol=0.02, atol=1)
    assert_allclose(drawn(ax, "Mixture")[1], null + shifted, rtol=0.05, atol=10)
    assert_allclose(nonnull, shifted, atol=50)
    z, lfdr = drawn(twin, "Local fdr")
    assert_allclose(lfdr[z > -2], true_lfdr(z[z > -2]), atol=0.05)
    z, tail = drawn(twin, "Tail Fdr")
    right = z > 0.05
    truth = 1 / (1 + stats.norm.sf(z, 3) / stats.norm.sf(z) / 9)
    assert_allclose(tail[right], truth[right], atol=0.02)
    assert tail[(z > -2) & (z < -0.05)].min() > 0.95
    assert_allclose(drawn(twin, r"$\alpha")[1], 0.2)


def test_power(two_groups, ax, drawn):
    selector = skfdr.LocalFDR(alpha=0.123).fit_zvalues(two_groups)
    plot.LocalFDRPowerDisplay.from_estimator(selector, ax=ax)
    levels, power = drawn(ax, "Non-null")
    truth = np.mean(true_lfdr(two_groups[:5000, None]) <= levels, axis=0)
    assert_allclose(power, truth, atol=0.06)
    assert_allclose(ax.lines[1].get_xydata(), [[0.123, power[levels == 0.123][0]]])


def test_volcano(study, pvalues, ax, drawn):
    X, y = study
    selector = skfdr.BHSelector().fit(X, np.array(["ill", "well"])[y])
    plot.VolcanoDisplay.from_estimator(selector, ax=ax)
    points = np.array([X[y == 1].mean(0) - X[y == 0].mean(0), -np.log10(pvalues)])
    called = stats.false_discovery_control(pvalues) <= 0.05
    assert_allclose(drawn(ax, "Discoveries"), points[:, called])
    assert_allclose(drawn(ax, "Other"), points[:, ~called])
    assert ax.get_xlabel().endswith("well less ill")


def test_volcano_of_three_classes(study, ax):
    X, y = study[0], np.arange(20) // 7
    shown = plot.VolcanoDisplay.from_estimator(skfdr.BHSelector().fit(X, y), ax=ax)
    first, second = (X[y == k].mean(0) - X[y == 0].mean(0) for k in (1, 2))
    assert_allclose(shown.effects, np.where(abs(first) > abs(second), first, second))


def test_volcano_takes_the_largest_effect_that_exists(study, ax):
    X, y = study[0], np.arange(20) // 7
    X[y == 1, 0] = np.nan
    with pytest.warns(InputWarning, match="no value in some class"):
        fitted = skfdr.BHSelector().fit(X, y)
    shown = plot.VolcanoDisplay.from_estimator(fitted, ax=ax)
    assert_allclose(shown.effects[0], X[y == 2, 0].mean() - X[y == 0, 0].mean())


@pytest.mark.parametrize(
    ("parameters", "label"),
    [
        ({"contrast": ("a", "c")}, "Difference in means, class a less c"),
        ({"contrast": {"a": 2, "b": -1, "c": -1}}, "Contrast of the class means"),
        ({"design": ("y + age", "y")}, "Coefficient of age"),
        ({"design": ("y * age", "y + age")}, "Largest tested coefficient"),
    ],
)
def test_volcano_names_what_was_tested(parameters, label, study, ax):
    y, table = np.tile(list("abcb"), 5), pd.DataFrame({"age": np.sin(np.arange(20))})
    selector = skfdr.BHSelector(**parameters).fit(study[0], y, covariates=table)
    assert plot.VolcanoDisplay.from_estimator(selector, ax=ax).effect_label == label


def test_volcano_marks_the_floor_of_a_pooled_null(study, ax, drawn):
    selector = skfdr.BHSelector(null="rotation", n_resamples=100, random_state=0)
    plot.VolcanoDisplay.from_estimator(selector.fit(*study), ax=ax)
    assert_allclose(drawn(ax, "Resampling floor")[1], np.log10(400 * 100 + 1))


def test_the_calibrated_odp_has_no_floor(golub, ax):
    selector = skfdr.ODPSelector(n_resamples=200, random_state=0).fit(*golub)
    assert plot.VolcanoDisplay.from_estimator(selector, ax=ax).floors.size == 0


@pytest.mark.parametrize("inches", [2.5, 3.5, 8])
@pytest.mark.parametrize("layout", [None, "constrained"])
def test_the_volcanos_legend_stays_between_the_floor_and_the_frame(inches, layout):
    figure = Figure(figsize=(5, inches), layout=layout)
    pvalues = np.geomspace(1e-6, 1, 20)
    plot.VolcanoDisplay(
        effects=np.linspace(-1, 1, 20),
        pvalues=pvalues,
        discovered=pvalues < 0.01,
        floors=pvalues[:1],
    ).plot(ax := figure.subplots())
    figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert ax.transData.transform((0, 6))[1] < legend.y0 < legend.y1 < ax.bbox.y1


def test_volcano_marks_no_floor_that_is_not_reached(study, ax):
    X, y = study
    selector = skfdr.BHSelector(null="rotation", n_resamples=100, random_state=0)
    selector.fit(X[:, 40:], y)
    assert selector.pvalues_.min() > 1 / 36_001
    assert plot.VolcanoDisplay.from_estimator(selector, ax=ax).floors.size == 0
    # A tie at 2 in 1,000 is no floor, although it is 1 in 500.
    selector.pvalues_ = np.r_[2, 2, 2:360] / 1000
    assert plot.VolcanoDisplay.from_estimator(selector, ax=ax).floors.size == 0
    selector = skfdr.BHSelector().fit_pvalues(np.arange(1, 1001) / 1000)  # rounded
    shown = plot.VolcanoDisplay.from_estimator(selector, effects=np.ones(1000), ax=ax)
    assert shown.floors.size == 0


def test_volcano_of_an_outside_table(ax, drawn):
    table = pd.DataFrame(
        {"p": [0.1, 0, None, 1e-4], "logFC": [1, -2, None, 4]}, index=list("abcd")
    ).convert_dtypes()
    selector = skfdr.BHSelector().fit_pvalues(table["p"])
    plot.VolcanoDisplay.from_estimator(selector, effects=table["logFC"][::-1], ax=ax)
    assert_allclose(drawn(ax, "Discoveries"), [[-2, 4], [4.4, 4]])
    assert_allclose(drawn(ax, "Other"), [[1], [1]])
    assert_allclose(drawn(ax, "p = 0"), [[-2], [4.4]])
    assert ax.get_xlabel() == "logFC"
    with pytest.raises(ValueError, match="has no effects"):
        plot.VolcanoDisplay.from_estimator(selector)
    with pytest.raises(ValueError, match="each of the 4 features"):
        plot.VolcanoDisplay.from_estimator(selector, effects=[1, 2])
    selector.fit_pvalues(table["p"].set_axis(list("aabc")))
    with pytest.raises(ValueError, match="names repeat"):
        plot.VolcanoDisplay.from_estimator(
            selector, effects=table["logFC"].set_axis(list("cbaa"))
        )


@pytest.mark.parametrize("n_classes", [2, 3])
def test_sam_band_gives_the_selection(n_classes, study, ax, drawn):
    X, y = study[0], np.arange(20) * n_classes // 20
    selector = skfdr.SAMSelector(alpha=0.1, n_resamples=100, random_state=0).fit(X, y)
    plot.SAMDisplay.from_estimator(selector, ax=ax)
    called, others = drawn(ax, "Discoveries"), drawn(ax, "Other")
    points = np.array([selector.expected_scores_, selector.scores_])
    assert_allclose(called, np.sort(points[:, selector.get_support()]))
    assert_allclose(others, np.sort(points[:, ~selector.get_support()]))

    x, upper = drawn(ax, "Band")
    delta = (upper - x)[0] - 1e-12
    expected, scores = points
    high = scores[(scores >= 0) & (scores - expected >= delta)].min(initial=np.inf)
    low = scores[(scores < 0) & (expected - scores >= delta)].max(initial=-np.inf)
    assert_array_equal((scores >= high) | (scores <= low), selector.get_support())


def test_ebs_density(pvalues, ax, drawn):
    selector = skfdr.EBSScreener(bandwidth=0.5, n_resamples=100, random_state=0)
    plot.EBSDisplay.from_estimator(selector.fit_pvalues(pvalues), ax=ax)
    z = stats.norm.ppf(pvalues)
    grid, density = drawn(ax, "All features")
    assert_allclose(density, stats.gaussian_kde(z, 0.5 / z.std(ddof=1))(grid))
    assert_allclose(drawn(ax, "If all")[1], stats.norm.pdf(grid, scale=1.25**0.5))
    assert_allclose(drawn(ax, "Discoveries")[0], z[selector.get_support()])
