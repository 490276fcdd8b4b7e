"""Designs as they were really made, which may be off a variable's steps or beyond its bounds."""

import numpy as np

from ..._util.types import Flags, Floats
from .space import Space


def may_stray(space: Space, X: Floats) -> Flags:
    """Return which values could have been made, whether or not the space has them."""
    is_possible = np.zeros(X.shape, bool)
    for slot in space.slots:
        is_possible[:, slot.columns] = slot.variable._may_stray(X[:, slot.columns])
    return is_possible


def as_made(space: Space, name: str, X: Floats, unless: Flags | bool = False) -> Floats:
    """Do as `Space.checked_designs`, but keep as it is each value that `may_stray`."""
    is_off = ~space.operators.is_allowed(X, space.nearest(X))
    is_kept = np.broadcast_to(unless, X.shape)
    if is_off.any():
        is_kept = is_kept | (is_off & may_stray(space, X))
    return np.where(is_kept, X, space.checked_designs(name, X, unless=is_kept))


def excess_over_bounds(space: Space, X: Floats) -> Floats:
    """Return for each design the sum of how far its values are out of bounds, in their ranges.

    A mixture's total and its number of parts count as bounds.
    """
    low, high, _ = space.box
    beyond = np.maximum(np.maximum(low - X, X - high), 0)
    with np.errstate(over="ignore"):
        shares = beyond / np.where(high > low, high - low, 1)
        total = shares.sum(axis=1)
        for slot in space.plans:
            total += slot.variable._excess(X[:, slot.columns])
        excess: Floats = np.minimum(total, np.finfo(float).max)
    return excess
