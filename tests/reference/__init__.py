"""The definitions, in plain and slow NumPy. Every fast path must agree with these."""

import numpy as np


def dominates(F):
    """[a, b] is true if row a dominates row b."""
    no_worse = np.ones((len(F), len(F)), dtype=bool)
    for values in F.T:
        no_worse &= values[:, None] <= values
    return no_worse & ~no_worse.T


def pareto_rank(F):
    beats, rank = dominates(F), np.zeros(len(F), dtype=int)
    for row in np.lexsort(F.T[::-1]):
        rank[row] = rank[beats[:, row]].max(initial=-1) + 1
    return rank


def dominance_strength(F):
    beats = dominates(F)
    strength = beats.sum(axis=1)
    return strength, strength @ beats


def distances(X, point):
    squares = np.zeros(len(X))
    with np.errstate(over="ignore"):
        for j in range(X.shape[1]):
            squares += (X[:, j] - point[j]) ** 2
    return np.sqrt(squares)


def nearest_other(X):
    return np.array([np.delete(distances(X, x), i).min() for i, x in enumerate(X)])


def igd(F, front):
    return np.mean([distances(F, point).min() for point in front])


def angles(F, axis):
    lengths = np.linalg.norm(F, axis=1) * np.linalg.norm(axis)
    cosines = np.divide(F @ axis, lengths, out=np.ones(len(F)), where=lengths > 0)
    return np.arccos(np.clip(cosines, -1, 1))


def crowding_distance(F):
    if len(F) <= 2:
        return np.full(len(F), np.inf)
    distance = np.zeros(len(F))
    for values in F.T:
        order = np.argsort(values, kind="stable")
        if (span := np.ptp(values)) > 0:
            distance[order[1:-1]] += (values[order[2:]] - values[order[:-2]]) / span
            distance[order[[0, -1]]] = np.inf
    return distance


def w(X, weight, row):
    return distances(X, X[row]) / (np.abs(weight - weight[row]) + 1)


def seed_pair(X, weight, penalty, pool):
    scores = np.array([w(X, weight, a)[pool] - penalty[a] for a in pool])
    np.fill_diagonal(scores, -np.inf)
    return [pool[i] for i in np.unravel_index(scores.argmax(), scores.shape)]


def extend(X, weight, penalty, picks, candidates, k):
    picks, nearest = list(picks), np.full(len(X), np.inf)
    free = np.isin(np.arange(len(X)), candidates)
    free[picks] = False
    for row in picks:
        nearest = np.minimum(nearest, w(X, weight, row))
    while len(picks) < k and free.any():
        picks.append(np.where(free, nearest - penalty, -np.inf).argmax())
        free[picks[-1]] = False
        nearest = np.minimum(nearest, w(X, weight, picks[-1]))
    return picks[:k]


def maxmin_select(X, k, weight=None, penalty=None, start=None):
    rows = np.arange(len(X))
    weight, penalty = (np.zeros(len(X)) if v is None else v for v in (weight, penalty))
    if start is None:
        start = seed_pair(X, weight, penalty, rows) if len(X) > 1 else [0]
    return extend(X, weight, penalty, start, rows, k)
