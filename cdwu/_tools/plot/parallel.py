"""Parallel coordinates."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from ..._search.engine.result import Population
from ..._util.types import Floats
from ..report.scales import (
    BLUE,
    MOST_WORDS,
    Scale,
    word_height,
)
from . import style
from .marks import Marks
from .scales import goals_of, line_heights, variable_scales

_MOST_LABELLED_SCALES = 16
_MOST_NAMES = 40
_MOST_CATEGORIES = 15


def parallel(
    X: Population | ArrayLike,
    *,
    objectives: bool | ArrayLike = False,
    names: Sequence[str] | None = None,
    bounds: ArrayLike | None = None,
    ids: Iterable[object] | None = None,
    color: str = BLUE,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one line for each design, across one scale for each variable.

    Of more than 1,500 designs, a sample that includes the most different is drawn.

    Parameters
    ----------
    X : Result, array or DataFrame of shape (n, D)
        A `Result` brings its own names, bounds, categories and log scales.
    objectives : bool, array or DataFrame of shape (n, M)
        Further scales to the right, for these objectives or, if True, a `Result`'s own.
    names : sequence of str, optional
        One for each variable.
    bounds : array of shape (D, 2), optional
        The ends of each scale; by default the least and greatest value. To compare two sets of
        designs, draw both on one `ax` with the same bounds.
    ids : iterable, optional
        One for each design. Up to 40 designs each get a colour and a label.
    color, label : str, optional
        Of the lines, and their name in a legend.
    ax : Axes, optional
        By default in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> ax = parallel([[1, 20], [3, 10]], names=["wall", "span"], bounds=[(0, 5), (0, 30)])
    >>> [name.get_text() for name in ax.get_xticklabels()]
    ['wall', 'span']
    """
    rows, scales = variable_scales(X, names, bounds)
    if objectives is not False:
        if objectives is True and not isinstance(X, Population):
            raise ValueError("objectives=True needs a Result; with an array, give their values")
        goals = goals_of(X if objectives is True else objectives, backdrops={})
        if len(goals.rows) != len(rows):
            raise ValueError(
                f"objectives must have one row for each design ({len(rows)}), got {len(goals.rows)}"
            )
        rows, scales = np.hstack([rows, goals.rows]), scales + goals.scales
    marks, heights = Marks.of(ids, len(rows)), line_heights(scales, rows)
    ax = style.new_axes(ax, (width_of_scales(scales), 4 if marks is None else 4 + len(rows) / 12))
    if not ax.collections:
        draw_scales(ax, scales)
    if marks is not None:
        draw_marked_lines(ax, heights, marks)
        if marks.needs_key:
            marks.draw_key(ax)
        return ax
    draw_lines(ax, heights, colors=color, label=label)
    if label is not None:
        legend_below(ax)
    return ax


def width_of_scales(scales: Sequence[Scale]) -> float:
    """In inches."""
    each = 0.85 if max((len(scale.name) for scale in scales), default=0) <= 20 else 1.3
    return min(14, max(5.6, 1.5 + each * len(scales)))


def legend_below(ax: Axes) -> None:
    """Or above, where the scales' names take several lines."""
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12)}
    if any("\n" in name.get_text() or name.get_rotation() for name in ax.get_xticklabels()):
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.04)}
    for handle in ax.legend(ncols=4, frameon=False, **place).legend_handles:
        if handle is not None:
            handle.set(alpha=1, linewidth=2)


def draw_marked_lines(ax: Axes, heights: Floats, marks: Marks) -> None:
    count, last = heights.shape[0], heights.shape[1] - 1
    draw_lines(ax, heights, colors=marks.colors, alpha=0.9 if count <= 12 else 0.6)
    for i, design in enumerate(heights):
        ax.plot(design, zorder=3.5, **marks.look(i, 5))
    ends = np.column_stack([np.full(count, last), heights[:, -1]])
    marks.label_line_ends(ax, ends)
    share = min(0.5, (0.45 + 0.075 * max(map(len, marks.tags))) / style.inches_across(ax))
    ax.set_xlim(-0.4, last + max(0.4, (last + 0.4) * share / (1 - share)))


def draw_lines(ax: Axes, heights: Floats, **look: Any) -> None:
    drawn = heights[style.drawn_lines(heights)]
    across = np.arange(heights.shape[1], dtype=float)
    if len(across) == 1:
        across, drawn = np.array([-0.1, 0.1]), np.repeat(drawn, 2, axis=1)
    paths = np.stack(np.broadcast_arrays(across, drawn), axis=-1)
    ax.add_collection(LineCollection(list(paths), **(style.strokes(len(drawn)) | look)))
    style.note_sample(ax, len(drawn), len(heights))


def draw_scales(ax: Axes, scales: Sequence[Scale]) -> None:
    count = len(scales)
    ax.vlines(np.arange(count), 0, 1, colors=style.GREY, linewidths=0.8, zorder=3)
    # How many characters fit between two scales.
    room = int(11 * style.inches_across(ax) / (count + 0.5))
    for j, scale in enumerate(scales if count <= _MOST_NAMES else ()):
        _label_scale(ax, j, scale, max(8, room), upright=count > _MOST_LABELLED_SCALES)
    step = 1 + (count - 1) // _MOST_NAMES
    slanted = room < 10 and max(len(style.title(scale, 99)) for scale in scales) > room * step
    width = room * step if not slanted else 32 if room > 4 else 99
    ax.set_xticks(
        range(0, count, step),
        [style.title(scale, width) for scale in scales[::step]],
        rotation=40 * slanted,
        rotation_mode="anchor",
        ha="right" if slanted else "center",
        size=9,
    )
    n_words = min(MOST_WORDS, max(len(scale.words) for scale in scales))
    pad = 0.08 if count <= _MOST_LABELLED_SCALES else 0.16
    bottom = min(-pad, word_height(n_words - 1) - 0.07) if n_words else -pad
    ax.set(xlim=(-0.4, count - 0.6), ylim=(bottom, 1 + pad), yticks=[])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _label_scale(ax: Axes, at: int, scale: Scale, room: int, *, upright: bool) -> None:
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
    look: dict[str, Any] = {"size": 8, "color": style.GREY, "zorder": 4, "bbox": backing}

    def beside(height: float, text: str) -> None:
        words = style.wrapped(text, room, room * (3 if len(scale.categories) <= 6 else 1))
        offset: dict[str, Any] = {"xytext": (-5, 0), "textcoords": "offset points"}
        ax.annotate(words, (at, height), ha="right", va="center", **offset, **look)

    if scale.categories:
        codes = np.arange(len(scale.categories), dtype=float)
        codes = codes[(codes >= scale.low) & (codes <= scale.high)]
        codes = codes[:: 1 + len(codes[1:]) // _MOST_CATEGORIES]
        for code, height in zip(codes, scale.heights(codes), strict=True):
            beside(height, scale.categories[int(code)] or "(empty)")
    for position, word in enumerate(scale.words[:MOST_WORDS]):
        lumped = position == MOST_WORDS - 1 < len(scale.words) - 1
        beside(word_height(position), "(other)" if lumped else word or "(empty)")
    if scale.categories or np.isnan(scale.low):
        return
    for value, height, side in ((scale.low, -0.02, "top"), (scale.high, 1.02, "bottom")):
        text = style.short_number(value, scale.high - scale.low)
        ax.text(at, height, text, ha="center", va=side, rotation=90 * upright, **look)
    if scale.log and scale.high > scale.low:
        powers = np.arange(np.ceil(np.log10(scale.low)), np.log10(scale.high))
        decades = np.power(10.0, powers[:: 1 + len(powers) // 8], dtype=float)
        for decade, height in zip(decades, scale.heights(decades), strict=True):
            if 0.04 < height < 0.96:
                ax.plot(at, height, marker="_", color=style.GREY, zorder=3)
                beside(height, f"{decade:g}")
