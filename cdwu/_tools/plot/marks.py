"""A colour, a shape and a label for each pick, which stay the same from panel to panel.

Labels find their places each time they are drawn, when the layout and the resolution are known.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from ..._util.types import Floats
from ..pictures.colors import color_of_pick
from ..pictures.formats import shortened
from . import style

_SHAPES = "osD^v"
MOST_MARKS = 40
# More marks than this are drawn smaller and fainter.
FEW_MARKS = 12
# Longer ids than fit this many characters, in one tag and in all, go into a key.
_LONGEST_TAG, _ALL_TAGS = 20, 200
# From the points, the labels' sizes, the panel's corners and those of obstacles, to the labels'
# centres, or NaN where there is no room. All are in typographic points.
Arrangement: TypeAlias = Callable[[Floats, Floats, Floats, Floats], Floats]

_MARK_RADIUS = 4.0
_GAPS = (5, 10, 16, 24, 34, 46, 60, 78, 100)
_TURNS = np.radians(45 + 22.5 * np.arange(16))
# A label further than this from its point gets a line to it.
_NEAR = 7.5


class Marks(NamedTuple):
    ids: list[str]
    tags: list[str]

    @classmethod
    def of(cls, ids: Iterable[object] | None, count: int) -> "Marks | None":
        """None if there are no ids, or too many to tell apart."""
        if ids is None:
            return None
        texts = [] if isinstance(ids, str) else [" ".join(str(each).split()) for each in ids]
        if len(texts) != count:
            raise ValueError(f"ids must have one id for each design ({count}), got {len(texts)}")
        if not 0 < count <= MOST_MARKS:
            return None
        lengths = list(map(len, texts))
        if max(lengths) <= _LONGEST_TAG and sum(lengths) <= _ALL_TAGS:
            return cls(texts, list(map(style.literal, texts)))
        return cls(texts, texts).numbered()

    def numbered(self) -> "Marks":
        return self._replace(tags=[str(i + 1) for i in range(len(self.ids))])

    @property
    def needs_key(self) -> bool:
        return self.tags != list(map(style.literal, self.ids))

    @property
    def colors(self) -> list[str]:
        return [color_of_pick(i) for i in range(len(self.ids))]

    def look(self, i: int, size: float | None = None) -> dict[str, Any]:
        return {
            "color": self.colors[i],
            "marker": _SHAPES[i % len(_SHAPES)],
            "markersize": size or (7 if len(self.ids) <= FEW_MARKS else 5.5),
            "markeredgecolor": "white",
            "markeredgewidth": 0.5,
            "linestyle": "none",
        }

    def draw(self, ax: Axes, points: Floats, size: float = 9) -> None:
        for i, point in enumerate(points):
            ax.plot(*point[:, None], zorder=5, **self.look(i))
        if ax.name != "3d":
            self._label(ax, points, size - (len(points) > FEW_MARKS), _around, (0.5, 0.5))

    def label_line_ends(self, ax: Axes, ends: Floats) -> None:
        self._label(ax, ends, 9 if len(ends) <= FEW_MARKS else 7.5, _stacked, (0, 0.5))

    def _label(
        self, ax: Axes, points: Floats, size: float, arrange: Arrangement, tail: tuple[float, float]
    ) -> None:
        line = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3, "relpos": tail}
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
            for (x, y), text, color in zip(points, self.tags, self.colors, strict=True)
        ]
        ax.add_artist(_Arranger(labels, arrange))

    def _key_texts(self) -> list[str]:
        texts = [shortened(each, 60) for each in self.ids]
        if self.needs_key:
            texts = [f"{tag}: {text}" for tag, text in zip(self.tags, texts, strict=True)]
        # matplotlib drops a label that starts with an underscore.
        return [style.literal(f" {text}") for text in texts]

    def _key_columns(self, inches: float) -> int:
        return max(1, int(inches / (0.7 + 0.075 * max(map(len, self._key_texts())))))

    def key_inches(self, inches_across: float) -> float:
        """The height of the key below a figure that wide."""
        return 0.15 + 0.19 * -(len(self.ids) // -self._key_columns(inches_across))

    def draw_key(self, owner: Axes | Figure) -> None:
        """Below a figure, or to the right of a panel."""
        texts = self._key_texts()
        handles = [Line2D([], [], **self.look(i)) for i in range(len(texts))]
        look: dict[str, Any] = {"frameon": False, "labelcolor": self.colors, "handletextpad": 0}
        if isinstance(owner, Axes):
            look |= {"loc": "center left", "bbox_to_anchor": (1, 0.5), "labelspacing": 0.1}
            owner.add_artist(Legend(owner, handles, texts, fontsize=7, **look)).set_clip_on(False)
        else:
            columns = self._key_columns(owner.bbox.width / owner.dpi)
            look |= {"loc": "outside lower center", "ncols": columns}
            owner.legend(handles, texts, fontsize=9, **look)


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
        corners = [each.get_window_extent(renderer).get_points() for each in obstacles]
        boxes = np.reshape(corners, (-1, 2, 2))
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
