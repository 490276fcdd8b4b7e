"""The plain definition of Band."""

import numpy as np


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
