"""Searches of the fitted model, whose evaluations are nearly free."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._core import kernels
from ...._util.types import Floats, Geometry
from ...measures.cone import inside
from ...measures.dominance import covered, first_front
from ...methods import DWU, Method, Metric, Request
from ...record.evaluations import Evaluations, concatenated
from ...space import Space

POP_SIZE = 48
_FINE_SHARE = 0.2


class Search(NamedTuple):
    space: Space
    predict: Callable[[Floats], Evaluations]
    request: Request
    method: Method = DWU()

    def converge(self, X: Floats, stream: int, n_rounds: int) -> tuple[Evaluations, Evaluations]:
        """Evolve from these designs. Returns the last population, and every prediction."""
        seen, request = [self.predict(X)], self.request._replace(size=POP_SIZE)
        state = self.method._advance(None, seen[0], request)
        for i in range(n_rounds):
            X = children(
                self.space,
                state["population"].X,
                kernels.substream(stream, i),
                POP_SIZE,
                state["fitness"],
            )
            if (table := self.predict(X)).size:
                seen.append(table)
                state = self.method._advance(state, table, request)
        return state["population"], concatenated(seen)

    def widen(
        self, table: Evaluations, allowed: Callable[[Floats], Floats], stream: int, n_rounds: int
    ) -> Evaluations:
        """The rows that are as good as `allowed` asks, and more that lie beyond them."""
        table = qualifying(in_cone(table, self.request.geometry), allowed)
        for i in range(n_rounds if table.size else 0):
            outermost = most_different(table, POP_SIZE, self.request.metric)
            X = children(self.space, outermost.X, kernels.substream(stream, i), 2 * POP_SIZE)
            table = qualifying(table.plus(in_cone(self.predict(X), self.request.geometry)), allowed)
        return table


def children(space: Space, X: Floats, stream: int, n: int, fitness: Floats | None = None) -> Floats:
    parents = kernels.hold_tournaments(
        np.zeros((len(X), 2)) if fitness is None else fitness, stream, n
    )
    return space.children(X, parents, stream, 1, _FINE_SHARE)[:n]


def front_of(table: Evaluations) -> Evaluations:
    feasible = table.feasible()
    return feasible.take(first_front(feasible.F, 1)) if feasible.size else feasible


def in_cone(table: Evaluations, geometry: Geometry | None) -> Evaluations:
    feasible = table.feasible()
    return feasible.take(np.flatnonzero(inside(feasible.F, geometry, 1)))


def unbeaten(table: Evaluations, by: Floats) -> Evaluations:
    """Without the rows that some row of `by` matches or beats in every objective."""
    return table.take(np.flatnonzero(~covered(table.F, by, 1))) if table.size else table


def qualifying(table: Evaluations, allowed: Callable[[Floats], Floats]) -> Evaluations:
    if table.size == 0:
        return table
    front = first_front(table.F, 1)
    is_good = ~covered(table.F, allowed(table.F[front]), 1)
    is_good[front] = True
    return table.take(np.flatnonzero(is_good))


def most_different(table: Evaluations, k: int, metric: Metric) -> Evaluations:
    """In the order of max-min's picks."""
    if table.size == 0:
        return table
    (points, divisor), none = metric.place(table), np.empty(0, np.intp)
    return table.take(
        kernels.maxmin_select(points, min(k, table.size), divisor, None, None, none, 1)
    )


def lead_over(F: Floats, front: Floats, span: Floats) -> Floats:
    """By how many spans each row could worsen in all objectives until `front` matches it."""
    leads: Floats = ((front[:, None] - F) / span).max(axis=2).min(axis=0, initial=np.inf)
    return leads
