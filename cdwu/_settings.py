"""The checked settings that decide a run's course. Threads and the budget are not among them."""

import hashlib
import os
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ._checks import MOST_ROWS, as_count, as_flags, as_floats, as_matrix, require_finite
from ._cone import Cone, as_cone
from ._methods import Method, as_method
from ._types import Flags, Floats

# A generation holds about this many arrays the size of the population at once.
_WORKING_COPIES = 6


@dataclass(frozen=True, eq=False)
class Settings:
    # The rows low, high and integral (1 or 0), with a column for each variable.
    box: Floats
    cone: Cone | None
    method: Method
    pop_size: int
    seed: int
    maximize: Flags
    x0: Floats

    @cached_property
    def ranges(self) -> Floats:
        low, high, _ = self.box
        return np.where(high > low, high - low, np.inf)

    @cached_property
    def stream(self) -> int:
        """The root of all the run's random numbers. Hashing lets a seed be of any size."""
        digest = hashlib.blake2b(f"{self.seed:x}".encode(), digest_size=8).digest()
        return int.from_bytes(digest, "little")


def check_settings(
    bounds: ArrayLike,
    cone: Cone | None,
    method: Method | None,
    pop_size: int,
    seed: int | None,
    maximize: ArrayLike,
    integrality: ArrayLike | None,
    x0: ArrayLike | None,
) -> Settings:
    box = _as_box(bounds, integrality)
    pop_size = as_count("pop_size", pop_size, 2, MOST_ROWS // 2)
    _require_room(pop_size, box.shape[1])
    return Settings(
        box,
        as_cone(cone),
        as_method(method),
        pop_size,
        int.from_bytes(os.urandom(4)) if seed is None else as_count("seed", seed, 0),
        as_flags("maximize", maximize, None, "objective"),
        _as_starting_designs(x0, box),
    )


def _as_box(bounds: ArrayLike, integrality: ArrayLike | None) -> Floats:
    pairs = as_floats("bounds", bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise ValueError(
            f"bounds must be one (low, high) pair for each variable, got shape {pairs.shape}"
        )
    require_finite("bounds", pairs)
    flags = False if integrality is None else integrality
    integral = as_flags("integrality", flags, len(pairs), "variable")
    low = np.where(integral, np.ceil(pairs[:, 0]), pairs[:, 0]) + 0.0
    high = np.where(integral, np.floor(pairs[:, 1]), pairs[:, 1]) + 0.0
    with np.errstate(over="ignore"):
        faults = {
            "are reversed; expected (low, high)": pairs[:, 0] > pairs[:, 1],
            "hold no whole number, which integrality asks for": low > high,
            "are too far apart; expected a finite range": np.isinf(high - low),
        }
    for fault, where in faults.items():
        if where.any():
            j = where.argmax()
            raise ValueError(f"bounds ({pairs[j, 0]:g}, {pairs[j, 1]:g}) of variable {j} {fault}")
    return np.array([low, high, integral], dtype=float)


def _as_starting_designs(x0: ArrayLike | None, box: Floats) -> Floats:
    low, high, integral = box
    if x0 is None:
        return np.empty((0, len(low)))
    designs = as_matrix("x0", np.atleast_2d(as_floats("x0", x0)))
    if designs.shape[1] != len(low):
        raise ValueError(
            f"x0 must have one column for each variable ({len(low)}), got shape {np.shape(x0)}"
        )
    fractional = (integral == 1) & (designs != np.rint(designs))
    for row, column in np.argwhere(fractional | (designs < low) | (designs > high))[:1]:
        expected = "a whole number" if integral[column] else "a value"
        raise ValueError(
            f"x0 has {designs[row, column]:g} at row {row}, column {column}; expected {expected} "
            f"within the bounds ({low[column]:g}, {high[column]:g})"
        )
    return designs.copy()


def _require_room(pop_size: int, n_var: int) -> None:
    """Refuse what cannot fit, since a system that overcommits would kill the process instead."""
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return
    needed = 8 * pop_size * (_WORKING_COPIES * n_var + 20)
    if 0 < memory < needed:
        raise MemoryError(
            f"pop_size {pop_size:,} with {n_var:,} variables needs about {needed / 2**30:,.0f} "
            f"GiB, and this machine has {memory / 2**30:,.0f} GiB"
        )
