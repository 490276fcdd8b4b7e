"""The plain definitions of Band's kernels, and of its promise."""

import numpy as np


def lower_corners(corners, slopes, anchors, F, round_off):
    corners, held, holders = corners.copy(), anchors.copy(), np.arange(len(corners))
    for line, (corner, slope) in enumerate(zip(corners, slopes, strict=True)):
        moving = np.flatnonzero(slope > 0)
        for row, f in enumerate(F, len(corners)):
            if (f > corner + round_off).any():
                continue
            steps = (corner - f)[moving] / slope[moving]
            if steps.min() > 0:
                corner[moving] = np.maximum(corner - steps.min() * slope, f)[moving]
                corner[moving[steps.argmin()]] = f[moving[steps.argmin()]]
            is_left_behind = steps.min() > 0 and (held[line] > corner + round_off).any()
            if is_left_behind or sum((held[line] - f)[moving] / slope[moving]) > 0:
                held[line], holders[line] = f, row
    return corners, holders


def nearest_lines(bases, weights, anchors, F, round_off):
    lags = ((F[:, None] - bases) * weights).max(axis=2).clip(0)
    own = anchors[lags.argmin(axis=1)]
    is_dominated = (own - round_off <= F).all(axis=1) & (own + round_off < F).any(axis=1)
    return lags.argmin(axis=1), lags.min(axis=1), is_dominated


def swap_members(X, F, worth, quotas, k, bonus, tie):
    cells, most, n_vital = quotas
    members, rows = [], iter(range(len(X)))
    while len(members) < k and (row := next(rows, None)) is not None:
        members += [row] * bool(squares(X[members], X[row]).all())
    members = np.array(members)
    mean = sum(np.sqrt(nearest_squares(F[members])) / len(members))
    per_spacing = 1 / np.clip(1.3 * mean * mean, 1e-300, 1e300)

    def value(row, others, square, apart):
        """What a row adds to the others: for the quotas and outcomes, and in merit."""
        count = (cells[others] == cells[row]).sum()
        need = -int(count >= most) if count else 6 if cells[row] < n_vital else 1
        with np.errstate(over="ignore"):
            alone = min(apart * per_spacing, 1)
        return need + 3 * (apart > tie), square * worth[row] * (1 + bonus * alone)

    def values():
        nearest = nearest_squares(X[members]), nearest_squares(F[members])
        listed = enumerate(zip(members, *nearest, strict=True))
        return [value(row, np.delete(members, slot), *rest) for slot, (row, *rest) in listed]

    own = values()
    for row in rows:
        to_row = [squares(A[members], A[row]) for A in (X, F)]
        slots = [np.flatnonzero(each == each.min())[-1] for each in to_row]
        slots.append(min(range(k), key=own.__getitem__))
        if len(home := np.flatnonzero(cells[members] == cells[row])) >= most:
            slots.append(min(home, key=own.__getitem__))
        wins = []
        for slot in slots:
            clear = (np.delete(each, slot).min(initial=np.inf) for each in to_row)
            if (new := value(row, np.delete(members, slot), *clear)) > own[slot]:
                wins.append((own[slot][0] - new[0], own[slot][1], len(wins), slot))
        if wins and to_row[0].all():
            members[min(wins)[-1]] = row
            own = values()
    return members, nearest_squares(X[members])


def squares(X, point):
    return sum((X[..., j] - point[..., j]) ** 2 for j in range(X.shape[-1]))


def nearest_squares(X):
    return np.where(np.eye(len(X), dtype=bool), np.inf, squares(X[None], X[:, None])).min(axis=1)


def beaten(F, others, tolerance=0, margin=0):
    """Whether another beats each row by more than is allowed in every objective. Where nothing is
    allowed a tie is enough, unless nothing ever is."""
    bars = others * (1 + tolerance) + margin
    ties_count = (bars == others) & bool(tolerance or np.any(margin))
    is_met = [((bars < f) | ties_count & (bars == f)).all(1) & (bars < f).any(1) for f in F]
    return np.reshape(is_met, (len(F), len(others))).any(axis=1)
