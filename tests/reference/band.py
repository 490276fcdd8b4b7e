"""The plain definitions of Band's kernels, and of its promise."""

import numpy as np


def lower_corners(corners, slopes, holders, F):
    corners, holders, winners = corners.copy(), holders.copy(), np.full(len(corners), -1)
    for line, (corner, slope) in enumerate(zip(corners, slopes, strict=True)):
        moving = np.flatnonzero(slope > 0)
        for row, f in enumerate(F):
            if (f > corner).any():
                continue
            steps = (corner - f)[moving] / slope[moving]
            if steps.min() > 0:
                corner[:] = np.maximum(corner - steps.min() * slope, f)
                corner[moving[steps.argmin()]] = f[moving[steps.argmin()]]
            elif sum((holders[line] - f)[moving] / slope[moving]) <= 0:
                continue
            holders[line], winners[line] = f, row
    return corners, winners


def find_covers(corners, F, unit):
    slack = ((corners - F[:, None]) * unit).min(axis=2)
    return np.where(slack.max(axis=1) >= 0, slack.argmax(axis=1), -1)


def swap_members(X, F, worth, members, offered, bonus):
    members = members.copy()
    mean = sum(np.sqrt(nearest_squares(F[members])) / len(members))
    spacing = max(1.3 * mean * mean, np.finfo(float).tiny)

    def merit(row, square, apart):
        with np.errstate(over="ignore"):
            return square * worth[row] * (1 + bonus * np.minimum(apart / spacing, 1))

    for row in offered:
        if (squares(X[members], X[row]) == 0).any():
            continue
        own = merit(members, nearest_squares(X[members]), nearest_squares(F[members]))
        new = merit(row, *(least_without_each(squares(A[members], A[row])) for A in (X, F)))
        if (new > own).any():
            members[np.where(new > own, own, np.inf).argmin()] = row
    return members, nearest_squares(X[members])


def squares(X, point):
    return sum((X[..., j] - point[..., j]) ** 2 for j in range(X.shape[-1]))


def least_without_each(values):
    """Row i of the result leaves out value i."""
    return np.where(np.eye(len(values), dtype=bool), np.inf, values).min(axis=1)


def nearest_squares(X):
    return least_without_each(squares(X[None], X[:, None]))


def beaten(F, rivals, tolerance=0, margin=0):
    """Whether some rival beats each row by more than is allowed in every objective."""
    bars = rivals * (1 + tolerance) + margin
    return np.array([(bars < f).all(axis=1).any() for f in F], dtype=bool)
