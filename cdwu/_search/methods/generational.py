"""The paper's generation, which DWU shares with NSGA-II; and NSGA-II, with a cone C-NSGA-II.

For a population of N designs, the state holds:

"population"  Evaluations  the survivors
"fitness"     (N, 2)       two keys for the tournaments; the first decides, and lower wins
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ..._core import kernels
from ..._util.checks import as_number
from ..._util.types import Floats, Indices
from ..measures.dispersion import first_copies
from ..measures.dominance import first_front
from ..record.evaluations import FAILED, Evaluations
from ..record.goals import least_violating
from .base import Mating, Method, MethodState, Request

# The largest alpha (Eq. 7) or beta (Eq. 8): exp(rate * pi) must stay finite.
MOST_RATE = 200


@dataclass(frozen=True)
class Generational(Method):
    """Chooses parents by binary tournaments, and keeps the best N of parents and children.

    A subclass says in `_survive` which are the best.
    """

    @abstractmethod
    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        """Return the k rows that survive, starting with `keep`, and their fitness, (k, 2)."""

    def _front_of(self, F: Floats, threads: int) -> Indices:
        """Return the rows that no other dominates."""
        return first_front(F, threads)

    def _select(self, table: Evaluations, request: Request, keep: Indices) -> Indices:
        """Return the rows that would survive."""
        picks, _ = self._survive(table, request, keep)
        return picks

    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        """Return the state that holds the survivors of the population and the batch."""
        table = batch
        if state is not None:
            table = state["population"].plus(batch)
        picks, fitness = self._survive(table, request)
        return {"population": table.take(picks), "fitness": fitness}

    def _matings(self, state: MethodState, request: Request, stream: int, n: int) -> list[Mating]:
        """Return the winners of binary tournaments by fitness."""
        parents = kernels.hold_tournaments(state["fitness"], stream, n)
        return [Mating(state["population"].X, parents, stream, n)]

    def _answer(self, state: MethodState, request: Request) -> Evaluations:
        """Return the population's distinct non-dominated designs.

        If none is feasible, return the least violating, but never one that failed.
        """
        best = least_violating(state["population"])
        is_feasible = best.violation[0] == 0
        if is_feasible:
            best = best.take(self._front_of(best.F, request.threads))
        best = best.take(np.flatnonzero(best.state != FAILED))
        return best.take(first_copies(best.X))


@dataclass(frozen=True)
class NSGA2(Generational, stored_as="NSGA2"):
    """Keep the lowest levels, and within a level the designs least crowded in objective space.

    With no cone, a design's level is its rank, and this is NSGA-II. With a cone it is C-NSGA-II,
    the paper's baseline: a design whose angle to the axis exceeds the cone's by e has the level
    rank + floor(exp(alpha * e)). How far apart the designs are plays no part.

    Parameters
    ----------
    alpha : float, default 0.3
        How fast the level (Eq. 7) grows outside the cone, from 0 to 200.

    Raises
    ------
    ValueError
        If `alpha` is not a number in its range.

    Examples
    --------
    The ends of a front are the least crowded:

    >>> from cdwu import select
    >>> select([[0], [1], [2]], [[0, 4], [1, 3], [4, 0]], 2, method=NSGA2()).tolist()
    [0, 2]
    """

    alpha: float = 0.3

    def __post_init__(self) -> None:
        self._convert("alpha", as_number, 0, MOST_RATE)

    @property
    def _turns_cone(self) -> bool:
        return False

    @property
    def _searches_widely(self) -> bool:
        return False

    @property
    def _explorer(self) -> Method:
        return NSGA2()

    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        """Return the best rows by level and then by crowding distance, and their fitness."""
        k = min(request.size, table.size)
        return kernels.survive_by_crowding(
            table, k, request.geometry, self.alpha, keep, request.threads
        )
