"""Anchors: the best designs along some lines through the front, which support the members.

Each line has a corner, which slides down it whenever a design is found below it. No design that
was evaluated is below a corner in every objective. So none can beat, by more than is allowed, a
design that is within the allowance of a corner.

The archive stands for the whole history in bounded memory: one of its points is nowhere worse than
each design that was evaluated. It is the exact front until that grows too large.
"""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._measures.dispersion import first_copies
from ..._measures.dominance import first_front
from ..._record.evaluations import Evaluations
from ..._util.types import Flags, Floats, Indices
from . import constants
from .allowance import Allowance

_TINY = 1e-300


class Verdicts(NamedTuple):
    """What a comparison with the anchors shows about each design. It may overlook some."""

    dominated: Flags
    hopeless: Flags


class Anchors(NamedTuple):
    """A row for each line."""

    holders: Evaluations
    slopes: Floats
    corners: Floats
    # The corner as the designs from before the line was drawn would have left it.
    ceilings: Floats
    # The corner when its progress was last judged.
    marks: Floats

    @property
    def F(self) -> Floats:
        return self.holders.F

    @classmethod
    def through(
        cls, table: Evaluations, allowance: Allowance, archive: Floats, threads: int
    ) -> "Anchors":
        """Lines through these designs, along which their allowances lie."""
        F = table.F
        seen = allowance.seen(F)
        slopes = allowance.loosened(seen) - seen
        slopes = np.where(slopes.any(axis=1, keepdims=True), slopes, np.abs(F - allowance.apex))
        slopes[~slopes.any(axis=1)] = 1
        return cls(table, slopes, F, kernels.lower_corners(F, slopes, F, archive, threads)[0], F)

    def take(self, rows: Indices) -> "Anchors":
        return Anchors(self.holders.take(rows), *kernels.take_columns(self[1:], rows))

    def joined(self, other: "Anchors") -> "Anchors":
        return Anchors(self.holders.plus(other.holders), *kernels.join_columns(self[1:], other[1:]))

    def marked(self) -> "Anchors":
        return self._replace(marks=self.corners)

    def challenged(self, table: Evaluations, threads: int) -> "Anchors":
        corners, winners = kernels.lower_corners(
            self.corners, self.slopes, self.F, table.F, threads
        )
        (lines,) = (winners >= 0).nonzero()
        if len(lines) == 0:
            return self
        rows = np.arange(len(winners))
        rows[lines] = np.arange(len(rows), len(rows) + len(lines))
        holders = self.holders.plus(table.take(winners[lines])).take(rows)
        return Anchors(holders, self.slopes, corners, self.ceilings, self.marks)

    def bases(self, allowance: Allowance) -> Floats:
        """What a newcomer's allowance is measured from: the anchor, or less if a design that is no
        longer held was better."""
        return allowance.seen(np.minimum(self.F, self.ceilings))

    def reaches(self, allowance: Allowance, times: float) -> Floats:
        """The worst values within so many allowances of each corner, and within reach."""
        corners = allowance.seen(np.minimum(self.corners, self.ceilings))
        anchors = allowance.seen(self.F)
        return np.minimum(
            allowance.loosened(corners, times), allowance.loosened(anchors, constants.REACH)
        )

    def gains(self, allowance: Allowance) -> Floats:
        """How far each corner has come since its mark, in allowances, up to the reach."""
        corners = allowance.seen(self.corners)
        gain, room = self.marks - self.corners, allowance.loosened(corners) - corners
        shares = np.where(
            self.slopes > 0,
            gain / np.maximum(room, gain / constants.REACH + _TINY),
            constants.REACH,
        )
        least: Floats = shares.min(axis=1)
        return least

    def judge(self, F: Floats, allowance: Allowance, unit: Floats, threads: int) -> Verdicts:
        betters = kernels.find_covers(-self.F, -F, unit, threads)
        (rows,) = (betters >= 0).nonzero()
        # NumPy reduces long rows much faster than short ones.
        better, own = (
            np.ascontiguousarray(kernels.take_rows(*each).T).T
            for each in ((self.F, betters[rows]), (F, rows))
        )
        dominated, hopeless = np.zeros((2, len(F)), dtype=bool)
        dominated[rows] = (own != better).any(axis=1)
        better, own = allowance.seen(better), allowance.seen(own)
        beaten = (own > allowance.loosened(better)).all(axis=1)
        hopeless[rows] = beaten | (own > allowance.loosened(better, constants.REACH)).any(axis=1)
        return Verdicts(dominated, hopeless)


def compacted(archive: Floats, unit: Floats, threads: int) -> Floats:
    most = constants.MOST_ARCHIVED
    archive = archive[first_front(archive, threads)]
    if 2 * len(archive) > most:
        archive = archive[first_copies(archive)]
    while 4 * len(archive) > 3 * most:
        archive = _with_close_pairs_merged(archive, unit, threads)
    return archive


def _with_close_pairs_merged(archive: Floats, unit: Floats, threads: int) -> Floats:
    archive = archive[kernels.pair_neighbours(archive * unit, threads)]
    n_pairs = len(archive) // 2
    first, second = archive[: 2 * n_pairs : 2], archive[1::2]
    order = np.argsort((np.abs(first - second) * unit).max(axis=1), kind="stable")
    close, far = order[: (n_pairs + 1) // 2], order[(n_pairs + 1) // 2 :]
    merged = np.minimum(first[close], second[close])
    return np.concatenate([merged, first[far], second[far], archive[2 * n_pairs :]])
