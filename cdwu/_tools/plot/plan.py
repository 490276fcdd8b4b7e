"""The picture of an order, a subset or a mixture."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from ..._search import Population
from ..pictures.colors import BLUE
from ..pictures.plans import space_plans
from . import style
from .draw_strips import WIDTH_INCHES, PlanPlot, draw_plan, height_of_strips
from .inputs import objective_plot, space_of, variable_scales
from .marks import Marks


def plan(
    result: Population,
    name: str | None = None,
    *,
    ids: Iterable[object] | None = None,
    color: str = BLUE,
    ax: Axes | None = None,
) -> Axes:
    """Draw a strip for each design that shows its order, subset or mixture.

    A subset is a grid of its members, and a round trip one of its legs. An order has its items from
    first to last, coloured by their mean place. A mixture has its shares side by side. Five or more
    plain switches are a subset named "switches". Of more than 200 designs, a sample is drawn.

    Parameters
    ----------
    result : Result or Population
        The designs.
    name : str, optional
        The variable to draw; by default the first that is a plan.
    ids : iterable, optional
        One for each design. Up to 40 designs each get a colour and a label. Without labels, the
        designs are sorted by the first objective.
    color : str, optional
        Of a grid's designs that have no colour of their own; by default blue.
    ax : matplotlib.axes.Axes, optional
        By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The one that was drawn on.

    Raises
    ------
    ValueError
        If `result` has no plan, or none of that name; or if `ids` has not one for each design.

    Examples
    --------
    >>> import cdwu
    >>> space = {"sites": cdwu.Subset(6, size=2)}
    >>> result = cdwu.minimize(lambda x: x["sites"][:, :2] * 1.0, space, seed=1)
    >>> plan(result).get_xlabel()
    'sites: members in use, the most widely shared first'
    """
    plots = {plot.plan.name: plot for plot in plan_plots(result)}
    if not plots:
        raise ValueError("plan needs a Result with a Permutation, a Subset or a Mixture")
    if name is not None and name not in plots:
        raise ValueError(f"name must be that of a plan ({', '.join(plots)}), got {name!r}")
    plot = plots[next(iter(plots)) if name is None else name]
    marks = Marks.of(ids, len(plot.held))
    ax = style.new_axes(ax, (WIDTH_INCHES, height_of_strips(len(plot.held))))
    draw_plan(ax, plot, marks, color)
    if marks is not None and marks.needs_key:
        marks.draw_key(ax)
    return ax


def plan_plots(result: object) -> list[PlanPlot]:
    """Return what to draw for each of a result's plans."""
    if not isinstance(result, Population):
        return []
    rows, scales = variable_scales(result, None, None)
    plots = [PlanPlot(each, each.held(rows)) for each in space_plans(space_of(result), scales)]
    if not plots or np.size(result.F) == 0:
        return plots
    data = objective_plot(result, backdrops={}).data
    return [plot._replace(objective=data.scales[0], values=data.designs[:, 0]) for plot in plots]
