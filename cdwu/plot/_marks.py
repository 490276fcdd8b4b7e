"""A colour, a shape and a tag for each pick, which stay the same from panel to panel."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from .._util.types import Floats
from . import _style as style
from ._labels import label_points

# Dark enough to serve for text. The first four are safe for colour-blind readers, and the shapes
# tell the others apart.
_COLORS = (
    *(style.BLUE, style.VERMILION, style.GREEN, "#AA4499", "#222222"),
    *("#997700", "#332288", "#882255", "#2299BB", "#667722", "#CC3355"),
)
_SHAPES = "osD^v"
MOST_MARKS = 40
# Longer ids than fit this many characters, in one tag and in all, go into a key.
_LONGEST_TAG, _ALL_TAGS = 20, 200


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
        return [_COLORS[i % len(_COLORS)] for i in range(len(self.ids))]

    def look(self, i: int, size: float | None = None) -> dict[str, Any]:
        return {
            "color": self.colors[i],
            "marker": _SHAPES[i % len(_SHAPES)],
            "markersize": size or (7 if len(self.ids) <= 12 else 5.5),
            "markeredgecolor": "white",
            "markeredgewidth": 0.5,
            "linestyle": "none",
        }

    def draw(self, ax: Axes, points: Floats, size: float = 9) -> None:
        for i, point in enumerate(points):
            ax.plot(*point[:, None], zorder=5, **self.look(i))
        if ax.name != "3d":
            label_points(ax, points, self.tags, self.colors, size - (len(points) > 12))

    def _key_texts(self) -> list[str]:
        texts = [style.shortened(each, 60) for each in self.ids]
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
