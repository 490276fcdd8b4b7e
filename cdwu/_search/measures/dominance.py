"""Who dominates whom, and how crowded a front is.

Notation
--------
n, M : the numbers of rows and of objectives.
F : (n, M) objectives. They are minimised, unless a public function's `maximize` says otherwise.
a covers b : a is no worse than b in every objective (weak dominance).
a dominates b : a covers b, and is better in at least one objective.
"""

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
    """Each row's strength and weight, as `dominance_strength` returns them.

    Attributes
    ----------
    strength : ndarray of int, shape (n,)
        How many rows each row dominates.
    weight : ndarray of int, shape (n,)
        The sum of the strengths of the rows that dominate it: the paper's d (Eq. 6).

    Examples
    --------
    >>> dominance_strength([[0, 0], [1, 1]])
    DominanceStrength(strength=array([1, 0]), weight=array([0, 1]))
    """

    strength: NDArray[np.int64]
    weight: NDArray[np.int64]


# Pickles name the class by its public place, which never moves.
DominanceStrength.__module__ = "cdwu"


def pareto_rank(
    F: ArrayLike, *, maximize: ArrayLike = False, n_threads: int | None = None
) -> Indices:
    """Sort rows into non-dominated fronts, and return each row's front.

    A row dominates another if it is no worse in every objective, and better in at least one.
    Equal rows share a rank. Time is O(n log n) for two objectives and at most O(M n² / 512)
    beyond; memory is linear.

    Parameters
    ----------
    F : array_like, shape (n, M)
        Objectives. Infinities are ordinary values. Integers are compared exactly, even above
        2**53.
    maximize : bool or array_like of bool, default False
        Which objectives are maximised.
    n_threads : int, optional
        The most threads to use. By default, the CPUs available.

    Returns
    -------
    ndarray of int, shape (n,)
        0 for a row that none dominates, or else 1 + the highest rank among those that do.

    Raises
    ------
    ValueError
        If `F` is not a table of numbers or holds NaN, if `maximize` does not fit its columns, or
        if `n_threads` is not a positive integer.

    Examples
    --------
    >>> pareto_rank([[1, 4], [2, 2], [3, 3], [2, 2]]).tolist()
    [0, 0, 1, 0]
    >>> pareto_rank([[1, 4], [2, 2], [3, 3], [2, 2]], maximize=[False, True]).tolist()
    [0, 1, 1, 1]
    """
    return kernels.pareto_rank(_minimised(F, maximize), as_threads(n_threads))


def dominance_strength(
    F: ArrayLike, *, maximize: ArrayLike = False, n_threads: int | None = None
) -> DominanceStrength:
    """Return each row's strength, and its weight d (Eq. 6), which is 0 on the first front.

    A row's strength is the number of rows that it dominates. Its weight is the sum of the
    strengths of the rows that dominate it. Equal rows dominate neither way, and each counts
    separately. Time and memory are as for `pareto_rank`.

    Parameters
    ----------
    F : array_like, shape (n, M)
        Objectives. Infinities are ordinary values. Integers are compared exactly, even above
        2**53.
    maximize : bool or array_like of bool, default False
        Which objectives are maximised.
    n_threads : int, optional
        The most threads to use. By default, the CPUs available.

    Returns
    -------
    DominanceStrength
        The arrays `strength` and `weight`, each of n integers.

    Raises
    ------
    ValueError
        If `F` is not a table of numbers or holds NaN, if `maximize` does not fit its columns, or
        if `n_threads` is not a positive integer.

    Examples
    --------
    >>> found = dominance_strength([[0, 0], [1, 1], [2, 2]])
    >>> found.strength.tolist(), found.weight.tolist()
    ([2, 1, 0], [0, 2, 3])
    """
    strength, weight = kernels.dominance_strength(_minimised(F, maximize), as_threads(n_threads))
    return DominanceStrength(strength, weight)


def crowding_distance(F: ArrayLike, *, n_threads: int | None = None) -> Floats:
    """Return NSGA-II's crowding distance of each row: the larger, the more isolated.

    For each objective, a row gains the gap between its two neighbours over the objective's range,
    and the two ends gain infinity. Ties are ordered by row. A constant objective adds nothing.
    Time is O(M n log n).

    Parameters
    ----------
    F : array_like, shape (n, M)
        Objectives, all taken as one front.
    n_threads : int, optional
        The most threads to use. By default, the CPUs available.

    Returns
    -------
    ndarray of float, shape (n,)
        The sums over the objectives. With one or two rows, all are infinite.

    Raises
    ------
    ValueError
        If `F` is not a table of finite numbers, or `n_threads` is not a positive integer.

    Examples
    --------
    >>> crowding_distance([[0, 4], [1, 2], [4, 0]]).tolist()
    [inf, 2.0, inf]
    """
    objectives = with_exact_gaps(F, as_matrix("F", F))
    return kernels.crowding_distance(objectives, as_threads(n_threads))


def first_front(F: Floats, threads: int) -> Indices:
    """Return the indices of the rows that none dominates, in order."""
    return np.flatnonzero(kernels.pareto_rank(F, threads) == 0)


def covered(F: Floats, by: Floats, threads: int) -> Flags:
    """Return, for each row of `F`, whether some row of `by` is no worse in every objective."""
    if len(by) == 0:
        return np.zeros(len(F), dtype=bool)
    # In place of a weight, the kernel then counts each row's coverers among the first len(by).
    _, n_coverers = kernels.dominance_strength(np.concatenate([by, F]), threads, len(by))
    return n_coverers[len(by) :] > 0


def _minimised(F: ArrayLike, maximize: ArrayLike) -> Floats:
    """Return a user's objectives, checked, with the maximised ones negated."""
    objectives = as_objectives("F", F)
    require_finite("F", objectives, allow_infinite=True)
    return with_signs(objectives, objective_signs(maximize, objectives.shape[1]))
