"""Choose designs that cover the trade-offs, and lie far apart within that.

Notation, for a table of n designs with M minimised objectives, of which k are wanted.

points  (n, P)   the designs, between which distances are taken after dividing by a divisor, (P,)
F       (n, M)   their objectives
lags    (n,)     the allowances by which each lags behind its nearest line
ends    (<= M,)  the row that is best in each objective
bars    (M,)     the value up to which another row may stand for an objective's end
cells   (n,)     the part of the front in which each lies
worth   (n,)     1 - LAG_PENALTY * min(lag, 1)

The first k rows take the places, and `_core/band/swaps.pxi` offers each other row in turn. It
judges a swap by the ends, then by the number of different outcomes, then by the cells' quotas, and
last by a row's merit:

    merit = worth * (squared distance to the nearest member) * (1 + bonus * gap)

where the gap, from 0 to 1, says how alone the row is in objective space. Cells are numbered:

    0 to M - 1  the rows that may stand for an end; these cells are vital
    M           the other rows of all the front's cells that hold an end
    above M     the front's other cells
"""

from typing import NamedTuple

import numpy as np

from ...._core import kernels
from ...._util.types import Flags, Floats, Indices
from ...measures.dispersion import first_copies
from . import constants

# No squared distance is this small, so no two rows count as one outcome.
_NO_TWINS = -1.0
# A span of at most this counts as none, as it is a divisor.
_LEAST_SPAN = 1e-300


class Quotas(NamedTuple):
    """What is asked of the cells. `_core/band/swaps.pxi` reads the fields in this order."""

    # Each row's cell.
    cells: Indices
    # Each cell should have a member, and at most this many.
    most: int
    # The first so many cells come before all else.
    n_vital: int


class Members(NamedTuple):
    """The rows that were chosen."""

    rows: Indices
    # Each one's squared distance to the nearest other, or zeros if that is not known.
    nearest: Floats


class Spreader(NamedTuple):
    """A table of designs from which members are chosen. The module's notation gives the fields."""

    points: Floats
    divisor: Floats | None
    F: Floats
    lags: Floats
    round_off: Floats
    ends: Indices
    bars: Floats
    threads: int

    def spread(self, members: Indices, is_eligible: Flags, k: int) -> Members:
        """Return up to `k` distinct rows that improve on `members`, each eligible or an end."""
        is_offered = is_eligible.copy()
        is_offered[self.ends] = True
        staying = members[is_offered[members]]
        is_offered[staying] = False
        (offered,) = is_offered.nonzero()
        rows = np.concatenate([staying, offered])
        if len(rows) == 0:
            return Members(rows, np.empty(0))
        if k > constants.MOST_SWAPPED:
            return self._by_maxmin(rows, k)
        if 2 * len(staying) < k:
            # Most places would go to arbitrary rows, and one round of swaps does not mend that.
            first = self._by_maxmin(rows, k).rows
            rows = np.concatenate([first, np.setdiff1d(rows, first)])
        return self._by_swaps(rows, k)

    def _by_maxmin(self, rows: Indices, k: int) -> Members:
        """Return up to `k` distinct ones of these rows by the greedy max-min, from the ends."""
        if len(rows) > k:
            points = kernels.take_rows(self.points, rows)
            F = kernels.take_rows(self.F, rows)
            ends = np.flatnonzero(np.isin(rows, self.ends))
            rows = rows[covering_picks(points, self.divisor, F, k, ends[:k], self.threads)]
        rows = rows[first_copies(kernels.take_rows(self.points, rows))]
        return Members(rows, np.zeros(len(rows)))

    def _by_swaps(self, rows: Indices, k: int) -> Members:
        """Return the first `k` distinct ones of these rows, with the others swapped in."""
        F = kernels.take_rows(self.F, rows)
        n_obj = F.shape[1]
        span = span_of(F)
        quotas = self._quotas(rows, F, k)
        order = _empty_cells_first(quotas.cells, k)
        if order is not None:
            rows = rows[order]
            F = kernels.take_rows(F, order)
            quotas = quotas._replace(cells=quotas.cells[order])

        if n_obj == 1:
            # One objective has no trade-offs, and designs that tie in it are what is wanted.
            bonus = 0.0
            squared_tie = _NO_TWINS
        else:
            # The bonus fades fast with more objectives, whose front a few designs cannot cover.
            bonus = constants.GAP_BONUS / (n_obj - 1) ** 3
            squared_tie = np.square(np.minimum(self.round_off, span) / span).sum()

        points = kernels.take_rows(self.points, rows)
        lags = kernels.take_rows(self.lags, rows)
        worth = 1 - constants.LAG_PENALTY * np.minimum(lags, 1)
        picks, nearest = kernels.swap_members(
            points, self.divisor, F / span, worth, quotas, k, bonus, squared_tie
        )
        return Members(rows[picks], nearest)

    def _quotas(self, rows: Indices, F: Floats, k: int) -> Quotas:
        """Return the cells of these rows, whose objectives are `F`, and what is asked of them."""
        n_obj = F.shape[1]
        cells, most = _front_cells(F, k)
        cells += n_obj + 1

        # An end covers its own cell, and a second member there would have to crowd it. So the rest
        # of all such cells become one.
        is_end = (rows == self.ends[:, None]).any(axis=0)
        new_numbers = np.arange(cells.max() + 1)
        new_numbers[cells[is_end]] = n_obj
        cells = new_numbers[cells]

        stands_for_end = np.asfortranarray(F) <= self.bars
        for cell, is_in_group in enumerate(_disjoint_groups(stands_for_end)):
            # A whole face of the front may qualify, and the rest of that keeps its own cells.
            (group,) = is_in_group.nonzero()
            cells[group[:most]] = cell
        return Quotas(cells=cells, most=most, n_vital=n_obj)


def _front_cells(F: Floats, k: int) -> tuple[Indices, int]:
    """Return each row's cell of the front, from 0, and the most members that one should hold."""
    n_obj = F.shape[1]
    if n_obj == 1:
        return np.zeros(len(F), np.intp), k
    cells, most = kernels.front_cells(F, k)
    if n_obj == 2:
        return cells, most * constants.CELL_SLACK_FOR_TWO_OBJECTIVES
    return cells, most * constants.CELL_SLACK_FOR_MORE_OBJECTIVES


def _disjoint_groups(stands_for_end: Flags) -> list[Flags]:
    """Return groups that share no row, such that any one row from each serves every objective.

    `stands_for_end`, (n, M), says which objectives each row serves. It is overwritten.
    """
    groups: list[Flags] = []
    for serves in stands_for_end.T:
        for group in groups:
            if (group & serves).any():
                # Keep the rows that serve this objective as well as the group's others.
                group &= serves
                break
        else:
            groups.append(serves)
    return groups


def _empty_cells_first(cells: Indices, k: int) -> Indices | None:
    """Return an order in which the rows of cells that the first `k` leave empty follow those `k`.

    Return None if there is no such row. One gets in however crowded it is, and if it is offered
    early, the later swaps can make room around it.
    """
    n_members_in_cell = np.bincount(cells[:k], minlength=cells.max() + 1)
    is_late = n_members_in_cell[cells] > 0
    if is_late.all():
        return None
    is_late[:k] = False
    return np.argsort(is_late, kind="stable")


def covering_picks(
    points: Floats, divisor: Floats | None, F: Floats, k: int, keep: Indices, threads: int
) -> Indices:
    """Return `k` rows by the greedy max-min from `keep`, held to cover any trade-offs in `F`."""
    if F.shape[1] == 1:
        return kernels.maxmin_select(points, k, divisor, None, None, keep, threads)
    return kernels.select_covering(points, F, k, divisor, keep, threads)


def span_of(F: Floats) -> Floats:
    """Return half of each column's range, which cannot overflow; or 1 if it has none."""
    # NumPy reduces over the rows much faster if each column is contiguous.
    columns = np.asfortranarray(F)
    span = columns.max(axis=0) / 2 - columns.min(axis=0) / 2
    return np.where(span > _LEAST_SPAN, span, 1)
