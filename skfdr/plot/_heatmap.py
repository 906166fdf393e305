"""The best discoveries in every sample."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skfdr._reporting._profiles import profiles_of
from skfdr._rules import COUNT
from skfdr.plot._display import AS_TEXT, BLACK, Axes, Display
from skfdr.plot._fitted import checked_findings

# In standard deviations. Beyond this, one outlier would wash out all the other colours.
_LIMIT = 2.5
_MISSING = "#777777"
# In points. Names that would have to be smaller are left out.
_SMALLEST_FONT, _LARGEST_FONT = 4, 9
_N_TICKS = 5


@dataclass(kw_only=True, eq=False, repr=False)
class HeatmapDisplay(Display):
    """The best discoveries in rows, and the samples in columns, grouped by y.

    Each feature is standardised: red is above its mean, blue below, and grey missing.
    Features that are highest in the same class stand together, best first. They were
    chosen because they differ, so the picture is no further evidence that they do.

    Parameters
    ----------
    values : ndarray of shape (n_shown, n_samples)
        The standardised values, as they are drawn.
    features : ndarray of shape (n_shown,)
        The names of the rows.
    samples : ndarray of shape (n_samples,)
        The names of the columns, or their positions in X.
    outcome : ndarray of shape (n_samples,), default=None
        Each column's class as text, or its quantity or survival time.
    outcome_label : str, default="Samples"
        The label of the horizontal axis.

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
    >>> from skfdr.plot import HeatmapDisplay
    >>> X, y = load_golub(return_X_y=True, as_frame=True)
    >>> HeatmapDisplay.from_estimator(BHSelector().fit(X, y), X, y).values.shape
    (50, 38)
    """

    values: NDArray
    features: NDArray
    samples: NDArray
    outcome: NDArray | None = None
    outcome_label: str = "Samples"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: ArrayLike | None,
        *,
        covariates: ArrayLike | None = None,
        n_features: int = 50,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the best discoveries of a selector.

        Parameters
        ----------
        estimator : skfdr selector or wrapper
            The fitted estimator. Of a panel, only the panel's discoveries are shown.
        X : array-like of shape (n_samples, n_features_in)
            The data of the fit, or new samples with the same features.
        y : array-like of shape (n_samples,) or None
            Their classes, or a quantity or survival times to sort them by. An ordered
            categorical keeps its order. None leaves the samples as they are.
        covariates : array-like of shape (n_samples,) or (n_samples, n), default=None
            What to take out of the values, as in ``fit``. They are fitted beside y, so
            its effect stays. Give any blocks as a categorical column.
        n_features : int, default=50
            The most discoveries to show.
        ax : matplotlib.axes.Axes, default=None
            Where to draw; None makes a new figure, as high as the names need.

        Returns
        -------
        HeatmapDisplay
            The display, already drawn.
        """
        findings = checked_findings(estimator, cls)
        COUNT.check("n_features", n_features)
        shown = findings.discovered
        if not hasattr(estimator, "ranking_"):  # A wrapper keeps features of its own.
            shown &= findings.stacked("selected").any(axis=0)
        chosen = findings.order[shown[findings.order]][:n_features]
        if not chosen.size:
            raise ValueError(
                "HeatmapDisplay has nothing to show: there are no discoveries. A "
                "higher alpha may give some, and needs no refit."
            )
        values, samples, outcome = profiles_of(
            estimator, findings, chosen, X, y, covariates
        )
        rows = np.argsort(_peaks(values, outcome), kind="stable")
        label = "Samples"
        if outcome is not None and not _are_classes(outcome):
            is_time = findings.design == "survival"
            label += f", in order of {'follow-up time' if is_time else 'y'}"
        return cls(
            values=values.T[rows],
            features=findings.names[chosen[rows]],
            samples=samples,
            outcome=outcome,
            outcome_label=label,
        ).plot(ax)

    def _figure_size(self) -> tuple[float, float]:
        return 6.4, min(max(1.2 + 0.135 * len(self.values), 3), 20)

    def _draw(self, ax: Axes) -> None:
        from matplotlib import colormaps

        image = ax.imshow(
            self.values,
            cmap=colormaps["RdBu_r"].with_extremes(bad=_MISSING),
            vmin=-_LIMIT,
            vmax=_LIMIT,
            aspect="auto",
            interpolation="nearest",
        )
        label = "Standardised value"
        label += "\n(grey: missing)" * bool(np.isnan(self.values).any())
        ax.figure.colorbar(image, ax=ax, label=label, shrink=0.6, extend="both")
        ax.set_xlabel(self.outcome_label)
        ax.tick_params(axis="y", length=0)
        points = 72 / ax.figure.dpi
        size = min(0.9 * ax.bbox.height * points / len(self.values), _LARGEST_FONT)
        if size >= _SMALLEST_FONT:
            ax.set_yticks(range(len(self.values)), self.features, size=size, **AS_TEXT)
        else:
            ax.set(yticks=[], ylabel=f"{len(self.values):,} features")
        if self.outcome is None:
            ax.set_xticks([])
        elif _are_classes(self.outcome):
            _mark_classes(ax, self.outcome)
        else:
            ticks = np.unique(
                np.linspace(0, self.outcome.size - 1, _N_TICKS, dtype=int)
            )
            ax.set_xticks(
                ticks, [f"{float(f'{value:.3g}'):g}" for value in self.outcome[ticks]]
            )


def _are_classes(outcome: NDArray) -> bool:
    return outcome.dtype.kind in "OU"


def _starts(classes: NDArray) -> NDArray:
    return np.flatnonzero(np.r_[True, classes[1:] != classes[:-1]])


def _peaks(values: NDArray, outcome: NDArray | None) -> NDArray:
    """The class in which each feature is highest, or the half of the samples."""
    if outcome is None:
        return np.zeros(values.shape[1])
    starts = _starts(outcome) if _are_classes(outcome) else [0, outcome.size // 2]
    counts = np.add.reduceat(1.0 * ~np.isnan(values), starts)
    return (np.add.reduceat(np.nan_to_num(values), starts) / counts.clip(1)).argmax(0)


def _mark_classes(ax: Axes, classes: NDArray) -> None:
    starts = _starts(classes)
    for start in starts[1:]:
        ax.axvline(start - 0.5, color=BLACK, lw=1)
    middles = (starts + np.r_[starts[1:], classes.size] - 1) / 2
    ax.set_xticks(middles, classes[starts], **AS_TEXT)
    ax.tick_params(axis="x", length=0)
    ax.figure.figure.draw_without_rendering()
    boxes = [text.get_window_extent().padded(3) for text in ax.get_xticklabels()]
    if any(box.overlaps(after) for box, after in pairwise(boxes)):
        ax.tick_params(axis="x", labelrotation=90)
