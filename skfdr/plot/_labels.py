"""Names beside their points, placed so that none covers another."""

import numpy as np
from numpy.typing import NDArray

from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.plot._display import AS_TEXT, BLACK, Axes

# All lengths are in points.
_FONT_SIZE, _PADDING, _MARK = 8, 1.5, 2.5
_DISTANCES, _N_ANGLES = np.geomspace(4, 160, 20), 24
# How much farther a name should go to clear a feature, or to keep a line off a name.
_COVERED, _CROSSED = 30, 150
_MAX_COUNTED = 8


def draw_labels(ax: Axes, points: NDArray, named: dict[int, str]) -> None:
    """``points`` are all the features' x and y. The first names choose first."""
    ax.margins(0.08)
    ax.plot(*points[list(named)].T, "o", ms=4, mew=0.7, mec=BLACK, mfc="none", zorder=3)
    figure = ax.figure.figure  # That of a subfigure is the whole.
    figure.draw_without_rendering()
    scale = 72 / figure.dpi
    places, frame = ax.transData.transform(points) * scale, np.ravel(ax.bbox) * scale
    marks = places[list(named)]
    names: NDArray = np.empty((0, 4))
    if legend := ax.get_legend():  # It must not move once the names are placed.
        box = legend.get_window_extent()
        legend.set_bbox_to_anchor(None)
        legend.set_loc(tuple(ax.transAxes.inverted().transform(box.p0).tolist()))
        names = np.reshape(box, (1, 4)) * scale
    for line in ax.lines:  # Such as a floor, which runs across the axes.
        if line.get_linestyle() != "None":
            ends = line.get_transform().transform(line.get_xydata()) * scale
            places = np.vstack([places, np.linspace(ends[0], ends[-1], 100)])
    features = np.unique(places[np.isfinite(places).all(axis=1)] // 3, axis=0) * 3 + 1.5
    lines, left_out = np.empty((0, 2)), []
    for (row, name), mark in zip(named.items(), marks, strict=True):
        text = ax.annotate(
            name,
            tuple(points[row]),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=_FONT_SIZE,
            zorder=4,
            **AS_TEXT,
        )
        text.set_in_layout(False)
        half = np.array(text.get_window_extent().size) * scale / 2 + _PADDING
        boxes, ends = _candidates(mark, half)
        taken = np.vstack([names, np.c_[marks - _MARK, marks + _MARK]])
        free = ~_overlap(boxes, taken).any(axis=1)
        free &= np.all((boxes[:, :2] > frame[:2]) & (boxes[:, 2:] < frame[2:]), axis=1)
        if not free.any():
            text.remove()
            left_out.append(name)
            continue
        boxes, ends = boxes[free], ends[free]
        paths = np.linspace(mark, ends, 40, axis=1)
        crosses = _holds(names, paths.reshape(-1, 2)).any(axis=0).reshape(len(ends), -1)
        costs = np.linalg.norm(ends - mark, axis=1)
        costs += _COVERED * _holds(boxes, features).sum(axis=1).clip(0, _MAX_COUNTED)
        costs += _CROSSED * crosses.any(axis=1)
        costs += _CROSSED * _holds(boxes, lines).any(axis=1)
        best = costs.argmin()
        text.set_position(tuple((boxes[best, :2] + boxes[best, 2:]) / 2 - mark))
        names, lines = np.vstack([names, boxes[best]]), np.vstack([lines, paths[best]])
        ax.annotate(
            "",
            tuple(points[row]),
            tuple(ends[best] - mark),
            textcoords="offset points",
            arrowprops={"arrowstyle": "-", "lw": 0.5, "shrinkA": 0, "shrinkB": 2},
        ).set_in_layout(False)
    if left_out:
        warn(
            f"There is no room for {len(left_out)} of the labels: {first_few(left_out)}"
            ". Ask for fewer, or pass the ax of a larger figure.",
            InputWarning,
        )


def _candidates(mark: NDArray, half: NDArray) -> tuple[NDArray, NDArray]:
    """Boxes around a point, and where a line from the point meets each."""
    angles = np.linspace(0, 2 * np.pi, _N_ANGLES, endpoint=False)
    directions = np.c_[np.cos(angles), np.sin(angles)]
    ends = mark + _DISTANCES[:, None, None] * directions
    centres = ends + half * directions / np.abs(directions).max(axis=1, keepdims=True)
    boxes = np.concatenate([centres - half, centres + half], axis=2)
    return boxes.reshape(-1, 4), ends.reshape(-1, 2)


def _overlap(boxes: NDArray, others: NDArray) -> NDArray:
    """A row for each box, which is its left, bottom, right and top."""
    own = boxes[:, None]
    return np.all(
        (own[..., :2] < others[:, 2:]) & (own[..., 2:] > others[:, :2]), axis=2
    )


def _holds(boxes: NDArray, points: NDArray) -> NDArray:
    return _overlap(boxes, np.c_[points, points])
