"""The bound on the false features against the length of the list."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skfdr import FDPSelector
from skfdr.plot._display import BLACK, BLUE, RED, Axes, Display
from skfdr.plot._fitted import check_selector, discovered, tested

# The view shows twice the selection, and at least so many features.
_MIN_SHOWN = 50


@dataclass(kw_only=True, eq=False, repr=False)
class FalseBoundDisplay(Display):
    """The most false features that a list of the best ones can hold, by its length.

    The whole curve holds at once, so you may pick a length after looking at it. The
    selection is the longest list at which the curve is on or under the dashed line.

    Parameters
    ----------
    max_false : ndarray of shape (n_tests,)
        The bound for the best 1, 2, ... features.
    alpha, confidence : float
        Those of the selector.
    n_discoveries : int
        The length of its list.

    Attributes
    ----------
    ax_ : matplotlib.axes.Axes
        The axes drawn on.
    figure_ : matplotlib.figure.Figure
        Their figure.

    Examples
    --------
    >>> from skfdr import FDPSelector
    >>> from skfdr.datasets import load_golub
    >>> from skfdr.plot import FalseBoundDisplay
    >>> selector = FDPSelector(random_state=0).fit(*load_golub(return_X_y=True))
    >>> FalseBoundDisplay.from_estimator(selector).max_false[:3]
    array([0, 0, 0])
    """

    max_false: NDArray
    alpha: float
    confidence: float
    n_discoveries: int

    @classmethod
    def from_estimator(cls, estimator: FDPSelector, *, ax: Axes | None = None) -> Self:
        """Draw the bounds of a selector at its ``confidence``.

        Parameters
        ----------
        estimator : FDPSelector
            The fitted selector.
        ax : matplotlib.axes.Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        FalseBoundDisplay
            The display, already drawn.
        """
        check_selector(estimator, cls, FDPSelector)
        return cls(
            max_false=estimator.max_false_[: tested(estimator).sum()],
            alpha=estimator.alpha,
            confidence=estimator.confidence,
            n_discoveries=int(discovered(estimator).sum()),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        bounds = np.r_[0, self.max_false[: max(2 * self.n_discoveries, _MIN_SHOWN)]]
        lengths, n = np.arange(bounds.size), self.n_discoveries
        label = f"Bound, with {100 * self.confidence:g}% confidence"
        ax.step(lengths, bounds, where="post", color=BLUE, label=label)
        label = f"{100 * self.alpha:g}% of the list"
        ax.plot(lengths, self.alpha * lengths, color=RED, ls="--", lw=1, label=label)
        ax.plot(n, bounds[n], "o", color=BLACK, label=f"Discoveries ({n:,})")
        ax.set(xlabel="Length of the list", ylabel="False features, at most")
        ax.locator_params(integer=True)
        ax.legend(loc="upper left")
