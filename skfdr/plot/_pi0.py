"""The p-values, and the share of null features that is read from them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from skfdr import LocalFDR, QValueEstimator
from skfdr.plot._display import BLACK, BLUE, LIGHT_GREY, RED, Axes, Display
from skfdr.plot._fitted import check_selector, tested
from skfdr.procedures._pi0 import smoother_curve


@dataclass(kw_only=True, eq=False, repr=False)
class PValueHistogramDisplay(Display):
    """The histogram of the p-values, with the level that the null features fill.

    Look at it first. Sound p-values are flat with a peak at 0; a hump in the middle
    or a rise towards 1 means that the test does not fit the data.

    Parameters
    ----------
    edges : ndarray of shape (bins + 1,)
        The edges of the bins.
    density : ndarray of shape (bins,)
        Their heights, which are 1 for uniform p-values.
    pi0 : float or None
        The share of null features, if the selector has one for these p-values.

    Attributes
    ----------
    ax_ : matplotlib.axes.Axes
        The axes drawn on.
    figure_ : matplotlib.figure.Figure
        Their figure.

    Examples
    --------
    >>> from skfdr import QValueEstimator
    >>> from skfdr.datasets import load_golub
    >>> from skfdr.plot import PValueHistogramDisplay
    >>> X, y = load_golub(return_X_y=True)
    >>> display = PValueHistogramDisplay.from_estimator(QValueEstimator().fit(X, y))
    >>> round(display.pi0, 2)
    0.5
    """

    edges: NDArray
    density: NDArray
    pi0: float | None

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, bins: int = 20, ax: Axes | None = None
    ) -> Self:
        """Draw the p-values of a selector.

        Parameters
        ----------
        estimator : skfdr selector
            The fitted selector.
        bins : int, default=20
            The number of bins.
        ax : matplotlib.axes.Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        PValueHistogramDisplay
            The display, already drawn.
        """
        check_selector(estimator, cls)
        pvalues = estimator.pvalues_[tested(estimator)]
        density, edges = np.histogram(pvalues, bins, range=(0, 1), density=True)
        pi0 = getattr(estimator, "pi0_", None)
        if isinstance(estimator, LocalFDR) and estimator.null in ("mle", "central"):
            pi0 = None  # The null p-values of a fitted null are not flat.
        return cls(edges=edges, density=density, pi0=pi0).plot(ax)

    def _draw(self, ax: Axes) -> None:
        ax.update_datalim([(0, 1.5)])  # room for the legend over a flat histogram
        ax.stairs(self.density, self.edges, fill=True, color=LIGHT_GREY)
        ax.axhline(1, color=BLACK, linestyle=":", label="If all features were null")
        if self.pi0 is not None:
            ax.axhline(self.pi0, color=RED, label=_pi0_label(self.pi0))
        ax.set(xlabel="p-value", ylabel="Density", xlim=(0, 1))
        ax.legend(loc="upper right")


@dataclass(kw_only=True, eq=False, repr=False)
class Pi0Display(Display):
    """The estimate of the share of null features at each p-value cut-off, lambda.

    It is biased upward at a small lambda and noisy at a large one. The final estimate
    should lie where the points level off. If it comes from a smoother, that curve is
    drawn too: the estimate is its right end, capped at 1, unless the fit warned of a
    fallback.

    Parameters
    ----------
    lambdas, pi0_path : ndarray of shape (n_lambdas,)
        The cut-offs, and the estimate at each.
    pi0 : float
        The value that the selector uses.
    smoother : ndarray of shape (2, n_points), default=None
        The x and y of the smoother's curve, if there is one.

    Attributes
    ----------
    ax_ : matplotlib.axes.Axes
        The axes drawn on.
    figure_ : matplotlib.figure.Figure
        Their figure.

    Examples
    --------
    >>> from skfdr import QValueEstimator
    >>> from skfdr.datasets import load_golub
    >>> from skfdr.plot import Pi0Display
    >>> X, y = load_golub(return_X_y=True)
    >>> display = Pi0Display.from_estimator(QValueEstimator().fit(X, y))
    >>> display.pi0_path[[0, -1]].round(1)
    array([0.7, 0.5])
    """

    lambdas: NDArray
    pi0_path: NDArray
    pi0: float
    smoother: NDArray | None = None

    @classmethod
    def from_estimator(
        cls, estimator: QValueEstimator, *, ax: Axes | None = None
    ) -> Self:
        """Draw how a selector estimated pi0.

        Parameters
        ----------
        estimator : QValueEstimator
            The fitted selector.
        ax : matplotlib.axes.Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        Pi0Display
            The display, already drawn.
        """
        check_selector(estimator, cls, QValueEstimator)
        return cls(
            lambdas=estimator.lambdas_.copy(),
            pi0_path=estimator.pi0_path_.copy(),
            pi0=estimator.pi0_,
            smoother=smoother_curve(
                estimator.lambdas_, estimator.pi0_path_, estimator.pi0
            ),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        ax.plot(
            self.lambdas,
            self.pi0_path,
            "o",
            markersize=4,
            color=BLUE,
            label=r"Estimate from the p-values above $\lambda$",
        )
        if self.smoother is not None:
            ax.plot(*self.smoother, "--", color=BLACK, label="Smoother")
        ax.axhline(self.pi0, color=RED, label=_pi0_label(self.pi0))
        ax.set(xlabel=r"Cut-off, $\lambda$", ylabel="Share of null features")
        ax.set(xlim=(-0.02, 1), ylim=(0, 1.05 * self.pi0_path.max(initial=1)))
        ax.legend(loc="best")


def _pi0_label(pi0: float) -> str:
    if pi0 >= 1:  # Assumed, capped or fallen back to; no finding that all are null.
        return r"Cautious upper limit, $\pi_0$ = 1"
    return rf"Null features, $\pi_0$ = {pi0:.2f}"
