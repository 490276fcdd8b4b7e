"""The evaluations that are drawn behind a run's answer."""

from typing import NamedTuple

import numpy as np

from ..._search import Result, sample_of
from ..._util.types import Flags, Floats


class Backdrop(NamedTuple):
    """Evaluated objectives (n, M) in the user's signs, and which rows are feasible (n,)."""

    F: Floats
    feasible: Flags


def backdrop_of(result: Result) -> Backdrop:
    """Return a run's history or, if it kept none, its sample of it and its last population."""
    if result.history is not None:
        return Backdrop(result.history.F, result.history.violation == 0)
    last = Backdrop(result.population.F, result.population.violation == 0)
    if not result.convergence:
        return last
    sample_F, sample_feasible = sample_of(result)
    return Backdrop(
        F=np.concatenate([sample_F, last.F]),
        feasible=np.concatenate([sample_feasible, last.feasible]),
    )
