"""Parallel coordinates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from .._engine._result import Population
from .._util._types import Floats
from . import _style as style

_MOST_LABELLED_SCALES = 16
_MOST_NAMES = 40
_MOST_CATEGORIES = 15


def parallel(
    X: Population | ArrayLike,
    *,
    names: Sequence[str] | None = None,
    bounds: ArrayLike | None = None,
    color: str = style.BLUE,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One line for each design, across one scale for each variable.

    A scale spans the variable's `bounds`, by default its least and greatest value. To compare two
    sets of designs, draw both on one `ax` with the same bounds. Of more than 1,500 designs, a
    sample that includes the most different is drawn.
    """
    rows, names = style.rows_and_names(X, "X", names)
    low, high = style.limits(rows, bounds)
    ax = style.new_axes(ax, (min(14, 4 + 0.5 * len(names)), 4))
    if not ax.collections:
        draw_scales(ax, names, low, high)
    draw_lines(ax, style.on_unit_scale(rows, low, high), colors=color, label=label)
    if label is not None:
        legend_below(ax)
    return ax


def legend_below(ax: Axes) -> None:
    legend = ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=4, frameon=False)
    for handle in legend.legend_handles:
        if handle is not None:
            handle.set(alpha=1, linewidth=2)


def draw_lines(ax: Axes, heights: Floats, **look: Any) -> None:
    drawn = heights[style.drawn_lines(heights)]
    across = np.arange(heights.shape[1], dtype=float)
    if len(across) == 1:
        across, drawn = np.array([-0.1, 0.1]), np.repeat(drawn, 2, axis=1)
    paths = np.stack(np.broadcast_arrays(across, drawn), axis=-1)
    ax.add_collection(LineCollection(list(paths), **(style.strokes(len(drawn)) | look)))
    style.note_sample(ax, len(drawn), len(heights))


def draw_scales(
    ax: Axes,
    names: Sequence[str],
    low: Floats,
    high: Floats,
    categories: Mapping[int, Sequence[str]] | None = None,
) -> None:
    count = len(names)
    ax.vlines(np.arange(count), 0, 1, colors=style.GREY, linewidths=0.8, zorder=3)
    text: dict[str, Any] = {"ha": "center", "fontsize": 8, "color": style.GREY, "zorder": 4}
    for j in range(count if count <= _MOST_LABELLED_SCALES else 0):
        span = high[j] - low[j]
        if categories and j in categories:
            codes = np.arange(low[j], high[j] + 1)[:: 1 + int(span) // _MOST_CATEGORIES]
            for code, height in zip(
                codes, style.on_unit_scale(codes, low[j], high[j]), strict=True
            ):
                backing = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
                name = style.literal(categories[j][int(code)])
                ax.text(j, height, name, va="center", bbox=backing, **text)
        else:
            ax.text(j, -0.02, style.short_number(low[j], span), va="top", **text)
            ax.text(j, 1.02, style.short_number(high[j], span), va="bottom", **text)
    step = 1 + (count - 1) // _MOST_NAMES
    slanted = max(map(len, names)) * len(names[::step]) > 55
    ax.set_xticks(
        range(0, count, step),
        names[::step],
        rotation=40 * slanted,
        ha="right" if slanted else "center",
    )
    ax.set(xlim=(-0.4, count - 0.6), ylim=(-0.08, 1.08), yticks=[])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
