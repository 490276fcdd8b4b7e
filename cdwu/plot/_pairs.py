"""Many objectives, as a panel for each pair."""

from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.figure import Figure, FigureBase
from numpy.typing import ArrayLike

from .._measures.cone import Cone
from .._measures.limits import Limits
from .._record.result import Population
from . import _style as style
from ._front import draw_front
from ._goals import Goals, goals_of
from ._plane import beyond_view, draw_dots, draw_legend, draw_preferences, set_view

_MOST_BACKDROP_DOTS = 4000


def pairs(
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
    figure: Figure | None = None,
) -> Figure:
    """A panel for each pair of objectives, on `figure` or a new one, which is returned.

    The other arguments are those of `front`. A cone in more than two objectives has no outline in
    a panel, so the rows inside it are tinted.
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
            draw_dots(ax, goals, [across, up], _MOST_BACKDROP_DOTS, size=9 if side < 4 else 8)
            draw_preferences(ax, goals, [across, up])
            set_view(ax, view[:, [across, up]])
            ax.set(xlabel=goals.scales[across].title(width), ylabel=goals.scales[up].title(width))
            ax.locator_params(nbins=4)
            ax.tick_params(labelsize=9)
            ax.spines[["top", "right"]].set_visible(False)
            ax.label_outer()
    figure.align_ylabels([panels[0, up] for up in range(1, side + 1)])
    corner = figure.add_subplot(grid[0, 1])
    corner.set_axis_off()
    draw_legend(corner, list(panels.values()), beyond_view(goals, view), loc="center")
