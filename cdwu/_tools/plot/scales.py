"""What a picture shows: designs and the rows behind them, on a scale for each column."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._search.engine.result import Population, Result
from ..._search.measures.cone import Cone, as_cone, check_objective_count, completed_by
from ..._search.measures.normalisation import estimate_ideal_and_nadir
from ..._search.record.goals import Limits, as_limits
from ..._search.space import Space
from ..._util.checks import as_flags, as_matrix
from ..._util.names import numbered
from ..._util.types import Floats
from ..report.scales import (
    BLUE,
    Scale,
    heights_on,
    space_scales,
    word_height,
)
from ..report.study import backdrop_of
from . import style
from .marks import Marks

_MOST_RANKED_ROWS = 5000
# A view reaches at most this many times the span of what matters beyond it.
_SURROUNDINGS = 0.75


def rows_of(data: Population | ArrayLike, field: str) -> Floats:
    """`field` is "X" or "F". Evaluations that gave no objectives are left out."""
    if isinstance(data, Population):
        rows: Floats = getattr(data, field)[~np.isnan(data.F).any(axis=1)]
        return rows
    return as_matrix(field, data)


def names_of(data: object, field: str, names: Sequence[str] | None, count: int) -> list[str]:
    """By default a result's or a DataFrame's own, or else x1, x2 or f1, f2."""
    if names is None:
        if not isinstance(data, Population):
            own = getattr(data, "columns", None)
        elif field == "F":
            own = data.objectives
        else:
            own = data.space and data.space.names
        names = numbered(field.lower(), count) if own is None else list(own)
    if isinstance(names, str) or len(names) != count:
        raise ValueError(f"names must have one name for each column ({count}), got {names!r}")
    return list(map(str, names))


def variable_scales(
    data: Population | ArrayLike, names: Sequence[str] | None, bounds: ArrayLike | None
) -> tuple[Floats, list[Scale]]:
    """The designs, and scales that span `bounds`, or a result's own, or else the designs."""
    rows, space = rows_of(data, "X"), space_of(data)
    titles = names_of(data, "X", names, rows.shape[1])
    if space is None:
        return rows, list(map(Scale, titles, *style.limits(rows, bounds)))
    placed, scales = space_scales(space, rows)
    scales = [scale._replace(name=name) for scale, name in zip(scales, titles, strict=True)]
    if bounds is None:
        return placed, scales
    for j, (low, high) in enumerate(zip(*style.limits(rows, bounds), strict=True)):
        scales[j] = scales[j]._replace(low=low, high=high, log=scales[j].log and low > 0)
        # Bounds are in a variable's own units, even for sizes from a catalogue.
        if space.variables[j].labels is None:
            scales[j] = scales[j]._replace(categories=())
    return np.where(np.isnan(placed), np.nan, rows), scales


def line_heights(scales: Sequence[Scale], rows: Floats) -> Floats:
    """An idle variable sits below its scale."""
    return np.nan_to_num(heights_on(scales, rows), nan=word_height(0))


def space_of(data: object) -> Space | None:
    return data.space if isinstance(data, Population) else None


class Goals(NamedTuple):
    rows: Floats
    # By what the legend calls them.
    backdrops: dict[str, Floats]
    scales: list[Scale]
    # With its ideal and nadir.
    cone: Cone | None
    marks: Marks | None
    color: str
    label: str

    def everything(self) -> Floats:
        return np.concatenate([self.rows, *self.backdrops.values()])

    def view(self) -> Floats:
        """The low and high ends to show. Rows that are far worse would squeeze the rest."""
        ends = np.array([(scale.low, scale.high) for scale in self.scales]).T
        rows = self.everything()
        if len(rows) == 0:
            return ends
        signs = np.array([-1.0 if scale.maximized else 1.0 for scale in self.scales])
        stated = np.array([(scale.limit, scale.target) for scale in self.scales]).T
        missed = (signs * rows > signs * stated[0]).any(axis=1)
        wanted = rows if missed.all() else rows[~missed]
        sample = wanted[:: 1 + len(wanted) // _MOST_RANKED_ROWS]
        best = signs * (signs * wanted).min(axis=0)
        shown = self.rows
        if self.marks is None and "others" not in self.backdrops:
            shown = np.quantile(sample, [0.02, 0.98], axis=0)
        front = signs * estimate_ideal_and_nadir(signs * sample, 0)
        core = np.vstack([shown, best, front, stated, *self.backdrops.get("true front", ())])
        low, high = np.nanmin(core, axis=0), np.nanmax(core, axis=0)
        reach = np.where(high > low, _SURROUNDINGS * (high - low), np.inf)
        near = np.vstack(
            [low, high, rows[((rows >= low - reach) & (rows <= high + reach)).all(axis=1)]]
        )
        return np.array([near.min(axis=0), near.max(axis=0)])


def goals_of(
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
) -> Goals:
    """A `Result` brings whatever is not given."""
    rows = rows_of(F, "F")
    n_obj = rows.shape[1]
    names, behind = names_of(F, "F", names, n_obj), {}
    for name, given in backdrops.items():
        if given is not None:
            backdrop = behind[name.replace("_", " ")] = as_matrix(name, given)
            if backdrop.shape[1] != n_obj:
                raise ValueError(f"{name} must have {n_obj} columns, got {backdrop.shape[1]}")
    if history:
        if not isinstance(F, Result):
            raise ValueError("history needs a Result; with an array, give the rows as others")
        tried, feasible = backdrop_of(F)
        known = np.isfinite(tried).all(axis=1)
        for name, chosen in (("others", feasible), ("infeasible", ~feasible)):
            behind[name] = np.concatenate([behind.get(name, tried[:0]), tried[chosen & known]])
        behind = {name: each for name, each in behind.items() if len(each)}
    if isinstance(F, Result) and cone is None:
        cone = F.cone
    # A result that was pickled without its space does not know its senses either.
    if isinstance(F, Population) and F.space is not None:
        maximize = F.maximize if maximize is None else maximize
        limits = F.limits if limits is None else limits
    check_objective_count(cone := as_cone(cone), n_obj)
    flags = as_flags("maximize", False if maximize is None else maximize, n_obj, "objective")
    points = as_limits(limits, names), None if cone is None else cone.target
    stated = [np.full(n_obj, np.nan) if point is None else point for point in points]
    everything = np.concatenate([rows, *behind.values()])
    low, high = style.limits(everything, None)
    low, high = np.nanmin([low, *stated], axis=0), np.nanmax([high, *stated], axis=0)
    scales = [
        Scale(name, low[m], high[m], limit=stated[0][m], target=stated[1][m])._replace(
            maximized=None if maximize is None else bool(flags[m])
        )
        for m, name in enumerate(names)
    ]
    cone = (
        completed_by(cone, everything, flags, 0) if cone is not None and len(everything) else None
    )
    marks = Marks.of(ids, len(rows))
    return Goals(rows, behind, scales, cone, marks, color, style.literal(label))
