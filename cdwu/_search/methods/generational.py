"""The paper's generation, which DWU shares with NSGA-II; and NSGA-II, with a cone C-NSGA-II."""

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

# exp(rate * pi) must stay finite.
MOST_RATE = 200


@dataclass(frozen=True)
class Generational(Method):
    """Parents by tournament, then the best N of parents and children."""

    @abstractmethod
    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        """The picks, and each one's fitness: two keys for the tournaments, lower first."""

    @property
    def _fine_share(self) -> float:
        return 0.0

    def _select(self, table: Evaluations, request: Request, keep: Indices) -> Indices:
        return self._survive(table, request, keep)[0]

    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        table = batch if state is None else state["population"].plus(batch)
        picks, fitness = self._survive(table, request)
        return {"population": table.take(picks), "fitness": fitness}

    def _matings(self, state: MethodState, request: Request, stream: int, n: int) -> list[Mating]:
        parents = kernels.hold_tournaments(state["fitness"], stream, n)
        return [Mating(state["population"].X, parents, stream, self._fine_share, slice(n))]

    def _front_of(self, F: Floats, threads: int) -> Indices:
        return first_front(F, threads)

    def _answer(self, state: MethodState, request: Request) -> Evaluations:
        best = least_violating(state["population"])
        if best.violation[0] == 0:
            best = best.take(self._front_of(best.F, request.threads))
        best = best.take(np.flatnonzero(best.state != FAILED))
        return best.take(first_copies(best.X))


@dataclass(frozen=True)
class NSGA2(Generational, stored_as="NSGA2"):
    """Keep the lowest levels, and within a level the designs least crowded in objective space.

    Parameters
    ----------
    alpha : float
        How fast the level (Eq. 7) grows outside the cone, from 0 to 200.

    Examples
    --------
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
    def _explorer(self) -> Method:
        return NSGA2()

    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        k = min(request.size, table.size)
        return kernels.survive_by_crowding(
            table, k, request.geometry, self.alpha, keep, request.threads
        )
