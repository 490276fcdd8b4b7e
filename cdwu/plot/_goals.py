"""What a picture of the objectives shows: designs, the rows behind them, and the preferences."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._measures.cone import Cone, as_cone, check_objective_count, framed_by
from .._measures.frame import estimate_frame
from .._measures.limits import Limits, as_limits
from .._record.result import Population, Result
from .._util.checks import as_flags, as_matrix
from .._util.types import Floats
from . import _style as style
from ._marks import Marks
from ._scales import Scale, names_of, rows_of

_FRAMING_ROWS = 5000
# A view reaches at most this many times the span of what matters beyond it.
_SURROUNDINGS = 0.75


class Goals(NamedTuple):
    rows: Floats
    # By what the legend calls them.
    backdrops: dict[str, Floats]
    scales: list[Scale]
    # With its frame.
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
        sample = wanted[:: 1 + len(wanted) // _FRAMING_ROWS]
        best = signs * (signs * wanted).min(axis=0)
        shown = self.rows
        if self.marks is None and "others" not in self.backdrops:
            shown = np.quantile(sample, [0.02, 0.98], axis=0)
        front = signs * estimate_frame(signs * sample, 0)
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
    cone = framed_by(cone, everything, flags, 0) if cone is not None and len(everything) else None
    marks = Marks.of(ids, len(rows))
    return Goals(rows, behind, scales, cone, marks, color, style.literal(label))
