"""Evolutionary searches of the fit, whose predictions are nearly free."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._core import kernels
from ...._util.types import Floats
from ...methods import DWU, Method, Request
from ...record.evaluations import Evaluations, concatenated
from ...space import Space
from .fronts import WorstAllowed, in_cone, most_different, near_front

_POP_SIZE = 48
# The share of the children that are fine moves.
_FINE_SHARE = 0.2


class Evolved(NamedTuple):
    """What a search of the fit found."""

    # Its last population.
    population: Evaluations
    # Every prediction that it made.
    candidates: Evaluations


class InnerSearch(NamedTuple):
    """An optimiser that is run on predictions, in place of evaluations."""

    space: Space
    # It may drop designs, such as those that break the cheap constraints.
    predict: Callable[[Floats], Evaluations]
    request: Request
    method: Method = DWU()

    def evolve(self, starts: Floats, stream: int, n_generations: int) -> Evolved:
        """Evolve a population from the designs `starts` toward the predicted front."""
        request = self.request._replace(size=_POP_SIZE)
        first = self.predict(starts)
        state = self.method._advance(None, first, request)
        candidates = [first]
        for generation in range(n_generations):
            substream = kernels.substream(stream, generation)
            X = breed(self.space, state["population"].X, substream, _POP_SIZE, state["fitness"])
            children = self.predict(X)
            if children.size:
                candidates.append(children)
                state = self.method._advance(state, children, request)
        return Evolved(state["population"], concatenated(candidates))

    def widen(
        self, table: Evaluations, worst_allowed: WorstAllowed, stream: int, n_generations: int
    ) -> Evaluations:
        """Return the rows inside the cone that are good enough for an answer, and more such.

        The new ones are bred from the most different, so they reach beyond the table's.
        """
        geometry = self.request.geometry
        good = near_front(in_cone(table, geometry), worst_allowed)
        if good.size == 0:
            return good
        for generation in range(n_generations):
            parents = most_different(good, _POP_SIZE, self.request.metric)
            X = breed(self.space, parents.X, kernels.substream(stream, generation), 2 * _POP_SIZE)
            children = in_cone(self.predict(X), geometry)
            good = near_front(good.plus(children), worst_allowed)
        return good


def breed(space: Space, X: Floats, stream: int, n: int, fitness: Floats | None = None) -> Floats:
    """Return `n` children of the designs `X`.

    Parents win binary tournaments on `fitness`, which has two keys for each design. Without it,
    they are drawn at random.
    """
    if fitness is None:
        fitness = np.zeros((len(X), 2))
    parents = kernels.hold_tournaments(fitness, stream, n)
    return space.children(X, parents, stream, 1, _FINE_SHARE)[:n]
