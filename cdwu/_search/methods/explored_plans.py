"""What a run among plans keeps of its exploration. Plans are wide, and most of them are poor."""

import numpy as np

from ..._core import kernels
from ..measures.dominance import covered, first_front
from ..record.evaluations import Evaluations, Log, stack, take
from .base import Request

# The search in the cone starts from about so many designs for each that it is to return.
_STARTS_PER_DESIGN = 20


def undominated_or_kept(feasible: Evaluations, population: Evaluations) -> Evaluations:
    """Return those of a generation's feasible rows that have survived it, or deserved to."""
    is_beaten = covered(feasible.F, population.F[population.violation == 0], 1)
    return feasible.take(np.flatnonzero(~is_beaten | np.isin(feasible.id, population.id)))


def best_explored(archive: Log, request: Request) -> Evaluations:
    """Return the archive's front, and its best ranks inside the cone.

    The first of those is whole, so it stands for all else in the cone.
    """
    batches = archive.batches()
    F = np.concatenate([batch["F"] for batch in batches])
    is_kept = np.zeros(len(F), bool)
    is_kept[first_front(F, request.threads)] = True
    rows = kernels.feasible_inside(F, np.zeros(len(F)), request.geometry)
    n_wanted = _STARTS_PER_DESIGN * request.size
    if len(rows) > n_wanted:
        ranks = kernels.pareto_rank(F[rows], request.threads)
        rows = rows[ranks <= np.partition(ranks, n_wanted)[n_wanted]]
    is_kept[rows] = True
    ends = np.cumsum([len(batch["F"]) for batch in batches])
    parts = zip(batches, np.split(is_kept, ends[:-1]), strict=True)
    return Evaluations.from_columns(stack([take(b, np.flatnonzero(own)) for b, own in parts]))
