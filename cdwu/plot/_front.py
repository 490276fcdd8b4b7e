"""The objectives, with the cone and the true front."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike

from .._engine._result import Population, Result
from .._measures._cone import Cone, as_cone, check_objective_count, framed_by
from .._util._checks import as_matrix
from .._util._types import Floats
from . import _style as style
from ._parallel import draw_lines, draw_scales, legend_below

_MOST_BACKDROP_DOTS = 20_000


def front(
    F: Population | ArrayLike,
    *,
    cone: Cone | None = None,
    true_front: ArrayLike | None = None,
    others: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    maximize: ArrayLike = False,
    color: str = style.BLUE,
    label: str = "designs",
    ax: Axes | None = None,
) -> Axes:
    """The objectives as dots, in two or three dimensions, and beyond that as parallel lines.

    A `Result` brings its own cone. `true_front` and `others`, such as the rows that were not
    picked, are drawn behind in grey. `maximize` serves to estimate a normalised cone's missing
    frame. For three objectives, `ax` must have `projection="3d"`.
    """
    rows, names = style.rows_and_names(F, "F", names)
    n_obj = rows.shape[1]
    backdrops = {}
    for name, given in (("others", others), ("true_front", true_front)):
        if given is not None:
            backdrop = backdrops[name.replace("_", " ")] = as_matrix(name, given)
            if backdrop.shape[1] != n_obj:
                raise ValueError(f"{name} must have {n_obj} columns, got {backdrop.shape[1]}")
    everything = np.concatenate([rows, *backdrops.values()])
    cone = F.cone if cone is None and isinstance(F, Result) else as_cone(cone)
    check_objective_count(cone, n_obj)
    if cone is not None and len(everything):
        cone = framed_by(cone, everything, maximize, 0)
    else:
        cone = None

    ax = style.new_axes(ax, (6, 5), projection="3d" if n_obj == 3 else None)
    if (ax.name == "3d") != (n_obj == 3):
        raise ValueError('ax must have projection="3d" for three objectives, and only then')
    if n_obj in (2, 3):
        _draw_dots(ax, rows, backdrops, names, color, label)
        if cone is not None:
            (_draw_wedge if n_obj == 2 else _draw_funnel)(ax, cone, everything)
        _legend(ax)
    else:
        _draw_paths(ax, rows, backdrops, names, cone, everything, color, label)
    return ax


def _legend(ax: Axes) -> None:
    handles, labels = ax.get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True))
    legend = ax.legend(
        distinct.values(),
        distinct,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=4,
        frameon=False,
        handletextpad=0.3,
        columnspacing=1,
    )
    for handle in legend.legend_handles:
        if handle is not None and hasattr(handle, "set_sizes"):
            handle.set(alpha=1, sizes=[25])


def _draw_dots(
    ax: Any, rows: Floats, backdrops: dict[str, Floats], names: list[str], color: str, label: str
) -> None:
    flat = {"depthshade": False} if len(names) == 3 else {}
    if flat:
        ax.computed_zorder = False
        ax.view_init(22, 20)
        ax.set_zlabel(names[2])
        ax.locator_params(nbins=4)
        ax.xaxis.labelpad = ax.yaxis.labelpad = ax.zaxis.labelpad = 10
        ax.set_box_aspect(None, zoom=0.88)
    else:
        ax.spines[["top", "right"]].set_visible(False)
    for name, backdrop in backdrops.items():
        most = _MOST_BACKDROP_DOTS // (10 if flat else 1)
        shown = backdrop[:: 1 + len(backdrop) // most]
        look = style.dots(len(shown)) | ({"s": 1.5} if name == "true front" else {"alpha": 0.8})
        shade = style.GREY if name == "true front" else style.LIGHT_GREY
        ax.scatter(*shown.T, color=shade, label=name, zorder=2, **look, **flat)
    look = style.dots(len(rows))
    ax.scatter(*rows.T, color=color, label=style.literal(label), zorder=3, **look, **flat)
    ax.set(xlabel=names[0], ylabel=names[1])


def _frame(cone: Cone) -> tuple[Floats, Floats, Floats]:
    """The apex, each objective's signed unit, and the axis as a unit vector in those units."""
    apex = np.zeros(len(cone.axis)) if cone.apex is None else cone.apex
    span = np.ones(len(apex)) if cone.nadir is None else cone.nadir - apex
    return apex, span, cone.axis / math.hypot(*cone.axis)


def _reach(cone: Cone, rows: Floats) -> float:
    apex, span, _ = _frame(cone)
    return float(np.linalg.norm((rows - apex) / np.where(span == 0, np.inf, span), axis=1).max())


def _draw_wedge(ax: Axes, cone: Cone, rows: Floats) -> None:
    apex, span, axis = _frame(cone)
    if any(patch.get_gid() == repr(cone) for patch in ax.patches) or (span == 0).any():
        return
    turns = math.atan2(axis[1], axis[0]) + np.linspace(-cone.angle, cone.angle, 60)
    rim = apex + 4 * _reach(cone, rows) * span * np.column_stack([np.cos(turns), np.sin(turns)])
    look: dict[str, Any] = {"facecolor": (style.ORANGE, 0.13), "edgecolor": style.ORANGE}
    # Added as a plain artist, it leaves the view on the data.
    ax.add_artist(Polygon([apex, *rim], label="cone", gid=repr(cone), zorder=1, **look))


def _draw_funnel(ax: Any, cone: Cone, rows: Floats) -> None:
    apex, span, axis = _frame(cone)
    across = np.linalg.svd(axis[None])[2][1:]
    turns = np.linspace(0, 2 * math.pi, 73)
    ring = np.column_stack([np.cos(turns), np.sin(turns)]) @ across
    within = rows[cone.contains(rows)]
    length = 1.05 * _reach(cone, within if len(within) else rows)
    rim = apex + length * span * (math.cos(cone.angle) * axis + math.sin(cone.angle) * ring)
    # A wide cone is cut off at the data's box, which it would otherwise dwarf.
    rim = np.clip(rim, np.minimum(apex, rows.min(axis=0)), np.maximum(apex, rows.max(axis=0)))
    ax.plot(*rim.T, color=style.ORANGE, label="cone", zorder=4)
    for point in rim[:-1:6]:
        ax.plot(*np.array([apex, point]).T, color=style.ORANGE, linewidth=0.6, alpha=0.6, zorder=1)


def _draw_paths(
    ax: Axes,
    rows: Floats,
    backdrops: dict[str, Floats],
    names: list[str],
    cone: Cone | None,
    everything: Floats,
    color: str,
    label: str,
) -> None:
    low, high = style.limits(everything, None)
    draw_scales(ax, names, low, high)
    for name, backdrop in backdrops.items():
        draw_lines(
            ax, style.on_unit_scale(backdrop, low, high), colors=style.LIGHT_GREY, label=name
        )
    ax.set_title("", loc="right")
    heights = style.on_unit_scale(rows, low, high)
    within = np.ones(len(rows), dtype=bool) if cone is None else cone.contains(rows)
    if not within.all():
        draw_lines(ax, heights[~within], colors=style.ORANGE, label="outside the cone")
    if within.any():
        where = "" if cone is None else " in the cone"
        draw_lines(ax, heights[within], colors=color, label=style.literal(label) + where)
    if len(everything):
        legend_below(ax)
