"""The objectives, with the cone, the limits and the target: in one panel, or one for each pair."""

from collections.abc import Iterable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..._search import Cone, Limits, Population
from ..pictures.colors import BLUE
from . import style
from .draw_trade_off import draw_front, draw_pairs, for_pairs, side_of_pairs
from .inputs import objective_plot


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
    F : Result, Population, array_like or DataFrame, (n, M)
        The objectives. A `Result` brings its own names, senses, cone and limits.
    cone : Cone, optional
        A missing ideal or nadir is estimated from the rows that are drawn.
    true_front, others : array_like, (any, M), optional
        Drawn behind in grey: the known front, and rows such as those that were not picked.
    history : bool, default False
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
    color : str, optional
        Of the designs that have no colour of their own; by default blue.
    label : str, default "designs"
        Their name in the legend.
    ax : matplotlib.axes.Axes, optional
        By default in a new figure. Three objectives need `projection="3d"`; `pairs` is easier
        to read.

    Returns
    -------
    matplotlib.axes.Axes
        The one that was drawn on.

    Raises
    ------
    ValueError
        If an argument does not fit the shape of `F`, an array is not finite, or `history` is asked
        of anything but a `Result`. Also if `ax` is 3-D and M is not 3, or the other way round.

    Examples
    --------
    >>> ax = front([[1, 9], [2, 5], [4, 4]], names=["cost", "mass"], ids=["a", "b", "c"])
    >>> ax.get_xlabel()
    'cost'
    """
    plot = objective_plot(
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
    solid = plot.n_obj == 3
    ax = style.new_axes(ax, (6, 5), projection="3d" if solid else None)
    if (ax.name == "3d") != solid:
        raise ValueError('ax must have projection="3d" for three objectives, and only then')
    draw_front(ax, plot, zoomed=history or plot.marks is not None)
    if plot.marks is not None and (solid or plot.marks.needs_key):
        plot.marks.draw_key(ax)
    return ax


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
    F : Result, Population, array_like or DataFrame, (n, M)
        The objectives. A `Result` brings its own names, senses, cone and limits.
    cone : Cone, optional
        A missing ideal or nadir is estimated from the rows that are drawn. A cone in more than two
        objectives has no outline in a panel, so the rows inside it are tinted.
    true_front, others : array_like, (any, M), optional
        Drawn behind in grey: the known front, and rows such as those that were not picked.
    history : bool, default False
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
    color : str, optional
        Of the designs that have no colour of their own; by default blue.
    label : str, default "designs"
        Their name in the legend.
    figure : matplotlib.figure.Figure, optional
        By default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        The one that was drawn on.

    Raises
    ------
    ValueError
        If an argument does not fit the shape of `F`, an array is not finite, or `history` is asked
        of anything but a `Result`.

    Examples
    --------
    >>> figure = pairs([[1, 9, 3], [2, 5, 8], [4, 4, 1]], names=["cost", "mass", "noise"])
    >>> figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()
    ('cost', 'noise')
    """
    plot = objective_plot(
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
    side = side_of_pairs(plot.n_obj)
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(side, side), layout="constrained")
    plot = for_pairs(plot)
    draw_pairs(figure, plot)
    if plot.marks is not None:
        plot.marks.draw_key(figure)
    return figure
