"""The objectives in one panel."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._measures.cone import Cone
from .._measures.limits import Limits
from .._record.result import Population
from . import _style as style
from ._cone import draw_funnel, draw_wedge
from ._goals import Goals, goals_of
from ._parallel import draw_lines, draw_marked_lines, draw_scales, legend_below
from ._plane import beyond_view, draw_dots, draw_legend, draw_preferences, set_view
from ._scales import heights_on

_MOST_BACKDROP_DOTS = 20_000
_ABOVE: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 5}


def front(
    F: Population | ArrayLike,
    *,
    cone: Cone | None = None,
    true_front: ArrayLike | None = None,
    others: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    maximize: ArrayLike | None = None,
    limits: Limits | None = None,
    ids: Iterable[object] | None = None,
    color: str = style.BLUE,
    label: str = "designs",
    ax: Axes | None = None,
) -> Axes:
    """The objectives as dots, in two or three dimensions, and beyond that as parallel lines.

    A `Result` brings its own names, senses, cone and limits. `true_front` and `others`, such as
    the rows that were not picked, are drawn behind in grey. With `maximize`, each axis says its
    sense. With `ids`, up to 40 designs each get a colour and a label. For three objectives, `ax`
    must have `projection="3d"`; `pairs` is easier to read.
    """
    goals = goals_of(
        F,
        cone=cone,
        backdrops={"others": others, "true_front": true_front},
        names=names,
        maximize=maximize,
        limits=limits,
        ids=ids,
        color=color,
        label=label,
    )
    solid = len(goals.scales) == 3
    ax = style.new_axes(ax, (6, 5), projection="3d" if solid else None)
    if (ax.name == "3d") != solid:
        raise ValueError('ax must have projection="3d" for three objectives, and only then')
    draw_front(ax, goals, zoomed=goals.marks is not None)
    if goals.marks is not None and (solid or goals.marks.needs_key):
        goals.marks.draw_key(ax)
    return ax


def draw_front(ax: Axes, goals: Goals, *, zoomed: bool = True) -> None:
    if len(goals.scales) == 2:
        _draw_flat(ax, goals, zoomed=zoomed)
    elif len(goals.scales) == 3:
        _draw_solid(ax, goals)
    else:
        _draw_paths(ax, goals)


def _draw_flat(ax: Axes, goals: Goals, *, zoomed: bool) -> None:
    draw_dots(ax, goals, [0, 1], _MOST_BACKDROP_DOTS)
    if goals.cone is not None:
        draw_wedge(ax, goals.cone, goals.everything())
    draw_preferences(ax, goals, [0, 1])
    ax.set(xlabel=goals.scales[0].title(55), ylabel=goals.scales[1].title(50))
    ax.spines[["top", "right"]].set_visible(False)
    note = None
    if zoomed:
        set_view(ax, view := goals.view())
        note = beyond_view(goals, view)
    draw_legend(ax, [ax], note, **_ABOVE)


def _draw_solid(ax: Any, goals: Goals) -> None:
    ax.computed_zorder = False
    ax.view_init(22, 20)
    ax.locator_params(nbins=4)
    ax.set_box_aspect(None, zoom=0.88)
    draw_dots(ax, goals, [0, 1, 2], _MOST_BACKDROP_DOTS // 10)
    if goals.cone is not None:
        draw_funnel(ax, goals.cone, goals.everything())
    ends = np.array([(scale.low, scale.high) for scale in goals.scales])
    for m, (scale, axis) in enumerate(zip(goals.scales, "xyz", strict=True)):
        title = scale.title(34)
        getattr(ax, f"set_{axis}label")(title, labelpad=10 + 9 * title.count("\n"))
        if not np.isnan(scale.limit):
            one, other = np.delete(ends, m, axis=0)
            outline = [one[[0, 1, 1, 0, 0]], other[[0, 0, 1, 1, 0]]]
            ax.plot(*np.insert(outline, m, scale.limit, axis=0), label="limit", **style.LIMIT)
    if not np.isnan(goals.scales[0].target):
        ax.plot(*([scale.target] for scale in goals.scales), label="target", **style.TARGET)
    draw_legend(ax, [ax], **_ABOVE)


def _draw_paths(ax: Axes, goals: Goals) -> None:
    draw_scales(ax, goals.scales)
    for name, backdrop in goals.backdrops.items():
        dashes = "dotted" if name == "infeasible" else "solid"
        heights = heights_on(goals.scales, backdrop)
        draw_lines(ax, heights, colors=style.LIGHT_GREY, linestyles=dashes, label=name)
    ax.set_title("", loc="right")
    heights, cone = heights_on(goals.scales, goals.rows), goals.cone
    within = np.ones(len(heights), dtype=bool) if cone is None else cone.contains(goals.rows)
    if goals.marks is not None:
        draw_marked_lines(ax, heights, goals.marks)
    else:
        if not within.all():
            draw_lines(ax, heights[~within], colors=style.ORANGE, label="outside the cone")
        if within.any():
            where = "" if cone is None else " in the cone"
            draw_lines(ax, heights[within], colors=goals.color, label=goals.label + where)
    stated = np.array([(scale.limit, scale.target) for scale in goals.scales]).T
    limits, targets = heights_on(goals.scales, stated)
    if len(limited := np.flatnonzero(~np.isnan(stated[0]))):
        across = (limited[:, None] + [-0.15, 0.15, np.nan]).ravel()
        ax.plot(across, np.repeat(limits[limited], 3), label="limit", **style.LIMIT)
    if not np.isnan(stated[1]).any():
        ax.plot(targets, label="target", **style.TARGET)
    if ax.get_legend_handles_labels()[0]:
        legend_below(ax)
