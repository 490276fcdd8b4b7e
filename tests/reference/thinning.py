"""The plain definition of what `DWU()` keeps in a run: thinning, and the lags.

The words are those of docs/method.md and cdwu/_core/thinning/generation.pxi.

    F        (n, n_obj)  the objectives, free of round-off
    squares  (n, n)      the squared distances between the designs
    weight   (n,)        the total strength of a row's dominators, so 0 on the front
    outcome  (n,)        the first row that has the same objectives
    cell     (n,)        the part of the front that a row is nearest to
    alive    (n,)        whether a row contends, and has not been dropped
"""

import math
from fractions import Fraction

import numpy as np

from . import dominance_strength
from .survival import cells, cells_for, outcomes, scaled

# The core's constants, by the core's names.
SPARE_CONTENDERS = Fraction(1, 5)
HEAVIEST_WEIGHT = 16
CELL_SHARES = 2
SMALL_FRONT = 0.25
ROWS_PER_TWIN = 10
LEAST_TRADE = 0.002
FAR_ANCHOR_COSINE = 0.7
LEAST_LENGTH = 1e-12
MOST_FITTED_ROWS = 256
LEAST_RIDGE = 1e-6
RIDGE_OF_FEW_ROWS = 0.01


def count_surplus_twins(front_outcome, k):
    """Return how many of the front's rows are beyond what a cell should hold of one outcome."""
    _, n_holders = np.unique(front_outcome, return_counts=True)
    if len(n_holders) >= k:
        return 0
    n_cells = min(len(n_holders), cells_for(k))
    most = max(1, CELL_SHARES * k // n_cells)
    return np.maximum(n_holders - most, 0).sum()


def count_strays(F, weight, outcome, k):
    """Return how many rows are worse in every objective than all of a front that is not small."""
    on_front = weight == 0
    if len(set(outcome[on_front])) <= max(1, SMALL_FRONT * k):
        return 0
    return np.greater(F, F[on_front].max(axis=0)).all(axis=1).sum()


def contenders(F, weight, outcome, k):
    """Return whether each row is among the best 1.2 k by weight, or ties with one of them.

    One more contends for each surplus twin, and one fewer for each stray.
    """
    count = k + math.ceil(SPARE_CONTENDERS * k) + count_surplus_twins(outcome[weight == 0], k)
    is_best = weight <= np.sort(weight)[:count].max()
    count = is_best.sum() - count_strays(F[is_best], weight[is_best], outcome[is_best], k)
    return weight <= np.sort(weight)[: max(k, count)].max()


def best_in_objective(F, m):
    """Return the first row that is best in objective m. The next objectives break a tie."""
    in_turn = np.roll(F, -m, axis=1)
    return min(range(len(F)), key=lambda row: tuple(in_turn[row]))


def has_kept_outcome(F, on_front, outcome, k, is_finite):
    """Return whether each row has an outcome whose last holder must survive."""
    n_front = on_front.sum()
    n_outcomes = len(set(outcome[on_front]))
    are_few = is_finite or ROWS_PER_TWIN * (n_front - n_outcomes) > n_front
    if are_few and n_outcomes <= k:
        return on_front
    ends = [best_in_objective(F, m) for m in range(min(k, F.shape[1]))]
    return np.isin(outcome, ends)


def count_in_group(group, counted):
    """Return, for each row, how many of the `counted` rows are in its group."""
    return np.bincount(group, counted)[group]


def cell_factor(cell, alive, k):
    """Return max(1, the rows in a row's cell / the most that a cell should hold)**8."""
    n_cells = cell.max() + 1
    if n_cells == 1:
        return 1
    cell_limit = CELL_SHARES * k / n_cells
    return np.maximum(count_in_group(cell, alive) / cell_limit, 1) ** 8


def droppable(alive, on_front, is_twin, is_kept, cell):
    """Return whether each row may be dropped, once the front has room for its twins.

    The last holder of a kept outcome may not. Nor may the last that covers its cell, while any
    other row can go.
    """
    all_but_kept = alive & (is_twin | ~is_kept)
    is_last_covering = on_front & (count_in_group(cell, alive & on_front) == 1)
    all_but_kept_and_covering = all_but_kept & ~is_last_covering
    if all_but_kept_and_covering.any():
        return all_but_kept_and_covering
    return all_but_kept


def next_to_drop(squares, alive, may_drop, factor):
    """Return the row with the least score, isolation / factor, of those that may be dropped.

    If its neighbour has the same factor, it is whichever of the two has the nearer next neighbour.
    """
    to_others = np.where(alive & ~np.eye(len(alive), dtype=bool), squares, np.inf)
    isolation = to_others.min(axis=1)
    row = np.where(may_drop, isolation / factor, np.inf).argmin()
    neighbour = to_others[row].argmin()
    if may_drop[neighbour] and factor[neighbour] == factor[row]:
        return min(row, neighbour, key=lambda each: np.sort(to_others[each])[1])
    return row


def thin(squares, F, k, is_finite=False):
    """Return the k survivors of more than k rows, ascending.

    The rows are all feasible and inside the cone, and none is a copy. Lags play no part.
    """
    _, weight = dominance_strength(F)
    on_front = weight == 0
    outcome = outcomes(F)
    is_kept = has_kept_outcome(F, on_front, outcome, k, is_finite)
    alive = contenders(F, weight, outcome, k)

    cell = np.zeros(len(F), int)
    cell[alive] = cells(F[alive], on_front[alive], k)
    weight_unit = max(1, weight[alive].max() / HEAVIEST_WEIGHT)
    own_factor = (1 + weight / weight_unit) ** 2

    # The twins that the front has no room for go first.
    n_twins = on_front.sum() - max(k, len(set(outcome[on_front])))
    for n_dropped in range(alive.sum() - k):
        is_twin = count_in_group(outcome, alive) > 1
        if n_dropped < n_twins:
            may_drop = alive & on_front & is_twin
        else:
            may_drop = droppable(alive, on_front, is_twin, is_kept, cell)
        factor = own_factor * cell_factor(cell, alive, k)
        alive[next_to_drop(squares, alive, may_drop, factor)] = False
    return np.flatnonzero(alive)


def find_anchors(Z, directions):
    """Return the best row along each reference direction, without repeats."""
    shifted = Z + LEAST_TRADE * Z.sum(axis=1, keepdims=True)
    worst = (shifted[:, None] * directions).max(axis=2)  # (n, n_directions)
    return list(dict.fromkeys(worst.argmin(axis=0)))


def surface(U, height):
    """Return the height at each direction of a ridge regression on u, u**2 and sqrt(u)."""
    terms = np.hstack([U, U**2, np.sqrt(U)])
    n_terms = terms.shape[1]
    n_fitted = min(len(U), MOST_FITTED_ROWS)
    fitted = np.arange(n_fitted) * len(U) // n_fitted
    T = terms[fitted]
    ridge = LEAST_RIDGE + RIDGE_OF_FEW_ROWS * (n_terms / n_fitted) ** 4
    coefficients = np.linalg.solve(T.T @ T + ridge * np.eye(n_terms), T.T @ height[fitted])
    return terms @ coefficients


def far_anchors(U, anchors):
    """Return each anchor whose direction is far from those of all that are returned before it."""
    far = []
    for anchor in anchors:
        if (U[far] @ U[anchor] < FAR_ANCHOR_COSINE).all():
            far.append(anchor)
    return far


def lags(F, directions):
    """Return how far each non-dominated row is behind the front, and the far anchors."""
    Z = scaled(F - F.min(axis=0))
    anchors = find_anchors(Z, directions)
    length = np.linalg.norm(Z, axis=1) + LEAST_LENGTH
    U = Z / length[:, None]
    height = np.log(length)
    height = height - surface(U, height)
    nearest_anchor = (U @ U[anchors].T).argmax(axis=1)
    forgiven = height[anchors].std()
    lag = np.maximum(height - height[anchors][nearest_anchor] - forgiven, 0)
    return lag, far_anchors(U, anchors)
