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
