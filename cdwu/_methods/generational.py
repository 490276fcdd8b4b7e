"""The paper's generation, which DWU and NSGA-II share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from .._core import kernels
from .._measures.dispersion import first_copies
from .._measures.dominance import first_front
from .._util.types import Floats, Indices, Rows
from .base import Method, MethodState, Request, population_of

# exp(rate * pi) must stay finite.
MOST_RATE = 200


def joined(state: MethodState | None, batch: Rows) -> Rows:
    """The population, then the batch."""
    if state is None:
        return batch
    return Rows(
        kernels.join_rows(state["X"], batch.X),
        kernels.join_rows(state["F"], batch.F),
        kernels.join_rows(state["violation"], batch.violation),
    )


def survivors(rows: Rows, picks: Indices, standing: Floats) -> MethodState:
    return {
        "X": kernels.take_rows(rows.X, picks),
        "F": kernels.take_rows(rows.F, picks),
        "violation": kernels.take_rows(rows.violation, picks),
        "standing": standing,
    }


@dataclass(frozen=True)
class Generational(Method):
    """Tournaments, SBX and mutation, then the best N of parents and children."""

    @abstractmethod
    def _survive(
        self, rows: Rows, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        """The picks, and each one's two keys for the tournaments, lower first."""

    @property
    def _fine_share(self) -> float:
        return 0.0

    def _select(self, table: Rows, request: Request, keep: Indices) -> Indices:
        return self._survive(table, request, keep)[0]

    def _advance(self, state: MethodState | None, batch: Rows, request: Request) -> MethodState:
        rows = joined(state, batch)
        return survivors(rows, *self._survive(rows, request))

    def _breed(self, state: MethodState, request: Request, stream: int) -> Floats:
        parents = kernels.hold_tournaments(state["standing"], stream, request.n_children)
        return request.children(state["X"], parents, stream, self._fine_share)

    def _answer(self, state: MethodState, request: Request) -> Rows:
        population = population_of(state)
        best = population.feasible()
        if len(best.X):
            best = best.take(first_front(best.F, request.threads))
        else:
            least = population.violation.min()
            best = population.take(
                np.flatnonzero((population.violation == least) & (least < np.inf))
            )
        return best.take(first_copies(best.X))
