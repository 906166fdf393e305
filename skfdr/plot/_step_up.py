"""The crossing that a step-up rule looks for."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skfdr import BHSelector, QValueEstimator
from skfdr.plot._display import RED, Axes, Display, draw_features
from skfdr.plot._fitted import check_selector, discovered, tested

# The view holds twice as many ranks as there are discoveries, and at least this many.
_MIN_RANKS = 20


@dataclass(kw_only=True, eq=False, repr=False)
class StepUpDisplay(Display):
    """The sorted p-values against their rank, with the line of the step-up rule.

    The last p-value on or under the line is a discovery, and so are all before it.
    The view is zoomed in on that crossing.

    Parameters
    ----------
    pvalues : ndarray of shape (n_tests,)
        The p-values, ascending.
    slope : float
        The line's rise for each rank: ``alpha / n_tests`` for Benjamini and Hochberg.
    n_discoveries : int
        The rank of the crossing.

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
    >>> from skfdr.plot import StepUpDisplay
    >>> X, y = load_golub(return_X_y=True)
    >>> display = StepUpDisplay.from_estimator(BHSelector().fit(X, y))
    >>> display.n_discoveries
    681
    """

    pvalues: NDArray
    slope: float
    n_discoveries: int

    @classmethod
    def from_estimator(
        cls, estimator: BHSelector | QValueEstimator, *, ax: Axes | None = None
    ) -> Self:
        """Draw the step-up rule of a selector at its ``alpha``.

        Parameters
        ----------
        estimator : BHSelector or QValueEstimator
            The fitted selector.
        ax : matplotlib.axes.Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        StepUpDisplay
            The display, already drawn.
        """
        check_selector(estimator, cls, BHSelector, QValueEstimator)
        if getattr(estimator, "pfdr", False):
            raise ValueError(
                "With pfdr=True the rule is not a straight line, so StepUpDisplay "
                "cannot show it. Use DiscoveriesDisplay, or refit with pfdr=False."
            )
        if hasattr(estimator, "hypothesis_weights_"):
            raise ValueError(
                "With side_information each feature has a line of its own, so "
                "StepUpDisplay cannot show the rule. Use DiscoveriesDisplay."
            )
        pvalues = np.sort(estimator.pvalues_[tested(estimator)])
        return cls(
            pvalues=pvalues,
            slope=_slope(estimator, pvalues.size),
            n_discoveries=int(discovered(estimator).sum()),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        ranks = np.arange(1, self.pvalues.size + 1)
        last = min(max(2 * self.n_discoveries, _MIN_RANKS), ranks.size)
        size = 3 if last > 100 else 5
        draw_features(ax, ranks, self.pvalues, ranks <= self.n_discoveries, size)
        ends = np.array([0, ranks.size])
        ax.plot(ends, self.slope * ends, color=RED, label="Step-up line")
        # High enough for the line, and for the first p-values that miss it.
        missed = self.pvalues[: min(self.n_discoveries + _MIN_RANKS, last)][-1]
        top = min(max(1.5 * self.slope * last, missed), 1) or 1
        ax.set(xlim=(0, last + 0.5), ylim=(-0.02 * top, 1.04 * top))
        ax.set(xlabel=f"Rank among {ranks.size:,} tests", ylabel="p-value")
        ax.locator_params(axis="x", integer=True, nbins=6)
        ax.legend(loc="upper left")


def _slope(selector: BHSelector | QValueEstimator, n_tests: int) -> float:
    """Nguyen (2005), equation 2.2."""
    level, method = selector.alpha, getattr(selector, "method", "adaptive")
    if method == "by":
        level /= np.sum(1 / np.arange(1, n_tests + 1))
    elif method.startswith("two_stage"):
        level /= 1 + level
    # A first stage that rejects everything leaves pi0 = 0, and passes any p-value.
    return float(level / (selector.pi0_ * n_tests)) if selector.pi0_ else 1.0
