"""Draw a description of the trade-offs: in one panel, or in one for each pair of objectives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.patches import Polygon

from ..pictures.colors import GREY, LIGHT_GREY, LIGHT_ORANGE, LIMIT_RED, ORANGE, PALE_BLUE
from ..pictures.cone import Outline
from ..pictures.parallel import OUTSIDE_THE_CONE
from ..pictures.trade_off import (
    INFEASIBLE,
    OTHERS,
    OTHERS_IN_THE_CONE,
    TRUE_FRONT,
    Limit,
    ObjectiveData,
    TradeOff,
    TradeOffStyle,
    describe_trade_off,
)
from ..pictures.view import View, view_of_front
from . import style
from .draw_parallel import draw_objectives
from .inputs import ObjectivePlot

_FLAT_STYLE = TradeOffStyle(
    most_dots=20_000, projected_cone="tint", wedge_covers="rows", n_rim_points=60
)
_PAIR_STYLE = _FLAT_STYLE._replace(most_dots=4000)
_SOLID_STYLE = _FLAT_STYLE._replace(most_dots=2000)
# Small panels have room for this many characters of tags in all.
_MOST_TAG_CHARACTERS = 120
# A funnel has a spoke to one in so many points of its rim.
_RIM_POINTS_PER_SPOKE = 6
_LEGEND_ABOVE: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 5}
_BACKDROP_LOOKS: dict[str, dict[str, Any]] = {
    OTHERS: {"color": LIGHT_GREY, "alpha": 0.8},
    OTHERS_IN_THE_CONE: {"color": LIGHT_ORANGE, "alpha": 0.8},
    INFEASIBLE: {"color": LIGHT_GREY, "marker": "x", "linewidths": 0.6, "zorder": 1.5},
    TRUE_FRONT: {"color": GREY, "s": 1.5},
}


def draw_front(ax: Axes, plot: ObjectivePlot, *, zoomed: bool = True) -> None:
    """Draw all the objectives in one panel. If `zoomed`, two objectives leave out far rows."""
    if plot.n_obj == 2:
        _draw_flat(ax, plot, _view_of(plot.data) if zoomed else None)
    elif plot.n_obj == 3:
        _draw_solid(ax, plot)
    else:
        draw_objectives(ax, plot)


def side_of_pairs(n_obj: int) -> float:
    """Return how many inches wide and high the panels of all the pairs should be."""
    return max(5.4, 4.4 + 1.8 * (n_obj - 1))


def for_pairs(plot: ObjectivePlot) -> ObjectivePlot:
    """Return the plot with numbers for tags, if its own are too long for small panels."""
    if plot.marks is None or plot.n_obj < 3:
        return plot
    if sum(map(len, plot.marks.tags)) <= _MOST_TAG_CHARACTERS:
        return plot
    return plot._replace(marks=plot.marks.numbered())


def draw_pairs(figure: FigureBase, plot: ObjectivePlot) -> None:
    """Draw a triangle of panels, one for each pair of objectives, with the legend beside it."""
    if plot.n_obj < 3:
        draw_front(figure.add_subplot(), plot)
        return
    side = plot.n_obj - 1
    grid = figure.add_gridspec(side, side)
    view = _view_of(plot.data)
    panels: dict[tuple[int, int], Axes] = {}
    for up in range(side, 0, -1):
        for across in range(up):
            ax = figure.add_subplot(
                grid[up - 1, across], sharex=panels.get((across, side)), sharey=panels.get((0, up))
            )
            _draw_pair(ax, describe_trade_off(plot.data, [across, up], view, _PAIR_STYLE), plot)
            panels[across, up] = ax
    figure.align_ylabels([panels[0, up] for up in range(1, side + 1)])
    corner = figure.add_subplot(grid[0, 1])
    corner.set_axis_off()
    n_out_of_view = view.count_outside(plot.data.all_rows())
    _draw_legend(corner, list(panels.values()), n_out_of_view, loc="center")


def _view_of(data: ObjectiveData) -> View:
    """Return the view of the front. Designs that were picked from others must all be in it."""
    are_picks = data.is_labelled or OTHERS in data.backdrops
    return view_of_front(
        data.scales,
        data.all_rows(),
        picks=data.designs if are_picks else None,
        true_front=data.backdrops.get(TRUE_FRONT),
    )


def _draw_flat(ax: Axes, plot: ObjectivePlot, view: View | None) -> None:
    """Draw the one panel of two objectives."""
    picture = describe_trade_off(plot.data, [0, 1], view, _FLAT_STYLE)
    _draw_dots(ax, picture, plot)
    if picture.cone is not None:
        _draw_wedge(ax, picture.cone, repr(plot.data.cone))
    _draw_limits_and_target(ax, picture)
    across, up = picture.scales
    ax.set(xlabel=style.title(across, 55), ylabel=style.title(up, 50))
    ax.spines[["top", "right"]].set_visible(False)
    _set_view(ax, picture.view)
    _draw_legend(ax, [ax], picture.n_out_of_view, **_LEGEND_ABOVE)


def _draw_pair(ax: Axes, picture: TradeOff, plot: ObjectivePlot) -> None:
    """Draw one of the small panels."""
    side = plot.n_obj - 1
    _draw_dots(ax, picture, plot, tag_size=9 if side < 4 else 8)
    _draw_limits_and_target(ax, picture)
    _set_view(ax, picture.view)
    across, up = picture.scales
    # A few characters less than fit, to keep neighbours' titles apart.
    width = int(style.CHARACTERS_PER_INCH * side_of_pairs(plot.n_obj) / side) - 6
    ax.set(xlabel=style.title(across, width), ylabel=style.title(up, width))
    ax.locator_params(nbins=4)
    ax.tick_params(labelsize=9)
    ax.spines[["top", "right"]].set_visible(False)
    ax.label_outer()


def _draw_solid(ax: Any, plot: ObjectivePlot) -> None:
    """Draw the one panel of three objectives, on 3-D axes."""
    picture = describe_trade_off(plot.data, [0, 1, 2], None, _SOLID_STYLE)
    ax.computed_zorder = False
    ax.view_init(elev=22, azim=20)
    ax.locator_params(nbins=4)
    ax.set_box_aspect(None, zoom=0.88)
    _draw_dots(ax, picture, plot)
    if picture.cone is not None:
        _draw_funnel(ax, picture.cone)
    ends = np.array([(scale.low, scale.high) for scale in picture.scales])
    for m, set_label in enumerate((ax.set_xlabel, ax.set_ylabel, ax.set_zlabel)):
        title = style.title(picture.scales[m], 34)
        set_label(title, labelpad=10 + 9 * title.count("\n"))
        limit = picture.limits[m]
        if limit is not None:
            # A rectangle that spans the other two objectives.
            one, other = np.delete(ends, m, axis=0)
            corners = [one[[0, 1, 1, 0, 0]], other[[0, 0, 1, 1, 0]]]
            ax.plot(*np.insert(corners, m, limit.value, axis=0), label="limit", **style.LIMIT)
    if picture.target is not None:
        ax.plot(*picture.target[:, None], label="target", **style.TARGET)
    _draw_legend(ax, [ax], 0, **_LEGEND_ABOVE)


def _draw_dots(ax: Any, picture: TradeOff, plot: ObjectivePlot, tag_size: float = 9) -> None:
    """Draw the backdrops, and the designs in front of them."""
    unshaded = {"depthshade": False} if len(picture.scales) == 3 else {}
    n_behind = sum(len(points) for name, points in picture.backdrops.items() if name != TRUE_FRONT)
    for name, points in picture.backdrops.items():
        if len(points):
            look = style.dots(n_behind) | {"zorder": 2} | _BACKDROP_LOOKS[name]
            ax.scatter(*points.T, label=name, **look, **unshaded)
    if plot.marks is not None:
        plot.marks.draw(ax, picture.designs, tag_size)
        return
    look = style.dots(len(plot.data.designs)) | unshaded
    label = plot.label
    outside = picture.designs_outside_cone
    if outside is not None:
        label += " in the cone"
        if len(outside):
            ax.scatter(*outside.T, color=PALE_BLUE, label=OUTSIDE_THE_CONE, zorder=2, **look)
    ax.scatter(*picture.designs.T, color=plot.color, label=label, zorder=3, **look)


def _draw_limits_and_target(ax: Axes, picture: TradeOff) -> None:
    across, up = picture.limits
    if across is not None:
        ax.axvline(across.value, label="limit", **style.LIMIT)
        _shade_beyond(ax, across, is_upright=True)
    if up is not None:
        ax.axhline(up.value, label="limit", **style.LIMIT)
        _shade_beyond(ax, up, is_upright=False)
    if picture.target is not None:
        ax.plot(*picture.target, label="target", **style.TARGET)


def _shade_beyond(ax: Axes, limit: Limit, *, is_upright: bool) -> None:
    """Shade the bad side of a limit's line, from one edge of the panel to the other."""
    if limit.shaded_to is None:
        return
    values = [limit.value, limit.shaded_to, limit.shaded_to, limit.value]
    edges = [0, 0, 1, 1]
    if is_upright:
        corners = np.column_stack([values, edges])
        transform = ax.get_xaxis_transform()
    else:
        corners = np.column_stack([edges, values])
        transform = ax.get_yaxis_transform()
    look: dict[str, Any] = {"facecolor": (LIMIT_RED, 0.05), "transform": transform}
    # Added as a plain artist, it leaves the view on the data.
    ax.add_artist(Polygon(corners, zorder=0.5, in_layout=False, **look))


def _draw_wedge(ax: Axes, wedge: Outline, cone_id: str) -> None:
    """Draw the wedge, unless an earlier call has drawn the same cone on `ax`."""
    if any(patch.get_gid() == cone_id for patch in ax.patches):
        return
    look: dict[str, Any] = {"facecolor": (ORANGE, 0.13), "edgecolor": ORANGE}
    # Added as a plain artist, it leaves the view on the data.
    ax.add_artist(Polygon([wedge.apex, *wedge.rim], label="cone", gid=cone_id, zorder=1, **look))


def _draw_funnel(ax: Any, funnel: Outline) -> None:
    ax.plot(*funnel.rim.T, color=ORANGE, label="cone", zorder=4)
    # The rim's last point repeats its first.
    for point in funnel.rim[:-1:_RIM_POINTS_PER_SPOKE]:
        spoke = np.array([funnel.apex, point])
        ax.plot(*spoke.T, color=ORANGE, linewidth=0.6, alpha=0.6, zorder=1)


def _set_view(ax: Axes, view: View | None) -> None:
    """Set the axes' limits. With no view, or on an axis with no span, matplotlib finds its own."""
    if view is None:
        return
    if view.high[0] > view.low[0]:
        ax.set_xlim(view.low[0], view.high[0])
    if view.high[1] > view.low[1]:
        ax.set_ylim(view.low[1], view.high[1])


def _draw_legend(ax: Axes, panels: Sequence[Axes], n_out_of_view: int, **place: Any) -> None:
    """Draw on `ax` one legend for all the panels, under a note on the rows that they leave out."""
    handle_of: dict[str, Any] = {}
    for panel in panels:
        handles, labels = panel.get_legend_handles_labels()
        handle_of |= dict(zip(labels, handles, strict=True))
    if not handle_of:
        return
    note = None
    if n_out_of_view == 1:
        note = "1 far row lies out of view"
    elif n_out_of_view > 1:
        note = f"{n_out_of_view:,} far rows lie out of view"
    legend = ax.legend(
        handle_of.values(),
        handle_of,
        title=note,
        title_fontsize=8,
        frameon=False,
        handletextpad=0.3,
        columnspacing=1,
        **place,
    )
    legend.get_title().set_color(GREY)
    for handle in legend.legend_handles:
        if handle is not None and hasattr(handle, "set_sizes"):
            handle.set(alpha=1, sizes=[25])
