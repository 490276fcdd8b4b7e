"""The balanced design: the one whose worst objective is least bad.

Notation, for n designs and M minimised objectives:

    F             (n, M)  the objectives
    ideal, nadir  (M,)    the best and the worst that each objective is measured between
    loss          (n, M)  (F - ideal) / (nadir - ideal); 0 in an objective with no span

The balanced design has the least max_m loss[i, m], which is its Chebyshev distance from the ideal.
Ties go to the least sum_m loss[i, m], and then to the first row.
"""

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, Geometry, Indices
from .dominance import first_front
from .normalisation import estimate_ideal_and_nadir


def most_balanced(F: Floats, ideal: Floats, nadir: Floats, angles: Floats | None = None) -> int:
    """Return the row of the balanced design. A NaN in `F` is as bad as the nadir.

    `angles` (n,), to the axis of a cone, take the place of the greatest losses.

    >>> most_balanced(np.array([[0, 9], [2, 3], [4, 1]]), np.array([0, 1]), np.array([4, 9]))
    1
    """
    has_span = nadir > ideal
    # Halves, so that no difference overflows.
    losses = (F / 2 - ideal / 2) / np.where(has_span, nadir / 2 - ideal / 2, np.inf)
    losses = np.where(np.isnan(losses), has_span, losses)
    imbalance = losses.max(axis=1) if angles is None else angles
    return int(np.lexsort((losses.sum(axis=1), imbalance))[0])


def compromise(F: Floats, geometry: Geometry | None, threads: int) -> Indices:
    """Return, as an array of one row, the non-dominated design that is nearest to the cone's axis.

    With no cone, it is the balanced design of the front, between the front's ideal and nadir.
    """
    rows = first_front(kernels.merge_round_off(F), threads)
    front = F[rows]
    ideal, nadir = estimate_ideal_and_nadir(front, threads)
    angles = None
    if geometry is not None:
        angles = kernels.cone_angles(front, geometry, threads)
    return rows[[most_balanced(front, ideal, nadir, angles)]]
