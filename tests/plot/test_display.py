"""What holds for every display."""

import pickle
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectFdr
from sklearn.pipeline import make_pipeline

import skfdr
from skfdr import plot
from skfdr.exceptions import InputWarning

KINDS = {
    "EBSDisplay": skfdr.EBSScreener,
    "FalseBoundDisplay": skfdr.FDPSelector,
    "LocalFDRDisplay": skfdr.LocalFDR,
    "LocalFDRPowerDisplay": skfdr.LocalFDR,
    "Pi0Display": skfdr.QValueEstimator,
    "SAMDisplay": skfdr.SAMSelector,
    "StepUpDisplay": skfdr.BHSelector,
}


# These need X or side information too, and have tests of their own.
@pytest.fixture(
    params=sorted(
        {*plot.__all__} - {"HeatmapDisplay", "MADisplay", "HypothesisWeightsDisplay"}
    )
)
def display(request):
    return getattr(plot, request.param)


@pytest.fixture
def suitable(display):
    selector = KINDS.get(display.__name__, skfdr.QValueEstimator)()
    if "n_resamples" in selector.get_params():
        selector.set_params(n_resamples=50, random_state=0)
    return selector


def numbers(display, selector, **options):
    """Every coordinate in the picture."""
    figure = Figure()
    display.from_estimator(selector, ax=figure.subplots(), **options)
    lines = [line for ax in figure.axes for line in ax.lines]
    parts = [line.get_xydata() for line in lines]
    for place, line in enumerate(lines):
        if (
            line.get_label() == "Tail Fdr"
        ):  # One NaN parts the left tail from the right.
            assert np.isnan(parts[place]).sum() <= 1
            parts[place] = parts[place][~np.isnan(parts[place][:, 1])]
    parts += [patch.get_path().vertices for patch in figure.axes[0].patches]
    return np.concatenate(parts)


def test_new_figure_is_labelled_and_selector_unchanged(display, suitable, study):
    suitable.set_params(max_features=3).fit(*study)
    before = pickle.dumps(suitable)
    shown = display.from_estimator(suitable)
    plt.close(shown.figure_)
    shown.figure_.draw_without_rendering()
    assert shown.ax_.get_xlabel()
    assert shown.ax_.get_ylabel()
    assert any(ax.get_legend() for ax in shown.figure_.axes)
    assert pickle.dumps(suitable) == before


def test_given_axes_are_used(display, suitable, study, ax):
    figures = plt.get_fignums()
    shown = display.from_estimator(suitable.fit(*study), ax=ax)
    assert shown.ax_ is ax
    other = Figure().subplots()
    assert shown.plot(other).figure_ is other.figure
    assert len(other.lines) == len(ax.lines) > 0
    assert plt.get_fignums() == figures


def test_constant_features_and_limits_change_nothing(display, suitable, study):
    X, y = study
    expected = numbers(display, suitable.fit(X, y))
    suitable.fit(np.c_[np.ones((20, 300)), X], y)
    for limits in [(0, None), (200, None), (0, 2)]:
        suitable.set_params(min_features=limits[0], max_features=limits[1])
        np.testing.assert_allclose(numbers(display, suitable), expected, atol=1e-9)


def test_missing_and_extreme_pvalues(display, suitable):
    if not hasattr(suitable, "fit_pvalues"):
        with pytest.raises(TypeError, match="SAMSelector; got BHSelector"):
            display.from_estimator(skfdr.BHSelector().fit_pvalues([0.5]))
        return

    def picture(p):
        options = {"effects": 1 - p} if display is plot.VolcanoDisplay else {}
        return numbers(display, suitable.fit_pvalues(p), **options)

    p = np.r_[0, 0, 1, np.random.default_rng(0).uniform(size=500) ** 1.5]
    expected = picture(p)
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(picture(np.r_[np.full(200, np.nan), p]), expected)


@pytest.mark.parametrize("alpha", [0, 1])
def test_three_classes_with_none_or_all_selected(display, suitable, study, alpha):
    suitable.set_params(alpha=alpha).fit(study[0], np.arange(20) // 7)
    assert np.isfinite(numbers(display, suitable)).all()


def test_features_that_missing_values_leave_untestable(display, suitable, study):
    X, y = study
    X[np.random.default_rng(0).random(X.shape) < 0.1] = np.nan
    X[y == 0, -10:] = X[:, -1] = np.nan
    with pytest.warns(InputWarning, match="no value in some class"):
        suitable.fit(X, y)
    assert np.isnan(suitable.effects_[-10:]).all()
    picture = numbers(display, suitable)
    assert np.isfinite(picture).all()
    # They are no tests, so their p-values of 1 are not drawn.
    suitable.pvalues_[-10:] = 0.123
    np.testing.assert_array_equal(numbers(display, suitable), picture)


def test_contrast_and_formulas(display, suitable, study):
    X, y = study
    three = np.where(np.arange(20) % 5, y, 2)
    suitable.set_params(contrast=(1, 0)).fit(X, three)
    assert np.isfinite(numbers(display, suitable)).all()
    suitable.set_params(contrast=None, design=("y * age", "age"))
    suitable.fit(X, y, covariates=pd.DataFrame({"age": np.sin(np.arange(20))}))
    assert np.isfinite(numbers(display, suitable)).all()


@pytest.mark.filterwarnings("ignore::skfdr.exceptions.FallbackWarning")
def test_one_feature(display, suitable, study):
    X, y = study
    assert np.isfinite(numbers(display, suitable.fit(X[:, :1], y))).all()
    with pytest.raises(ValueError, match="constant or missing"):
        display.from_estimator(suitable.fit(np.ones((20, 3)), y))


def test_unsuitable_estimators(display, suitable, study):
    with pytest.raises(NotFittedError):
        display.from_estimator(suitable)
    with pytest.raises(TypeError, match=rf"{display.__name__} needs .* SelectFdr\.$"):
        display.from_estimator(SelectFdr().fit(*study))
    with pytest.raises(TypeError, match=r"pipeline\[0\]"):
        display.from_estimator(make_pipeline(suitable))
    if display.__name__ in KINDS:
        with pytest.raises(TypeError, match=type(suitable).__name__):
            display.from_estimator(skfdr.BUMSelector().fit(*study))


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    selector = skfdr.BHSelector().fit_pvalues([0.01, 0.5])
    with pytest.raises(ImportError, match='"plot" extra'):
        plot.StepUpDisplay.from_estimator(selector)


def test_imports_are_lazy():
    code = (
        "import sys, skfdr; assert not {'skfdr.plot', 'dask'} & set(sys.modules);"
        "import skfdr.plot; assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
