"""Read what the user gives to `cdwu.plot`, an array, a DataFrame or a result, as rows on scales."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._search import (
    Cone,
    Limits,
    Population,
    Result,
    Space,
    as_cone,
    as_limits,
    check_objective_count,
    completed_by,
)
from ..._util.checks import as_flags, as_matrix
from ..._util.names import numbered
from ..._util.types import Flags, Floats
from ..pictures.backdrop import backdrop_of
from ..pictures.colors import BLUE
from ..pictures.likeness import likenesses, without_own_scales
from ..pictures.plans import declared_plans, plain_columns, space_plans
from ..pictures.scales import Scale, heights_on, space_scales, word_height
from ..pictures.trade_off import INFEASIBLE, OTHERS, ObjectiveData
from . import style
from .marks import Marks


class ObjectivePlot(NamedTuple):
    """The objectives to draw, and how the designs among them look."""

    data: ObjectiveData
    # None gives all the designs this one colour, and this one name in the legend.
    marks: Marks | None
    color: str
    label: str

    @property
    def n_obj(self) -> int:
        return len(self.data.scales)


def objective_plot(
    F: Population | ArrayLike,
    *,
    cone: Cone | None = None,
    backdrops: Mapping[str, ArrayLike | None],
    names: Sequence[str] | None = None,
    maximize: ArrayLike | None = None,
    limits: Limits | None = None,
    ids: Iterable[object] | None = None,
    color: str = BLUE,
    label: str = "designs",
    history: bool = False,
) -> ObjectivePlot:
    """Check the arguments of `front`, and return what to draw.

    `backdrops` has the rows behind the designs, by their arguments' names. A `Result` brings
    whatever is not given.
    """
    designs = _rows_of(F, "F")
    n_obj = designs.shape[1]
    names = _names_of(F, "F", names, n_obj)
    behind = _as_backdrops(backdrops, n_obj)
    if history:
        behind = _with_history(behind, F)
    if isinstance(F, Result) and cone is None:
        cone = F.cone
    # A result that was pickled without its space does not know its senses either.
    if isinstance(F, Population) and F.space is not None:
        maximize = F.maximize if maximize is None else maximize
        limits = F.limits if limits is None else limits
    cone = as_cone(cone)
    check_objective_count(cone, n_obj)
    senses = None
    if maximize is not None:
        senses = as_flags("maximize", maximize, n_obj, "objective")

    all_rows = np.concatenate([designs, *behind.values()])
    target = None if cone is None else cone.target
    scales = _objective_scales(names, all_rows, senses, as_limits(limits, names), target)
    if cone is None or len(all_rows) == 0:
        cone = None
    else:
        cone = completed_by(cone, all_rows, False if senses is None else senses, 0)
    marks = Marks.of(ids, len(designs))
    data = ObjectiveData(
        scales=scales, designs=designs, backdrops=behind, cone=cone, is_labelled=marks is not None
    )
    return ObjectivePlot(data=data, marks=marks, color=color, label=style.literal(label))


def _as_backdrops(given: Mapping[str, ArrayLike | None], n_obj: int) -> dict[str, Floats]:
    """Return the backdrops that were given, by what the legend calls them."""
    backdrops = {}
    for name, rows in given.items():
        if rows is None:
            continue
        backdrop = as_matrix(name, rows)
        if backdrop.shape[1] != n_obj:
            raise ValueError(f"{name} must have {n_obj} columns, got {backdrop.shape[1]}")
        backdrops[name.replace("_", " ")] = backdrop
    return backdrops


def _with_history(backdrops: dict[str, Floats], result: object) -> dict[str, Floats]:
    """Return the backdrops with the run's evaluations added, and without the empty ones."""
    if not isinstance(result, Result):
        raise ValueError("history needs a Result; with an array, give the rows as others")
    tried = backdrop_of(result)
    is_known = np.isfinite(tried.F).all(axis=1)
    joined = dict(backdrops)
    for name, belongs in ((OTHERS, tried.feasible), (INFEASIBLE, ~tried.feasible)):
        given = backdrops.get(name, tried.F[:0])
        joined[name] = np.concatenate([given, tried.F[belongs & is_known]])
    return {name: rows for name, rows in joined.items() if len(rows)}


def _objective_scales(
    names: Sequence[str],
    rows: Floats,
    maximize: Flags | None,
    limits: Floats | None,
    target: Floats | None,
) -> list[Scale]:
    """Return scales that span the rows, the limits and the target."""
    unstated = np.full(len(names), np.nan)
    limits = unstated if limits is None else limits
    target = unstated if target is None else target
    low, high = _ends(rows, None)
    low = np.nanmin([low, limits, target], axis=0)
    high = np.nanmax([high, limits, target], axis=0)
    return [
        Scale(
            name=name,
            low=low[m],
            high=high[m],
            maximized=None if maximize is None else bool(maximize[m]),
            limit=limits[m],
            target=target[m],
        )
        for m, name in enumerate(names)
    ]


def variable_scales(
    data: Population | ArrayLike, names: Sequence[str] | None, bounds: ArrayLike | None
) -> tuple[Floats, list[Scale]]:
    """Return the designs, and scales that span `bounds`, or a result's own, or else the designs."""
    rows = _rows_of(data, "X")
    space = space_of(data)
    titles = _names_of(data, "X", names, rows.shape[1])
    if space is None:
        low, high = _ends(rows, bounds)
        return rows, list(map(Scale, titles, low, high))
    placed, scales = space_scales(space, rows)
    scales = [scale._replace(name=name) for scale, name in zip(scales, titles, strict=True)]
    if bounds is None:
        return placed, scales
    low, high = _ends(rows, bounds)
    for j, scale in enumerate(scales):
        scales[j] = scale._replace(low=low[j], high=high[j], log=scale.log and low[j] > 0)
        # Bounds are in a variable's own units, even for sizes from a catalogue.
        if space.variables[space.owners[j]].labels is None:
            scales[j] = scales[j]._replace(categories=())
    return np.where(np.isnan(placed), np.nan, rows), scales


def quantities_of(
    data: Population | ArrayLike,
    names: Sequence[str] | None,
    bounds: ArrayLike | None,
    *,
    ids: Sequence[object] | None = None,
    joins_switches: bool,
) -> tuple[Floats, list[Scale]]:
    """Return `variable_scales`, with likenesses in place of the columns of a result's plans.

    `names` and `bounds` speak of the columns, which with either stay as they are.
    """
    rows, scales = variable_scales(data, names, bounds)
    space = space_of(data)
    plans = space_plans(space, scales) if joins_switches else declared_plans(space)
    plans = without_own_scales(plans)
    if not plans or names is not None or bounds is not None:
        return rows, scales
    plain = plain_columns(plans, len(scales))
    values, added = likenesses(rows, plans, _design_names(ids, len(rows)))
    return np.hstack([rows[:, plain], values]), [scales[j] for j in plain.tolist()] + added


def _design_names(ids: Sequence[object] | None, count: int) -> list[str]:
    """Return what to call each design: its id, or else its row."""
    if ids is not None and len(ids) == count:
        return list(map(str, ids))
    return [f"row {row}" for row in range(count)]


def as_ids(ids: Iterable[object] | None) -> Sequence[object] | None:
    """Return ids that can be read twice. A single text stays one, for `Marks.of` to refuse."""
    return ids if ids is None or isinstance(ids, str) else list(ids)


def line_heights(scales: Sequence[Scale], rows: Floats) -> Floats:
    """Return the rows' heights on the scales. An idle variable sits below its scale."""
    return np.nan_to_num(heights_on(scales, rows), nan=word_height(0))


def space_of(data: object) -> Space | None:
    return data.space if isinstance(data, Population) else None


def _rows_of(data: Population | ArrayLike, field: Literal["X", "F"]) -> Floats:
    """Return the designs or the objectives, without the evaluations that gave no objectives."""
    if isinstance(data, Population):
        rows: Floats = getattr(data, field)[~np.isnan(data.F).any(axis=1)]
        return rows
    return as_matrix(field, data)


def _names_of(
    data: object, field: Literal["X", "F"], names: Sequence[str] | None, count: int
) -> list[str]:
    """Return the columns' names: by default the data's own, or else x1, x2 or f1, f2."""
    if names is None:
        own = _own_names(data, field)
        names = numbered(field.lower(), count) if own is None else list(own)
    if isinstance(names, str) or len(names) != count:
        raise ValueError(f"names must have one name for each column ({count}), got {names!r}")
    return list(map(str, names))


def _own_names(data: object, field: Literal["X", "F"]) -> Iterable[str] | None:
    """Return the names that a result or a DataFrame brings."""
    if not isinstance(data, Population):
        return getattr(data, "columns", None)
    if field == "F":
        return data.objectives
    if data.space is None or data.space.names is None:
        return None
    return data.space.column_headers


def _ends(rows: Floats, bounds: ArrayLike | None) -> tuple[Floats, Floats]:
    """Return each column's low and high end: its bounds, or else its least and greatest value."""
    if bounds is None:
        if len(rows) == 0:
            return np.zeros(rows.shape[1]), np.ones(rows.shape[1])
        return rows.min(axis=0), rows.max(axis=0)
    pairs = as_matrix("bounds", bounds)
    if pairs.shape != (rows.shape[1], 2) or (pairs[:, 0] > pairs[:, 1]).any():
        raise ValueError(
            f"bounds must be one (low, high) pair for each column ({rows.shape[1]}), low first"
        )
    return pairs[:, 0], pairs[:, 1]
