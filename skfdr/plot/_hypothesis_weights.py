"""The weight of each test against the side information."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfdr import BHSelector, LocalFDR, ODPSelector, QValueEstimator
from skfdr.plot._display import BLACK, Axes, Display, draw_features
from skfdr.plot._fitted import check_selector, discovered, tested
from skfdr.selectors._selection import record_of

_TICKS = np.linspace(0, 1, 5)
# More labels than this are turned upright, so that they do not overlap.
_MAX_LEVEL_LABELS = 6


@dataclass(kw_only=True, eq=False, repr=False)
class HypothesisWeightsDisplay(Display):
    """Each feature's weight against each column of its side information.

    A weight above 1 makes a feature easier to select. Numbers are spaced by their
    ranks, as the fit reads them. If all the weights are 1, the information was of no
    use.

    Parameters
    ----------
    side_information : DataFrame of shape (n_tests, n_columns)
        The columns as they were matched to the features: floats and categories.
    weights : ndarray of shape (n_tests,)
        The features' weights.
    discovered : ndarray of shape (n_tests,)
        True for the discoveries.

    Attributes
    ----------
    ax_ : matplotlib.axes.Axes
        The axes of the first column. Those of the others share its place.
    figure_ : matplotlib.figure.Figure
        Their figure.

    Examples
    --------
    >>> import numpy as np
    >>> from skfdr import BHSelector
    >>> from skfdr.plot import HypothesisWeightsDisplay
    >>> distance = np.arange(5000)
    >>> p = np.random.default_rng(0).random(5000) ** np.where(distance < 500, 4, 1)
    >>> selector = BHSelector(side_information=distance).fit_pvalues(p)
    >>> HypothesisWeightsDisplay.from_estimator(selector).ax_.get_ylabel()
    'Weight'
    """

    side_information: pd.DataFrame
    weights: NDArray
    discovered: NDArray

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Axes | None = None) -> Self:
        """Draw the weights of a selector.

        Parameters
        ----------
        estimator : ODPSelector, BHSelector, QValueEstimator or LocalFDR
            The selector, fitted with ``side_information``.
        ax : matplotlib.axes.Axes, default=None
            Where to draw; None makes a new figure. Several columns divide its place.

        Returns
        -------
        HypothesisWeightsDisplay
            The display, already drawn.
        """
        kinds = ODPSelector, BHSelector, QValueEstimator, LocalFDR
        check_selector(estimator, cls, *kinds)
        if not hasattr(estimator, "hypothesis_weights_"):
            raise ValueError(
                f"{cls.__name__} has no weights to show. Fit the selector with "
                "side_information."
            )
        shown = tested(estimator)
        return cls(
            side_information=record_of(estimator).side_information[shown],
            weights=estimator.hypothesis_weights_[shown],
            discovered=discovered(estimator),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        table = self.side_information
        panels = _divide(ax, table.shape[1])
        for panel, (name, column) in zip(panels, table.items(), strict=True):
            places, ticks, labels = _places(column)
            draw_features(panel, places, self.weights, self.discovered)
            panel.axhline(1, color=BLACK, ls=":", lw=1)
            is_crowded = len(ticks) * len(panels) > _MAX_LEVEL_LABELS
            panel.set_xticks(ticks, labels, rotation=90 * is_crowded)
            panel.set_xlabel(name if isinstance(name, str) else f"Column {name}")
            panel.tick_params(labelleft=panel is ax)
        ax.set(ylabel="Weight", ylim=(0, 1.2 * self.weights.max()))
        ax.legend(loc="upper right", markerscale=1.5)


def _divide(ax: Axes, n_panels: int) -> list[Axes]:
    if n_panels == 1:
        return [ax]
    if (place := ax.get_subplotspec()) is None:
        left, bottom, right, top = ax.get_position().extents
        place = ax.figure.add_gridspec(left=left, bottom=bottom, right=right, top=top)[
            0
        ]
    grid = place.subgridspec(1, n_panels)
    ax.set_subplotspec(grid[0])
    return [
        ax,
        *(ax.figure.add_subplot(grid[j], sharey=ax) for j in range(1, n_panels)),
    ]


def _places(column: pd.Series) -> tuple[NDArray, list[float], list[str]]:
    """Each feature's place along the axis, and the ticks with their labels."""
    unknown = column.isna().to_numpy()
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = list(map(str, column.cat.categories))
        ticks, beyond = list(np.arange(len(labels), dtype=float)), float(len(labels))
        # The golden ratio spreads a category's features evenly across its width.
        spread = 0.6 * (np.arange(len(column)) * 0.618034 % 1 - 0.5)
        places = np.where(unknown, beyond, column.cat.codes) + spread
    else:
        shares, beyond = column.rank(pct=True), 1.25
        marked = column.quantile(_TICKS, interpolation="nearest").dropna().unique()
        ticks = [float(shares[column == value].iloc[0]) for value in marked]
        labels = [f"{value:.3g}" for value in marked]
        places = shares.fillna(beyond).to_numpy()
    if unknown.any():
        return places, [*ticks, beyond], [*labels, "Unknown"]
    return places, ticks, labels
