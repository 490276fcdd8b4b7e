"""Who dominates whom, and how crowded a front is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core import kernels
from ..._util.checks import (
    as_matrix,
    as_objectives,
    as_threads,
    objective_signs,
    require_finite,
    with_signs,
)
from ..._util.large_integers import with_exact_gaps
from ..._util.types import Flags, Floats, Indices


class DominanceStrength(NamedTuple):
    """What `dominance_strength` returns.

    Attributes
    ----------
    strength, weight : ndarray of int, shape (n,)
        How many rows each row dominates, and the sum of its dominators' strengths.

    Examples
    --------
    >>> dominance_strength([[0, 0], [1, 1]])
    DominanceStrength(strength=array([1, 0]), weight=array([0, 1]))
    """

    strength: NDArray[np.int64]
    weight: NDArray[np.int64]


# As pickles name it.
DominanceStrength.__module__ = "cdwu"


def _minimised(F: ArrayLike, maximize: ArrayLike) -> Floats:
    objectives = as_objectives("F", F)
    require_finite("F", objectives, allow_infinite=True)
    return with_signs(objectives, objective_signs(maximize, objectives.shape[1]))


def pareto_rank(
    F: ArrayLike, *, maximize: ArrayLike = False, n_threads: int | None = None
) -> Indices:
    """Sort rows into non-dominated fronts.

    Equal rows share a rank. Time is O(n log n) for two objectives and at most O(M n² / 512)
    beyond; memory is linear.

    Parameters
    ----------
    F : array_like, shape (n, M)
        Objectives. Infinities are ordinary values, and NaN is an error. Integers are compared
        exactly, even above 2**53.
    maximize : bool or array_like of bool, default False
        Which objectives are maximised.
    n_threads : int, optional
        The most threads to use.

    Returns
    -------
    ndarray of int, shape (n,)
        0 for a row that none dominates, or else 1 + the highest rank among those that do.

    Examples
    --------
    >>> pareto_rank([[1, 4], [2, 2], [3, 3], [2, 2]]).tolist()
    [0, 0, 1, 0]
    """
    return kernels.pareto_rank(_minimised(F, maximize), as_threads(n_threads))


def dominance_strength(
    F: ArrayLike, *, maximize: ArrayLike = False, n_threads: int | None = None
) -> DominanceStrength:
    """Each row's strength, and its weight d (Eq. 6), which is 0 on the first front.

    Equal rows dominate neither way, and each counts separately.

    Parameters
    ----------
    F, maximize, n_threads
        As for `pareto_rank`, whose costs also apply.

    Returns
    -------
    DominanceStrength

    Examples
    --------
    >>> found = dominance_strength([[0, 0], [1, 1], [2, 2]])
    >>> found.strength.tolist(), found.weight.tolist()
    ([2, 1, 0], [0, 2, 3])
    """
    return DominanceStrength(
        *kernels.dominance_strength(_minimised(F, maximize), as_threads(n_threads))
    )


def crowding_distance(F: ArrayLike, *, n_threads: int | None = None) -> Floats:
    """NSGA-II's crowding distance.

    For each objective, a row gains the gap between its two neighbours over the objective's range,
    and the two ends gain infinity. Ties are ordered by row. A constant objective adds nothing.
    Time is O(M n log n).

    Parameters
    ----------
    F : array_like, shape (n, M)
        Objectives, all taken as one front.
    n_threads : int, optional
        The most threads to use.

    Returns
    -------
    ndarray of float, shape (n,)
        With one or two rows, all are infinite.

    Examples
    --------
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
