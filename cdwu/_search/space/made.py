"""Designs as they were really made, which may be off a variable's steps or beyond its bounds."""

import numpy as np

from ..._util.types import Flags, Floats
from .ranges import Integer, Real
from .space import Space


def may_stray(space: Space, X: Floats) -> Flags:
    """Return which values could have been made, whether or not the space has them.

    That is any finite number for a `Real`, and any whole one for an `Integer`; on a logarithmic
    scale, above 0.
    """
    is_possible = np.zeros(X.shape, bool)
    for slot in space.slots:
        if not isinstance(slot.variable, Real | Integer):
            continue
        x = X[:, slot.columns]
        is_number = np.isfinite(x) & ((x > 0) | (not slot.variable.log))
        is_whole_enough = (x == np.rint(x)) | (not slot.variable._is_integral)
        is_possible[:, slot.columns] = is_number & is_whole_enough
    return is_possible


def as_made(space: Space, name: str, X: Floats, unless: Flags | bool = False) -> Floats:
    """Do as `Space.checked_designs`, but keep as it is each value that `may_stray`."""
    is_off = ~space.operators.is_allowed(X, space.nearest(X))
    is_kept = np.broadcast_to(unless, X.shape)
    if is_off.any():
        is_kept = is_kept | (is_off & may_stray(space, X))
    return np.where(is_kept, X, space.checked_designs(name, X, unless=is_kept))


def excess_over_bounds(space: Space, X: Floats) -> Floats:
    """Return for each design the sum of how far its values are out of bounds, in their ranges."""
    low, high, _ = space.box
    beyond = np.maximum(np.maximum(low - X, X - high), 0)
    with np.errstate(over="ignore"):
        shares = beyond / np.where(high > low, high - low, 1)
        excess: Floats = np.minimum(shares.sum(axis=1), np.finfo(float).max)
    return excess
