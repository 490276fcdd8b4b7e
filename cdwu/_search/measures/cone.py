"""The decision maker's region of interest in objective space.

Notation
--------
M : the number of objectives. F : (n, M) objectives, of which f is one row.
z = (f - apex) / span : a row as a cone sees it. A plain cone has span 1. A normalised cone has
    apex = ideal and span = nadir - ideal, so that 0 is best and 1 worst in every objective.
A row is inside if the angle between z and the axis is at most the cone's angle (Eq. 9).
signs : (M,) -1 for a maximised objective and 1 for the others; None if none is maximised. A `Cone`
    is in the user's signs, and a `Geometry` is for objectives that have been multiplied by these.
"""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import kernels
from ..._util.checks import as_matrix, as_threads, as_vector, objective_signs, with_signs
from ..._util.stored import Plain, Stored
from ..._util.types import Flags, Floats, Geometry
from .normalisation import estimate_ideal_and_nadir

_DEGREES_IN_A_TURN = 360


class Cone(Stored, stored_as="Cone"):
    """The objective vectors within an angle of an axis.

    This cone applies to the objectives as they stand, in your units and signs. For objectives on
    different scales, or of either sign, use `Cone.normalized` or `Cone.toward`.

    A cone is a value: it cannot be changed, and can be compared, hashed and pickled.

    Parameters
    ----------
    axis : array_like, shape (M,)
        The preferred direction; not all zero. Its length does not matter.
    angle : float
        The widest angle to the axis, in radians: above 0 and at most pi.
    apex : array_like, shape (M,), optional
        The point that angles are seen from; by default the origin.

    Raises
    ------
    ValueError
        If `axis` is all zero, if `angle` is out of range, or if `axis` and `apex` are not finite
        vectors of one length.

    Examples
    --------
    >>> Cone([1, 1], 0.3).contains([[2, 2], [1, 3], [0, 0]]).tolist()
    [True, False, True]
    """

    def __init__(self, axis: ArrayLike, angle: float, apex: ArrayLike | None = None) -> None:
        self._axis = _as_point("axis", axis, None)
        if not self._axis.any():
            raise ValueError(f"axis must have a value other than zero, got {self._axis.tolist()}")
        self._angle = _as_angle(angle)
        # In a normalised cone, this is the ideal.
        self._apex = _as_optional_point("apex", apex, len(self._axis))
        self._nadir: Floats | None = None
        self._target: Floats | None = None
        self._normalized = False

    @classmethod
    def normalized(
        cls,
        axis: ArrayLike,
        angle: float,
        ideal: ArrayLike | None = None,
        nadir: ArrayLike | None = None,
    ) -> "Cone":
        """Return a cone on objectives rescaled so that `ideal` is 0 and `nadir` is 1.

        An objective whose ideal equals its nadir takes no part in the angle.

        Parameters
        ----------
        axis : array_like, shape (M,)
            Not negative, and not all zero. A smaller value asks for a better result in that
            objective, be it minimised or maximised.
        angle : float
            The widest angle to the axis, in radians: above 0 and at most pi.
        ideal, nadir : array_like, shape (M,), optional
            The front's best and worst values, in your units and signs. Estimated if missing.

        Returns
        -------
        Cone
            A normalised cone, whose apex is the ideal.

        Raises
        ------
        ValueError
            If `axis` is all zero or has a negative value, if `angle` is out of range, or if
            `axis`, `ideal` and `nadir` are not finite vectors of one length.

        Examples
        --------
        >>> cone = Cone.normalized([1, 1], 0.1, ideal=[100, 0.9], nadir=[500, 0.5])
        >>> cone.contains([[300, 0.7], [120, 0.5]]).tolist()
        [True, False]
        """
        cone = cls(axis, angle)
        if (cone.axis < 0).any():
            raise ValueError(
                "axis must not be negative in a normalised cone, where 0 is best and 1 worst "
                f"even for a maximised objective; got {cone.axis.tolist()}"
            )
        cone._normalized = True
        cone._apex = _as_optional_point("ideal", ideal, len(cone.axis))
        cone._nadir = _as_optional_point("nadir", nadir, len(cone.axis))
        return cone

    @classmethod
    def toward(
        cls,
        target: ArrayLike,
        angle: float,
        ideal: ArrayLike | None = None,
        nadir: ArrayLike | None = None,
    ) -> "Cone":
        """Return a normalised cone whose axis runs from the ideal through `target`.

        Parameters
        ----------
        target : array_like, shape (M,)
            In your units and signs; it need not be attainable. A value that is better than the
            ideal counts as the ideal. If all are, the axis is the even one.
        angle : float
            The widest angle to the axis, in radians: above 0 and at most pi.
        ideal, nadir : array_like, shape (M,), optional
            The front's best and worst values, in your units and signs. Estimated if missing.

        Returns
        -------
        Cone
            Its `axis` is NaN until the ideal and the nadir are known.

        Raises
        ------
        ValueError
            If `target` is empty, if `angle` is out of range, or if `target`, `ideal` and `nadir`
            are not finite vectors of one length.

        Examples
        --------
        >>> Cone.toward([200, 0.75], 0.1, ideal=[100, 1], nadir=[500, 0.5]).axis.tolist()
        [0.25, 0.5]
        """
        point = _as_point("target", target, None)
        if len(point) == 0:
            raise ValueError("target must have one value for each objective, got none")
        cone = cls.normalized(np.ones(len(point)), angle, ideal, nadir)
        if cone.ideal is None or cone.nadir is None:
            axis = np.full(len(point), np.nan)
        else:
            axis = _axis_through(point, cone.ideal, cone.nadir)
        axis.flags.writeable = False
        cone._axis = axis
        cone._target = point
        return cone

    @property
    def axis(self) -> Floats:
        """The preferred direction; in a normalised cone, with the ideal at 0 and the nadir at 1.

        Returns
        -------
        ndarray of float, shape (M,)
            Read-only. For `Cone.toward`, it is NaN until the ideal and the nadir are known.

        Examples
        --------
        >>> Cone([1, 2], 0.3).axis.tolist()
        [1.0, 2.0]
        """
        return self._axis

    @property
    def target(self) -> Floats | None:
        """The point that `Cone.toward` was given, in your units and signs.

        Returns
        -------
        ndarray of float, shape (M,), or None
            Read-only. None for any other cone.

        Examples
        --------
        >>> Cone.toward([200, 0.75], 0.1).target.tolist()
        [200.0, 0.75]
        """
        return self._target

    @property
    def angle(self) -> float:
        """The widest angle to the axis.

        Returns
        -------
        float
            In radians.

        Examples
        --------
        >>> Cone([1, 2], 0.3).angle
        0.3
        """
        return self._angle

    @property
    def is_normalized(self) -> bool:
        """Whether objectives are rescaled by the ideal and the nadir.

        Returns
        -------
        bool
            True for a cone from `Cone.normalized` or `Cone.toward`.

        Examples
        --------
        >>> Cone([1, 1], 0.3).is_normalized, Cone.toward([1, 1], 0.3).is_normalized
        (False, True)
        """
        return self._normalized

    @property
    def apex(self) -> Floats | None:
        """The point that angles are seen from: the ideal, for a normalised cone.

        Returns
        -------
        ndarray of float, shape (M,), or None
            None for a normalised cone whose ideal is not known.

        Examples
        --------
        >>> Cone([1, 1], 0.3).apex.tolist()
        [0.0, 0.0]
        """
        if self._apex is None and not self._normalized:
            return np.zeros(len(self._axis))
        return self._apex

    @property
    def ideal(self) -> Floats | None:
        """The front's best value in each objective, in your units and signs.

        Returns
        -------
        ndarray of float, shape (M,), or None
            Read-only. None if it is not known, or the cone is not normalised.

        Examples
        --------
        >>> Cone.normalized([1, 1], 0.3, ideal=[100, 0.9]).ideal.tolist()
        [100.0, 0.9]
        """
        return self._apex if self._normalized else None

    @property
    def nadir(self) -> Floats | None:
        """The front's worst value in each objective, in your units and signs.

        Returns
        -------
        ndarray of float, shape (M,), or None
            Read-only. None if it is not known, or the cone is not normalised.

        Examples
        --------
        >>> Cone.normalized([1, 1], 0.3, nadir=[500, 0.5]).nadir.tolist()
        [500.0, 0.5]
        """
        return self._nadir

    def angles(
        self, F: ArrayLike, *, maximize: ArrayLike = False, n_threads: int | None = None
    ) -> Floats:
        """Return each row's angle to the axis (Eq. 9).

        Parameters
        ----------
        F : array_like, shape (n, M)
            Objectives in your units and signs. A missing ideal or nadir is estimated from them,
            for this call alone.
        maximize : bool or array_like of bool, default False
            Which objectives are maximised; it matters only for that estimate.
        n_threads : int, optional
            The most threads to use. By default, the CPUs available.

        Returns
        -------
        ndarray of float, shape (n,)
            In radians, from 0 to pi; 0 for the apex itself.

        Raises
        ------
        ValueError
            If `F` is not a table of finite numbers with M columns, if `maximize` does not fit
            them, or if `n_threads` is not a positive integer.

        Examples
        --------
        >>> Cone([1, 1], 0.3).angles([[2, 2], [1, 0]]).round(3).tolist()
        [0.0, 0.785]
        """
        objectives = as_matrix("F", F)
        threads = as_threads(n_threads)
        cone = completed_by(self, objectives, maximize, threads)
        if len(objectives) == 0:
            return np.empty(0)
        return kernels.cone_angles(objectives, geometry_of(cone, None), threads)

    def contains(
        self, F: ArrayLike, *, maximize: ArrayLike = False, n_threads: int | None = None
    ) -> Flags:
        """Return whether each row's angle to the axis is at most the cone's.

        Parameters
        ----------
        F : array_like, shape (n, M)
            Objectives in your units and signs. A missing ideal or nadir is estimated from them,
            for this call alone.
        maximize : bool or array_like of bool, default False
            Which objectives are maximised; it matters only for that estimate.
        n_threads : int, optional
            The most threads to use. By default, the CPUs available.

        Returns
        -------
        ndarray of bool, shape (n,)
            True for the apex and the edge too.

        Raises
        ------
        ValueError
            As for `angles`.

        Examples
        --------
        >>> Cone([1, 1], 0.3).contains([[2, 2], [1, 0]]).tolist()
        [True, False]
        """
        return self.angles(F, maximize=maximize, n_threads=n_threads) <= self._angle

    def __repr__(self) -> str:
        if not self._normalized:
            return _call_text("Cone", self._axis, self._angle, apex=self._apex)
        points = {"ideal": self._apex, "nadir": self._nadir}
        # A cone that was turned keeps its target, but no longer aims at it.
        if self._target is not None and self == Cone.toward(self._target, self._angle, **points):
            return _call_text("Cone.toward", self._target, self._angle, **points)
        return _call_text("Cone.normalized", self._axis, self._angle, **points)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cone) and cone_fields(self) == cone_fields(other)

    def __hash__(self) -> int:
        # An axis that is not known yet is NaN, and equal cones must not hash apart by that.
        return hash((*np.nan_to_num(self._axis).tolist(), self._angle))

    def _plain(self) -> Plain:
        """Return the state for a pickle. An apex that was left out stays out, for the repr."""
        fields = cone_fields(self)
        if not self._normalized and self._apex is None:
            fields["apex"] = None
        return fields

    @classmethod
    def _from_plain(cls, state: Plain) -> "Cone":
        return cone_from_fields(state)


# What the constructors and the repr are made of.


def _as_angle(angle: object) -> float:
    """Return a checked angle. The error for one that looks like degrees gives its radians."""
    if isinstance(angle, bool) or not isinstance(angle, numbers.Real):
        raise ValueError(f"angle must be a number of radians, got {angle!r}")
    radians = float(angle)
    if 0 < radians <= math.pi:
        return radians
    message = f"angle must be in radians, above 0 and at most pi, got {radians:g}"
    if math.pi < radians <= _DEGREES_IN_A_TURN:
        message += f"; if that is degrees, use {math.radians(radians):.4g} radians"
    raise ValueError(message)


def _as_point(name: str, value: ArrayLike, n_obj: int | None) -> Floats:
    """Return a checked, read-only copy of a point, of any length if `n_obj` is None."""
    point = as_vector(name, value, n_obj, "objective").copy()
    point.flags.writeable = False
    return point


def _as_optional_point(name: str, value: ArrayLike | None, n_obj: int) -> Floats | None:
    if value is None:
        return None
    return _as_point(name, value, n_obj)


def _axis_through(target: Floats, ideal: Floats, nadir: Floats) -> Floats:
    """Return the target's z, clipped at 0; or the even axis, if that leaves no direction."""
    span = np.where(nadir == ideal, np.inf, nadir - ideal)
    # Adding 0.0 turns -0.0 into 0.0.
    axis = np.maximum((target - ideal) / span, 0) + 0.0
    if not axis.any():
        return np.ones(len(axis))
    return axis


def _call_text(constructor: str, aim: Floats, angle: float, **points: Floats | None) -> str:
    """Return the call that makes a cone, without the points that are None."""
    arguments = [str(aim.tolist()), str(angle)]
    for name, point in points.items():
        if point is not None:
            arguments.append(f"{name}={point.tolist()}")
    return f"{constructor}({', '.join(arguments)})"


# A cone as plain values, for checkpoints and pickles.


def cone_fields(cone: Cone) -> dict[str, Any]:
    """Return the lists and numbers from which `cone_from_fields` rebuilds a cone.

    The keys tell its kind: a plain cone has "apex", a normalised one has "ideal" and "nadir", and
    one from `Cone.toward` has "target" too. What is not known yet is None.
    """
    fields: dict[str, Any] = {"axis": cone.axis.tolist(), "angle": cone.angle}
    if cone.is_normalized:
        fields["ideal"] = _as_list(cone.ideal)
        fields["nadir"] = _as_list(cone.nadir)
    else:
        fields["apex"] = _as_list(cone.apex)
    if cone.target is not None:
        fields["target"] = cone.target.tolist()
        if lacks_ideal_or_nadir(cone):
            fields["axis"] = None
    return fields


def cone_from_fields(fields: dict[str, Any]) -> Cone:
    """Return the cone that `cone_fields` describes."""
    if "target" in fields:
        arguments = {name: value for name, value in fields.items() if name != "axis"}
        cone = Cone.toward(**arguments)
        # The axis may have been turned away from the target.
        if fields["axis"] is not None:
            cone._axis = _as_point("axis", fields["axis"], len(cone.axis))
        return cone
    if "apex" in fields:
        return Cone(**fields)
    return Cone.normalized(**fields)


def _as_list(point: Floats | None) -> list[float] | None:
    return None if point is None else point.tolist()


# Checks of a user's cone against the problem.


def as_cone(cone: object) -> Cone | None:
    """Return the argument `cone`, or raise ValueError if it is neither a Cone nor None."""
    if cone is not None and not isinstance(cone, Cone):
        raise ValueError(f"cone must be a cdwu.Cone or None, got {cone!r}")
    return cone


def check_objective_count(cone: Cone | None, n_obj: int) -> None:
    """Raise ValueError if the cone is for another number of objectives."""
    if cone is not None and len(cone.axis) != n_obj:
        given = "axis" if cone.target is None else "target"
        raise ValueError(
            f"the cone's {given} must have one value for each objective ({n_obj}), "
            f"got {len(cone.axis)}"
        )


def check_ideal_and_nadir(cone: Cone | None, signs: Floats | None) -> None:
    """Raise ValueError if the cone's ideal is worse than its nadir in some objective."""
    if cone is None or cone.ideal is None or cone.nadir is None:
        return
    backwards = np.flatnonzero(with_signs(cone.nadir - cone.ideal, signs) < 0)
    if backwards.size == 0:
        return
    m = backwards[0]
    is_maximised = signs is not None and signs[m] < 0
    sense = "maximised" if is_maximised else "minimised"
    raise ValueError(
        f"the cone's ideal must be better than its nadir, but objective {m} is {sense} and "
        f"has ideal {cone.ideal[m]:g} and nadir {cone.nadir[m]:g}"
    )


# From a user's cone to the geometry that the core reads.


def lacks_ideal_or_nadir(cone: Cone | None) -> bool:
    """Return whether this is a normalised cone that cannot be applied until it is `completed`."""
    return cone is not None and cone.is_normalized and (cone.ideal is None or cone.nadir is None)


def completed(cone: Cone, feasible_F: Floats, signs: Floats | None, threads: int) -> Cone:
    """Return the cone with any missing ideal or nadir estimated from minimised, feasible rows."""
    if not lacks_ideal_or_nadir(cone):
        return cone
    best, worst = estimate_ideal_and_nadir(feasible_F, threads)
    ideal = best
    nadir = worst
    if cone.ideal is not None:
        ideal = with_signs(cone.ideal, signs)
    if cone.nadir is not None:
        nadir = with_signs(cone.nadir, signs)
    # Where the whole front lies beyond the given point, its own span still gives the scale.
    is_beyond = nadir <= ideal
    if cone.nadir is None:
        nadir = np.where(is_beyond, ideal + (worst - best), nadir)
    else:
        ideal = np.where(is_beyond, nadir - (worst - best), ideal)
    return with_ideal_and_nadir(cone, with_signs(ideal, signs), with_signs(nadir, signs))


def completed_by(cone: Cone, F: Floats, maximize: ArrayLike, threads: int) -> Cone:
    """Return `completed` for rows in the user's signs. With no rows, only check the arguments."""
    check_objective_count(cone, F.shape[1])
    signs = objective_signs(maximize, F.shape[1])
    if len(F) == 0:
        return cone
    return completed(cone, with_signs(F, signs), signs, threads)


def with_ideal_and_nadir(cone: Cone, ideal: Floats | None, nadir: Floats | None) -> Cone:
    """Return the normalised cone between these points, with its target or else with its axis."""
    if cone.target is not None:
        return Cone.toward(cone.target, cone.angle, ideal, nadir)
    return Cone.normalized(cone.axis, cone.angle, ideal, nadir)


def geometry_of(cone: Cone, signs: Floats | None) -> Geometry:
    """Return a completed cone as the core reads it, for objectives multiplied by `signs`."""
    apex = cone.apex
    if apex is None:
        raise ValueError("the cone's ideal point is not known yet")
    if cone.nadir is None:
        span = np.ones(len(apex))
        axis = with_signs(cone.axis, signs)
    else:
        span = with_signs(cone.nadir - apex, signs)
        # An objective without extent takes no part: it is 0 in every z, and in the axis.
        is_flat = span == 0
        span = np.where(is_flat, np.inf, span)
        axis = np.where(is_flat, 0, cone.axis)
    # Scaling by a power of two is exact, and keeps the axis's square in range.
    _, exponent = np.frexp(np.abs(axis).max())
    axis = np.ldexp(axis, -exponent)
    return Geometry(apex=with_signs(apex, signs), span=span, axis=axis, angle=cone.angle)


def inside(F: Floats, geometry: Geometry | None, threads: int) -> Flags:
    """Return whether each minimised row is in the cone. Without a cone, all are."""
    if geometry is None:
        return np.ones(len(F), dtype=bool)
    return kernels.cone_angles(F, geometry, threads) <= geometry.angle
