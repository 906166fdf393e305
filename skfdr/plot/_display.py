"""What all displays share: the axes, the colours and the marks for features."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any

# Okabe and Ito's palette, which readers with any common colour blindness tell apart.
BLUE, RED, GREEN, BLACK = "#0072B2", "#D55E00", "#009E73", "#000000"
SKY, PURPLE, ORANGE = "#56B4E9", "#CC79A7", "#E69F00"
PALETTE = (BLUE, RED, GREEN, BLACK, PURPLE, ORANGE, SKY)
GREY, LIGHT_GREY = "#AAAAAA", "#D4D4D4"
# For the user's own names, in which $ and _ are no formula.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}

# With more points than this, a PDF or SVG file holds them as an image.
_MAX_VECTOR_POINTS = 10_000


class Display(ABC):
    """A subclass is a dataclass of the plotted numbers, and implements ``_draw``."""

    @abstractmethod
    def _draw(self, ax: Axes) -> None: ...

    def _figure_size(self) -> tuple[float, float] | None:
        return None

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the picture.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        self
            The display, with its axes in ``ax_`` and their figure in ``figure_``.
        """
        try:
            import matplotlib.pyplot as plt
        except ImportError as error:
            raise ImportError(
                "skfdr.plot draws with matplotlib, which cannot be imported. Install "
                'it, or skfdr\'s "plot" extra.'
            ) from error
        if ax is None:
            _, ax = plt.subplots(figsize=self._figure_size(), layout="constrained")
        self.ax_, self.figure_ = ax, ax.figure
        self._draw(ax)
        return self


def draw_features(
    ax: Axes, x: NDArray, y: NDArray, discovered: NDArray, size: float = 3
) -> None:
    """Draw one point a feature: the discoveries in colour, over the others."""
    style: dict[str, Any] = {
        "linestyle": "none",
        "marker": "o",
        "markersize": size,
        "markeredgewidth": 0,
        "rasterized": x.size > _MAX_VECTOR_POINTS,
    }
    others, label = ~discovered, discoveries_label(discovered)
    if n_absent := np.isnan(x + y)[discovered].sum():
        label = f"{label[:-1]}, {n_absent:,} not drawn)"
    ax.plot(
        x[discovered],
        y[discovered],
        color=BLUE,
        zorder=2.1,
        label=label,
        **style,
    )
    ax.plot(x[others], y[others], color=GREY, label="Other features", **style)


def discoveries_label(discovered: NDArray) -> str:
    return f"Discoveries ({discovered.sum():,})"
