"""The course of a normalised cone in a run: explore, try the user's cone, and turn it if need be.

1. A run first explores the whole front (`Exploration`), to estimate the ideal and the nadir. A
   normalisation that is fixed while the front still advances would stall the run at the apex.
2. It then tries the user's cone, as a sparse early front often has no design in a cone that the
   true front crosses.
3. It reviews the cone now and then (`ConeController.reviewed`), and turns one that misses the
   front. A turned cone follows the nearest part of the front as that improves, and goes back to
   the user's axis if that part arrives there.

Notation
--------
M : the number of objectives.
F, known, front : (n, M) objectives, all minimised. A `Cone` is in the user's signs.
signs : (M,) -1 for a maximised objective and 1 for the others; None if none is maximised.
asked : the cone before any turn.
nearest row : the row that best serves a cone's axis; see `turning.nearest_row`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, Geometry
from .cone import Cone, completed, geometry_of, inside, lacks_ideal_or_nadir
from .cone_remarks import clipped_remarks, missed_remark, turned_remark
from .dominance import covered, first_front
from .elites import beaten_share
from .normalisation import estimate_ideal_and_nadir
from .turning import angle_to_axis, is_near_axis, nearest_row, normalised, turned_to, with_ideal

# Exploration's length, as shares of the budget.
_LEAST_SHARE = 0.25
_MOST_SHARE = 0.75
# Exploration's length, in generations.
_LEAST_WITHOUT_BUDGET = 25
_MOST_WITHOUT_BUDGET = 500
_LONGEST_LEAST = 500
_LEFT_FOR_THE_CONE = 10
# Moves of the ideal between two checks, as shares of the front's span.
_SETTLED = 0.03
_FAR_FROM_SETTLED = 0.2

# The review period, the least time between two reviews, is the longer of these.
_REVIEW_GENERATIONS = 6
_REVIEW_EVALUATIONS = 600
# For this many periods, a cone that lies in a gap of the front has the benefit of the doubt.
_PERIODS_OF_DOUBT = 6
# A design this far from the ideal, with the nadir at 1, has yet to reach the front.
_BEYOND_THE_NADIR = 1.1
# By what share designs outside the cone may beat a converged answer.
_MOST_BEATEN_FROM_OUTSIDE = 0.015


class Exploration(NamedTuple):
    """How long a run searches for the whole front before it applies a normalised cone.

    Times are in generations that had a feasible design. The ideal is checked at the age `least`,
    and at steps of half of that before and after. Checkpoints and pickles store these fields by
    name.

    Attributes
    ----------
    least, most : int
        Exploration ends at the age `most`, or from `least` on once the ideal has settled.
    age : int
        How long it has lasted.
    ideal : list of float or None
        The ideal at the last check.
    moved : float
        How far that had improved since the check before, as a share of the front's span.
    """

    least: int
    most: int
    age: int = 0
    ideal: list[float] | None = None
    moved: float = 0.0

    @classmethod
    def for_budget(cls, max_evals: int | None, pop_size: int) -> "Exploration":
        """Return the exploration for a budget, at `pop_size` evaluations a generation."""
        if max_evals is None:
            return cls(least=_LEAST_WITHOUT_BUDGET, most=_MOST_WITHOUT_BUDGET)
        n_generations = max_evals // pop_size
        least = max(1, min(int(_LEAST_SHARE * n_generations), _LONGEST_LEAST))
        most = min(int(_MOST_SHARE * n_generations), n_generations - _LEFT_FOR_THE_CONE)
        return cls(least=least, most=max(least, most))

    @property
    def is_over(self) -> bool:
        """Whether its time is up, or it has lasted long enough and the ideal has settled."""
        return self.age >= self.most or (self.age >= self.least and self.moved <= _SETTLED)

    @property
    def ended_too_soon(self) -> bool:
        """Whether the ideal was still moving fast at the last check."""
        return self.moved > _FAR_FROM_SETTLED

    def after_generation(self, F: Floats, violation: Floats, threads: int) -> "Exploration":
        """Return the exploration after a generation that left this population."""
        feasible = violation == 0
        if not feasible.any():
            return self
        age = self.age + 1
        check_period = max(1, self.least // 2)
        if (age - self.least) % check_period != 0:
            return self._replace(age=age)
        ideal, nadir = estimate_ideal_and_nadir(F[feasible], threads)
        return self._replace(age=age, ideal=ideal.tolist(), moved=self._move_to(ideal, nadir))

    def _move_to(self, ideal: Floats, nadir: Floats) -> float:
        """Return the ideal's largest gain since the last check, as a share of the span: 0 to 1."""
        if self.ideal is None:
            return 0.0
        gain = np.maximum(self.ideal - ideal, 0)
        span = np.maximum(nadir - ideal, gain)
        return float((gain / np.where(span > 0, span, 1)).max())


class ConeController(NamedTuple):
    """The cone in use, and the rules that complete and turn it.

    It is a value: a method that changes the cone returns a new controller. Checkpoints and pickles
    store these fields by name.

    Attributes
    ----------
    cone : Cone or None
        The cone in use.
    signs : ndarray of shape (M,) or None
        What the user's objectives were multiplied by, to make them all minimised.
    turns : bool
        Whether the method lets a normalised cone be turned.
    unturned : Cone or None
        If the cone has been turned, the one before any turn.
    """

    cone: Cone | None
    signs: Floats | None
    turns: bool
    unturned: Cone | None = None

    @property
    def asked(self) -> Cone | None:
        """The user's cone, with any ideal and nadir that have been estimated for it."""
        return self.cone if self.unturned is None else self.unturned

    @property
    def is_exploring(self) -> bool:
        """Whether the cone still waits for its ideal or its nadir."""
        return lacks_ideal_or_nadir(self.cone)

    @property
    def is_normalized(self) -> bool:
        """Whether there is a cone, and it is a normalised one."""
        return self.cone is not None and self.cone.is_normalized

    @property
    def may_turn(self) -> bool:
        """Whether both the method and the kind of cone allow a turn."""
        return self.turns and self.is_normalized

    @property
    def geometry(self) -> Geometry | None:
        """The cone in use as the core reads it; None without a cone, or while exploring."""
        if self.cone is None or self.is_exploring:
            return None
        return geometry_of(self.cone, self.signs)

    def estimated(self, feasible_F: Floats, threads: int) -> "ConeController":
        """Return the controller with any missing ideal or nadir taken from these rows, if any."""
        if self.cone is None or len(feasible_F) == 0:
            return self
        return self._replace(cone=completed(self.cone, feasible_F, self.signs, threads))

    def reaching(self, feasible_F: Floats, threads: int) -> "ConeController":
        """Return the controller for a table: turned if the cone holds no row of its front."""
        if self.cone is None or self.is_exploring or not self.may_turn or len(feasible_F) == 0:
            return self
        front = feasible_F[first_front(feasible_F, threads)]
        if inside(front, self.geometry, threads).any():
            return self
        return self._using(turned_to(self.cone, front, self.signs))

    def is_due(self, age: int, n_children: int) -> bool:
        """Return whether the cone is due for a review, `age` generations after exploration.

        A turned cone is reviewed in every period. One that has served so far is reviewed ever more
        rarely: after 1, 2, 3, 4, 6, 8, 12... periods. The budget plays no part, so that raising it
        on a resume changes nothing.
        """
        n_periods, rest = divmod(age, _review_period(n_children))
        if rest != 0:
            return False
        return self.unturned is not None or _odd_part(n_periods) in (1, 3)

    def reviewed(
        self,
        known: Floats,
        answer: Callable[[], Floats],
        worst_allowed: Callable[[Floats, Floats], Floats],
        age: float,
        n_children: int,
        threads: int,
    ) -> "ConeController":
        """Return the controller for a run: turned if the cone misses the front of `known`.

        Steps 1 to 5 below are the reasons not to turn it to the front, the cheapest first.

        Parameters
        ----------
        known : ndarray of shape (n, M)
            The feasible objectives that the run knows of; at least one row.
        answer : callable
            Returns the objectives that the run would return now. It is called only if needed.
        worst_allowed : callable
            The method's `_worst_allowed`: from a front and the apex, how bad it lets designs be.
        age : float
            Generations since exploration.
        n_children : int
            Evaluations a generation.
        threads : int
            The core's thread request.

        Returns
        -------
        ConeController
            This very object, if the cone stays as it is.
        """
        geometry = self.geometry
        asked = self.asked
        if geometry is None or asked is None:
            return self
        is_turned = self.unturned is not None

        # A turn may have moved the ideal. The user's axis is then judged from the new one.
        if (geometry.apex != geometry_of(asked, self.signs).apex).any():
            asked = with_ideal(asked, geometry.apex, self.signs)
        asked_geometry = geometry_of(asked, self.signs)
        nearest = nearest_row(known, asked_geometry)

        # 1. The front crosses the user's axis: stay there, or go back.
        if is_near_axis(nearest, asked_geometry):
            if is_turned and asked != self.cone:
                return self._using(asked)
            return self

        # 2. The cone in use is aimed at the nearest part already.
        if is_near_axis(nearest, geometry):
            return self

        # 3. The search has yet to reach the front, which may still cross the user's cone.
        if not is_turned and normalised(nearest, geometry).max() > _BEYOND_THE_NADIR:
            return self

        # 4. It is early, and the user's cone may only lie in a gap between the front's rows.
        front = known[first_front(known, threads)]
        angles = kernels.cone_angles(front, geometry, threads)
        is_early = age < _PERIODS_OF_DOUBT * _review_period(n_children)
        if not is_turned and is_early and angles.min() <= asked.angle + _expected_gap(front):
            return self

        # 5. The cone holds a part of the front, and that is more than a sliver. This does not save
        #    a turned cone that the nearest part has left.
        in_cone = angles <= asked.angle
        is_left_behind = is_turned and angle_to_axis(nearest, geometry) > asked.angle
        if in_cone.any() and not is_left_behind:
            found = answer()
            allowed = worst_allowed(front, geometry.apex)
            if _holds_its_own(found, allowed[in_cone], allowed[~in_cone], geometry):
                return self

        # 6. The cone misses the front.
        turned = turned_to(asked, front, self.signs)
        if turned == self.cone:
            return self
        return self._using(asked if turned == asked else turned)

    def remarks(self) -> list[str]:
        """Return sentences on what was changed, if the cone is turned or its target was clipped."""
        if self.unturned is None or self.cone is None:
            return clipped_remarks(self.cone)
        turn = turned_remark(self.unturned, self.cone, self.signs)
        return [turn, *clipped_remarks(self.unturned)]

    def misses(self, found: Floats, known: Floats, threads: int, *, in_run: bool) -> list[str]:
        """Return a sentence of advice if the cone misses the front, and else none.

        `found` are the feasible objectives in the cone, and `known` all the feasible ones. The cone
        misses if none is found, or if each is covered by a row of the front outside the cone. For
        a table (not `in_run`), one row of the front inside the cone is enough.
        """
        geometry = self.geometry
        if geometry is None:
            return []
        front = known[first_front(known, threads)]
        outside = front[~inside(front, geometry, threads)]
        if len(found) > 0:
            if not in_run and len(outside) < len(front):
                return []
            if not covered(found, outside, threads).all():
                return []
        missed = outside if len(outside) else front
        remark = missed_remark(
            least_angle=kernels.cone_angles(missed, geometry, threads).min(),
            n_obj=known.shape[1],
            is_empty=len(found) == 0,
            is_normalized=self.is_normalized,
            in_run=in_run,
        )
        return [remark]

    def _using(self, cone: Cone) -> "ConeController":
        """Return the controller with this cone, which counts as turned unless it is `asked`."""
        unturned = None if cone is self.asked else self.asked
        return self._replace(cone=cone, unturned=unturned)


def _review_period(n_children: int) -> int:
    """Return the least number of generations between two reviews."""
    return max(_REVIEW_GENERATIONS, _REVIEW_EVALUATIONS // n_children)


def _odd_part(number: int) -> int:
    """Return the number without its factors of two: 3 for 12, and 0 for 0."""
    while number != 0 and number % 2 == 0:
        number //= 2
    return number


def _expected_gap(front: Floats) -> float:
    """Return the angle from a direction to the nearest of n evenly spread rows, roughly.

    It is half of their spacing, (pi / 2) / n ** (1 / (M - 1)). In many objectives, a front of few
    rows has gaps that only a long search can close.
    """
    n_rows, n_obj = front.shape
    gap: float = math.pi / 4 * n_rows ** (-1 / (n_obj - 1))
    return gap


def _holds_its_own(
    answer: Floats, rows_inside: Floats, rows_outside: Floats, geometry: Geometry
) -> bool:
    """Return whether rows outside the cone beat the answer by too little to warrant a turn."""
    from_inside = beaten_share(answer, rows_inside, geometry.apex, geometry.span)
    from_outside = beaten_share(answer, rows_outside, geometry.apex, geometry.span)
    # An answer that is beaten from inside too has yet to converge, and so is allowed more.
    return from_outside <= _MOST_BEATEN_FROM_OUTSIDE + 2 * from_inside
