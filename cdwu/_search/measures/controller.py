"""The one owner of a normalised cone's course: estimate its ideal and nadir, turn it, say why.

A run first explores the whole front, since a normalisation that is fixed while the front still
advances would stall it at the apex. It then tries the user's cone, as a sparse early front often
has no design in a cone that the true front crosses. A turned cone follows the nearest part of the
front as that improves, and goes back to the user's axis if that part arrives there.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.checks import with_signs
from ..._util.types import Floats, Geometry
from ..._util.wording import argument
from .cone import (
    Cone,
    completed,
    cone_fields,
    cone_from_fields,
    geometry_of,
    inside,
    lacks_ideal_or_nadir,
)
from .dominance import covered, first_front
from .elites import beaten_share
from .normalisation import estimate_ideal_and_nadir

# Exploration's length: as shares of the budget, and in generations.
_LEAST_SHARE, _MOST_SHARE = 0.25, 0.75
_LEAST_WITHOUT_BUDGET, _MOST_WITHOUT_BUDGET = 25, 500
_LONGEST_LEAST, _LEFT_FOR_THE_CONE = 500, 10
# Moves of the ideal between two looks, as shares of the front's span.
_SETTLED, _FAR_FROM_SETTLED = 0.03, 0.2
# The least time between two reviews of the cone.
_REVIEW_GENERATIONS, _REVIEW_EVALUATIONS = 6, 600
_PERIODS_OF_DOUBT = 6
# A design this far from the ideal, with the nadir at 1, has yet to reach the front.
_BEYOND_THE_NADIR = 1.1
_MOST_BEATEN_FROM_OUTSIDE = 0.015
# An axis may ask for the very best of an objective; dividing by its 0 would leave only ties.
_LEAST_WEIGHT = 0.01


class Exploration(NamedTuple):
    """How long a run looks for the whole front, in generations since a feasible design."""

    least: int
    most: int
    age: int = 0
    # At the last look: the ideal, and how far it had moved since the look before.
    ideal: list[float] | None = None
    moved: float = 0.0

    @classmethod
    def for_budget(cls, max_evals: int | None, pop_size: int) -> "Exploration":
        if max_evals is None:
            return cls(_LEAST_WITHOUT_BUDGET, _MOST_WITHOUT_BUDGET)
        total = max_evals // pop_size
        least = max(1, min(int(_LEAST_SHARE * total), _LONGEST_LEAST))
        return cls(least, max(least, min(int(_MOST_SHARE * total), total - _LEFT_FOR_THE_CONE)))

    @property
    def is_over(self) -> bool:
        return self.age >= self.most or (self.age >= self.least and self.moved <= _SETTLED)

    @property
    def ended_too_soon(self) -> bool:
        return self.moved > _FAR_FROM_SETTLED

    def after_generation(self, F: Floats, violation: Floats, threads: int) -> "Exploration":
        feasible = violation == 0
        if not feasible.any():
            return self
        age = self.age + 1
        if (age - self.least) % max(1, self.least // 2):
            return self._replace(age=age)
        ideal, nadir = estimate_ideal_and_nadir(F[feasible], threads)
        gain = np.zeros(len(ideal)) if self.ideal is None else np.maximum(self.ideal - ideal, 0)
        span = np.maximum(nadir - ideal, gain)
        moved = float((gain / np.where(span > 0, span, 1)).max())
        return self._replace(age=age, ideal=ideal.tolist(), moved=moved)


class ConeController(NamedTuple):
    """Objectives are minimised here, and cones are in the user's signs."""

    cone: Cone | None
    signs: Floats | None
    # Whether the method lets a normalised cone be turned.
    turns: bool
    # If the cone has been turned, the one before any turn.
    unturned: Cone | None = None

    @property
    def asked(self) -> Cone | None:
        return self.unturned or self.cone

    @property
    def is_exploring(self) -> bool:
        return lacks_ideal_or_nadir(self.cone)

    @property
    def is_normalized(self) -> bool:
        return self.cone is not None and self.cone.is_normalized

    @property
    def may_turn(self) -> bool:
        return self.turns and self.is_normalized

    @property
    def geometry(self) -> Geometry | None:
        cone = self.cone
        return None if cone is None or self.is_exploring else geometry_of(cone, self.signs)

    def estimated(self, feasible_F: Floats, threads: int) -> "ConeController":
        """With any missing ideal or nadir taken from these rows, if there are any."""
        if self.cone is None or len(feasible_F) == 0:
            return self
        return self._replace(cone=completed(self.cone, feasible_F, self.signs, threads))

    def reaching(self, feasible_F: Floats, threads: int) -> "ConeController":
        """For a table: turned if the cone holds no row of its front."""
        if self.cone is None or self.is_exploring or not self.may_turn or len(feasible_F) == 0:
            return self
        front = feasible_F[first_front(feasible_F, threads)]
        if inside(front, self.geometry, threads).any():
            return self
        return self._turned(_turned_to_front(self.cone, front, self.signs))

    def _turned(self, cone: Cone) -> "ConeController":
        return self._replace(cone=cone, unturned=None if cone is self.asked else self.asked)

    def is_due(self, age: int, n_children: int) -> bool:
        """For a review, `age` generations after exploration. The budget plays no part, so that
        raising it on a resume changes nothing."""
        count, rest = divmod(age, _period(n_children))
        # A cone that has served so far is reviewed ever more rarely: at 1, 2, 3, 4, 6, 8, 12...
        return rest == 0 and (self.unturned is not None or count // (count & -count or 1) in (1, 3))

    def reviewed(
        self,
        known: Floats,
        answer: Callable[[], Floats],
        worst_allowed: Callable[[Floats, Floats], Floats],
        age: float,
        n_children: int,
        threads: int,
    ) -> "ConeController":
        """For a run: turned if the cone misses the front of the feasible rows that are `known`,
        and else this very object. `worst_allowed` is the method's."""
        geometry, asked, signs = self.geometry, self.asked, self.signs
        if geometry is None or asked is None:
            return self
        is_turned = self.unturned is not None
        if (geometry.apex != geometry_of(asked, signs).apex).any():
            asked = _with_ideal(asked, geometry.apex, signs)
        as_asked = geometry_of(asked, signs)
        nearest = known[_nearest_row(known, as_asked)][None]
        if kernels.cone_angles(nearest, as_asked, 1)[0] <= asked.angle / 2:
            return self._turned(asked) if is_turned and asked != self.cone else self
        if (off_axis := kernels.cone_angles(nearest, geometry, 1)[0]) <= asked.angle / 2:
            return self
        if not is_turned and _normalised(nearest, geometry).max() > _BEYOND_THE_NADIR:
            return self
        front = known[first_front(known, threads)]
        angles = kernels.cone_angles(front, geometry, threads)
        within = angles <= asked.angle
        # In many objectives, a front of few rows has gaps that only a long search can close.
        gap = math.pi / 4 * len(front) ** (-1 / (front.shape[1] - 1))
        is_early = age < _PERIODS_OF_DOUBT * _period(n_children)
        if not is_turned and is_early and angles.min() <= asked.angle + gap:
            return self
        if within.any() and not (is_turned and off_axis > asked.angle):
            F, allowed = answer(), worst_allowed(front, geometry.apex)
            from_inside, from_outside = (
                beaten_share(F, rows, geometry.apex, geometry.span)
                for rows in (allowed[within], allowed[~within])
            )
            # An answer that is beaten from inside too has yet to converge.
            if from_outside <= _MOST_BEATEN_FROM_OUTSIDE + 2 * from_inside:
                return self
        turned = _turned_to_front(asked, front, signs)
        return self if turned == self.cone else self._turned(asked if turned == asked else turned)

    def remarks(self) -> list[str]:
        """What was changed, if the cone is turned or its target was clipped."""
        if self.unturned is None or self.cone is None:
            return _clipped_remarks(self.cone)
        turned = _turned_remark(self.unturned, self.cone, self.signs)
        return [turned, *_clipped_remarks(self.unturned)]

    def misses(self, found: Floats, known: Floats, threads: int, *, in_run: bool) -> list[str]:
        """Judge the cone by the feasible objectives `found` in it, and all those `known`."""
        geometry = self.geometry
        if geometry is None:
            return []
        front = known[first_front(known, threads)]
        outside = front[~inside(front, geometry, threads)]
        if len(found) and (len(outside) < len(front) and not in_run):
            return []
        if len(found) and not covered(found, outside, threads).all():
            return []
        nearest = kernels.cone_angles(outside if len(outside) else front, geometry, threads).min()
        advice = [f"widen the angle beyond {nearest:.3g} radians", "move the axis"]
        if not self.is_normalized:
            advice.append(f"use {argument('Cone.normalized')}, which ignores units and signs")
        if in_run:
            advice.append(f"raise {argument('max_evals')}")
        if in_run and len(found) and known.shape[1] > 2:
            advice.append(f"try {argument('Band')}, which converges with many objectives")
        trouble = "No design is inside the cone"
        if len(found):
            trouble = "The cone misses the front, as designs outside it dominate all those inside"
        return [f"{trouble}: {', '.join(advice[:-1])}, or {advice[-1]}."]


def _period(n_children: int) -> int:
    return max(_REVIEW_GENERATIONS, _REVIEW_EVALUATIONS // n_children)


def _normalised(F: Floats, geometry: Geometry) -> Floats:
    with np.errstate(over="ignore"):
        return np.clip((F - geometry.apex) / geometry.span, -1e300, 1e300)


def _nearest_row(front: Floats, geometry: Geometry) -> int:
    """The row whose worst normalised objective, relative to the axis, is least."""
    weights = np.maximum(geometry.axis, _LEAST_WEIGHT * geometry.axis.max())
    seen = _normalised(front, geometry) / np.where(weights > 0, weights, 1)
    worst = functools.reduce(np.maximum, seen.T)
    # Of tied rows, the one with the least sum is dominated by none.
    tied = np.flatnonzero(worst == worst.min())
    return int(tied[seen[tied].sum(axis=1).argmin()])


def _turned_to_front(cone: Cone, front: Floats, signs: Floats | None) -> Cone:
    """`front` is minimised. If its nearest row beats the ideal, the ideal moves to the front's."""
    geometry = geometry_of(cone, signs)
    nearest = front[_nearest_row(front, geometry)]
    if (nearest < geometry.apex).any():
        cone = _with_ideal(cone, np.minimum(front.min(axis=0), geometry.apex), signs)
        geometry = geometry_of(cone, signs)
        nearest = front[_nearest_row(front, geometry)]
        if kernels.cone_angles(nearest[None], geometry, 1)[0] <= cone.angle / 2:
            return cone
    axis = _normalised(nearest, geometry)
    return _changed(cone, axis=axis / axis.max()) if axis.any() else cone


def _with_ideal(cone: Cone, ideal: Floats, signs: Floats | None) -> Cone:
    return _changed(cone, ideal=with_signs(ideal, signs))


def _changed(cone: Cone, **fields: Floats) -> Cone:
    return cone_from_fields(cone_fields(cone) | fields)


def _turn_between(asked: Cone, used: Cone, signs: Floats | None) -> float:
    """The angle between two cones' axes."""
    size = len(asked.axis)
    about_asked = Geometry(np.zeros(size), np.ones(size), geometry_of(asked, signs).axis, 0.0)
    return float(kernels.cone_angles(geometry_of(used, signs).axis[None], about_asked, 1)[0])


def _turned_remark(asked: Cone, used: Cone, signs: Floats | None) -> str:
    changes, turn = [], _turn_between(asked, used, signs)
    if not np.array_equal(np.asarray(asked.ideal), np.asarray(used.ideal)):
        changes.append(f"its ideal was moved to {_listed(used.ideal)}")
    if not np.array_equal(asked.axis, used.axis):
        changes.append(
            f"its axis was turned by {turn:.2g} radians to the "
            f"nearest part, at {_listed(used.axis)}"
        )
    fault = "nearly misses" if 0 < turn <= asked.angle else "misses"
    return f"The cone {fault} the front, so {' and '.join(changes)}."


def _clipped_remarks(cone: Cone | None) -> list[str]:
    if cone is None or cone.target is None or cone.ideal is None or cone.nadir is None:
        return []
    is_clipped = (cone.target - cone.ideal) * np.sign(cone.nadir - cone.ideal) < 0
    if not is_clipped.any():
        return []
    outcome = f"was clipped to {_listed(np.where(is_clipped, cone.ideal, cone.target))}"
    if is_clipped.all():
        outcome += ", and the cone aims at the even trade-off"
    return [f"The target {_listed(cone.target)} is better than the ideal, so it {outcome}."]


def _listed(point: Floats | None) -> str:
    return f"({', '.join(f'{value:.3g}' for value in np.ravel(np.asarray(point)))})"
