"""The default proposer."""

from dataclasses import dataclass

import numpy as np

from ..._util.types import Floats
from ..methods import Mating
from ..space import Space
from .base import Context, Proposer


@dataclass(frozen=True)
class Breeder(Proposer, stored_as="Breeder"):
    """Crossover, mutation and fine moves, on the parents that the method chooses."""

    def propose(self, context: Context, stream: int, n: int) -> Floats:
        """Return `n` children of the parents that the method chooses."""
        phase = context.phase
        parts = []
        for mating in phase.method._matings(context.method_state, phase.request, stream, n):
            children = self.children(context.space, mating, phase.request.threads)
            parts.append(children[mating.kept])
        if len(parts) == 1:
            return parts[0]
        return np.concatenate(parts)

    def children(self, space: Space, mating: Mating, threads: int) -> Floats:
        """Return two children for each pair of parents."""
        return space.children(mating.X, mating.parents, mating.stream, threads, mating.fine_share)
