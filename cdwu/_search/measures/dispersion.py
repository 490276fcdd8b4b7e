"""Distances between designs: picking rows far apart, and measuring the outcome."""

import numpy as np
from numpy.typing import ArrayLike

from ..._core import kernels
from ..._util.checks import as_first_picks, as_matrix, as_pick_count, as_threads, as_vector
from ..._util.types import Floats, Indices

_FOLDED_ROWS = 128
# A choice among more values is one column of labels: their numbers times the step, under a negative
# divisor. The kernels then set any two labels one over its size apart.
MOST_ONE_HOT, LABEL_STEP = kernels.label_columns()


def maxmin_select(
    X: ArrayLike,
    k: int,
    *,
    weight: ArrayLike | None = None,
    penalty: ArrayLike | None = None,
    start: ArrayLike | None = None,
    n_threads: int | None = None,
) -> Indices:
    """Greedily pick rows that are far apart.

    With w(a, b) = ‖X[a] − X[b]‖ / (|weight[a] − weight[b]| + 1), each pick is the row c with the
    largest min over picked r of w(c, r), minus penalty[c]. Ties go to the lowest index.
    Time is at most O(n k D), and O(n² D) for the first pair; both are usually far less. Memory is
    linear.

    Parameters
    ----------
    X : array_like, shape (n, D)
        The designs. Variables are not rescaled.
    k : int
        How many rows to pick. No row is picked twice.
    weight, penalty : array_like, shape (n,), optional
        0 by default.
    start : array_like of int, optional
        Rows that come first and count toward `k`. Without them, the first two picks are the
        ordered pair with the largest w(a, b) − penalty[a].
    n_threads : int, optional
        The most threads to use.

    Returns
    -------
    ndarray of int, shape (k,)
        Row indices, in pick order.

    Examples
    --------
    >>> maxmin_select([[x] for x in range(11)], 3).tolist()
    [0, 10, 5]
    """
    designs = as_matrix("X", X)
    n = len(designs)
    k = as_pick_count(k, n)
    return kernels.maxmin_select(
        designs,
        k,
        None,
        None if weight is None else as_vector("weight", weight, n, "row of X"),
        None if penalty is None else as_vector("penalty", penalty, n, "row of X"),
        as_first_picks("start", start, n, k),
        as_threads(n_threads),
    )


def uniformity(X: ArrayLike, *, n_threads: int | None = None) -> float:
    """The smallest distance between two rows (Eq. 4). Time is at most O(n² D).

    Parameters
    ----------
    X : array_like, shape (n, D)
        The designs. Variables are not rescaled.
    n_threads : int, optional
        The most threads to use.

    Returns
    -------
    float
        0 if two rows are equal, and infinite for fewer than two rows.

    Examples
    --------
    >>> uniformity([[0, 0], [3, 4], [9, 12]])
    5.0
    """
    designs, threads = as_matrix("X", X), as_threads(n_threads)
    if len(designs) < 2:
        return np.inf
    return float(kernels.nearest_distances(designs, None, threads, True).min())


def igd(F: ArrayLike, reference: ArrayLike, *, n_threads: int | None = None) -> float:
    """The inverted generational distance. Time is at most O(n r M).

    Parameters
    ----------
    F, reference : array_like, shapes (n, M) and (r, M)
        The objectives found, and points of the true front; at least one row of each.
    n_threads : int, optional
        The most threads to use.

    Returns
    -------
    float
        The mean, over the rows of `reference`, of the distance to the nearest row of `F`.

    Examples
    --------
    >>> igd([[0, 1]], [[0, 0], [0, 4]])
    2.0
    """
    found, front = as_matrix("F", F), as_matrix("reference", reference)
    if front.shape[1] != found.shape[1]:
        raise ValueError(
            f"reference must have as many columns as F ({found.shape[1]}), got {front.shape[1]}"
        )
    for name, rows in (("F", found), ("reference", front)):
        if len(rows) == 0:
            raise ValueError(f"{name} must have at least one row")
    return float(kernels.nearest_distances(found, front, as_threads(n_threads)).mean())


def first_copies(X: Floats) -> Indices:
    """The rows that repeat no earlier row, in order."""
    # Adding 0.0 turns -0.0 into 0.0, so that equal rows have equal bytes.
    whole_rows = (X + 0.0).view(np.dtype((np.void, 8 * X.shape[1]))).ravel()
    return np.sort(np.unique(whole_rows, return_index=True)[1])


def choice_points(numbers: Floats | Indices, n_values: int) -> tuple[Floats, Floats]:
    """Values numbered from 0 as points, and the divisor that sets any two values 1 apart."""
    if n_values > MOST_ONE_HOT:
        return numbers[:, None].astype(float) * LABEL_STEP, -np.ones(1)
    if n_values <= 2:
        return (numbers[:, None] > 0).astype(float), np.ones(1)
    return (numbers[:, None] == np.arange(n_values)) * np.sqrt(0.5), np.ones(n_values)


def spans_of(X: Floats) -> Floats:
    """What to divide each column by, so that it spans 1. A constant column becomes 0."""
    # NumPy reduces long rows much faster than short ones, so fold many rows into each.
    whole = len(X) - len(X) % _FOLDED_ROWS
    folded = X[:whole].reshape(-1, _FOLDED_ROWS * X.shape[1])
    extremes = [folded.min(axis=0), folded.max(axis=0)] if whole else []
    rows = np.concatenate([*(ends.reshape(-1, X.shape[1]) for ends in extremes), X[whole:]])
    with np.errstate(over="ignore"):
        span = np.minimum(np.ptp(rows, axis=0), np.finfo(float).max)
    return np.where(span > 0, span, np.inf)
