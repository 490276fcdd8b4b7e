"""Reference lines through the front, which let Band keep its promise without the whole history.

Each line has a corner, which slides down it whenever a design is found below it. No design that
was evaluated is below a corner in every objective. So none can beat, by more than is allowed, a
design that is within the allowance of a corner.

Notation, for L lines and M minimised objectives. `allowance.py` defines room.

anchor   (L, M)  the objectives of the best design along each line
slope    (L, M)  the line's direction: its corner moves to corner - t * slope, with t > 0
corner   (L, M)  how far down the line any design has come since it was drawn
ceiling  (L, M)  the same for the designs from before, by the archive
base     (L, M)  min(corner, ceiling, anchor + (REACH - 1) * room(anchor))
lag(f)           the allowances by which objectives f are behind a line: the largest of
                 (f - base) / room(base) over the objectives, and at least 0

A design's *nearest* line is the one behind which it lags least.
"""

from typing import NamedTuple

import numpy as np

from ...._core import kernels
from ...._util.types import Flags, Floats, Indices
from ...measures.dominance import covered
from ...record.evaluations import Evaluations
from . import constants
from .allowance import Allowance, worse_somewhere

# A line's role, as it is stored. The lower, the more its anchor breeds.
ON_TRIAL = 0.0
# Trusted, and the nearest line of some member.
SUPPORTING = 1.0
# Trusted, but the first to make way for a new line.
IDLE = 2.0

# A divisor between these has a finite, positive reciprocal.
_TINY = 1e-300
_HUGE = 1e300


class Standing(NamedTuple):
    """How each of n designs stands against its nearest trusted line. All are (n,)."""

    # That line, or -1 if none is trusted.
    lines: Indices
    lags: Floats
    # Whether that line's anchor dominates the design.
    is_dominated: Flags

    def is_hopeful(self) -> Flags:
        """Return which designs matter. The others will never be members, nor add to the archive."""
        return ~self.is_dominated | (self.lags <= constants.REACH)


class Lines(NamedTuple):
    """A table of lines, which is never changed. The fields' names are keys of the stored state."""

    anchors: Evaluations
    slopes: Floats
    corners: Floats
    ceilings: Floats
    # Each corner as it was when its progress was last judged.
    marks: Floats
    # (L,): ON_TRIAL, SUPPORTING or IDLE.
    roles: Floats

    @classmethod
    def through(
        cls, table: Evaluations, role: float, allowance: Allowance, archive: Floats, threads: int
    ) -> "Lines":
        """Return a line through each of these designs, in the direction of its allowance."""
        F = table.F
        slopes = allowance.room(F)
        # With no room at all, a line points at the apex; and from there, along the diagonal.
        has_room = slopes.any(axis=1, keepdims=True)
        slopes = np.where(has_room, slopes, np.abs(F - allowance.apex))
        slopes[~slopes.any(axis=1)] = 1

        no_round_off = np.zeros(F.shape[1])
        ceilings, _ = kernels.lower_corners(F, slopes, F, archive, no_round_off, threads)
        return cls(
            anchors=table,
            slopes=slopes,
            corners=F,
            ceilings=ceilings,
            marks=F,
            roles=np.full(len(F), role),
        )

    def take(self, rows: Indices) -> "Lines":
        """Return these of the lines."""
        return Lines(
            anchors=self.anchors.take(rows),
            slopes=kernels.take_rows(self.slopes, rows),
            corners=kernels.take_rows(self.corners, rows),
            ceilings=kernels.take_rows(self.ceilings, rows),
            marks=kernels.take_rows(self.marks, rows),
            roles=kernels.take_rows(self.roles, rows),
        )

    def plus(self, other: "Lines") -> "Lines":
        """Return these lines, and then the other's."""
        return Lines(
            anchors=self.anchors.plus(other.anchors),
            slopes=kernels.join_rows(self.slopes, other.slopes),
            corners=kernels.join_rows(self.corners, other.corners),
            ceilings=kernels.join_rows(self.ceilings, other.ceilings),
            marks=kernels.join_rows(self.marks, other.marks),
            roles=kernels.join_rows(self.roles, other.roles),
        )

    def trusted(self) -> "Lines":
        """Return the lines with none on trial any more."""
        return self._replace(roles=np.maximum(self.roles, SUPPORTING))

    def marked(self) -> "Lines":
        """Return the lines with their gains counted from now on."""
        return self._replace(marks=self.corners)

    def lowered(self, table: Evaluations, round_off: Floats, threads: int) -> "Lines":
        """Return the lines once they have met these designs."""
        anchors, corners = lower_lines(
            self.anchors, self.corners, self.slopes, table, round_off, threads
        )
        return self._replace(anchors=anchors, corners=corners)

    def standing_of(self, F: Floats, allowance: Allowance, threads: int) -> Standing:
        """Return how each row stands against the nearest line that is not on trial."""
        (trusted,) = (self.roles != ON_TRIAL).nonzero()
        if len(trusted) == 0:
            return Standing(
                lines=np.full(len(F), -1),
                lags=np.full(len(F), np.inf),
                is_dominated=np.zeros(len(F), dtype=bool),
            )
        anchors = kernels.take_rows(self.anchors.F, trusted)
        lowest = kernels.take_rows(np.minimum(self.corners, self.ceilings), trusted)
        # One allowance above a base must still be within the anchor's reach.
        bases = np.minimum(lowest, anchors + (constants.REACH - 1) * allowance.room(anchors))
        room = np.maximum(allowance.room(bases), allowance.round_off)
        weights = 1 / room.clip(_TINY, _HUGE)
        nearest, lags, is_dominated = kernels.nearest_lines(
            bases, weights, anchors, F, allowance.round_off, threads
        )
        return Standing(lines=trusted[nearest], lags=lags, is_dominated=is_dominated)

    def is_out_of_reach(self, F: Floats, allowance: Allowance, threads: int) -> Flags:
        """Return, for each row, whether an anchor dominates it, somewhere by over the reach."""
        reach = constants.REACH * allowance.room(self.anchors.F)
        bars = worse_somewhere(self.anchors.F, reach, allowance.round_off)
        return covered(F, bars, threads)

    def gains(self, allowance: Allowance) -> Floats:
        """Return how far each corner has come since its mark, in allowances up to the reach, (L,).

        That is the least of (mark - corner) / room(corner) over the objectives in which it moves.
        """
        gain = self.marks - self.corners
        # Raising the divisor caps the quotient, with no division by zero and no overflow.
        room = np.maximum(allowance.room(self.corners), gain / constants.REACH + _TINY)
        allowances = np.where(self.slopes > 0, gain / room, constants.REACH)
        least: Floats = allowances.min(axis=1)
        return least


def lower_lines(
    anchors: Evaluations,
    corners: Floats,
    slopes: Floats,
    table: Evaluations,
    round_off: Floats,
    threads: int,
) -> tuple[Evaluations, Floats]:
    """Return the anchors and the corners of some lines, once they have met a table of designs."""
    # Each line's new anchor is a row of the old anchors followed by the table.
    corners, rows = kernels.lower_corners(corners, slopes, anchors.F, table.F, round_off, threads)
    if rows is None:
        return anchors, corners
    n_lines = anchors.size
    if table.size > 2 * n_lines:
        # Of a large table, copy only the designs that have become anchors.
        (changed,) = (rows >= n_lines).nonzero()
        table = table.take(rows[changed] - n_lines)
        rows[changed] = n_lines + np.arange(len(changed))
    return anchors.plus(table).take(rows), corners
