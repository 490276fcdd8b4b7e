"""The trade-off picture: designs as dots in a panel of two or three objectives, in front of other
rows, with the cone, the limits and the target.

Of M objectives a panel shows K, its `columns`. All points are in the user's units and signs.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..._search import Cone
from ..._util.types import Floats
from .cone import Outline, funnel, wedge
from .scales import Scale
from .view import View

# Backdrops that mean more to a picture than a name in its legend.
OTHERS = "others"
OTHERS_IN_THE_CONE = "others in the cone"
INFEASIBLE = "infeasible"
TRUE_FRONT = "true front"
# The shade behind a limit is this many times as wide as the objective's scale.
_SHADED_SPANS = 2
# Tinted designs are thinned from this many times as many rows as a backdrop is.
_DESIGNS_PER_BACKDROP_DOT = 5


class ObjectiveData(NamedTuple):
    """All that a picture of the objectives may show."""

    scales: list[Scale]
    # (n, M)
    designs: Floats
    # Rows (any, M) behind the designs, by name, in the order in which they are drawn.
    backdrops: dict[str, Floats]
    # With its ideal and nadir.
    cone: Cone | None
    # Whether each design has its own mark, so that none may be left out or reordered.
    is_labelled: bool

    def all_rows(self) -> Floats:
        """Return the designs and then the backdrops, as one array."""
        return np.concatenate([self.designs, *self.backdrops.values()])


class TradeOffStyle(NamedTuple):
    """What the back ends want differently."""

    # A backdrop is thinned to about this many dots. None keeps all.
    most_dots: int | None
    # How a panel shows a cone in more objectives than its own: by the outline of its shadow, or by
    # tinting the rows inside it.
    projected_cone: Literal["shadow", "tint"]
    # What the wedge must reach beyond. A picture that can be zoomed out needs all the rows.
    wedge_covers: Literal["view", "rows"]
    n_rim_points: int


class Limit(NamedTuple):
    """An objective's worst acceptable value."""

    value: float
    # The far edge of the shade on its bad side. None if the objective's sense is not known.
    shaded_to: float | None


class TradeOff(NamedTuple):
    """One panel. Points have K columns, and each list has an entry for each axis."""

    scales: list[Scale]
    # None leaves it to the back end to show everything.
    view: View | None
    backdrops: dict[str, Floats]
    # If the cone is shown by tinting, those inside it.
    designs: Floats
    # None unless the cone is shown by tinting.
    designs_outside_cone: Floats | None
    cone: Outline | None
    limits: list[Limit | None]
    target: Floats | None
    n_out_of_view: int


def describe_trade_off(
    data: ObjectiveData, columns: Sequence[int], view: View | None, style: TradeOffStyle
) -> TradeOff:
    """Return the panel of those two or three objectives. `view` is of all M objectives."""
    columns = list(columns)
    scales = [data.scales[m] for m in columns]
    n_out_of_view = 0
    if view is not None:
        view = view.take(columns)
        n_out_of_view = view.count_outside(data.all_rows()[:, columns])

    backdrops = {name: _thinned(rows, style.most_dots) for name, rows in data.backdrops.items()}
    designs = data.designs
    outside = None
    outline = None
    is_tinted = style.projected_cone == "tint" and len(columns) < len(data.scales)
    if data.cone is not None and is_tinted:
        backdrops = _with_others_split(backdrops, data.cone)
        if not data.is_labelled:
            designs = _thinned(designs, style.most_dots, _DESIGNS_PER_BACKDROP_DOT)
            within = data.cone.contains(designs)
            outside = designs[~within][:, columns]
            designs = designs[within]
    else:
        outline = _outline(data, columns, view, style)

    target = np.array([scale.target for scale in scales])
    return TradeOff(
        scales=scales,
        view=view,
        backdrops={name: rows[:, columns] for name, rows in backdrops.items()},
        designs=designs[:, columns],
        designs_outside_cone=outside,
        cone=outline,
        limits=[_limit_of(scale) for scale in scales],
        target=None if np.isnan(target).any() else target,
        n_out_of_view=n_out_of_view,
    )


def _thinned(rows: Floats, most: int | None, factor: int = 1) -> Floats:
    """Return evenly spaced rows, no more than `factor * most`."""
    if most is None:
        return rows
    return rows[:: 1 + len(rows) // (factor * most)]


def _with_others_split(backdrops: dict[str, Floats], cone: Cone) -> dict[str, Floats]:
    """Return the backdrops, with the others that lie in the cone as one of their own."""
    if OTHERS not in backdrops:
        return backdrops
    others = backdrops[OTHERS]
    within = cone.contains(others)
    return backdrops | {OTHERS: others[~within], OTHERS_IN_THE_CONE: others[within]}


def _outline(
    data: ObjectiveData, columns: list[int], view: View | None, style: TradeOffStyle
) -> Outline | None:
    """Return the cone's outline in the panel, if it has one. `view` is the panel's own."""
    if data.cone is None:
        return None
    if len(columns) == 3:
        return funnel(data.cone, data.all_rows())
    if style.wedge_covers == "view" and view is not None:
        return wedge(data.cone, columns, view, style.n_rim_points)
    return wedge(data.cone, columns, data.all_rows()[:, columns], style.n_rim_points)


def _limit_of(scale: Scale) -> Limit | None:
    """Return the objective's limit, if it has one."""
    if np.isnan(scale.limit):
        return None
    if scale.maximized is None:
        return Limit(scale.limit, shaded_to=None)
    width = _SHADED_SPANS * (scale.high - scale.low)
    if scale.maximized:
        return Limit(scale.limit, shaded_to=scale.limit - width)
    return Limit(scale.limit, shaded_to=scale.limit + width)
