"""Whole figures for the command, made without pyplot so that no screen is needed."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from .._record.result import Result
from .._util.files import FilePath, atomic_write
from .._util.types import Floats
from . import _style as style
from ._cap import coordinates_of, draw_cap
from ._front import draw_front
from ._goals import Goals, goals_of
from ._marks import Marks
from ._pairs import draw_pairs, for_pairs, side_of_pairs
from ._parallel import draw_lines, draw_marked_lines, draw_scales, width_of_scales
from ._scales import Scale, heights_on, variable_scales

# Beyond this ratio of sizes, one variable would put every design in its own sector.
_LIKE_SCALES = 20
# More objectives than this are drawn as parallel lines.
_MOST_PAIRED = 8
_PANEL_INCHES = 5.4


class Scene(NamedTuple):
    goals: Goals | None
    # Of the variables, if there are any; and each design's height on each.
    scales: Sequence[Scale]
    heights: Floats
    # The designs in their own units, if CAP-vis may show them so.
    X: Floats | None = None


def scene_of(result: Result, true_front: Floats | None) -> Scene:
    rows, scales = variable_scales(result, None, None)
    goals = goals_of(result, backdrops={"true_front": true_front})
    return Scene(goals, scales, heights_on(scales, rows))


def overview(scene: Scene, kind: str) -> Figure:
    """One kind of picture, or "all" that the scene has data for."""
    goals = scene.goals
    n_obj = 0 if goals is None else len(goals.scales)
    paired = kind in ("all", "front") and 3 <= n_obj <= _MOST_PAIRED
    if goals is not None and paired:
        goals = for_pairs(goals)
    marks = None if goals is None else goals.marks
    kinds = [kind]
    if kind == "all":
        kinds = ["front"] * bool(n_obj) + ["parallel", "cap"][: len(scene.scales)]
    height = _PANEL_INCHES + (0 if marks is None else max(0, len(marks.ids) - 24) / 7)
    widths = {"front": 6.2, "3d": 6.2, "parallel": width_of_scales(scene.scales), "cap": 5.6}
    if goals is not None and n_obj > 2:
        widths["front"] = side_of_pairs(n_obj) if paired else width_of_scales(goals.scales)
    # Beside a large square of pairs, the other pictures go one above the other.
    rest = kinds[1:]
    columns = [kinds[:1], rest] if paired and rest else [[each] for each in kinds]
    height = max(widths["front"] * paired, height * max(map(len, columns)) * (0.9 if paired else 1))
    across = [max(widths[each] for each in column) for column in columns]
    if paired:
        across[0] = height
    keyed = marks is not None and (paired or kind == "3d" or marks.needs_key)
    if marks is not None and keyed:
        height += marks.key_inches(sum(across))
    figure = Figure((sum(across), height), layout="constrained")
    parts = figure.subfigures(1, len(columns), squeeze=False, width_ratios=across)[0]
    for part, column in zip(parts, columns, strict=True):
        if goals is not None and column[0] in ("front", "3d"):
            _draw_goals(part, goals, paired=paired)
            continue
        for each, place in zip(
            column, part.subfigures(len(column), squeeze=False)[:, 0], strict=True
        ):
            (_draw_parallel if each == "parallel" else _draw_cap)(place.add_subplot(), scene, marks)
    if marks is not None and keyed:
        marks.draw_key(figure)
    return figure


def _draw_goals(part: FigureBase, goals: Goals, *, paired: bool) -> None:
    if paired:
        draw_pairs(part, goals)
    else:
        draw_front(part.add_subplot(projection="3d" if len(goals.scales) == 3 else None), goals)


def _draw_parallel(ax: Axes, scene: Scene, marks: Marks | None) -> None:
    draw_scales(ax, scene.scales)
    if marks is None:
        draw_lines(ax, scene.heights, colors=style.BLUE)
    else:
        draw_marked_lines(ax, scene.heights, marks)


def _draw_cap(ax: Axes, scene: Scene, marks: Marks | None) -> None:
    heights = points = np.maximum(scene.heights, 0)
    low, high = np.array([(scale.low, scale.high) for scale in scene.scales]).T
    if scene.X is not None and low.min() >= 0 and high.max() <= _LIKE_SCALES * high.min():
        points, heights = scene.X, style.on_unit_scale(scene.X, 0 * high, high)
    names = [scale.name for scale in scene.scales]
    draw_cap(ax, heights, coordinates_of(points), names, style.BLUE, marks=marks)


def save(figure: Figure, path: FilePath) -> None:
    with atomic_write(path) as stream, warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=130)
