import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from skfdr import BHSelector, FDPSelector
from skfdr.plot import FalseBoundDisplay, MADisplay, VolcanoDisplay


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def lines(display):
    return {line.get_label(): line.get_data() for line in display.ax_.lines}


def test_the_curve_is_the_bound_of_each_top_list(study):
    fitted = FDPSelector(random_state=0).fit(*study)
    drawn = lines(FalseBoundDisplay.from_estimator(fitted))
    lengths, bounds = drawn["Bound, with 90% confidence"]
    assert lengths[-1] == 2 * fitted.get_support().sum()
    assert_array_equal(
        bounds, [fitted.max_false(fitted.ranking_ <= n) for n in lengths]
    )


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_the_ma_plot_shows_raw_effects_around_the_baseline(study, container):
    X, y = study
    X = X + y[:, None]
    X[0, 0] = np.nan
    fitted = BHSelector("moderated", baseline="majority", min_effect=0.5).fit(X, y)
    display = MADisplay.from_estimator(fitted, container(X), log2=True)
    drawn, found = lines(display), fitted.get_support()
    raw = np.nanmean(X[10:], axis=0) - np.nanmean(X[:10], axis=0)
    expected = np.nanmean(X, axis=0)[found], raw[found]
    assert_allclose(drawn[f"Discoveries ({found.sum()})"], expected)
    assert_allclose(drawn["Baseline"][1], 1, atol=0.1)
    assert_allclose(drawn["Threshold, ±0.5"][1], drawn["Baseline"][1] + 0.5)
    shrunken = fitted.effect_summary()["shrunken_effect"]
    assert_allclose(np.sort(display.shrunken_effects[found]), np.sort(shrunken))
    assert display.ax_.get_ylabel() == "log2 fold change, class 1 over 0"


def test_the_volcano_says_log2_only_when_told(study):
    fitted = BHSelector().fit(*study)
    assert "log2" not in VolcanoDisplay.from_estimator(fitted).effect_label
    label = VolcanoDisplay.from_estimator(fitted, log2=True).ax_.get_xlabel()
    assert label.startswith("log2 fold change")


@pytest.mark.parametrize("alpha", [0, 1])
def test_the_ma_plot_leaves_out_constants_and_takes_three_classes(study, alpha):
    X = np.c_[np.ones((20, 5)), study[0]]
    fitted = BHSelector(alpha=alpha).fit(X, np.arange(20) // 7)
    display = MADisplay.from_estimator(fitted, X)
    assert_allclose(display.means, study[0].mean(axis=0))
    assert_allclose(np.abs(display.effects), np.abs(fitted.effects_[5:]).max(axis=1))
    assert all(np.isfinite(data).all() for data in lines(display).values())


def test_the_threshold_is_that_of_the_fit(study):
    fitted = BHSelector(min_effect=0.5).fit(*study).set_params(min_effect=2)
    assert MADisplay.from_estimator(fitted, study[0]).min_effect == 0.5


def test_hazard_ratios_are_drawn_though_the_best_gene_has_none():
    rng = np.random.default_rng(0)
    X, times = rng.normal(size=(60, 200)), rng.exponential(size=60)
    X[:, 0] = -np.log(times)  # It orders the events, so its estimate is infinite.
    fitted = BHSelector(design="survival", baseline="majority")
    fitted.fit(X, np.c_[np.ones(60), times])
    assert fitted.get_support()[0]
    assert_array_equal(np.isnan(fitted.effects_), np.arange(200) == 0)
    ma = MADisplay.from_estimator(fitted, X)
    assert_array_equal(lines(ma)["Other features"][1], fitted.effects_[1:])
    for display in (ma, VolcanoDisplay.from_estimator(fitted)):
        display.figure_.canvas.draw()
        assert display.effect_label == "Log hazard ratio"
        assert np.isfinite(display.ax_.axis()).all()
        assert "Discoveries (1, 1 not drawn)" in lines(display)
