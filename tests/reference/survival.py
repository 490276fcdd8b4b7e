"""The plain definition of each selection."""

import math

import numpy as np

from . import crowding_distance, dominance_strength, extend, pareto_rank, seed_pair


def scaled(X):
    span = np.ptp(X, axis=0)
    return X / np.where(span > 0, span, np.inf)


def levels(F, excess, alpha):
    return pareto_rank(F) + np.array(
        [math.floor(math.exp(alpha * e)) if e > 0 else 0 for e in excess]
    )


def contenders(X, F, k, outside, weight):
    """The best 1.2 k distinct rows and their ties, or the front alone if it has k inside."""
    distinct = np.unique(np.hstack([X, F]) + 0.0, axis=0, return_index=True)[1]
    keys = list(zip(outside, weight, strict=True))
    best = sorted(keys[row] for row in distinct)[: -(-6 * k // 5)]
    bar = (False, 0) if best.count((False, 0)) >= k else best[-1]
    return np.flatnonzero([key <= bar for key in keys])


def select_dwu(X, F, k, excess, method):
    """`excess` is each row's angle less the cone's."""
    designs, X, rows = X, scaled(X) if method.scale_variables else X, np.arange(len(X))
    level, weight = levels(F, excess, method.alpha), dominance_strength(F)[1]
    penalty = np.array([math.exp(method.beta * e) if e > 0 else 0 for e in excess])
    if method.strict:
        rows = contenders(designs, F, k, excess > 0, weight)
    first = rows[excess[rows] <= 0] if method.strict and (excess <= 0).any() else rows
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


def lags(F, aims):
    """How far each non-dominated row is behind the front, beyond what is forgiven, and the
    anchors that always survive."""
    Z = scaled(F - F.min(axis=0))
    shifted = Z + 0.002 * Z.sum(axis=1, keepdims=True)
    anchors = list(dict.fromkeys((shifted[:, None] * aims).max(axis=2).argmin(axis=0)))
    length = np.linalg.norm(Z, axis=1) + 1e-12
    U = Z / length[:, None]
    terms, count = np.hstack([U, U**2, np.sqrt(U)]), min(len(F), 256)
    fitted = np.arange(count) * len(F) // count
    A, size = terms[fitted], terms.shape[1]
    ridge = (1e-6 + 0.01 * (size / count) ** 4) * np.eye(size)
    height = np.log(length) - terms @ np.linalg.solve(A.T @ A + ridge, A.T @ np.log(length[fitted]))
    base = height[anchors][(U @ U[anchors].T).argmax(axis=1)]
    outposts = []
    for anchor in anchors:
        if (U[outposts] @ U[anchor] < 0.7).all():
            outposts.append(anchor)
    return np.maximum(height - base - 0.01 - height[anchors].std(), 0), outposts
