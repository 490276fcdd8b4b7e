"""Choose designs that cover the trade-offs, and lie far apart within that."""

from typing import NamedTuple

import numpy as np

from ...._core import kernels
from ...._util.types import Flags, Floats, Indices
from ...measures.dispersion import first_copies
from . import constants


class Quotas(NamedTuple):
    """What `_core/band/swaps.pxi` asks of the cells: a member each, and at most `most`."""

    # By row.
    cells: Indices
    most: int
    # The first so many cells come before all else.
    n_vital: int


class Choice(NamedTuple):
    rows: Indices
    # Each one's squared distance to the nearest other, or zeros if that is not known.
    nearest: Floats


class Spreader(NamedTuple):
    """A table of designs."""

    points: Floats
    divisor: Floats | None
    F: Floats
    lags: Floats
    round_off: Floats
    # Each objective's best row, and the value up to which another row may stand for that one.
    ends: Indices
    bars: Floats
    threads: int

    def spread(self, members: Indices, allowed: Flags, k: int) -> Choice:
        """Up to `k` distinct rows, allowed or best for an objective, that improve on `members`."""
        others = allowed.copy()
        others[self.ends] = True
        members = members[others[members]]
        others[members] = False
        rows = np.concatenate([members, others.nonzero()[0]])
        if len(rows) == 0:
            return Choice(rows, np.empty(0))
        if k > constants.MOST_SWAPPED:
            return self._picked(rows, k)
        if 2 * len(members) < k:
            # One round of swaps does not make up for so many arbitrary starters.
            starters = self._picked(rows, k).rows
            rows = np.concatenate([starters, np.setdiff1d(rows, starters)])
        return self._swapped(rows, k)

    def _swapped(self, rows: Indices, k: int) -> Choice:
        F = kernels.take_rows(self.F, rows)
        span, n_obj = span_of(F), F.shape[1]
        # One objective has no trade-offs, and designs that tie in it are what is wanted.
        cells, most, bonus, tie = np.zeros(len(rows), np.intp), k, 0.0, -1.0
        if n_obj > 1:
            cells, most = kernels.front_cells(F, k)
            most *= constants.CELL_SLACK[n_obj > 2]
            bonus = constants.GAP_BONUS / (n_obj - 1) ** 3
            tie = np.square(np.minimum(self.round_off, span) / span).sum()
        cells += n_obj + 1
        # An end covers its own cell, and a second member there would have to crowd it.
        renumbered = np.arange(cells.max() + 1)
        renumbered[cells[(rows == self.ends[:, None]).any(axis=0)]] = n_obj
        cells = renumbered[cells]
        for cell, qualifies in enumerate(_disjoint(np.asfortranarray(F) <= self.bars)):
            # A whole face of the front may qualify, and the rest of that keeps its own cells.
            cells[qualifies.nonzero()[0][:most]] = cell
        # A row for an empty cell gets in however crowded. If it is early, others can make room.
        is_late = np.bincount(cells[:k], minlength=cells.max() + 1)[cells] > 0
        if not is_late.all():
            is_late[:k] = False
            order = np.argsort(is_late, kind="stable")
            rows, F, cells = rows[order], kernels.take_rows(F, order), cells[order]
        points, lags = kernels.take_columns((self.points, self.lags), rows)
        worth, quotas = 1 - constants.LAG_PENALTY * np.minimum(lags, 1), Quotas(cells, most, n_obj)
        picks, nearest = kernels.swap_members(
            points, self.divisor, F / span, worth, quotas, k, bonus, tie
        )
        return Choice(rows[picks], nearest)

    def _picked(self, rows: Indices, k: int) -> Choice:
        if len(rows) > k:
            points, F = kernels.take_columns((self.points, self.F), rows)
            (ends,) = np.isin(rows, self.ends).nonzero()
            rows = rows[covering_picks(points, self.divisor, F, k, ends[:k], self.threads)]
        rows = rows[first_copies(kernels.take_rows(self.points, rows))]
        return Choice(rows, np.zeros(len(rows)))


def _disjoint(is_end: Flags) -> list[Flags]:
    """Groups that share no row, such that any one row from each serves every objective."""
    groups: list[Flags] = []
    for rows in is_end.T:
        for group in groups:
            if (group & rows).any():
                group &= rows
                break
        else:
            groups.append(rows)
    return groups


def covering_picks(
    points: Floats, divisor: Floats | None, F: Floats, k: int, keep: Indices, threads: int
) -> Indices:
    """The greedy max-min, held to cover the trade-offs if there are any."""
    if F.shape[1] == 1:
        return kernels.maxmin_select(points, k, divisor, None, None, keep, threads)
    return kernels.select_covering(points, F, k, divisor, keep, threads)


def span_of(F: Floats) -> Floats:
    """Half of each column's range, which cannot overflow; or 1 if it has none."""
    # NumPy reduces long rows much faster than short ones.
    columns = np.asfortranarray(F)
    span = columns.max(axis=0) / 2 - columns.min(axis=0) / 2
    return np.where(span > 1e-300, span, 1)
