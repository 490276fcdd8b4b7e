"""The definitions, in plain and slow NumPy. Every fast path must agree with these."""

import math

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


def scaled(X):
    span = np.ptp(X, axis=0)
    return X / np.where(span > 0, span, np.inf)


def levels(F, excess, alpha):
    return pareto_rank(F) + np.array(
        [math.floor(math.exp(alpha * e)) if e > 0 else 0 for e in excess]
    )


def select_dwu(X, F, k, excess, method):
    """`excess` is each row's angle less the cone's."""
    X, rows = scaled(X) if method.scale_variables else X, np.arange(len(X))
    level, weight = levels(F, excess, method.alpha), dominance_strength(F)[1]
    penalty = np.array([math.exp(method.beta * e) if e > 0 else 0 for e in excess])
    first = rows[excess <= 0] if method.strict and (excess <= 0).any() else rows
    pool = first[level[first] == level[first].min()]
    if len(pool) == 1 and not method.strict and len(X) > 1:
        pool = rows[level <= np.unique(level)[1]]
    picks = seed_pair(X, weight, penalty, pool) if len(pool) > 1 else pool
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


def sphere(angles, first, second):
    """Objective m is the product of `first` over the first M - 1 - m angles, times `second`."""
    ones = np.ones((len(angles), 1))
    products = np.hstack([ones, np.cumprod(first(angles), axis=1)])
    return (products * np.hstack([second(angles), ones]))[:, ::-1]


def dtlz2(X, n_obj):
    g = ((X[:, n_obj - 1 :] - 0.5) ** 2).sum(axis=1, keepdims=True)
    return (1 + g) * sphere(X[:, : n_obj - 1] * np.pi / 2, np.cos, np.sin)


def multimodal(y, a, b, c=0.35):
    t = np.abs(y - c) / (2 * (np.floor(c - y) + c))
    return (1 + np.cos((4 * a + 2) * np.pi * (0.5 - t)) + 4 * b * t**2) / (b + 2)


def deceptive(y, a=0.35, b=0.001, c=0.05):
    left = np.floor(y - a + b) * (1 - c + (a - b) / b) / (a - b)
    right = np.floor(a + b - y) * (1 - c + (1 - a - b) / b) / (1 - a - b)
    return 1 + (np.abs(y - a) - b) * (left + right + 1 / b)


def wfg_shape(position, distance):
    scales = 2 * np.arange(1, position.shape[1] + 2)
    return distance[:, None] + scales * sphere(position * np.pi / 2, np.sin, np.cos)


def wfg4(X, n_obj):
    y = multimodal(X / (2 * np.arange(1, X.shape[1] + 1)), 30, 10)
    return wfg_shape(y[:, : n_obj - 1], y[:, n_obj - 1 :].mean(axis=1))


def wfg9(X, n_obj):
    y, a = X / (2 * np.arange(1, X.shape[1] + 1)), 0.98 / 49.98
    for j in range(X.shape[1] - 1):
        u = y[:, j + 1 :].mean(axis=1)
        y[:, j] **= 0.02 + 49.98 * (a - (1 - 2 * u) * np.abs(np.floor(0.5 - u) + a))
    tail = multimodal(y[:, n_obj - 1 :], 30, 95)
    n, half = tail.shape[1], math.ceil(tail.shape[1] / 2)
    total = tail.sum(axis=1) + np.abs(tail[:, :, None] - tail[:, None]).sum(axis=(1, 2))
    return wfg_shape(deceptive(y[:, : n_obj - 1]), total / (half * (1 + 2 * n - 2 * half)))


def draw(stream, counter):
    """SplitMix64."""
    z = (stream + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def unit(bits):
    return ((bits >> 12) + 0.5) / 2**52


def breed(low, high, X, standing, stream, n):
    """Tournaments, SBX and polynomial mutation, on the same random numbers as the core."""
    tournament, crossover, mutation, step = (draw(stream, purpose) for purpose in (1, 2, 3, 4))
    n_var, parents = X.shape[1], []
    for i in range(n + n % 2):
        a, b = ((draw(tournament, i) >> shift) % 2**32 * len(X) >> 32 for shift in (0, 32))
        parents.append(b if tuple(standing[b]) < tuple(standing[a]) else a)
    children = X[parents]
    for pair, j in np.ndindex(len(children) // 2, n_var):
        bits, (a, b) = draw(crossover, pair * n_var + j), children[2 * pair : 2 * pair + 2, j]
        if not bits & 1:
            spread = unit(bits) ** (-1 / 21 if bits & 2 else 1 / 21) * (-1 if bits & 4 else 1)
            both = (a + b) / 2 + np.array([1, -1]) * spread * (a - b) / 2
            children[2 * pair : 2 * pair + 2, j] = np.clip(both, low[j], high[j])
    for i, j in np.ndindex(n, n_var):
        span, x, u = high[j] - low[j], children[i, j], unit(draw(step, i * n_var + j))
        if span > 0 and draw(mutation, i * n_var + j) / 2**64 < 1 / n_var:
            if u < 0.5:
                delta = (2 * u + (1 - 2 * u) * (1 - (x - low[j]) / span) ** 21) ** (1 / 21) - 1
            else:
                delta = 1 - (2 - 2 * u + (2 * u - 1) * (1 - (high[j] - x) / span) ** 21) ** (1 / 21)
            children[i, j] = np.clip(x + delta * span, low[j], high[j])
    return children[:n]


def update_band(directions, value, anchor_X, anchor_F, member_X, member_F, X, F, tolerance):
    """All rows are eligible, and the apex is the origin. Returns the same five arrays."""
    value, anchor_X, anchor_F = value.copy(), anchor_X.copy(), anchor_F.copy()
    member_X, member_F, fresh = member_X.copy(), member_F.copy(), np.isinf(value)
    for x, f in zip(X, F, strict=True):
        candidate = (f * (1 / directions)).max(axis=1)
        better = candidate < value
        value[better], anchor_X[better], anchor_F[better] = candidate[better], x, f
    room = tolerance * (1 - 1e-9) * value[:, None]
    limit = np.minimum(
        value[:, None] * directions + room * directions, anchor_F + 3 * room * directions
    )
    out = fresh | (member_F > limit).any(axis=1)
    member_X[out], member_F[out] = anchor_X[out], anchor_F[out]
    for x, f in zip(X, F, strict=True):
        fits = np.flatnonzero((f <= limit - 0.08 * room * directions).all(axis=1))
        own = squares(member_X[None], member_X[fits, None])
        new = np.tile(squares(member_X, x), (len(fits), 1))
        own[np.arange(len(fits)), fits] = new[np.arange(len(fits)), fits] = np.inf
        own, new = own.min(axis=1), new.min(axis=1)
        if (new > own).any():
            slot = fits[np.where(new > own, own, np.inf).argmin()]
            member_X[slot], member_F[slot] = x, f
    return value, anchor_X, anchor_F, member_X, member_F


def squares(X, point):
    return sum((X[..., j] - point[..., j]) ** 2 for j in range(X.shape[-1]))


def beaten(F, rivals, tolerance):
    """Whether some rival beats each row by more than the factor in every objective."""
    return np.array([(rivals * (1 + tolerance) < f).all(axis=1).any() for f in F], dtype=bool)
