"""The checked settings that decide a run's course. Threads and the budget are not among them."""

import hashlib
import os
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._measures._cone import Cone, as_cone, check_frame_direction
from .._methods import Method, as_method
from .._space import Space, Variation
from .._util._checks import (
    MOST_ROWS,
    as_count,
    as_flags,
    objective_signs,
)
from .._util._types import Flags, Floats

# A generation holds about this many arrays the size of the population at once.
_WORKING_COPIES = 6


@dataclass(frozen=True, eq=False)
class Settings:
    space: Space
    cone: Cone | None
    method: Method
    pop_size: int
    seed: int
    maximize: Flags
    x0: Floats
    # How children are made, and how many in a generation.
    variation: Variation
    n_children: int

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
    space = Space.of(bounds, integrality)
    pop_size = as_count("pop_size", pop_size, 2, MOST_ROWS // 2)
    _require_room(pop_size, space.n_var)
    settings = Settings(
        space,
        as_cone(cone),
        as_method(method),
        pop_size,
        int.from_bytes(os.urandom(4)) if seed is None else as_count("seed", seed, 0),
        as_flags("maximize", maximize, None, "objective"),
        np.empty((0, space.n_var)) if x0 is None else space.as_designs("x0", x0),
        space,
        pop_size,
    )
    if cone is not None:
        check_frame_direction(cone, objective_signs(settings.maximize, len(cone.axis)))
    return settings


def differences(saved: Settings, given: Settings) -> list[str]:
    """The settings in which a call departs from a saved run, for an error message."""
    found = [
        f"{name} is {getattr(saved, name)!r} there and {getattr(given, name)!r} here"
        for name in ("cone", "method", "pop_size", "seed")
        if getattr(saved, name) != getattr(given, name)
    ]
    flags = saved.maximize, given.maximize
    arrays = {
        "bounds": (saved.space.box[:2], given.space.box[:2]),
        "integrality": (np.flatnonzero(saved.space.box[2]), np.flatnonzero(given.space.box[2])),
        "x0": (saved.x0.ravel(), given.x0.ravel()),
        "maximize": np.broadcast_arrays(*flags) if 0 in (flags[0].ndim, flags[1].ndim) else flags,
    }
    return found + [
        f"{name} is not the same" for name, pair in arrays.items() if not np.array_equal(*pair)
    ]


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
