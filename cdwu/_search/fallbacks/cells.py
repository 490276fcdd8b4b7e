"""The best feasible design in each cell: a sector of the objectives and a part of one variable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, Indices
from ..record.evaluations import Evaluations, stack_extras, take
from ..space import Space
from .parts import Parts, part_counts, parts_of
from .sectors import Frame, Sectors, sectors_of

NO_HOLDER = -1


class Resolution(NamedTuple):
    """The most parts that a range has, and the most sectors."""

    parts: int
    sectors: int


# A space gets the first of these that fits the two limits below.
RESOLUTIONS = (
    Resolution(parts=32, sectors=25),
    Resolution(parts=16, sectors=25),
    Resolution(parts=16, sectors=13),
    Resolution(parts=8, sectors=7),
    Resolution(parts=8, sectors=3),
    Resolution(parts=4, sectors=1),
    Resolution(parts=2, sectors=1),
)
_MOST_CELLS = 1 << 14
# The most values of variables that are kept, which take 8 MiB.
_MOST_VALUES = 1 << 20


class Cells(NamedTuple):
    """The cells and the designs that hold them. The arrays are never changed.

    Entering two tables one after the other gives the same as entering both at once.
    """

    space: Space
    resolution: Resolution
    parts: Parts
    sectors: Sectors
    # The evaluations that hold a cell, in the order of their entry; None while there are none.
    table: Evaluations | None
    # (n_sectors, n_parts) Each cell's row of the table or NO_HOLDER, and that row's score.
    holders: Indices
    scores: Floats
    # (n_parts,) How many evaluations each part has had, infeasible and failed ones too.
    tried: Indices

    @classmethod
    def empty(cls, space: Space, resolution: Resolution | None = None) -> "Cells":
        """Return cells that only count. They must be `reframed` before a feasible row enters."""
        resolution = resolution or _resolution_for(space)
        parts = parts_of(space, resolution.parts)
        n_parts = len(parts.starts)
        return cls(
            space=space,
            resolution=resolution,
            parts=parts,
            sectors=sectors_of(Frame(origin=np.zeros(1), scale=np.ones(1), width=1.0), 1),
            table=None,
            holders=np.full((1, n_parts), NO_HOLDER, np.intp),
            scores=np.full((1, n_parts), np.inf),
            tried=np.zeros(n_parts, np.intp),
        )

    def with_tables(self, tables: Sequence[Evaluations], threads: int = 1) -> "Cells":
        """Return the cells after these evaluations have been counted, and have contended."""
        if not tables:
            return self
        held = [] if self.table is None else [self.table]
        n_held = 0 if self.table is None else self.table.size
        scores = self.scores.copy()
        holders = self.holders.copy()
        tried = self.tried.copy()
        entering = list(tables)
        if self.space.conditions:
            entering = [self._without_idle_values(each) for each in tables]
        rows = kernels.enter_fallbacks(
            self.parts, self.sectors, entering, n_held, scores, holders, tried, threads
        )
        table = self.table
        # If the last holder is an old one, no cell has changed hands.
        if len(rows) and rows[-1] >= n_held:
            table = _rows_across([*held, *tables], rows)
        return Cells(
            self.space, self.resolution, self.parts, self.sectors, table, holders, scores, tried
        )

    def reframed(self, frame: Frame) -> "Cells":
        """Return the cells in another frame, in which the designs that are kept contend anew."""
        own = self.sectors
        if (
            self.table is not None
            and frame.width == own.width
            and frame.has_ends == own.has_ends
            and np.array_equal([frame.origin, frame.scale], [own.origin, own.scale])
        ):
            return self
        return self._refilled(sectors_of(frame, self.resolution.sectors), self.table)

    def trimmed(self) -> "Cells":
        """Return the cells without their worst designs, if those would take too much memory.

        Only a space of about a thousand variables or more comes to that.
        """
        most_rows = max(2, _MOST_VALUES // self.space.n_var)
        if self.table is None or self.table.size <= most_rows:
            return self
        is_held = self.holders != NO_HOLDER
        scores = np.empty(self.table.size)
        scores[self.holders[is_held]] = self.scores[is_held]
        best = np.sort(np.argsort(scores, kind="stable")[:most_rows])
        return self._refilled(self.sectors, self.table.take(best))

    def _refilled(self, sectors: Sectors, table: Evaluations | None) -> "Cells":
        """Return cells of these sectors that hold the best of a table, with the same counts."""
        shape = (len(sectors.weights), len(self.tried))
        cells = self._replace(
            sectors=sectors,
            table=None,
            holders=np.full(shape, NO_HOLDER, np.intp),
            scores=np.full(shape, np.inf),
        )
        if table is None:
            return cells
        return cells.with_tables([table])._replace(tried=self.tried)

    def _without_idle_values(self, table: Evaluations) -> Evaluations:
        """Return the table with NaN for each idle value, which is then in no part."""
        return table._replace(X=np.where(self.space.idle(table.X), np.nan, table.X))


def _resolution_for(space: Space) -> Resolution:
    """Return the finest resolution at which a design in every cell would not be too much."""
    most_cells = min(_MOST_CELLS, _MOST_VALUES // space.n_var)
    for resolution in RESOLUTIONS:
        if part_counts(space, resolution.parts).sum() * resolution.sectors <= most_cells:
            return resolution
    return RESOLUTIONS[-1]


def _rows_across(tables: list[Evaluations], rows: Indices) -> Evaluations:
    """Return these rising rows of the tables, as if those were joined."""
    # The first table sets the widths, and one of failures may have no objectives.
    while tables[0].F.shape[1] == 0:
        rows = rows - tables[0].size
        tables = tables[1:]
    fields = kernels.take_across(tables, len(tables[0].arrays()), rows)
    extra = {}
    if any(table.extra for table in tables):
        extra = take(stack_extras(tables), rows)
        # No feasible row has one, and whether the column came along would depend on the timing.
        extra.pop("error", None)
    fields.append(extra)
    return Evaluations(*fields)
