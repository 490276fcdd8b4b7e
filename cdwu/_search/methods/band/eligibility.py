"""Which designs of a review may be members.

A design that nothing beats may only be in a place where nothing has been tried. So there are two
grades, and a review takes the second only when it must. `lines.py` defines the lag.

supported  Its lag behind a trusted line is at most ENTRY, or for a member at most STAY.
unbeaten   It is supported; or the archive does not beat it, and it is within the anchors' reach.
"""

import numpy as np

from ...._core import kernels
from ...._util.types import Flags, Floats
from . import constants
from .allowance import Allowance
from .archive import compacted
from .memory import Memory


class Eligibility:
    """Grades the n rows of a review's table, and brings the archive up to date.

    `F`, (n, M), has the members' objectives first, and the recent designs' last.

    Attributes
    ----------
    standing : Standing
        How each row stands against its nearest trusted line.
    is_supported : (n,) of bool
    """

    def __init__(self, F: Floats, memory: Memory, allowance: Allowance, threads: int) -> None:
        self._F = F
        self._memory = memory
        self._allowance = allowance
        self._threads = threads
        self.standing = memory.lines.standing_of(F, allowance, threads)

        # What an anchor dominates, the archive has no need of.
        first_recent = len(F) - memory.recent.size
        (undominated,) = (~self.standing.is_dominated[first_recent:]).nonzero()
        new_points = kernels.take_rows(memory.recent.F, undominated)
        self._archive = kernels.join_rows(memory.archive, new_points)
        self._is_archive_compact = False

        self.is_supported = self._find_supported()

    def _find_supported(self) -> Flags:
        """Return which rows are close enough behind a trusted line."""
        lags = self.standing.lags
        n_members = self._memory.members.size
        is_supported = lags <= constants.ENTRY
        is_supported[:n_members] = lags[:n_members] <= constants.STAY
        # A corner says nothing of ties, which count where there is no room. NumPy is much faster
        # at that test if it reads by column.
        lacks_room = self._allowance.lacks_room(np.asfortranarray(self._F))
        return is_supported & ~self.is_beaten(is_supported & lacks_room)

    def is_unbeaten(self, allowances: float = 1) -> Flags:
        """Return which rows are supported, or in reach and not beaten by over `allowances`."""
        is_doubtful = self.standing.is_hopeful() & ~self.is_supported
        (rows,) = (is_doubtful & ~self.is_beaten(is_doubtful, allowances)).nonzero()
        F = kernels.take_rows(self._F, rows)
        is_unbeaten = self.is_supported.copy()
        is_unbeaten[rows] = ~self._memory.lines.is_out_of_reach(F, self._allowance, self._threads)
        return is_unbeaten

    def is_beaten(self, is_asked: Flags, allowances: float = 1) -> Flags:
        """Return which of the rows that are asked about the archive beats by over `allowances`."""
        is_beaten = is_asked.copy()
        (rows,) = is_asked.nonzero()
        if len(rows):
            F = kernels.take_rows(self._F, rows)
            archive = self.compact_archive()
            is_beaten[rows] = self._allowance.beaten(F, archive, self._threads, allowances)
        return is_beaten

    def compact_archive(self) -> Floats:
        """Return the archive, compacted. That is slow, so it is done once, and only on demand."""
        if not self._is_archive_compact:
            self._archive = compacted(self._archive, 1 / self._memory.span, self._threads)
            self._is_archive_compact = True
        return self._archive

    def archive_to_keep(self) -> Floats:
        """Return the archive for the next review: as it is, unless it has grown too large."""
        if len(self._archive) > constants.MOST_ARCHIVED:
            return self.compact_archive()
        return self._archive
