"""Which designs to try next. The engine knows a proposer only by this interface."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._methods import Brood
from .._space import Space
from .._util.stored import Stored
from .._util.types import Floats

if TYPE_CHECKING:
    from .run import Run


class Proposer(Stored, ABC):
    """A proposal depends on its arguments alone, so that a resumed run goes on alike. `stream`
    addresses its random numbers."""

    # Whether `run.history` must hold every evaluation, even if the user did not ask for it.
    needs_history: ClassVar[bool] = False
    # Whether its runs are too short to lose anything or to wait. Each generation then reviews the
    # cone and chooses the survivors from the whole history, and by default no design is repeated.
    is_frugal: ClassVar[bool] = False

    def sizes(self, space: Space, pop_size: int) -> tuple[int, int]:
        """How many designs the first generation has, and the next."""
        return pop_size, pop_size

    def batch_size(self, run: "Run") -> int:
        return run.settings.n_children

    def sample(self, run: "Run", stream: int, n: int) -> Floats:
        """The initial sample, and any later one while no evaluation has worked."""
        return run.settings.space.sample(stream, n)

    @abstractmethod
    def propose(self, run: "Run", stream: int, n: int) -> Floats:
        """`n` designs, for a run whose snapshot has a state and a phase."""


@dataclass(frozen=True)
class Breeder(Proposer, stored_as="Breeder"):
    """Crossover, mutation and fine moves, on the parents that the method chooses."""

    def propose(self, run: "Run", stream: int, n: int) -> Floats:
        state, phase, space = run.snapshot.state, run.snapshot.phase, run.settings.space
        if state is None or phase is None:
            raise ValueError("there is nothing to breed from")
        children = []
        for brood in phase.method._broods(state, phase.request, stream, n):
            children.append(self.children(space, brood, phase.request.threads)[brood.kept])
        return children[0] if len(children) == 1 else np.concatenate(children)

    def children(self, space: Space, brood: Brood, threads: int) -> Floats:
        return space.children(brood.X, brood.parents, brood.stream, threads, brood.fine_share)
