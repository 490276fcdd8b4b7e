"""Reference lines through the front, and the archive, which together keep Band's promise.

Each line has a corner, which slides down it whenever a design is found below it. No design that
was evaluated is below a corner in every objective. So none can beat, by more than is allowed, a
design that is within the allowance of a corner.

The archive stands for the whole history in bounded memory, so that a new line also answers to old
designs: one of its points is nowhere worse than each design that was evaluated.
"""

from typing import NamedTuple

import numpy as np

from ...._core import kernels
from ...._util.types import Flags, Floats, Indices
from ...measures.dispersion import first_copies
from ...measures.dominance import covered, first_front
from ...record.evaluations import Evaluations
from . import constants
from .allowance import Allowance, worse_somewhere

# A line's role. The lower, the more its anchor breeds.
ON_TRIAL, SUPPORTING, IDLE = 0.0, 1.0, 2.0
_TINY, _HUGE = 1e-300, 1e300


class Lines(NamedTuple):
    # The best design along each.
    anchors: Evaluations
    slopes: Floats
    corners: Floats
    # The corner as the designs from before the line was drawn would have left it.
    ceilings: Floats
    # The corner when its progress was last judged.
    marks: Floats
    roles: Floats

    @classmethod
    def through(
        cls, table: Evaluations, role: float, allowance: Allowance, archive: Floats, threads: int
    ) -> "Lines":
        """Lines through these designs, along which their allowances lie."""
        F, slopes = table.F, allowance.room(table.F)
        slopes = np.where(slopes.any(axis=1, keepdims=True), slopes, np.abs(F - allowance.apex))
        slopes[~slopes.any(axis=1)] = 1
        ceilings, _ = kernels.lower_corners(F, slopes, F, archive, np.zeros(F.shape[1]), threads)
        return cls(table, slopes, F, ceilings, F, np.full(len(F), role))

    def take(self, rows: Indices) -> "Lines":
        return Lines(self.anchors.take(rows), *kernels.take_columns(self[1:], rows))

    def plus(self, other: "Lines") -> "Lines":
        return Lines(self.anchors.plus(other.anchors), *kernels.join_columns(self[1:], other[1:]))

    def lowered(self, table: Evaluations, round_off: Floats, threads: int) -> "Lines":
        anchors, corners = lowered(
            self.anchors, self.corners, self.slopes, table, round_off, threads
        )
        return self._replace(anchors=anchors, corners=corners)

    def nearest_to(
        self, F: Floats, allowance: Allowance, threads: int
    ) -> tuple[Indices, Floats, Flags]:
        """For each row, the nearest line that is not on trial; by how many allowances the row lags
        behind that; and whether its anchor dominates the row."""
        (trusted,) = self.roles.nonzero()
        if len(trusted) == 0:
            return np.full(len(F), -1), np.full(len(F), np.inf), np.zeros(len(F), dtype=bool)
        lowest = np.minimum(self.corners, self.ceilings)
        anchors, lowest = kernels.take_columns((self.anchors.F, lowest), trusted)
        bases = np.minimum(lowest, anchors + (constants.REACH - 1) * allowance.room(anchors))
        weights = 1 / np.maximum(allowance.room(bases), allowance.round_off).clip(_TINY, _HUGE)
        lines, lags, is_dominated = kernels.nearest_lines(
            bases, weights, anchors, F, allowance.round_off, threads
        )
        return trusted[lines], lags, is_dominated

    def is_out_of_reach(self, F: Floats, allowance: Allowance, threads: int) -> Flags:
        """Whether an anchor dominates the row, and by more than the reach in some objective."""
        reach = constants.REACH * allowance.room(self.anchors.F)
        return covered(F, worse_somewhere(self.anchors.F, reach, allowance.round_off), threads)

    def gains(self, allowance: Allowance) -> Floats:
        """How far each corner has come since its mark, in allowances, up to the reach."""
        gain, room, most = self.marks - self.corners, allowance.room(self.corners), constants.REACH
        shares = np.where(self.slopes > 0, gain / np.maximum(room, gain / most + _TINY), most)
        least: Floats = shares.min(axis=1)
        return least


def is_hopeful(lags: Floats, is_dominated: Flags) -> Flags:
    """The others will never be members, and add nothing to the archive."""
    return ~is_dominated | (lags <= constants.REACH)


def lowered(
    anchors: Evaluations,
    corners: Floats,
    slopes: Floats,
    table: Evaluations,
    round_off: Floats,
    threads: int,
) -> tuple[Evaluations, Floats]:
    """The anchors and corners, once they have met these designs."""
    corners, rows = kernels.lower_corners(corners, slopes, anchors.F, table.F, round_off, threads)
    if rows is None:
        return anchors, corners
    if table.size > 2 * anchors.size:
        (won,) = (rows >= anchors.size).nonzero()
        table, rows[won] = table.take(rows[won] - anchors.size), anchors.size + np.arange(len(won))
    return anchors.plus(table).take(rows), corners


def compacted(archive: Floats, unit: Floats, threads: int) -> Floats:
    """The exact front, unless that is too large. Then close points merge into their best values,
    which can only make Band stricter."""
    archive = kernels.take_rows(archive, first_front(archive, threads))
    most = constants.MOST_ARCHIVED
    if 2 * len(archive) > most:
        archive = archive[first_copies(archive)]
    while 4 * len(archive) > 3 * most:
        archive = _with_close_pairs_merged(archive, unit, threads)
    return archive


def _with_close_pairs_merged(archive: Floats, unit: Floats, threads: int) -> Floats:
    archive = archive[kernels.neighbour_order(archive * unit, True, threads)]
    n_pairs = len(archive) // 2
    first, second = archive[: 2 * n_pairs : 2], archive[1::2]
    order = np.argsort((np.abs(first - second) * unit).max(axis=1), kind="stable")
    close, far = order[: (n_pairs + 1) // 2], order[(n_pairs + 1) // 2 :]
    merged = np.minimum(first[close], second[close])
    return np.concatenate([merged, first[far], second[far], archive[2 * n_pairs :]])
