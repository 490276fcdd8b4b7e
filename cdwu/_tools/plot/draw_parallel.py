"""Draw a description of parallel coordinates. Axis j stands upright at x = j, and y is a height."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..._util.types import Floats
from ..pictures.colors import GREY, LIGHT_GREY, ORANGE
from ..pictures.parallel import (
    DESIGNS,
    OUTSIDE_THE_CONE,
    Lines,
    ParallelAxis,
    ParallelStyle,
    describe_parallel,
    groups_of,
)
from ..pictures.scales import Scale
from ..pictures.ticks import Tick
from ..pictures.trade_off import INFEASIBLE
from . import style
from .inputs import ObjectivePlot
from .marks import FEW_MARKS, Marks

PARALLEL_STYLE = ParallelStyle(
    most_lines=1500, sample="diverse", most_categories=15, many_categories="some", labels="short"
)
# With more axes than these, the labels of the ends stand upright; and then there are none, and
# only some axes are named.
_MOST_AXES_WITH_LEVEL_LABELS = 16
_MOST_LABELLED_AXES = 40
# The labels of so few categories may take three lines.
_FEW_CATEGORIES = 6
# Widths of text, in characters.
_LONG_NAME = 20
_LEAST_LABEL_WIDTH = 8
_LEAST_LEVEL_NAME_WIDTH = 10
_SLANTED_NAME_WIDTH = 32
_LEAST_ROOM_FOR_TWO_SLANTED_LINES = 5
_UNWRAPPED = 99
_SLANT_DEGREES = 40
# In units of the distance between two axes.
_SIDE_MARGIN = 0.4
_HALF_A_LIMIT = 0.15
_HALF_A_LONE_LINE = 0.1
_LABEL: dict[str, Any] = {
    "size": 8,
    "color": GREY,
    "zorder": 4,
    "bbox": {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5},
}


def width_of_scales(scales: Sequence[Scale]) -> float:
    """Return how many inches wide a picture of these scales should be."""
    longest_name = max((len(scale.name) for scale in scales), default=0)
    inches_each = 0.85 if longest_name <= _LONG_NAME else 1.3
    return min(14, max(5.6, 1.5 + inches_each * len(scales)))


def draw_designs(
    ax: Axes, scales: Sequence[Scale], heights: Floats, marks: Marks | None, **look: Any
) -> None:
    """Draw a line for each design, with its mark or else with `look`.

    The axes are drawn too, unless `ax` has a picture already, to which these designs are added.
    """
    picture = describe_parallel(scales, {DESIGNS: heights}, PARALLEL_STYLE)
    if not ax.collections:
        _draw_axes(ax, picture.axes)
    if marks is None:
        _draw_lines(ax, picture.lines[DESIGNS], **look)
    else:
        _draw_marked_lines(ax, picture.lines[DESIGNS], marks)


def draw_objectives(ax: Axes, plot: ObjectivePlot) -> None:
    """Draw the objectives as lines, with the backdrops, the limits and the target."""
    picture = describe_parallel(plot.data.scales, groups_of(plot.data), PARALLEL_STYLE)
    _draw_axes(ax, picture.axes)
    for name in plot.data.backdrops:
        dashes = "dotted" if name == INFEASIBLE else "solid"
        _draw_lines(ax, picture.lines[name], colors=LIGHT_GREY, linestyles=dashes, label=name)
    # Only a sample of the designs themselves deserves a note.
    ax.set_title("", loc="right")
    if OUTSIDE_THE_CONE in picture.lines:
        _draw_lines(ax, picture.lines[OUTSIDE_THE_CONE], colors=ORANGE, label=OUTSIDE_THE_CONE)
    if plot.marks is not None:
        _draw_marked_lines(ax, picture.lines[DESIGNS], plot.marks)
    elif DESIGNS in picture.lines:
        where = "" if plot.data.cone is None else " in the cone"
        _draw_lines(ax, picture.lines[DESIGNS], colors=plot.color, label=plot.label + where)
    _draw_limits_and_target(ax, picture.axes)
    handles, _ = ax.get_legend_handles_labels()
    if handles:
        legend_below(ax)


def legend_below(ax: Axes) -> None:
    """Draw the legend below the picture; or above, where the axes' names take several lines."""
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12)}
    if any("\n" in name.get_text() or name.get_rotation() for name in ax.get_xticklabels()):
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.04)}
    for handle in ax.legend(ncols=4, frameon=False, **place).legend_handles:
        if handle is not None:
            handle.set(alpha=1, linewidth=2)


def _draw_limits_and_target(ax: Axes, axes: Sequence[ParallelAxis]) -> None:
    """Draw a dash across each axis that has a limit, and the target's star on each."""
    limits = np.array([axis.limit for axis in axes])
    limited = np.flatnonzero(~np.isnan(limits))
    if len(limited):
        # NaN breaks the line, so that all the dashes are one entry of the legend.
        across = (limited[:, None] + [-_HALF_A_LIMIT, _HALF_A_LIMIT, np.nan]).ravel()
        ax.plot(across, np.repeat(limits[limited], 3), label="limit", **style.LIMIT)
    target = np.array([axis.target for axis in axes])
    if not np.isnan(target).any():
        ax.plot(target, label="target", **style.TARGET)


def _draw_lines(ax: Axes, lines: Lines, **look: Any) -> None:
    """Draw a group of lines. With one axis, each is a dash across it."""
    heights = lines.heights
    across = np.arange(heights.shape[1], dtype=float)
    if len(across) == 1:
        across = np.array([-_HALF_A_LONE_LINE, _HALF_A_LONE_LINE])
        heights = np.repeat(heights, 2, axis=1)
    paths = np.stack(np.broadcast_arrays(across, heights), axis=-1)
    ax.add_collection(LineCollection(list(paths), **(style.strokes(len(heights)) | look)))
    style.note_sample(ax, lines)


def _draw_marked_lines(ax: Axes, lines: Lines, marks: Marks) -> None:
    """Draw each line in its own colour, and make room on the right for the labels."""
    count, n_axes = lines.heights.shape
    last = n_axes - 1
    _draw_lines(ax, lines, colors=marks.colors, alpha=0.9 if count <= FEW_MARKS else 0.6)
    for i, design in enumerate(lines.heights):
        ax.plot(design, zorder=3.5, **marks.look(i, 5))
    marks.label_line_ends(ax, np.column_stack([np.full(count, last), lines.heights[:, -1]]))
    label_inches = 0.45 + 0.075 * max(map(len, marks.tags))
    share = min(0.5, label_inches / style.inches_across(ax))
    label_room = (last + _SIDE_MARGIN) * share / (1 - share)
    ax.set_xlim(-_SIDE_MARGIN, last + max(_SIDE_MARGIN, label_room))


def _draw_axes(ax: Axes, axes: Sequence[ParallelAxis]) -> None:
    """Draw the axes with their labels and names, in place of matplotlib's own."""
    count = len(axes)
    ax.vlines(np.arange(count), 0, 1, colors=GREY, linewidths=0.8, zorder=3)
    # How many characters fit between two axes.
    room = int(style.CHARACTERS_PER_INCH * style.inches_across(ax) / (count + 0.5))
    upright = count > _MOST_AXES_WITH_LEVEL_LABELS
    if count <= _MOST_LABELLED_AXES:
        for j, axis in enumerate(axes):
            _label_axis(ax, j, axis, max(_LEAST_LABEL_WIDTH, room), upright=upright)
    _name_axes(ax, [axis.scale for axis in axes], room)
    # Room for the labels of the ends, and for those of the words below them.
    pad = 0.16 if upright else 0.08
    bottom = min([-pad] + [word.at - 0.07 for axis in axes for word in axis.words])
    ax.set(xlim=(-_SIDE_MARGIN, count - (1 - _SIDE_MARGIN)), ylim=(bottom, 1 + pad), yticks=[])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _name_axes(ax: Axes, scales: Sequence[Scale], room: int) -> None:
    """Write the names below the axes, which are `room` characters apart; slanted, if need be."""
    step = 1 + (len(scales) - 1) // _MOST_LABELLED_AXES
    width = room * step
    longest = max(len(style.title(scale, _UNWRAPPED)) for scale in scales)
    slanted = room < _LEAST_LEVEL_NAME_WIDTH and longest > width
    if slanted:
        width = _SLANTED_NAME_WIDTH if room >= _LEAST_ROOM_FOR_TWO_SLANTED_LINES else _UNWRAPPED
    ax.set_xticks(
        range(0, len(scales), step),
        [style.title(scale, width) for scale in scales[::step]],
        rotation=_SLANT_DEGREES if slanted else 0,
        rotation_mode="anchor",
        ha="right" if slanted else "center",
        size=9,
    )


def _label_axis(ax: Axes, at: int, axis: ParallelAxis, room: int, *, upright: bool) -> None:
    """Write the ends below and above the axis, and its other ticks to its left."""
    n_lines = 3 if len(axis.scale.categories) <= _FEW_CATEGORIES else 1

    def write_beside(tick: Tick) -> None:
        ax.annotate(
            style.wrapped(tick.text, room, room * n_lines),
            (at, tick.at),
            xytext=(-5, 0),
            textcoords="offset points",
            ha="right",
            va="center",
            **_LABEL,
        )

    for tick in axis.categories + axis.words:
        write_beside(tick)
    if axis.ends:
        rotation = 90 if upright else 0
        ax.text(at, -0.02, axis.ends[0].text, ha="center", va="top", rotation=rotation, **_LABEL)
        ax.text(at, 1.02, axis.ends[-1].text, ha="center", va="bottom", rotation=rotation, **_LABEL)
    for tick in axis.decades:
        ax.plot(at, tick.at, marker="_", color=GREY, zorder=3)
        write_beside(tick)
