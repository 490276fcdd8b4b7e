"""The plain definition of each selection."""

import math

import numpy as np

from cdwu._kernels import merge_round_off

from . import crowding_distance, dominance_strength, extend, pareto_rank, seed_pair


def scaled(X):
    span = np.ptp(X, axis=0)
    return X / np.where(span > 0, span, np.inf)


def levels(F, excess, alpha):
    return pareto_rank(F) + np.array(
        [math.floor(math.exp(alpha * e)) if e > 0 else 0 for e in excess]
    )


def distinct(X, F):
    return np.sort(np.unique(np.hstack([X, F]) + 0.0, axis=0, return_index=True)[1])


def outcomes(F):
    """For each row, the first that has its objectives."""
    return (F[:, None] == F).all(axis=2).argmax(axis=1)


def contenders(X, F, k, outside, weight):
    """The best 1.2 k distinct rows and their ties."""
    keys = list(zip(outside, weight, strict=True))
    bar = sorted(keys[row] for row in distinct(X, F))[: -(-6 * k // 5)][-1]
    return np.flatnonzero([key <= bar for key in keys])


def cells_for(k):
    return 2 * k if k < 5 else min(k, math.ceil(2.5 * math.sqrt(k)), 64)


def cells(F, on_front, k):
    """Each row's nearest centre, of those that max-min picks from the front."""
    low, span = F[on_front].min(axis=0), np.ptp(F[on_front], axis=0)
    Z = ((F - low) * (1 / np.where(span > 0, span, np.inf))).clip(-2, 3).astype(np.float32)
    centre, squares = np.where(on_front, F[:, 0], np.inf).argmin(), []
    for _ in range(cells_for(k)):
        squares.append(((Z - Z[centre]) ** 2).cumsum(axis=1)[:, -1])
        gaps = np.min(squares, axis=0) * on_front
        if gaps[centre := gaps.argmax()] == 0:
            break
    return np.argmin(squares, axis=0)


def select_covering(X, F, k, picks=()):
    """From distinct rows, with `X` scaled and `F` free of round-off."""
    outcome, picks, zeros = outcomes(F), list(picks), np.zeros(len(X))
    firsts, cell = np.unique(outcome, return_inverse=True)
    if len(firsts) > k:
        cell = cells(F[firsts], np.ones(len(firsts), bool), k)[cell]
    most = 2 * k // (cell.max() + 1)

    def allowed():
        held = np.bincount(cell[picks], minlength=cell.max() + 1)
        is_open = (held == 0) | ((held < most) & (k - len(picks) > (held == 0).sum()))
        is_new = ~np.isin(outcome, outcome[picks]) | (len(firsts) <= k)
        return np.setdiff1d(np.flatnonzero(is_open[cell] & is_new), picks)

    while len(picks) < min(k, len(X)):
        if len(rows := allowed()) == 0:
            most += math.ceil(most / 4)
            continue
        start = picks or (seed_pair(X, zeros, zeros, rows) if len(rows) > 1 else rows)
        for row in extend(X, zeros, zeros, start, rows, k)[len(picks) :]:
            if row in allowed():
                picks.append(row)
    return picks


def select_dwu(X, F, k, excess, method):
    """`excess` is each row's angle less the cone's."""
    designs, X, rows = X, scaled(X) if method.scale_variables else X, np.arange(len(X))
    level, weight = levels(F, excess, method.alpha), dominance_strength(F)[1]
    penalty = np.array([math.exp(method.beta * e) if e > 0 else 0 for e in excess])
    if method.strict:
        rows = contenders(designs, F, k, excess > 0, weight)
    first = rows[excess[rows] <= 0] if method.strict and (excess <= 0).any() else rows
    front = np.flatnonzero((weight == 0) & (excess <= 0))
    if method.strict and len(front):
        front = front[distinct(designs[front], F[front])]
        picks = front[select_covering(X[front], merge_round_off(F[front]), k)]
    else:
        pool = first[level[first] == level[first].min()]
        if len(pool) == 1 and not method.strict and len(X) > 1:
            pool = rows[level <= np.unique(level)[1]]
        picks = seed_pair(X, weight, penalty, pool) if len(pool) > 1 else pool
        if method.strict and (designs[picks[0]] == designs[picks[-1]]).all():
            picks = picks[:1]
    return extend(X, weight, penalty, extend(X, weight, penalty, picks, first, k), rows, k)


def thin(squares, F, k, is_finite=False):
    """The k survivors of more distinct rows, all feasible and inside the cone, given their squared
    distances. `F` is free of round-off."""
    weight, outcome = dominance_strength(F)[1], outcomes(F)
    holders = np.unique(outcome[weight == 0], return_counts=True)[1]
    surplus = (holders - max(1, 2 * k // min(len(holders), cells_for(k)))).clip(0).sum()
    alive = weight <= np.sort(weight)[: -(-6 * k // 5) + surplus * (len(holders) < k)][-1]
    unit = max(1, weight[alive].max() / 16)
    on_front, cell = weight == 0, np.zeros(len(F), int)
    cell[alive] = cells(F[alive], on_front[alive], k)
    n_front, n_outcomes = on_front.sum(), len(set(outcome[on_front]))
    kept = [np.lexsort(np.roll(F, -m, axis=1).T[::-1])[0] for m in range(min(k, F.shape[1]))]
    kept = np.isin(outcome, kept)
    if n_outcomes <= k and (is_finite or n_outcomes < 0.9 * n_front):
        kept = on_front
    n_twins = n_front - max(k, n_outcomes)
    while alive.sum() > k:
        is_twin = np.bincount(outcome, alive)[outcome] > 1
        held, held_on_front = (np.bincount(cell, rows)[cell] for rows in (alive, alive & on_front))
        may_go = alive & (is_twin | ~kept)
        unneeded = may_go & ~(on_front & (held_on_front == 1))
        if n_twins > 0:
            may_go = alive & on_front & is_twin
        elif unneeded.any():
            may_go = unneeded
        excess = np.maximum(held / (2 * k / (cell.max() + 1)), 1) if cell.any() else 1
        factor = (1 + weight / unit) ** 2 * excess**8
        apart = np.where(alive & ~np.eye(len(F), dtype=bool), squares, np.inf)
        row = np.where(may_go, apart.min(axis=1) / factor, np.inf).argmin()
        other = apart[row].argmin()
        if may_go[other] and factor[other] == factor[row]:
            row = min(row, other, key=lambda each: np.sort(apart[each])[1])
        alive[row], n_twins = False, n_twins - 1
    return np.flatnonzero(alive)


def select_nsga2(X, F, k, excess, method):
    level, crowding = levels(F, excess, method.alpha), np.zeros(len(F))
    for value in np.unique(level):
        crowding[level == value] = crowding_distance(F[level == value])
    return list(np.lexsort((-crowding, level))[:k])


def feasible_first(select, X, F, k, excess, method, violation):
    feasible, others = np.flatnonzero(violation <= 0), np.flatnonzero(~(violation <= 0))
    picks = []
    if len(feasible):
        picks = feasible[select(X[feasible], F[feasible], k, excess[feasible], method)]
    return [*picks, *others[np.argsort(violation[others], kind="stable")]][:k]


def lags(F, directions):
    """How far each non-dominated row is behind the front, and the anchors that are far apart."""
    Z = scaled(F - F.min(axis=0))
    shifted = Z + 0.002 * Z.sum(axis=1, keepdims=True)
    anchors = list(dict.fromkeys((shifted[:, None] * directions).max(axis=2).argmin(axis=0)))
    length = np.linalg.norm(Z, axis=1) + 1e-12
    U = Z / length[:, None]
    terms, count = np.hstack([U, U**2, np.sqrt(U)]), min(len(F), 256)
    fitted = np.arange(count) * len(F) // count
    A, size = terms[fitted], terms.shape[1]
    ridge = (1e-6 + 0.01 * (size / count) ** 4) * np.eye(size)
    height = np.log(length) - terms @ np.linalg.solve(A.T @ A + ridge, A.T @ np.log(length[fitted]))
    base = height[anchors][(U @ U[anchors].T).argmax(axis=1)]
    far = []
    for anchor in anchors:
        if (U[far] @ U[anchor] < 0.7).all():
            far.append(anchor)
    return np.maximum(height - base - height[anchors].std(), 0), far
