"""Effect size against the mean."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skfdr.plot._display import (
    AS_TEXT,
    BLACK,
    ORANGE,
    RED,
    Axes,
    Display,
    draw_features,
)
from skfdr.plot._effect_axis import (
    effect_label,
    largest_effects,
    pick,
)
from skfdr.plot._fitted import check_selector, discovered, tested
from skfdr.selectors._selection import record_of

# The baseline is drawn through its medians in so many sets of features.
_N_SETS = 30


@dataclass(kw_only=True, eq=False, repr=False)
class MADisplay(Display):
    """Each feature's effect against its mean, with the baseline and the threshold.

    The points are the effects as the data give them, before any baseline is taken out,
    so the unchanged features should lie around the line of the baseline. The dashed
    lines are ``min_effect`` away from it. Each discovery has a second, orange point at
    its shrunken effect. Where a feature has several effects, the largest is shown.
    Log hazard ratios are shown as ``effects_`` has them, with the baseline taken out.

    Parameters
    ----------
    means, effects, shrunken_effects, baseline : ndarray of shape (n_tests,)
        Of each tested feature. Both kinds of effect are measured from the baseline.
    discovered : ndarray of bool of shape (n_tests,)
        Which are discoveries.
    min_effect : float, default=0.0
        The threshold of the test.
    effect_label : str, default="Effect"
        The label of the vertical axis.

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
    >>> from skfdr.plot import MADisplay
    >>> X, y = load_golub(return_X_y=True)
    >>> selector = BHSelector("moderated", min_effect=0.5).fit(X, y)
    >>> MADisplay.from_estimator(selector).means.shape
    (3051,)
    """

    means: NDArray
    effects: NDArray
    shrunken_effects: NDArray
    baseline: NDArray
    discovered: NDArray
    min_effect: float = 0.0
    effect_label: str = "Effect"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        *,
        log2: bool = False,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the effects of a selector.

        Parameters
        ----------
        estimator : skfdr selector
            A selector that was fitted on X with a linear model.
        X : array-like of shape (n_samples, n_features), default=None
            The data of that fit. Only a selector that an early release stored needs
            them, as it lacks the means.
        log2 : bool, default=False
            Whether X holds logarithms to base 2, as ``CountNormalizer`` gives. The axis
            then calls a difference between classes a log2 fold change.
        ax : matplotlib.axes.Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        MADisplay
            The display, already drawn.
        """
        check_selector(estimator, cls)
        table = estimator.effect_summary(selected=False).iloc[estimator.ranking_ - 1]
        shrunken = table.filter(regex="^shrunken_effect").to_numpy()
        which, shown = largest_effects(estimator), tested(estimator)
        effects, shrunken, baseline = (
            pick(values, which)[shown]
            for values in (
                estimator.effects_,
                shrunken,
                estimator.diagnostics_.baseline,
            )
        )
        if record_of(estimator).has_hazard_ratios:  # The baseline is in other units.
            baseline = np.zeros(baseline.size)
        return cls(
            means=_means(estimator, X),
            effects=effects,
            shrunken_effects=shrunken,
            baseline=baseline,
            discovered=discovered(estimator),
            min_effect=record_of(estimator).min_effect,
            effect_label=effect_label(estimator, log2),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        found, means = self.discovered, self.means
        draw_features(ax, means, self.effects + self.baseline, found)
        shrunken = (self.shrunken_effects + self.baseline)[found]
        label = "Shrunken effects"
        ax.plot(
            means[found], shrunken, ".", ms=3, color=ORANGE, zorder=2.2, label=label
        )
        order = np.argsort(means)
        sets = [order[:1], *np.array_split(order, min(_N_SETS, order.size)), order[-1:]]
        x = np.array([np.median(means[members]) for members in sets])
        y = np.array([np.median(self.baseline[members]) for members in sets])
        ax.plot(x, y, color=BLACK, lw=1, zorder=3, label="Baseline")
        if self.min_effect:
            style: dict[str, Any] = {"color": RED, "ls": "--", "lw": 1, "zorder": 3}
            label = f"Threshold, ±{self.min_effect:.3g}"
            ax.plot(x, y + self.min_effect, label=label, **style)
            ax.plot(x, y - self.min_effect, **style)
        ax.set_xlabel("Mean")
        ax.set_ylabel(self.effect_label, **AS_TEXT)
        ax.legend(loc="best", markerscale=1.5, fontsize="small")


def _means(selector: Any, X: Any) -> NDArray:
    """Of the tested features' observed values, in any container that a fit takes."""
    if (means := record_of(selector).means) is not None:
        return means[tested(selector)]
    if X is None:
        raise ValueError("An early release stored this selector without means. Pass X.")
    everything = deepcopy(selector).set_params(
        min_features=selector.n_features_in_, max_features=None
    )
    values = everything.set_output(transform="default").transform(X)
    values = values.compute() if hasattr(values, "compute") else values
    if not sparse.issparse(values):
        return np.nanmean(np.asarray(values, dtype=float), axis=0)
    values = sparse.coo_array(values)
    missing, (n_samples, n_features) = np.isnan(values.data), values.shape
    sums = np.bincount(values.col, np.nan_to_num(values.data), n_features)
    return sums / (n_samples - np.bincount(values.col, missing, n_features))
