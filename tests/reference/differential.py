"""The plain definition of differential moves, and of the operators' shares."""

import numpy as np

from .variation import draw, unit

CROSSOVER, WIDE, LOCAL = range(3)
WHOLE_AXIS, CHOICE_AXIS = 1, 2


def below(bits, count):
    return bits % 2**32 * count >> 32


def distances(axes, x, T):
    low, high, kind = axes
    extent = np.where(high > low, high - low, np.inf)
    differences = (T - x) / np.where(kind == CHOICE_AXIS, 1, extent)
    return np.sqrt(np.minimum(differences**2, 1).sum(axis=-1))


def shares(tally, least_shares):
    rates = (tally[0] / np.maximum(tally[1], 1)) ** 2
    if not rates.any():
        rates = np.ones(3)
    return least_shares + (1 - least_shares.sum()) * rates / rates.sum()


def wide_move(n_rows, own):
    head = below(draw(own, 0), n_rows)
    tail = (head + 1 + below(draw(own, 0) >> 32, n_rows - 1)) % n_rows
    return head, tail, 0.2 + 0.6 * unit(draw(own, 1))


def local_move(axes, T, parent, first_compared, own):
    compared = (first_compared + np.arange(min(16, len(T)))) % len(T)
    compared = compared[compared != parent]
    by_distance = compared[distances(axes, T[parent], T[compared]).argsort(kind="stable")]
    head, tail, *_ = [*by_distance, parent, parent]
    sign = -1 if draw(own, 2) & 1 else 1
    return head, tail, sign * (0.2 + 0.8 * unit(draw(own, 1)))


def mixed(axes, T, isolation, parents, children, tally, least_shares, stream):
    """Return the children, and their origins."""
    low, high, kind = axes
    stream = draw(stream, 16)
    bars = shares(tally, least_shares).cumsum()
    children = children.copy()
    origins = []
    for child, parent in enumerate(parents):
        own = draw(stream, child)
        source = int((unit(own) >= bars[:2]).sum())
        if source == CROSSOVER:
            both_parents = T[[parent, parents[child ^ 1]]]
            origins.append([source, distances(axes, children[child], both_parents).min()])
            continue
        if source == WIDE:
            head, tail, factor = wide_move(len(T), own)
        else:
            if isolation is not None:
                rivals = [below(draw(own, 0), len(T)), below(draw(own, 0) >> 32, len(T))]
                parent = rivals[isolation[rivals].argmax()]
            first_compared = below(draw(2**64 - 1 - stream, child // 16), len(T))
            head, tail, factor = local_move(axes, T, parent, first_compared, own)
        moved = T[parent] + factor * (T[head] - T[tail])
        moved = np.clip(np.where(kind == WHOLE_AXIS, np.rint(moved), moved), low, high)
        children[child] = np.where(kind <= WHOLE_AXIS, moved, T[parent])
        origins.append([source, distances(axes, children[child], T[parent])])
    return children, np.array(origins)


def tallied(tally, origins, has_survived, worth, memory):
    tally = memory * tally
    for source in range(3):
        is_own = origins[:, 0] == source
        tally[0, source] += worth[source] * origins[is_own & has_survived, 1].sum()
        tally[1, source] += is_own.sum()
    return tally
