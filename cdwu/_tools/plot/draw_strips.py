"""Draw the description of a plan. Design i has the strip at y = i, from x = 0 to 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from ..._util.types import Floats
from ..pictures.colors import BLUE, GREY
from ..pictures.formats import shortened
from ..pictures.plans import PlanScale
from ..pictures.scales import Scale
from ..pictures.strips import Strips, describe_plan
from . import style
from .marks import Marks

WIDTH_INCHES = 9
_MOST_STRIPS = 200
_MOST_LABELLED_STRIPS = 20
_LONGEST_LABEL = 24
_LABEL_SIZE = 7
# Of labels in that size: the width of a character, and the height of a line.
_CHARACTER_INCHES = 0.065
_LINE_INCHES = 0.105
_N_OBJECTIVE_TICKS = 5
_KEY_COLUMNS = 5


class PlanPlot(NamedTuple):
    """A plan's held values in the designs to draw."""

    plan: PlanScale
    held: Floats
    # Designs that have no labels are sorted by this objective, of which these are their values.
    objective: Scale | None = None
    values: Floats | None = None


def height_of_strips(count: int) -> float:
    """Return how many inches high a picture of so many designs should be."""
    return min(7, 2.4 + 0.28 * count)


def draw_plan(ax: Axes, plot: PlanPlot, marks: Marks | None, color: str = BLUE) -> None:
    """Draw a strip for each design, or for a sample of many."""
    rows = np.arange(len(plot.held))
    if marks is None and plot.values is not None:
        rows = np.argsort(plot.values, kind="stable")
    if len(rows) > _MOST_STRIPS:
        rows = rows[np.linspace(0, len(rows) - 1, _MOST_STRIPS).astype(int)]
        note = f"{len(rows):,} of {len(plot.held):,} designs"
        ax.set_title(note, loc="right", fontsize=8, color=GREY)
    picture = describe_plan(plot.plan, plot.held[rows])
    _draw_blocks(ax, picture, [color] * len(rows) if marks is None else marks.colors)
    ax.set(xlim=(0, 1), ylim=(max(1, len(rows)) - 0.5, -0.5), yticks=[], ylabel="designs")
    if marks is not None:
        ax.set_yticks(range(len(rows)), marks.tags)
        ax.set_ylabel("")
    elif plot.objective is not None and plot.values is not None and len(rows):
        ticks = np.unique(np.linspace(0, len(rows) - 1, _N_OBJECTIVE_TICKS).astype(int))
        ax.set_yticks(ticks, plot.objective.texts(plot.values[rows[ticks]]))
        ax.set_ylabel(f"designs, by {style.wrapped(plot.objective.name, 40)}")
    _label_across(ax, picture)
    ax.spines[:].set_visible(False)
    if picture.key:
        _draw_key(ax, picture.key)


def _draw_blocks(ax: Axes, picture: Strips, own_colors: Sequence[str]) -> None:
    """Draw the blocks, with each label that fits."""
    is_roomy = len(picture.rows) <= _MOST_LABELLED_STRIPS
    reach = 0.42 if is_roomy else 0.5
    inches = style.inches_across(ax)
    corners = []
    colors = []
    for i, blocks in enumerate(picture.rows):
        if blocks is None and is_roomy:
            ax.text(0.01, i, "not used", va="center", size=8, color=GREY)
        for block in blocks or ():
            end = block.start + block.width
            across = (block.start, end, end, block.start)
            corners.append(np.column_stack([across, i + reach * np.array([-1, -1, 1, 1])]))
            colors.append(block.color or own_colors[i])
            label = shortened(block.label, _LONGEST_LABEL)
            if is_roomy and 0 < len(label) * _CHARACTER_INCHES <= block.width * inches:
                middle = block.start + block.width / 2
                text = style.literal(label)
                ax.text(middle, i, text, ha="center", va="center", size=_LABEL_SIZE)
    has_borders = is_roomy and not picture.columns and len(corners) <= style.VECTOR_MARKS
    collection = PolyCollection(
        corners,
        facecolors=colors,
        edgecolors="white",
        linewidths=0.4 if has_borders else 0,
        antialiaseds=has_borders,
        rasterized=len(corners) > style.VECTOR_MARKS,
    )
    ax.add_collection(collection)


def _label_across(ax: Axes, picture: Strips) -> None:
    """Name a grid's columns if there is room, and else count along the strips."""
    ax.set_xlabel(f"{style.wrapped(picture.plan.name, 40)}: {picture.caption}")
    count = len(picture.columns)
    if 0 < count * _LINE_INCHES <= style.inches_across(ax):
        names = [style.literal(shortened(name, _LONGEST_LABEL)) for name in picture.columns]
        ax.set_xticks((np.arange(count) + 0.5) / count, names, rotation=90, size=_LABEL_SIZE)
        ax.vlines(np.arange(count) / count, *ax.get_ylim(), colors="white", linewidths=0.8)
    elif picture.plan.kind == "mixture":
        shares = np.linspace(0, 1, 5)
        ax.set_xticks(shares, [f"{share:.0%}" for share in shares])
    elif picture.plan.kind == "order":
        ax.set_xticks([0, 1], ["first", "last"])
    else:
        ax.set_xticks([0, 1] if count else [], ["1", f"{count:,}"] if count else [])


def _draw_key(ax: Axes, key: Sequence[tuple[str, str]]) -> None:
    handles = [Patch(facecolor=color) for _, color in key]
    # matplotlib drops a label that starts with an underscore.
    labels = [style.literal(f" {shortened(label, _LONGEST_LABEL)}") for label, _ in key]
    ax.legend(
        handles,
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=_KEY_COLUMNS,
        frameon=False,
        fontsize=8,
        handletextpad=0.2,
    )
