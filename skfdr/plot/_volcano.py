"""Effect size against evidence."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from skfdr._messages import first_few
from skfdr._reporting._findings import Findings
from skfdr._rules import integer_from
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.plot._display import AS_TEXT, BLACK, RED, Axes, Display, draw_features
from skfdr.plot._effect_axis import effect_label
from skfdr.plot._fitted import checked_findings
from skfdr.plot._labels import draw_labels
from skfdr.plot._pvalue_floor import reached_floors

_MAX_LABELS = 200


@dataclass(kw_only=True, eq=False, repr=False)
class VolcanoDisplay(Display):
    """Each feature's p-value against its effect, with the discoveries in colour.

    A resampled p-value cannot fall below one over the number of null scores. If some
    feature reaches that floor, a dashed line marks it: the features on it tie, although
    their scores differ. A p-value of 0 is drawn above all the others, under a triangle.
    Under ``missing="informative"``, a feature that a class lacks has no effect to plot.
    It stands beyond a dotted line, at the edge that its gaps point to. Any other
    feature whose effect is NaN has no point.

    Parameters
    ----------
    effects, pvalues : ndarray of shape (n_tests,)
        The effect and the p-value of each tested feature. An infinite effect stands for
        an edge.
    discovered : ndarray of bool of shape (n_tests,)
        Which are discoveries.
    effect_label : str, default="Effect"
        The label of the horizontal axis.
    floors : ndarray of shape (n_floors,), default=empty
        The resampling floor, if it is reached. On counts the ODP can have two.
    labels : dict, default=empty
        The names to write, by their places in those arrays.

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
    labels: dict[int, str] = field(default_factory=dict)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        effects: ArrayLike | None = None,
        labels: int | Iterable | None = None,
        log2: bool = False,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the effects and p-values of a selector.

        Parameters
        ----------
        estimator : skfdr selector or wrapper
            The fitted estimator.
        effects : array-like of shape (n_features,), default=None
            What to put on the horizontal axis; needed after ``fit_pvalues`` or
            ``fit_zvalues``. A Series indexed by the feature names is matched by name.
            None is the selector's ``effects_``, or where a feature has several, as
            with three classes, the largest in size.
        labels : int or list of str, default=None
            How many of the best features to name, or which. The names are placed so
            that none overlap at the figure's present size, so set that first.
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
        findings = checked_findings(estimator, cls)
        values, pvalues = _strongest(findings)
        if effects is None:
            label = _fitted_label(estimator, findings, log2)
        else:
            values, label = _given_effects(effects, findings)
        shown = findings.tested
        named = _named(labels, findings, shown & ~np.isnan(values))
        places, names = np.cumsum(shown) - 1, findings.names
        return cls(
            effects=values[shown],
            pvalues=pvalues[shown],
            discovered=findings.discovered[shown],
            effect_label=label,
            floors=_floors(findings, pvalues[shown]),
            labels={int(places[j]): names[j] for j in named},
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        zero = self.pvalues == 0
        heights = -np.log10(np.where(zero, 1, self.pvalues))
        heights[zero] = 1.1 * heights.max(initial=1)
        places = _draw_edges(ax, self.effects, heights)
        draw_features(ax, places, heights, self.discovered)
        for floor in self.floors:
            n_tied = np.sum(self.pvalues == floor)
            label = f"Resampling floor, p = {floor:.2g} ({n_tied:,} on it)"
            ax.axhline(
                -np.log10(floor), color=RED, ls="--", lw=1, zorder=1, label=label
            )
        if zero.any():
            x, y = places[zero], heights[zero]
            ax.plot(x, y, "^", color=BLACK, fillstyle="none", ms=9, label="p = 0")
        ax.set_xlabel(self.effect_label, **AS_TEXT)
        ax.set_ylabel(r"$-\log_{10}$ p-value")
        if self.floors.size:
            # Features crowd along the floor, but none can lie above it.
            _legend_above(ax, heights.max() * (1.25 if self.labels else 1))
        else:
            ax.legend(loc="best", markerscale=1.5)
        if self.labels:
            draw_labels(ax, np.c_[places, heights], self.labels)


def _draw_edges(ax: Axes, effects: NDArray, heights: NDArray) -> NDArray:
    """Mark the features without an effect, and give every feature its place."""
    if not (beyond := np.isinf(effects)).any():
        return effects
    reach = np.abs(effects[np.isfinite(effects)]).max(initial=0) or 1.0
    places = effects.clip(-1.2 * reach, 1.2 * reach)
    for side in np.unique(np.sign(effects[beyond])):
        ax.axvline(1.1 * reach * side, color=BLACK, ls=":", lw=0.8)
    label = f"Absent from a class ({beyond.sum():,})"
    x, y = places[beyond], heights[beyond]
    ax.plot(x, y, "D", c=BLACK, fillstyle="none", ms=5, mew=0.3, zorder=1, label=label)
    return places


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


def _strongest(findings: Findings) -> tuple[NDArray, NDArray]:
    """Each feature's effect with the least p-value, or the largest of those."""
    effects, pvalues = findings.stacked("effects"), findings.stacked("pvalues")
    sizes = np.nan_to_num(np.abs(effects), nan=-1)
    best = np.lexsort((-sizes, pvalues), axis=0)[0], np.arange(findings.order.size)
    return effects[best], pvalues[best]


def _floors(findings: Findings, pvalues: NDArray) -> NDArray:
    record = findings.comparisons[0].record
    # The calibrated ODP has no floor, but earlier releases of it recorded theirs.
    if record.pvalue_floors is not None:
        return record.pvalue_floors
    # P-values from elsewhere may be rounded, which would look like a floor.
    if record.parameters.get("null", "theoretical") in (
        "theoretical",
        "mle",
        "central",
    ):
        return np.empty(0)
    return reached_floors(pvalues)


def _fitted_label(estimator: Any, findings: Findings, log2: bool) -> str:
    if findings.design is None:
        raise ValueError(
            "A selector fitted from p-values or z-values has no effects. Pass them, "
            'as in effects=table["log_fold_change"].'
        )
    while hasattr(estimator, "selector_"):
        estimator = estimator.selector_
    if hasattr(estimator, "effects_"):
        return effect_label(estimator, log2)
    what, (first, *others) = (
        "log2 fold change" if log2 else "Effect",
        findings.comparisons,
    )
    return f"{what}, {'strongest comparison' if others else first.comparison}"


def _named(labels: Any, findings: Findings, drawn: NDArray) -> NDArray:
    """The positions of the features to label, best first."""
    order = findings.order
    if labels is None:
        return order[:0]
    if not np.iterable(labels):
        integer_from(0, _MAX_LABELS).check("labels, unless it lists names,", labels)
        return order[drawn[order]][:labels]
    wanted = pd.Index(list(map(str, [labels] if isinstance(labels, str) else labels)))
    names = pd.Index(findings.names)
    if (unknown := wanted[~wanted.isin(names)]).size:
        raise ValueError(
            f"labels names {first_few(unknown)}, but the features of the fit are "
            f"{first_few(names)}. Use the names in the index of results()."
        )
    chosen = names.isin(wanted)
    if chosen.sum() > _MAX_LABELS:
        raise ValueError(
            f"labels names {chosen.sum():,} features, but at most {_MAX_LABELS} can be "
            "placed. Pass the best of them."
        )
    if (absent := names[chosen & ~drawn]).size:
        warn(
            f"{first_few(absent)} cannot be labelled: a feature without a test or an "
            "effect has no point.",
            InputWarning,
        )
    return order[(chosen & drawn)[order]]


def _given_effects(effects: ArrayLike, findings: Findings) -> tuple[NDArray, str]:
    if np.shape(effects) != findings.order.shape:
        raise ValueError(
            f"effects must hold one number for each of the {findings.order.size} "
            f"features of the fit; got shape {np.shape(effects)}."
        )
    series = effects if isinstance(effects, pd.Series) else pd.Series(effects)
    if isinstance(effects, pd.Series):
        # A column of results() is sorted best first, so its position misleads.
        labels = findings.names if findings.labels is None else findings.labels
        names = pd.Index(list(labels), tupleize_cols=False)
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
