"""Distances between designs: picking rows far apart, and measuring the outcome.

Notation
--------
n, D, M : the numbers of rows, of variables and of objectives.
X : (n, D) designs. F : (n, M) objectives. Every distance is Euclidean.
divisor : (D,) what the kernels divide each column by before they take a distance.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..._core import kernels
from ..._util.checks import as_first_picks, as_matrix, as_pick_count, as_threads, as_vector
from ..._util.types import Floats, Indices

# A choice among at most MOST_ONE_HOT values takes a column for each. One among more is a single
# column of labels: their numbers times LABEL_STEP, under a negative divisor. The kernels then set
# any two labels 1 / |divisor| apart.
MOST_ONE_HOT, LABEL_STEP = kernels.label_columns()
# NumPy reduces long rows much faster than short ones, so `spans_of` folds this many into one.
_FOLDED_ROWS = 128


def maxmin_select(
    X: ArrayLike,
    k: int,
    *,
    weight: ArrayLike | None = None,
    penalty: ArrayLike | None = None,
    start: ArrayLike | None = None,
    n_threads: int | None = None,
) -> Indices:
    """Greedily pick rows that are far apart, and return their indices.

    With w(a, b) = ‖X[a] − X[b]‖ / (|weight[a] − weight[b]| + 1), each pick is the row c with the
    largest min over picked r of w(c, r), minus penalty[c]. Ties go to the lowest index.
    Time is at most O(n k D), and O(n² D) for the first pair; both are usually far less. Memory is
    linear.

    Parameters
    ----------
    X : array_like, shape (n, D)
        The designs. Variables are not rescaled.
    k : int
        How many rows to pick, from 0 to n. No row is picked twice.
    weight : array_like, shape (n,), optional
        Rows whose weights differ count as closer (Eq. 5). By default, all are 0.
    penalty : array_like, shape (n,), optional
        What is taken off each row's score as a candidate. By default, all are 0.
    start : array_like of int, optional
        Rows that come first and count toward `k`. Without them, the first two picks are the
        ordered pair with the largest w(a, b) − penalty[a].
    n_threads : int, optional
        The most threads to use. By default, the CPUs available.

    Returns
    -------
    ndarray of int, shape (k,)
        Row indices, in pick order.

    Raises
    ------
    ValueError
        If `X`, `weight` or `penalty` has the wrong shape or a value that is not finite; if `k` is
        not an integer from 0 to n; if `start` names a row twice, one that `X` lacks, or more than
        `k` rows; or if `n_threads` is not a positive integer.

    Examples
    --------
    >>> X = [[x] for x in range(11)]
    >>> maxmin_select(X, 3).tolist()
    [0, 10, 5]
    >>> maxmin_select(X, 3, start=[4]).tolist()
    [4, 10, 0]
    """
    designs = as_matrix("X", X)
    n_rows = len(designs)
    k = as_pick_count(k, n_rows)
    return kernels.maxmin_select(
        designs,
        k,
        divisor=None,
        weight=_one_for_each_row("weight", weight, n_rows),
        penalty=_one_for_each_row("penalty", penalty, n_rows),
        start=as_first_picks("start", start, n_rows, k),
        threads=as_threads(n_threads),
    )


def _one_for_each_row(name: str, value: ArrayLike | None, n_rows: int) -> Floats | None:
    """Return an optional argument as a checked vector."""
    if value is None:
        return None
    return as_vector(name, value, n_rows, "row of X")


def uniformity(X: ArrayLike, *, n_threads: int | None = None) -> float:
    """Return the smallest distance between two rows (Eq. 4): the larger, the more dispersed.

    Time is at most O(n² D).

    Parameters
    ----------
    X : array_like, shape (n, D)
        The designs. Variables are not rescaled.
    n_threads : int, optional
        The most threads to use. By default, the CPUs available.

    Returns
    -------
    float
        The Euclidean distance: 0 if two rows are equal, and infinite for fewer than two rows.

    Raises
    ------
    ValueError
        If `X` is not a table of finite numbers, or `n_threads` is not a positive integer.

    Examples
    --------
    >>> uniformity([[0, 0], [3, 4], [9, 12]])
    5.0
    """
    designs = as_matrix("X", X)
    threads = as_threads(n_threads)
    if len(designs) < 2:
        return np.inf
    return float(kernels.nearest_distances(designs, None, threads, closest_only=True).min())


def igd(F: ArrayLike, reference: ArrayLike, *, n_threads: int | None = None) -> float:
    """Return the inverted generational distance: the smaller, the better `F` covers the front.

    Time is at most O(n r M).

    Parameters
    ----------
    F : array_like, shape (n, M)
        The objectives found. They are not rescaled.
    reference : array_like, shape (r, M)
        Points of the true front.
    n_threads : int, optional
        The most threads to use. By default, the CPUs available.

    Returns
    -------
    float
        The mean, over the rows of `reference`, of the distance to the nearest row of `F`.

    Raises
    ------
    ValueError
        If `F` or `reference` is not a table of finite numbers or has no row, if their numbers of
        columns differ, or if `n_threads` is not a positive integer.

    Examples
    --------
    >>> igd([[0, 1]], [[0, 0], [0, 4]])
    2.0
    """
    found = as_matrix("F", F)
    front = as_matrix("reference", reference)
    if front.shape[1] != found.shape[1]:
        raise ValueError(
            f"reference must have as many columns as F ({found.shape[1]}), got {front.shape[1]}"
        )
    if len(found) == 0:
        raise ValueError("F must have at least one row")
    if len(front) == 0:
        raise ValueError("reference must have at least one row")
    return float(kernels.nearest_distances(found, front, as_threads(n_threads)).mean())


def first_copies(X: Floats) -> Indices:
    """Return the indices of the rows that repeat no earlier row, in order."""
    # Adding 0.0 turns -0.0 into 0.0, so that equal rows have equal bytes.
    rows = X + 0.0
    keys = rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    _, firsts = np.unique(keys, return_index=True)
    return np.sort(firsts)


def choice_points(numbers: Floats | Indices, n_values: int) -> tuple[Floats, Floats]:
    """Return a choice's values as points, and the divisor that sets any two values 1 apart.

    `numbers`, (n,), counts the values from 0. The points are (n, n_values) if they are one-hot,
    and else (n, 1).
    """
    column = numbers[:, None]
    if n_values > MOST_ONE_HOT:
        return column.astype(float) * LABEL_STEP, -np.ones(1)
    if n_values <= 2:
        return (column > 0).astype(float), np.ones(1)
    # Two one-hot rows differ in two columns, so each adds half of the squared distance.
    is_chosen = column == np.arange(n_values)
    return is_chosen * np.sqrt(0.5), np.ones(n_values)


def spans_of(X: Floats) -> Floats:
    """Return the divisor that makes each column span 1; infinite for a constant column."""
    n_rows, n_var = X.shape
    n_folded = n_rows - n_rows % _FOLDED_ROWS
    # A few rows that still hold each column's least and greatest value.
    blocks = []
    if n_folded > 0:
        folded = X[:n_folded].reshape(-1, _FOLDED_ROWS * n_var)
        blocks.append(folded.min(axis=0).reshape(-1, n_var))
        blocks.append(folded.max(axis=0).reshape(-1, n_var))
    blocks.append(X[n_folded:])
    with np.errstate(over="ignore"):
        span = np.minimum(np.ptp(np.concatenate(blocks), axis=0), np.finfo(float).max)
    return np.where(span > 0, span, np.inf)
