"""The volcano's labels and the heat map."""

from itertools import combinations

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from skfdr import BHSelector, ContrastSelector, PanelSelector
from skfdr.exceptions import InputWarning
from skfdr.plot import HeatmapDisplay, MADisplay, VolcanoDisplay


def names(ax):
    return {text.get_text(): text for text in ax.texts if text.get_text()}


def test_labels_name_the_best_and_do_not_overlap(study, ax):
    X = pd.DataFrame(np.c_[np.ones(20), study[0]]).add_prefix("gene ")
    X["gene 2"] = X["gene 1"] = X["gene 1"] + 5 * study[1]
    fitted = BHSelector().fit(X, study[1])
    VolcanoDisplay.from_estimator(fitted, labels=20, ax=ax)
    ax.figure.draw_without_rendering()
    best = fitted.results().head(20)
    assert list(names(ax)) == list(best.index)
    points = np.c_[best["effect"], -np.log10(best["pvalue"])]
    assert_allclose([text.xy for text in names(ax).values()], points)
    boxes = [a.get_window_extent() for a in (*names(ax).values(), ax.get_legend())]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(ax.bbox.contains(*box.p0) and ax.bbox.contains(*box.p1) for box in boxes)


def test_labels_by_name_and_bad_labels(study, ax):
    X = pd.DataFrame(np.c_[np.ones(20), study[0]], columns=np.arange(401) + 1000)
    fitted = BHSelector().fit(X, study[1])
    with pytest.warns(InputWarning, match="'1000' cannot be labelled"):
        VolcanoDisplay.from_estimator(fitted, labels=[1000, 1300, "1002"], ax=ax)
    assert list(names(ax)) == ["1002", "1300"]
    for bad, message in [
        (["TP53"], "'TP53'"),
        (True, "integer"),
        (X.columns, "at most"),
    ]:
        with pytest.raises(ValueError, match=message):
            VolcanoDisplay.from_estimator(fitted, labels=bad, ax=ax)
    with pytest.warns(InputWarning, match="no room"):
        VolcanoDisplay.from_estimator(fitted, labels=15, ax=Figure((1.5, 1.5)).gca())


def test_names_are_never_read_as_formulas(study):
    """Drawing would raise, as none of these is a valid formula."""
    X, y = pd.DataFrame(study[0]).add_prefix("$a__$"), np.array(["$__$", "b"])[study[1]]
    fitted, figure = BHSelector().fit(X, y), Figure()
    left, middle, right = figure.subplots(1, 3)
    VolcanoDisplay.from_estimator(fitted, labels=1, ax=left)
    HeatmapDisplay.from_estimator(fitted, X, y, n_features=5, ax=middle)
    MADisplay.from_estimator(fitted, ax=right)
    figure.draw_without_rendering()
    assert all(t.get_text().startswith("$a__$") for t in middle.get_yticklabels())


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, da.from_array])
def test_the_heat_map_holds_standardised_discoveries_by_class(study, container, ax):
    mixed = np.random.default_rng(0).permutation(20)
    X, y = study[0][mixed], study[1][mixed]
    X[3, :40] = np.nan
    fitted = BHSelector().fit(X, y)
    shown = HeatmapDisplay.from_estimator(fitted, container(X), y, n_features=9, ax=ax)
    best = fitted.results().head(9)
    assert list(shown.features) == list(
        best.index[np.argsort(best["z"] > 0, kind="stable")]
    )
    assert_array_equal(y[shown.samples], np.sort(y))
    values = X[shown.samples][:, [int(name[1:]) for name in shown.features]]
    assert_allclose(shown.values.T, stats.zscore(values, ddof=1, nan_policy="omit"))
    assert [text.get_text() for text in ax.get_xticklabels()] == ["0", "1"]


def test_covariates_are_taken_out_and_the_effect_stays(study, ax):
    X, y = study
    batch = np.isin(np.arange(20), [0, 1, 2, *range(13, 20)])
    X = X + 10 * batch[:, None]
    X[0, :40] = np.nan
    fitted = BHSelector().fit(X, y, covariates=batch)
    shown = HeatmapDisplay.from_estimator(fitted, X, y, covariates=batch, ax=ax)
    x = X[1:, int(shown.features[0][1:])]
    slope = np.linalg.lstsq(np.c_[batch, y, np.ones(20)][1:], x, rcond=None)[0][0]
    assert_allclose(shown.values[0, 1:], stats.zscore(x - slope * batch[1:], ddof=1))
    with pytest.raises(ValueError, match="confounded"):
        HeatmapDisplay.from_estimator(fitted, X, y, covariates=y == 1, ax=ax)


def test_the_heat_map_sorts_by_any_outcome(study, ax):
    X, times = study[0], np.arange(20.0, 0, -1)
    ordered = pd.Categorical(np.array(["WT", "KO"])[study[1]], ["WT", "KO"], True)
    for y, design, expected in [
        (ordered, "auto", list(ordered)),
        (times, "continuous", times[::-1]),
        (np.c_[np.ones(20), times], "survival", times[::-1]),
        (None, "one_sample", None),
    ]:
        fitted = BHSelector(design=design, alpha=0.5).fit(X, y)
        shown = HeatmapDisplay.from_estimator(fitted, X, y, n_features=3, ax=ax)
        assert_array_equal(shown.outcome, expected)


def test_the_heat_map_refuses_what_it_cannot_show(study, ax):
    X, y = pd.DataFrame(study[0]).add_prefix("g"), study[1]
    fitted = BHSelector().fit(X, y)
    with pytest.raises(ValueError, match="order"):
        HeatmapDisplay.from_estimator(fitted, X.iloc[:, ::-1], y, ax=ax)
    with pytest.raises(ValueError, match="inconsistent numbers"):
        HeatmapDisplay.from_estimator(fitted, X, y[1:], ax=ax)
    with pytest.raises(ValueError, match="n_features"):
        HeatmapDisplay.from_estimator(fitted, X, y, n_features=0, ax=ax)
    with pytest.raises(ValueError, match="no discoveries"):
        HeatmapDisplay.from_estimator(fitted.set_params(alpha=0), X, y, ax=ax)


def test_a_panel_shows_its_own_features(study, ax):
    panel = PanelSelector(4).fit(*study)
    shown = HeatmapDisplay.from_estimator(panel, *study, ax=ax)
    VolcanoDisplay.from_estimator(panel, labels=4, ax=(other := Figure().gca()))
    assert (
        set(shown.features) == set(names(other)) == set(panel.get_feature_names_out())
    )


def test_the_findings_of_several_fits_give_a_table_and_figures(study, ax):
    X, y = study[0], np.arange(20) // 7
    both = ContrastSelector(BHSelector(), [(1, 0), (2, 0)], correction="separate")
    fits = both.fit(X, y).selectors_.values()
    table = both.results()
    for (_, rows), fitted in zip(table.groupby("comparison"), fits, strict=True):
        pd.testing.assert_frame_equal(rows.sort_index(), fitted.results().sort_index())
    shown = VolcanoDisplay.from_estimator(both, ax=ax)
    assert_allclose(shown.pvalues, np.min([f.pvalues_ for f in fits], axis=0))
    heat = HeatmapDisplay.from_estimator(both, X, y, n_features=400, ax=Figure().gca())
    assert set(heat.features) == set(table.index[table["selected"]])
    assert ax.get_xlabel() == "Effect, strongest comparison"
    with pytest.raises(TypeError, match="from its selectors_"):
        MADisplay.from_estimator(both, ax=ax)
