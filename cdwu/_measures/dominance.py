"""Who dominates whom, and how crowded a front is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import kernels
from .._util.checks import (
    as_matrix,
    as_objectives,
    as_threads,
    objective_signs,
    require_finite,
    with_signs,
)
from .._util.large_integers import with_exact_gaps
from .._util.types import Flags, Floats, Indices


class DominanceStrength(NamedTuple):
    """`strength`: how many rows a row dominates. `weight`: its dominators' summed strengths."""

    strength: NDArray[np.int64]
    weight: NDArray[np.int64]


def _minimised(F: ArrayLike, maximize: ArrayLike) -> Floats:
    objectives = as_objectives("F", F)
    require_finite("F", objectives, allow_infinite=True)
    return with_signs(objectives, objective_signs(maximize, objectives.shape[1]))


def pareto_rank(
    F: ArrayLike, *, maximize: ArrayLike = False, n_threads: int | None = None
) -> Indices:
    """The front of each row of `F` (n, M): 0 if no row dominates it, else 1 + the highest rank
    among those that do.

    Equal rows share a rank. Infinities are ordinary values; NaN is an error. Integers are compared
    exactly, even above 2**53. Time is O(n log n) for two objectives and at most O(M n² / 512)
    beyond; memory is linear.

    >>> pareto_rank([[1, 4], [2, 2], [3, 3], [2, 2]]).tolist()
    [0, 0, 1, 0]
    """
    return kernels.pareto_rank(_minimised(F, maximize), as_threads(n_threads))


def dominance_strength(
    F: ArrayLike, *, maximize: ArrayLike = False, n_threads: int | None = None
) -> DominanceStrength:
    """Each row's strength, and its weight d (Eq. 6), which is 0 on the first front.

    Equal rows dominate neither way, and each counts separately. Costs are as for `pareto_rank`.

    >>> found = dominance_strength([[0, 0], [1, 1], [2, 2]])
    >>> found.strength.tolist(), found.weight.tolist()
    ([2, 1, 0], [0, 2, 3])
    """
    return DominanceStrength(
        *kernels.dominance_strength(_minimised(F, maximize), as_threads(n_threads))
    )


def crowding_distance(F: ArrayLike, *, n_threads: int | None = None) -> Floats:
    """NSGA-II's crowding distance, with all of `F` taken as one front.

    For each objective, a row gains the gap between its two neighbours over the objective's range,
    and the two ends gain infinity. Ties are ordered by row. A constant objective adds nothing.
    With one or two rows, all are infinite. Time is O(M n log n).

    >>> crowding_distance([[0, 4], [1, 2], [4, 0]]).tolist()
    [inf, 2.0, inf]
    """
    return kernels.crowding_distance(with_exact_gaps(F, as_matrix("F", F)), as_threads(n_threads))


def first_front(F: Floats, threads: int) -> Indices:
    return np.flatnonzero(kernels.pareto_rank(F, threads) == 0)


def covered(F: Floats, by: Floats, threads: int) -> Flags:
    """For each row of `F`, whether some row of `by` is no worse in every objective."""
    if len(by) == 0:
        return np.zeros(len(F), dtype=bool)
    return kernels.dominance_strength(np.concatenate([by, F]), threads, len(by))[1][len(by) :] > 0
