"""How much worse than the best a design may be.

Notation. All objectives are minimised.

F          (n, M)  objectives, of which f and g are rows
apex       (M,)    the cone's apex, or with no cone each objective's best value
round_off  (M,)    the difference in each objective that is a tie
room(g)    (M,)    one allowance at g, in the objectives' units:

                       margin                        if there is a margin,
                       tolerance * |g|               else with one objective,
                       tolerance * max(g - apex, 0)  else.

g *beats* f by more than t allowances if f > g + t * room(g) in every objective.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._util.types import Flags, Floats, Geometry
from ...measures.dominance import covered

# The difference that is a tie, as a share of an objective's usual magnitude: about 13 digits.
_ROUND_OFF = 2.0**-44


class Allowance(NamedTuple):
    """A tolerance or a margin, with all that is needed to apply it to objectives."""

    tolerance: float
    # If there is one, the tolerance plays no part.
    margin: Floats | None
    apex: Floats
    round_off: Floats
    # Otherwise, with one objective, the tolerance is a share of its magnitude.
    is_from_apex: bool

    def in_run(self, best: Floats, round_off: Floats, geometry: Geometry | None) -> "Allowance":
        """Return the allowance from the cone's apex, or with no cone from the `best` so far."""
        apex = best if geometry is None else geometry.apex
        return self._replace(apex=apex, round_off=round_off)

    def of_objectives(self, is_kept: Flags) -> "Allowance":
        """Return the allowance for some of the objectives."""
        margin = self.margin
        if margin is not None:
            margin = margin[is_kept]
        return self._replace(
            margin=margin, apex=self.apex[is_kept], round_off=self.round_off[is_kept]
        )

    def room(self, F: Floats) -> Floats:
        """Return how much worse than each of these values is allowed, (n, M)."""
        if self.margin is not None:
            return np.tile(self.margin, (len(F), 1))
        if not self.is_from_apex:
            return self.tolerance * np.abs(F)
        return self.tolerance * np.maximum(F - self.apex, 0)

    def lacks_room(self, F: Floats) -> Flags:
        """Return, for each row, whether some objective has no more room than its round-off."""
        return np.asarray((self.room(F) <= self.round_off).any(axis=1))

    def beaten(self, F: Floats, others: Floats, threads: int, allowances: float = 1) -> Flags:
        """Return, for each row, whether one of the `others` beats it by more than `allowances`.

        An objective with no room, such as one at its ideal, could never be beaten, and would
        excuse any values in the others. So there a tie is enough, unless nothing is ever allowed.
        """
        room = self.room(others)
        # A row is beaten if it is nowhere below one of these.
        bars = np.nextafter(others + allowances * room, np.inf)
        has_room = room > self.round_off
        if has_room.all() or self._allows_nothing():
            return covered(F, bars, threads)

        # One with no room in any objective would beat its own ties. So it beats what it dominates.
        is_ideal = np.asarray(~has_room.any(axis=1))
        bars = np.where(has_room | is_ideal[:, None], bars, others - self.round_off)
        dominated_bars = worse_somewhere(others[is_ideal], room[is_ideal], self.round_off)
        return covered(F, np.concatenate([bars, dominated_bars]), threads)

    def _allows_nothing(self) -> bool:
        if self.margin is None:
            return self.tolerance == 0
        return not self.margin.any()


def worse_somewhere(F: Floats, amounts: Floats, round_off: Floats) -> Floats:
    """Return the least values that are nowhere better than a row, and clearly worse somewhere.

    The result is (M * n, M). Its row m * n + i ties with F[i], but for objective m, in which it is
    worse by just over amounts[i, m] and the round-off.
    """
    n_obj = len(round_off)
    worse = np.nextafter(F + amounts + round_off, np.inf)
    tied = F - round_off
    is_worse = np.eye(n_obj, dtype=bool)[:, None]  # (M, 1, M)
    return np.where(is_worse, worse, tied).reshape(-1, n_obj)


def round_off_in(F: Floats) -> Floats:
    """Return the difference in each objective that is a tie, (M,).

    It is a share of the objective's usual magnitude. That is the median of the distinct powers of
    two that it takes, so that a penalty value counts once, however common it is.
    """
    round_off = np.zeros(F.shape[1])
    for m, values in enumerate(F.T):
        _, exponents = np.frexp(values[values != 0])
        distinct = sorted(set(exponents.tolist()))
        if distinct:
            median = distinct[(len(distinct) - 1) // 2]
            round_off[m] = math.ldexp(_ROUND_OFF, median)
    return round_off
