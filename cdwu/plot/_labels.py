"""Labels that keep clear of each other. They find their places each time they are drawn, when
the layout and the resolution are known."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from .._util.types import Floats

# From the points, the labels' sizes, the panel's corners and those of obstacles, to the labels'
# centres, or NaN where there is no room. All are in typographic points.
Arrangement: TypeAlias = Callable[[Floats, Floats, Floats, Floats], Floats]

_MARK_RADIUS = 4.0
_GAPS = (5, 10, 16, 24, 34, 46, 60, 78, 100)
_TURNS = np.radians(45 + 22.5 * np.arange(16))
# A label further than this from its point gets a line to it.
_NEAR = 7.5


class _Arranger(Artist):
    def __init__(self, labels: Sequence[Annotation], arrange: Arrangement) -> None:
        super().__init__()
        self._labels, self._arrange = labels, arrange
        self.set(zorder=0, in_layout=False)

    def draw(self, renderer: Any) -> None:
        ax: Any = self.axes
        unit = renderer.points_to_pixels(1.0)
        points = ax.transData.transform([label.xy for label in self._labels]) / unit
        sizes = np.array([_size_of(label, renderer) for label in self._labels]) / unit + 2
        own = set(self._labels)
        obstacles = [text for text in ax.texts if text not in own and text.get_visible()]
        obstacles += [line for line in ax.lines if line.get_label() == "target"]
        boxes = np.reshape([each.get_window_extent(renderer) for each in obstacles], (-1, 2, 2))
        centres = self._arrange(points, sizes, ax.bbox.get_points() / unit, boxes / unit)
        for label, offset, size in zip(self._labels, centres - points, sizes, strict=True):
            label.set_visible(bool(np.isfinite(offset).all()))
            x, y = np.nan_to_num(offset)
            label.xyann = x, y
            if label.arrow_patch is not None:
                gap = np.hypot(*np.maximum(np.abs(offset) - size / 2, 0))
                label.arrow_patch.set_visible(bool(gap > _NEAR))


def _size_of(label: Annotation, renderer: Any) -> tuple[float, float]:
    font, text = label.get_fontproperties(), label.get_text().replace(r"\$", "$")
    width, height, _ = renderer.get_text_width_height_descent(text, font, False)
    return width, max(height, 1.2 * renderer.points_to_pixels(font.get_size_in_points()))


def _add_labels(
    ax: Axes,
    points: Floats,
    texts: Sequence[str],
    colors: Sequence[str],
    size: float,
    arrange: Arrangement,
    line_from: tuple[float, float] = (0.5, 0.5),
) -> None:
    line = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3, "relpos": line_from}
    labels = [
        ax.annotate(
            text,
            (x, y),
            (0, 0),
            textcoords="offset points",
            arrowprops={**line, "color": color},
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
            color=color,
            size=size,
            ha="center",
            va="center",
            zorder=6,
            in_layout=False,
        )
        for (x, y), text, color in zip(points, texts, colors, strict=True)
    ]
    ax.add_artist(_Arranger(labels, arrange))


def label_points(
    ax: Axes, points: Floats, texts: Sequence[str], colors: Sequence[str], size: float
) -> None:
    _add_labels(ax, points, texts, colors, size, _around)


def label_line_ends(
    ax: Axes, points: Floats, texts: Sequence[str], colors: Sequence[str], size: float
) -> None:
    _add_labels(ax, points, texts, colors, size, _stacked, line_from=(0, 0.5))


def _around(points: Floats, sizes: Floats, corners: Floats, obstacles: Floats) -> Floats:
    """Each label takes the nearest free place, the most crowded points choosing first."""
    directions = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
    to_edge = directions / np.abs(directions).max(axis=1, keepdims=True)
    taken = np.vstack([points, obstacles.mean(axis=1)])
    halves = np.vstack([np.full(points.shape, _MARK_RADIUS), np.ptp(obstacles, axis=1) / 2])
    centres = np.full(points.shape, np.nan)
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    for i in np.argsort(-(apart < 25).sum(axis=1), kind="stable"):
        half = sizes[i] / 2
        places = np.concatenate([points[i] + gap * directions + half * to_edge for gap in _GAPS])
        free = ((places - half >= corners[0]) & (places + half <= corners[1])).all(axis=1)
        free &= (np.abs(places[:, None] - taken) >= half + halves).any(axis=2).all(axis=1)
        # Without a line, a label must lie nearer to its own point than to any other.
        gaps = np.linalg.norm(np.maximum(np.abs(places[:, None] - points) - half, 0), axis=2)
        free &= (gaps[:, i] > _NEAR) | (gaps[:, i] <= gaps.min(axis=1))
        if free.any():
            centres[i] = places[free.argmax()]
            taken, halves = np.vstack([taken, centres[i]]), np.vstack([halves, half])
    return centres


def _stacked(points: Floats, sizes: Floats, corners: Floats, _: Floats) -> Floats:
    """A column to the right of the points, in their order; each run of labels is centred."""
    step, order = sizes[:, 1].max(), np.argsort(points[:, 1], kind="stable")
    bottom, top = corners[:, 1] + [step / 2, -step / 2]
    room = max(1, int((top - bottom) // step) + 1)
    # The first picks matter most.
    order = order[order < room]
    rise = step * np.arange(len(order))
    wanted = points[order, 1] - rise
    level = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2
    centres = np.full(points.shape, np.nan)
    centres[order, 1] = np.clip(level, bottom, top - rise[-1]) + rise
    centres[order, 0] = points[order, 0] + 22 + sizes[order, 0] / 2
    return centres
