"""What a picture shows: designs and the rows behind them, on a scale for each column."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._engine.result import Population, Result
from .._measures.cone import Cone, as_cone, check_objective_count, completed_by
from .._measures.normalisation import estimate_ideal_and_nadir
from .._record.goals import Limits, as_limits
from .._space import Ordinal, Space
from .._util.checks import as_flags, as_matrix
from .._util.names import numbered
from .._util.types import Floats, Indices
from . import _style as style
from ._marks import Marks

MOST_WORDS = 3
_MOST_RANKED_ROWS = 5000
# A view reaches at most this many times the span of what matters beyond it.
_SURROUNDINGS = 0.75


class Scale(NamedTuple):
    name: str
    low: float
    high: float
    log: bool = False
    # If there are any, a value is a position among them.
    categories: Sequence[str] = ()
    # What some designs have in place of a number, such as "auto"; these sit below the scale.
    words: Sequence[str] = ()
    # For an objective: whether it is maximised, if that is known.
    maximized: bool | None = None
    limit: float = np.nan
    target: float = np.nan

    def heights(self, values: Floats, words: Indices | None = None) -> Floats:
        """From 0 at `low` to 1 at `high`. `words` has a position in `self.words`, or -1."""
        ends = np.array([self.low, self.high])
        if self.log:
            values, ends = np.log(values), np.log(ends)
        heights = style.on_unit_scale(values, ends[0], ends[1])
        if words is None:
            return heights
        return np.where(words < 0, heights, word_height(np.minimum(words, MOST_WORDS - 1)))

    def title(self, width: int) -> str:
        """The name and its remarks, in lines of about that many characters."""
        remarks = ["log"] * self.log
        if self.maximized is not None:
            remarks.append("maximised" if self.maximized else "minimised")
        title = style.wrapped(self.name, width)
        for remark in remarks:
            fits = len(title.rpartition("\n")[2]) + len(remark) + 3 <= width
            title += f"{' ' if fits else chr(10)}({remark})"
        return title


def word_height(position: Any) -> Any:
    return -0.13 - 0.06 * position


def heights_on(scales: Sequence[Scale], rows: Floats) -> Floats:
    return np.column_stack([scale.heights(rows[:, j]) for j, scale in enumerate(scales)])


def rows_of(data: Population | ArrayLike, field: str) -> Floats:
    """`field` is "X" or "F". Failed evaluations are left out."""
    if isinstance(data, Population):
        rows: Floats = getattr(data, field)[data.violation < np.inf]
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
    own_bounds = bounds is None
    if space is not None and own_bounds:
        bounds = space.box[:2].T
    scales = list(
        map(Scale, names_of(data, "X", names, rows.shape[1]), *style.limits(rows, bounds))
    )
    for j, variable in enumerate(() if space is None else space.variables):
        labels, scale = variable.labels, scales[j]
        if isinstance(variable, Ordinal) and labels is None and own_bounds:
            # Sizes from a catalogue are equally far apart.
            labels = variable.values
            rows[:, j] = [labels.index(size) for size in rows[:, j].tolist()]
            scale = scale._replace(low=0, high=len(labels) - 1)
        categories = list(map(str, labels or ()))
        scales[j] = scale._replace(log=bool(variable.log and scale.low > 0), categories=categories)
    return rows, scales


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
    color: str = style.BLUE,
    label: str = "designs",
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
