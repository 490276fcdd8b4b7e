"""The plain definitions of pymoo's operators, on the same random numbers as the core."""

import math

import numpy as np

PAIR, CROSS, SPREAD, CHILD, MUTATE, STEP, SHUFFLE = range(16, 23)


def draw(stream, counter):
    z = (stream + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def uniform(stream, counter):
    return ((draw(stream, counter) >> 12) + 0.5) / 2**52


def below(stream, counter, count):
    return draw(stream, counter) % 2**32 * count >> 32


def spread(most, u, eta):
    """The u-quantile of SBX's spread factor, given that it is at most `most`."""
    mass = u * (1 - 0.5 * most ** -(eta + 1))
    return (2 * mass if mass <= 0.5 else 0.5 / (1 - mass)) ** (1 / (eta + 1))


def cross(low, high, X, parents, sbx, stream):
    children, n_var = [], len(low)
    for i in range(0, len(parents), 1 if sbx.one_child else 2):
        own = draw(draw(stream, PAIR), i)
        pair = np.clip(X[[parents[i], parents[(i + 1) % len(parents)]]], low, high)
        for j in range(n_var if uniform(own, 0) < sbx.prob else 0):
            gene, (a, b) = i * n_var + j, sorted(pair[:, j])
            if uniform(draw(stream, CROSS), 2 * gene) < sbx.prob_var and b - a > 1e-14:
                u, middle, half = uniform(draw(stream, SPREAD), gene), (a + b) / 2, (b - a) / 2
                down = spread(1 + (a - low[j]) / half, u, sbx.eta)
                up = spread(1 + (high[j] - b) / half, u, sbx.eta)
                pair[:, j] = middle - down * half, middle + up * half
                exchanged = uniform(draw(stream, CROSS), 2 * gene + 1) < sbx.prob_bin
                if exchanged and uniform(own, 1) < sbx.prob_exch:
                    pair[:, j] = pair[::-1, j].copy()
        children += [pair[int(uniform(own, 2) < 0.5)]] if sbx.one_child else list(pair)
    return np.rint(children) if sbx.rounds else np.array(children)


def mutate(low, high, X, pm, stream):
    X, n_var, power = X.copy(), len(low), pm.eta + 1
    for i, x in enumerate(X):
        own, first = draw(draw(stream, CHILD), i), i * n_var
        hit = [j for j in range(n_var) if uniform(draw(stream, MUTATE), first + j) < pm.prob_var]
        if pm.at_least_once and not hit:
            hit = [below(own, 1, n_var)]
        for j in hit if uniform(own, 0) < pm.prob else []:
            u, span = uniform(draw(stream, STEP), first + j), high[j] - low[j]
            x[j] = np.clip(x[j], low[j], high[j])
            if span > 0 and u < 0.5:
                rest = (1 - (x[j] - low[j]) / span) ** power
                x[j] += span * ((2 * u + (1 - 2 * u) * rest) ** (1 / power) - 1)
            elif span > 0:
                rest = (1 - (high[j] - x[j]) / span) ** power
                x[j] += span * (1 - (2 - 2 * u + (2 * u - 1) * rest) ** (1 / power))
    return np.rint(X) if pm.rounds else X


def deal(n_rows, stream, n_turns):
    deck, dealt = list(range(n_rows)), []
    for turn in range(n_turns):
        at = turn % n_rows
        other = at + below(stream, turn, n_rows - at)
        deck[at], deck[other] = deck[other], deck[at]
        dealt.append(deck[at])
    return dealt


def tournaments(F, violation, rank, crowding, by_dominance, stream, n):
    def dominates(a, b):
        return (F[a] <= F[b]).all() and (F[a] < F[b]).any()

    def winner(a, b):
        if violation[a] > 0 or violation[b] > 0:
            return b if violation[b] < violation[a] else a
        if by_dominance and (dominates(a, b) or dominates(b, a)):
            return a if dominates(a, b) else b
        if not by_dominance and rank[a] != rank[b]:
            return a if rank[a] < rank[b] else b
        return b if crowding[b] > crowding[a] else a

    players = deal(len(F), draw(stream, SHUFFLE), 2 * (n + n % 2))
    return [winner(a, b) for a, b in zip(players[::2], players[1::2], strict=True)]


def earlier_twins(X, distance):
    """For each row, all the earlier rows within that distance."""
    return [[j for j in range(i) if math.dist(X[i], X[j]) <= distance] for i in range(len(X))]
