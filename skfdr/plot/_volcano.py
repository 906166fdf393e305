"""Effect size against evidence."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from skfdr.plot._display import BLACK, RED, Axes, Display, draw_features
from skfdr.plot._effect_axis import effect_label, largest_effects, pick
from skfdr.plot._fitted import check_selector, discovered, tested
from skfdr.plot._pvalue_floor import reached_floors
from skfdr.selectors._selection import record_of


@dataclass(kw_only=True, eq=False, repr=False)
class VolcanoDisplay(Display):
    """Each feature's p-value against its effect, with the discoveries in colour.

    A resampled p-value cannot fall below one over the number of null scores. If some
    feature reaches that floor, a dashed line marks it: the features on it tie, although
    their scores differ. A p-value of 0 is drawn above all the others, under a triangle.
    A feature whose effect is NaN has no point.

    Parameters
    ----------
    effects, pvalues : ndarray of shape (n_tests,)
        The effect and the p-value of each tested feature.
    discovered : ndarray of bool of shape (n_tests,)
        Which are discoveries.
    effect_label : str, default="Effect"
        The label of the horizontal axis.
    floors : ndarray of shape (n_floors,), default=empty
        The resampling floor, if it is reached. On counts the ODP can have two.

    Attributes
    ----------
    ax_ : matplotlib.axes.Axes
        The axes drawn on.
    figure_ : matplotlib.figure.Figure
        Their figure.

    Examples
    --------
    >>> from skfdr import BHSelector
    >>> from skfdr.datasets import load_golub
    >>> from skfdr.plot import VolcanoDisplay
    >>> X, y = load_golub(return_X_y=True)
    >>> display = VolcanoDisplay.from_estimator(BHSelector().fit(X, y))
    >>> display.effect_label
    'Difference in means, class 1 less 0'
    """

    effects: NDArray
    pvalues: NDArray
    discovered: NDArray
    effect_label: str = "Effect"
    floors: NDArray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        effects: ArrayLike | None = None,
        log2: bool = False,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the effects and p-values of a selector.

        Parameters
        ----------
        estimator : skfdr selector
            The fitted selector.
        effects : array-like of shape (n_features,), default=None
            What to put on the horizontal axis; needed after ``fit_pvalues`` or
            ``fit_zvalues``. A Series indexed by the feature names is matched by name.
            None is the selector's ``effects_``, or where a feature has several, as
            with three classes, the largest in size.
        log2 : bool, default=False
            Whether X holds logarithms to base 2, as ``CountNormalizer`` gives. The axis
            then calls a difference between classes a log2 fold change.
        ax : matplotlib.axes.Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        VolcanoDisplay
            The display, already drawn.
        """
        check_selector(estimator, cls)
        values, label = (
            _fitted_effects(estimator, log2)
            if effects is None
            else _given_effects(effects, estimator)
        )
        shown = tested(estimator)
        pvalues = estimator.pvalues_[shown]
        # The calibrated ODP has no floor, but earlier releases of it recorded theirs.
        if (floors := record_of(estimator).pvalue_floors) is None:
            floors = (
                reached_floors(pvalues) if _is_resampled(estimator) else np.empty(0)
            )
        return cls(
            effects=values[shown],
            pvalues=pvalues,
            discovered=discovered(estimator),
            effect_label=label,
            floors=floors,
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        zero = self.pvalues == 0
        heights = -np.log10(np.where(zero, 1, self.pvalues))
        heights[zero] = 1.1 * heights.max(initial=1)
        draw_features(ax, self.effects, heights, self.discovered)
        for floor in self.floors:
            n_tied = np.sum(self.pvalues == floor)
            label = f"Resampling floor, p = {floor:.2g} ({n_tied:,} on it)"
            ax.axhline(
                -np.log10(floor), color=RED, ls="--", lw=1, zorder=1, label=label
            )
        if zero.any():
            x, y = self.effects[zero], heights[zero]
            ax.plot(x, y, "^", color=BLACK, fillstyle="none", ms=9, label="p = 0")
        ax.set(xlabel=self.effect_label, ylabel=r"$-\log_{10}$ p-value")
        if self.floors.size:
            # Features crowd along the floor, but none can lie above it.
            _legend_above(ax, heights.max())
        else:
            ax.legend(loc="best", markerscale=1.5)


def _legend_above(ax: Axes, height: float) -> None:
    """Stand the legend on a height, and raise the axis until it fits."""
    legend = ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, height),
        bbox_transform=ax.get_yaxis_transform(),
        markerscale=1.5,
    )
    share = min(1.3 * legend.get_window_extent().height / ax.bbox.height, 0.6)
    bottom = ax.get_ylim()[0]
    ax.set_ylim(top=bottom + (height - bottom) / (1 - share))


def _is_resampled(selector: Any) -> bool:
    """P-values from elsewhere may be rounded, which would look like a floor."""
    null = getattr(selector, "null", "theoretical")
    return null not in ("theoretical", "mle", "central")


def _fitted_effects(selector: Any, log2: bool) -> tuple[NDArray, str]:
    if not hasattr(selector, "effects_"):
        raise ValueError(
            "A selector fitted from p-values or z-values has no effects. Pass them, "
            'as in effects=table["log_fold_change"].'
        )
    effects = pick(selector.effects_, largest_effects(selector))
    return effects, effect_label(selector, log2)


def _given_effects(effects: ArrayLike, selector: Any) -> tuple[NDArray, str]:
    if np.shape(effects) != (selector.n_features_in_,):
        raise ValueError(
            f"effects must hold one number for each of the {selector.n_features_in_} "
            f"features of the fit; got shape {np.shape(effects)}."
        )
    series = effects if isinstance(effects, pd.Series) else pd.Series(effects)
    if isinstance(effects, pd.Series):
        # A column of summary() is sorted best first, so its position misleads.
        names = selector.summary().index[selector.ranking_ - 1]
        if set(names) == set(series.index) and not names.equals(series.index):
            if not names.is_unique:
                raise ValueError(
                    "effects cannot be matched by name, because feature names repeat. "
                    "Pass an array in the order of the features."
                )
            series = series.reindex(names)
    label = getattr(effects, "name", None)
    values = series.astype("Float64").to_numpy(float, na_value=np.nan)
    return values, label if label and isinstance(label, str) else "Effect"
