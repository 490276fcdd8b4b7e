"""Decide during a run whether a normalised cone misses the front, and where to turn it.

The user's cone is tried first, since a sparse early front often has no design in a cone that the
true front crosses. A turned cone follows the nearest part of the front as that improves, and goes
back to the user's axis if that part arrives there.
"""

import numpy as np

from .._core import kernels
from .._measures._cone import Cone, geometry_of, inside
from .._measures._dominance import first_front
from .._measures._rivals import beaten_share
from .._measures._turning import nearest_row, normalised, turned_to_front
from .._methods import MethodState
from .._util._types import Floats
from ._phase import Phase

_LEAST_GENERATIONS, _LEAST_EVALUATIONS = 6, 600
# A design this far from the ideal, in spans of the frame, has yet to reach the front.
_BEYOND_THE_FRAME = 1.1
_MOST_BEATEN_FROM_OUTSIDE = 0.015


def is_due(phase: Phase, age: int) -> bool:
    """`age` counts the generations since the opening. The budget plays no part, so that raising
    it on a resume changes nothing."""
    period = max(_LEAST_GENERATIONS, _LEAST_EVALUATIONS // phase.request.n_children)
    count, rest = divmod(age, period)
    # A cone that has served so far is reviewed ever more rarely: at 1, 2, 3, 4, 6, 8, 12 and so on.
    return rest == 0 and (phase.cone is not phase.asked or count // (count & -count or 1) in (1, 3))


def better_cone(phase: Phase, state: MethodState, rivals: Floats) -> Cone | None:
    geometry, threads, asked = phase.request.geometry, phase.request.threads, phase.asked
    if geometry is None or asked is None:
        return None
    known = np.concatenate([phase.method._held(state).feasible().F, rivals])
    as_asked, is_turned = geometry_of(asked, phase.signs), phase.cone is not asked
    aim = known[nearest_row(known, as_asked)][None]
    if kernels.cone_angles(aim, as_asked, 1)[0] <= asked.angle / 2:
        return asked if is_turned else None
    if (off_axis := kernels.cone_angles(aim, geometry, 1)[0]) <= asked.angle / 2:
        return None
    if not is_turned and normalised(aim, geometry).max() > _BEYOND_THE_FRAME:
        return None
    front = known[first_front(known, threads)]
    within = inside(front, geometry, threads)
    if within.any() and not (is_turned and off_axis > asked.angle):
        answer = phase.method._answer(state, phase.request).F
        outside = phase.method._worst_allowed(front[~within], geometry.apex)
        if beaten_share(answer, outside, geometry.apex, geometry.span) <= _MOST_BEATEN_FROM_OUTSIDE:
            return None
    turned = turned_to_front(asked, front, phase.signs)
    return None if turned == phase.cone else turned
