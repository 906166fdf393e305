import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from skfdr import BHSelector, BUMSelector
from skfdr.plot import HypothesisWeightsDisplay, StepUpDisplay


@pytest.fixture
def fitted():
    rng, place = np.random.default_rng(0), np.arange(1000)
    p = rng.random(1000) ** np.where(place < 100, 6, 1)
    p[-1] = np.nan
    table = pd.DataFrame(
        {"distance": place**2.0, "kind": rng.choice(["a", "b", None], 1000)}
    )
    return BHSelector(side_information=table).fit_pvalues(p)


@pytest.mark.parametrize("in_grid", [True, False])
def test_a_panel_for_each_column(fitted, drawn, in_grid):
    figure = Figure()
    ax = figure.subplots() if in_grid else figure.add_axes((0.1, 0.1, 0.8, 0.8))
    HypothesisWeightsDisplay.from_estimator(fitted, ax=ax)
    figure.draw_without_rendering()
    numbers, kinds = figure.axes
    assert numbers.get_position().x1 < kinds.get_position().x0
    assert (numbers.get_xlabel(), kinds.get_xlabel()) == ("distance", "kind")
    chosen = np.flatnonzero(fitted.get_support())
    expected = (chosen + 1) / 999, fitted.hypothesis_weights_[chosen]
    np.testing.assert_allclose(drawn(numbers, "Discoveries"), expected)
    labels = np.array([label.get_text() for label in kinds.get_xticklabels()])
    shown = labels[drawn(kinds, "Discoveries")[0].round().astype(int)]
    assert list(shown) == list(
        fitted.side_information["kind"].fillna("Unknown")[chosen]
    )


def test_unsuitable_selectors(fitted):
    with pytest.raises(ValueError, match="Fit the selector with side_information"):
        HypothesisWeightsDisplay.from_estimator(BHSelector().fit_pvalues([0.1, 0.5]))
    with pytest.raises(TypeError, match="LocalFDR; got BUMSelector"):
        HypothesisWeightsDisplay.from_estimator(BUMSelector())
    with pytest.raises(ValueError, match="Use DiscoveriesDisplay"):
        StepUpDisplay.from_estimator(fitted)
