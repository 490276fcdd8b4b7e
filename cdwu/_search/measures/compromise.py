"""The balanced design."""

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, Geometry, Indices
from .dominance import first_front
from .normalisation import estimate_ideal_and_nadir


def compromise(F: Floats, geometry: Geometry | None, threads: int) -> Indices:
    """One row. With no cone, it is the one whose worst normalised objective is least."""
    rows = first_front(kernels.merge_round_off(F), threads)
    front = F[rows]
    ideal, nadir = estimate_ideal_and_nadir(front, threads)
    span = np.where(nadir > ideal, nadir / 2 - ideal / 2, np.inf)
    shares = (front / 2 - ideal / 2) / span
    off = shares.max(axis=1) if geometry is None else kernels.cone_angles(front, geometry, threads)
    best: Indices = rows[np.lexsort((shares.sum(axis=1), off))[:1]]
    return best
