"""Parallel coordinates."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..._search import Population
from ..pictures.colors import BLUE
from ..pictures.trade_off import ObjectiveData
from . import style
from .draw_parallel import draw_designs, legend_below, width_of_scales
from .inputs import as_ids, line_heights, objective_plot, quantities_of
from .marks import Marks

_HEIGHT_INCHES = 4
_MARKS_PER_INCH = 12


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

    In place of a result's order, subset or many switches, or a mixture of more than 16 parts, there
    are up to three scales: how like each design is to three that differ widely. With `names` or
    `bounds`, every column of X is drawn. `plan` shows what the plans hold.

    Parameters
    ----------
    X : Result, Population, array_like or DataFrame, (n, D)
        The designs. A `Result` brings its own names, bounds, categories and log scales.
    objectives : bool, or array_like or DataFrame, (n, M), default False
        Further scales to the right, for these objectives or, if True, a `Result`'s own.
    names : sequence of str, optional
        One for each variable.
    bounds : array_like, (D, 2), optional
        The ends of each scale; by default the least and greatest value. To compare two sets of
        designs, draw both on one `ax` with the same bounds.
    ids : iterable, optional
        One for each design. Up to 40 designs each get a colour and a label.
    color : str, optional
        Of the lines that have no colour of their own; by default blue.
    label : str, optional
        Their name in a legend. Without it there is no legend.
    ax : matplotlib.axes.Axes, optional
        By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The one that was drawn on.

    Raises
    ------
    ValueError
        If an argument does not fit the shape of `X`, an array is not finite, a low bound exceeds
        its high one, or `objectives` is True and `X` is no result.

    Examples
    --------
    >>> ax = parallel([[1, 20], [3, 10]], names=["wall", "span"], bounds=[(0, 5), (0, 30)])
    >>> [name.get_text() for name in ax.get_xticklabels()]
    ['wall', 'span']
    """
    ids = as_ids(ids)
    rows, scales = quantities_of(X, names, bounds, ids=ids, joins_switches=True)
    if objectives is not False:
        data = _objectives_of(X, objectives, len(rows))
        rows = np.hstack([rows, data.designs])
        scales = scales + data.scales
    marks = Marks.of(ids, len(rows))
    heights = line_heights(scales, rows)
    inches_for_marks = 0 if marks is None else len(rows) / _MARKS_PER_INCH
    ax = style.new_axes(ax, (width_of_scales(scales), _HEIGHT_INCHES + inches_for_marks))
    draw_designs(ax, scales, heights, marks, colors=color, label=label)
    if marks is None and label is not None:
        legend_below(ax)
    if marks is not None and marks.needs_key:
        marks.draw_key(ax)
    return ax


def _objectives_of(
    X: Population | ArrayLike, objectives: bool | ArrayLike, n_designs: int
) -> ObjectiveData:
    """Return the objectives that the argument of that name asks for."""
    if objectives is True and not isinstance(X, Population):
        raise ValueError("objectives=True needs a Result; with an array, give their values")
    data = objective_plot(X if objectives is True else objectives, backdrops={}).data
    if len(data.designs) != n_designs:
        raise ValueError(
            f"objectives must have one row for each design ({n_designs}), got {len(data.designs)}"
        )
    return data
