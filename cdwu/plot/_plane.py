"""Two objectives against each other: one panel of dots, with limits and the target."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from .._util.types import Floats
from . import _style as style
from ._goals import Goals
from ._scales import Scale

# Around the view, as a share of it: room for labels.
_MARGIN = 0.08
_BACKDROPS: dict[str, dict[str, Any]] = {
    "others": {"color": style.LIGHT_GREY, "alpha": 0.8},
    "others in the cone": {"color": style.LIGHT_ORANGE, "alpha": 0.8},
    "infeasible": {"color": style.LIGHT_GREY, "marker": "x", "linewidths": 0.6, "zorder": 1.5},
    "true front": {"color": style.GREY, "s": 1.5},
}


def draw_dots(ax: Any, goals: Goals, columns: Sequence[int], most: int, size: float = 9) -> None:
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


def draw_preferences(ax: Axes, goals: Goals, columns: Sequence[int]) -> None:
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


def set_view(ax: Axes, ends: Floats) -> None:
    for m, (low, high) in enumerate(ends.T):
        if high > low:
            margin = _MARGIN * (high - low)
            ax.set(**{f"{'xy'[m]}lim": (low - margin, high + margin)})


def beyond_view(goals: Goals, view: Floats) -> str | None:
    rows, margin = goals.everything(), _MARGIN * (view[1] - view[0])
    count = ((rows < view[0] - margin) | (rows > view[1] + margin)).any(axis=1).sum()
    return f"{count:,} far row{'s lie' if count > 1 else ' lies'} out of view" if count else None


def draw_legend(ax: Axes, panels: Sequence[Axes], note: str | None = None, **place: Any) -> None:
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
