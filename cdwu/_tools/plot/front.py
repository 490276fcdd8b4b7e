"""The objectives, with the cone, the limits and the target: in one panel, or one for each pair."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike

from ..._search.engine.result import Population
from ..._search.measures.cone import Cone
from ..._search.record.goals import Limits
from ..._util.types import Floats
from ..report.scales import (
    BLUE,
    ORANGE,
    Scale,
    heights_on,
)
from . import style
from .parallel import draw_lines, draw_marked_lines, draw_scales, legend_below
from .scales import Goals, goals_of

_MOST_BACKDROP_DOTS = 20_000
_ABOVE: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 5}
_MOST_DOTS_IN_A_PAIR = 4000
# Around the view, as a share of it: room for labels.
_MARGIN = 0.08
_BACKDROPS: dict[str, dict[str, Any]] = {
    "others": {"color": style.LIGHT_GREY, "alpha": 0.8},
    "others in the cone": {"color": style.LIGHT_ORANGE, "alpha": 0.8},
    "infeasible": {"color": style.LIGHT_GREY, "marker": "x", "linewidths": 0.6, "zorder": 1.5},
    "true front": {"color": style.GREY, "s": 1.5},
}


def front(
    F: Population | ArrayLike,
    *,
    cone: Cone | None = None,
    true_front: ArrayLike | None = None,
    others: ArrayLike | None = None,
    history: bool = False,
    names: Sequence[str] | None = None,
    maximize: ArrayLike | None = None,
    limits: Limits | None = None,
    ids: Iterable[object] | None = None,
    color: str = BLUE,
    label: str = "designs",
    ax: Axes | None = None,
) -> Axes:
    """Draw the objectives: as dots in two or three dimensions, and otherwise as parallel lines.

    Parameters
    ----------
    F : Result, array or DataFrame of shape (n, M)
        A `Result` brings its own names, senses, cone and limits.
    cone : Cone, optional
        A missing ideal or nadir is estimated from the rows that are drawn.
    true_front, others : array of shape (any, M), optional
        Drawn behind in grey: the known front, and rows such as those that were not picked.
    history : bool
        Draw behind a `Result` what its run evaluated: all of it if the run kept its history, and
        otherwise a sample.
    names : sequence of str, optional
        One for each objective.
    maximize : bool or sequence of bool, optional
        If given, each axis says its sense.
    limits : sequence or dict, optional
        Each objective's worst acceptable value, or None.
    ids : iterable, optional
        One for each design. Up to 40 designs each get a colour and a label.
    color, label : str
        Of the designs, and their name in the legend.
    ax : Axes, optional
        By default in a new figure. Three objectives need `projection="3d"`; `pairs` is easier
        to read.

    Returns
    -------
    Axes

    Examples
    --------
    >>> ax = front([[1, 9], [2, 5], [4, 4]], names=["cost", "mass"], ids=["a", "b", "c"])
    >>> ax.get_xlabel()
    'cost'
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
        history=history,
    )
    solid = len(goals.scales) == 3
    ax = style.new_axes(ax, (6, 5), projection="3d" if solid else None)
    if (ax.name == "3d") != solid:
        raise ValueError('ax must have projection="3d" for three objectives, and only then')
    draw_front(ax, goals, zoomed=history or goals.marks is not None)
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
    _draw_dots(ax, goals, [0, 1], _MOST_BACKDROP_DOTS)
    if goals.cone is not None:
        _draw_wedge(ax, goals.cone, goals.everything())
    _draw_preferences(ax, goals, [0, 1])
    ax.set(xlabel=style.title(goals.scales[0], 55), ylabel=style.title(goals.scales[1], 50))
    ax.spines[["top", "right"]].set_visible(False)
    note = None
    if zoomed:
        _set_view(ax, view := goals.view())
        note = _beyond_view(goals, view)
    _draw_legend(ax, [ax], note, **_ABOVE)


def _draw_solid(ax: Any, goals: Goals) -> None:
    ax.computed_zorder = False
    ax.view_init(22, 20)
    ax.locator_params(nbins=4)
    ax.set_box_aspect(None, zoom=0.88)
    _draw_dots(ax, goals, [0, 1, 2], _MOST_BACKDROP_DOTS // 10)
    if goals.cone is not None:
        _draw_funnel(ax, goals.cone, goals.everything())
    ends = np.array([(scale.low, scale.high) for scale in goals.scales])
    for m, (scale, axis) in enumerate(zip(goals.scales, "xyz", strict=True)):
        title = style.title(scale, 34)
        getattr(ax, f"set_{axis}label")(title, labelpad=10 + 9 * title.count("\n"))
        if not np.isnan(scale.limit):
            one, other = np.delete(ends, m, axis=0)
            outline = [one[[0, 1, 1, 0, 0]], other[[0, 0, 1, 1, 0]]]
            ax.plot(*np.insert(outline, m, scale.limit, axis=0), label="limit", **style.LIMIT)
    if not np.isnan(goals.scales[0].target):
        ax.plot(*([scale.target] for scale in goals.scales), label="target", **style.TARGET)
    _draw_legend(ax, [ax], **_ABOVE)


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
            draw_lines(ax, heights[~within], colors=ORANGE, label="outside the cone")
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


def pairs(
    F: Population | ArrayLike,
    *,
    cone: Cone | None = None,
    true_front: ArrayLike | None = None,
    others: ArrayLike | None = None,
    history: bool = False,
    names: Sequence[str] | None = None,
    maximize: ArrayLike | None = None,
    limits: Limits | None = None,
    ids: Iterable[object] | None = None,
    color: str = BLUE,
    label: str = "designs",
    figure: Figure | None = None,
) -> Figure:
    """Draw a panel for each pair of objectives.

    Parameters
    ----------
    F, cone, true_front, others, history, names, maximize, limits, ids, color, label
        As in `front`. A cone in more than two objectives has no outline in a panel, so the rows
        inside it are tinted.
    figure : Figure, optional
        By default a new one.

    Returns
    -------
    Figure

    Examples
    --------
    >>> figure = pairs([[1, 9, 3], [2, 5, 8], [4, 4, 1]], names=["cost", "mass", "noise"])
    >>> figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()
    ('cost', 'noise')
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
        history=history,
    )
    side = side_of_pairs(len(goals.scales))
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(side, side), layout="constrained")
    goals = for_pairs(goals)
    draw_pairs(figure, goals)
    if goals.marks is not None:
        goals.marks.draw_key(figure)
    return figure


def side_of_pairs(n_obj: int) -> float:
    """In inches."""
    return max(5.4, 4.4 + 1.8 * (n_obj - 1))


def for_pairs(goals: Goals) -> Goals:
    """Small panels have room for short tags only."""
    if goals.marks is None or len(goals.scales) < 3 or sum(map(len, goals.marks.tags)) <= 120:
        return goals
    return goals._replace(marks=goals.marks.numbered())


def draw_pairs(figure: FigureBase, goals: Goals) -> None:
    side = len(goals.scales) - 1
    if side < 2:
        draw_front(figure.add_subplot(), goals)
        return
    grid, view = figure.add_gridspec(side, side), goals.view()
    width = int(11 * side_of_pairs(side + 1) / side) - 6
    panels: dict[tuple[int, int], Any] = {}
    for up in range(side, 0, -1):
        for across in range(up):
            shared = {"sharex": panels.get((across, side)), "sharey": panels.get((0, up))}
            ax = panels[across, up] = figure.add_subplot(grid[up - 1, across], **shared)
            _draw_dots(ax, goals, [across, up], _MOST_DOTS_IN_A_PAIR, size=9 if side < 4 else 8)
            _draw_preferences(ax, goals, [across, up])
            _set_view(ax, view[:, [across, up]])
            ax.set(
                xlabel=style.title(goals.scales[across], width),
                ylabel=style.title(goals.scales[up], width),
            )
            ax.locator_params(nbins=4)
            ax.tick_params(labelsize=9)
            ax.spines[["top", "right"]].set_visible(False)
            ax.label_outer()
    figure.align_ylabels([panels[0, up] for up in range(1, side + 1)])
    corner = figure.add_subplot(grid[0, 1])
    corner.set_axis_off()
    _draw_legend(corner, list(panels.values()), _beyond_view(goals, view), loc="center")


def _draw_dots(ax: Any, goals: Goals, columns: Sequence[int], most: int, size: float = 9) -> None:
    """Each backdrop shows about `most` rows at most. A 3-D `ax` takes three columns."""
    flat = {"depthshade": False} if len(columns) == 3 else {}
    # Only a panel with every objective can draw the cone itself.
    tinted = goals.cone if len(columns) < len(goals.scales) else None
    behind = {name: rows[:: 1 + len(rows) // most] for name, rows in goals.backdrops.items()}
    if tinted is not None and "others" in behind:
        within = tinted.contains(others := behind["others"])
        behind |= {"others": others[~within], "others in the cone": others[within]}
    n_behind = sum(len(rows) for name, rows in behind.items() if name != "true front")
    for name, rows in behind.items():
        if len(rows):
            look = style.dots(n_behind) | {"zorder": 2} | _BACKDROPS[name]
            ax.scatter(*rows[:, columns].T, label=name, **look, **flat)
    if goals.marks is not None:
        goals.marks.draw(ax, goals.rows[:, columns], size)
        return
    look = style.dots(len(goals.rows)) | flat
    rows, label = goals.rows, goals.label
    if tinted is not None:
        rows = rows[:: 1 + len(rows) // (5 * most)]
        within, label = tinted.contains(rows), f"{label} in the cone"
        if not within.all():
            outside = rows[~within][:, columns]
            ax.scatter(
                *outside.T, color=style.PALE_BLUE, label="outside the cone", zorder=2, **look
            )
        rows = rows[within]
    ax.scatter(*rows[:, columns].T, color=goals.color, label=label, zorder=3, **look)


def _draw_preferences(ax: Axes, goals: Goals, columns: Sequence[int]) -> None:
    across, up = (goals.scales[m] for m in columns)
    for scale, along in ((across, 0), (up, 1)):
        if not np.isnan(scale.limit):
            _draw_limit(ax, scale, along)
    if not np.isnan(across.target):
        ax.plot(across.target, up.target, label="target", **style.TARGET)


def _draw_limit(ax: Any, scale: Scale, along: int) -> None:
    (ax.axvline, ax.axhline)[along](scale.limit, label="limit", **style.LIMIT)
    if scale.maximized is not None:
        far = scale.limit + (scale.high - scale.low) * (-2 if scale.maximized else 2)
        corners = np.array([(scale.limit, 0), (far, 0), (far, 1), (scale.limit, 1)])
        blend = (ax.get_xaxis_transform, ax.get_yaxis_transform)[along]()
        look: dict[str, Any] = {"facecolor": (style.LIMIT["color"], 0.05), "transform": blend}
        # Added as a plain artist, it leaves the view on the data.
        ax.add_artist(Polygon(corners[:, :: 1 - 2 * along], zorder=0.5, in_layout=False, **look))


def _set_view(ax: Axes, ends: Floats) -> None:
    for m, (low, high) in enumerate(ends.T):
        if high > low:
            margin = _MARGIN * (high - low)
            ax.set(**{f"{'xy'[m]}lim": (low - margin, high + margin)})


def _beyond_view(goals: Goals, view: Floats) -> str | None:
    rows, margin = goals.everything(), _MARGIN * (view[1] - view[0])
    count = ((rows < view[0] - margin) | (rows > view[1] + margin)).any(axis=1).sum()
    return f"{count:,} far row{'s lie' if count > 1 else ' lies'} out of view" if count else None


def _draw_legend(ax: Axes, panels: Sequence[Axes], note: str | None = None, **place: Any) -> None:
    distinct: dict[str, Any] = {}
    for handles, labels in (panel.get_legend_handles_labels() for panel in panels):
        distinct |= dict(zip(labels, handles, strict=True))
    if not distinct:
        return
    legend = ax.legend(
        distinct.values(),
        distinct,
        title=note,
        title_fontsize=8,
        frameon=False,
        handletextpad=0.3,
        columnspacing=1,
        **place,
    )
    legend.get_title().set_color(style.GREY)
    for handle in legend.legend_handles:
        if handle is not None and hasattr(handle, "set_sizes"):
            handle.set(alpha=1, sizes=[25])


def _normalisation(cone: Cone) -> tuple[Floats, Floats, Floats]:
    """The apex, each objective's signed unit, and the axis as a unit vector in those units."""
    apex = np.zeros(len(cone.axis)) if cone.apex is None else cone.apex
    span = np.ones(len(apex)) if cone.nadir is None else cone.nadir - apex
    return apex, span, cone.axis / math.hypot(*cone.axis)


def _reach(cone: Cone, rows: Floats) -> float:
    apex, span, _ = _normalisation(cone)
    return float(np.linalg.norm((rows - apex) / np.where(span == 0, np.inf, span), axis=1).max())


def _draw_wedge(ax: Axes, cone: Cone, rows: Floats) -> None:
    apex, span, axis = _normalisation(cone)
    if any(patch.get_gid() == repr(cone) for patch in ax.patches) or (span == 0).any():
        return
    turns = math.atan2(axis[1], axis[0]) + np.linspace(-cone.angle, cone.angle, 60)
    rim = apex + 4 * _reach(cone, rows) * span * np.column_stack([np.cos(turns), np.sin(turns)])
    look: dict[str, Any] = {"facecolor": (ORANGE, 0.13), "edgecolor": ORANGE}
    # Added as a plain artist, it leaves the view on the data.
    ax.add_artist(Polygon([apex, *rim], label="cone", gid=repr(cone), zorder=1, **look))


def _draw_funnel(ax: Any, cone: Cone, rows: Floats) -> None:
    apex, span, axis = _normalisation(cone)
    across = np.linalg.svd(axis[None])[2][1:]
    turns = np.linspace(0, 2 * math.pi, 73)
    ring = np.column_stack([np.cos(turns), np.sin(turns)]) @ across
    within = rows[cone.contains(rows)]
    length = 1.05 * _reach(cone, within if len(within) else rows)
    rim = apex + length * span * (math.cos(cone.angle) * axis + math.sin(cone.angle) * ring)
    # A wide cone is cut off at the data's box, which it would otherwise dwarf.
    rim = np.clip(rim, np.minimum(apex, rows.min(axis=0)), np.maximum(apex, rows.max(axis=0)))
    ax.plot(*rim.T, color=ORANGE, label="cone", zorder=4)
    for point in rim[:-1:6]:
        ax.plot(*np.array([apex, point]).T, color=ORANGE, linewidth=0.6, alpha=0.6, zorder=1)
