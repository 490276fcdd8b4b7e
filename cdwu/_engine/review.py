"""Decide during a run whether a normalised cone misses the front, and where to turn it.

The user's cone is tried first, since a sparse early front often has no design in a cone that the
true front crosses. A turned cone follows the nearest part of the front as that improves, and goes
back to the user's axis if that part arrives there.
"""

import math

import numpy as np

from .._core import kernels
from .._measures.cone import Cone, geometry_of
from .._measures.dominance import first_front
from .._measures.rivals import beaten_share
from .._measures.turning import nearest_row, normalised, turned_to_front, with_ideal
from .._methods import MethodState
from .._util.types import Floats
from .phase import Phase

_LEAST_GENERATIONS, _LEAST_EVALUATIONS = 6, 600
_PERIODS_OF_DOUBT = 6
# A design this far from the ideal, in spans of the frame, has yet to reach the front.
_BEYOND_THE_FRAME = 1.1
_MOST_BEATEN_FROM_OUTSIDE = 0.015


def _period(phase: Phase) -> int:
    return max(_LEAST_GENERATIONS, _LEAST_EVALUATIONS // phase.request.n_children)


def is_due(phase: Phase, age: int) -> bool:
    """`age` counts the generations since the opening. The budget plays no part, so that raising
    it on a resume changes nothing."""
    count, rest = divmod(age, _period(phase))
    # A cone that has served so far is reviewed ever more rarely: at 1, 2, 3, 4, 6, 8, 12 and so on.
    return rest == 0 and (phase.cone is not phase.asked or count // (count & -count or 1) in (1, 3))


def better_cone(phase: Phase, state: MethodState, rivals: Floats, age: float) -> Cone | None:
    geometry, threads, asked = phase.request.geometry, phase.request.threads, phase.asked
    if geometry is None or asked is None:
        return None
    known = np.concatenate([phase.method._held(state).feasible().F, rivals])
    is_turned = phase.cone is not asked
    if (geometry.apex != geometry_of(asked, phase.signs).apex).any():
        asked = with_ideal(asked, geometry.apex, phase.signs)
    as_asked = geometry_of(asked, phase.signs)
    aim = known[nearest_row(known, as_asked)][None]
    if kernels.cone_angles(aim, as_asked, 1)[0] <= asked.angle / 2:
        return asked if is_turned and asked != phase.cone else None
    if (off_axis := kernels.cone_angles(aim, geometry, 1)[0]) <= asked.angle / 2:
        return None
    if not is_turned and normalised(aim, geometry).max() > _BEYOND_THE_FRAME:
        return None
    front = known[first_front(known, threads)]
    angles = kernels.cone_angles(front, geometry, threads)
    within = angles <= asked.angle
    # In many objectives, a front of few rows has gaps that only a long search can close.
    gap = math.pi / 4 * len(front) ** (-1 / (phase.n_obj - 1))
    is_early = age < _PERIODS_OF_DOUBT * _period(phase)
    if not is_turned and is_early and angles.min() <= asked.angle + gap:
        return None
    if within.any() and not (is_turned and off_axis > asked.angle):
        answer = phase.method._answer(state, phase.request).F
        allowed = phase.method._worst_allowed(front, geometry.apex)
        from_inside, from_outside = (
            beaten_share(answer, rows, geometry.apex, geometry.span)
            for rows in (allowed[within], allowed[~within])
        )
        # An answer that is beaten from inside too has yet to converge.
        if from_outside <= _MOST_BEATEN_FROM_OUTSIDE + 2 * from_inside:
            return None
    turned = turned_to_front(asked, front, phase.signs)
    return None if turned == phase.cone else asked if turned == asked else turned
