"""Filters and measures for tables of evaluations, whether measured or predicted.

All objectives are minimised. The tables are small, so everything runs on one thread.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ...._core import kernels
from ...._util.types import Floats, Geometry
from ...measures.cone import inside
from ...measures.dominance import covered, first_front
from ...methods import Metric
from ...record.evaluations import Evaluations

# Maps rows of objectives to the worst that the method lets into an answer beside them. `Band` adds
# its tolerance, and the other methods add nothing.
WorstAllowed: TypeAlias = Callable[[Floats], Floats]


def front_of(table: Evaluations) -> Evaluations:
    """Return the feasible rows that no other dominates."""
    feasible = table.feasible()
    if feasible.size == 0:
        return feasible
    return feasible.take(first_front(feasible.F, 1))


def in_cone(table: Evaluations, geometry: Geometry | None) -> Evaluations:
    """Return the feasible rows that lie inside the cone, or all of them if there is no cone."""
    feasible = table.feasible()
    return feasible.take(np.flatnonzero(inside(feasible.F, geometry, 1)))


def unbeaten(table: Evaluations, by: Floats) -> Evaluations:
    """Return the rows that no row of `by` matches or beats in every objective."""
    if table.size == 0:
        return table
    return table.take(np.flatnonzero(~covered(table.F, by, 1)))


def near_front(table: Evaluations, worst_allowed: WorstAllowed) -> Evaluations:
    """Return the table's front, and the rows behind it that are good enough for an answer."""
    if table.size == 0:
        return table
    front = first_front(table.F, 1)
    is_good = ~covered(table.F, worst_allowed(table.F[front]), 1)
    is_good[front] = True
    return table.take(np.flatnonzero(is_good))


def most_different(table: Evaluations, k: int, metric: Metric) -> Evaluations:
    """Return up to `k` rows that are far apart, in the order in which max-min picks them."""
    if table.size == 0:
        return table
    points, divisor = metric.place(table)
    picks = kernels.maxmin_select(
        points,
        min(k, table.size),
        divisor,
        weight=None,
        penalty=None,
        start=np.empty(0, np.intp),
        threads=1,
    )
    return table.take(picks)


def lead_over(F: Floats, front: Floats, span: Floats) -> Floats:
    """Return by how many spans each row could worsen in all objectives until `front` matches it.

    This is the additive epsilon indicator. It is negative for a row behind the front, and infinite
    if the front is empty:

        lead[i] = min over j of max over m of (front[j, m] - F[i, m]) / span[m]
    """
    differences = (front[:, None] - F) / span
    leads: Floats = differences.max(axis=2).min(axis=0, initial=np.inf)
    return leads
