"""The decision maker's region of interest in objective space."""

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


def _as_angle(angle: object) -> float:
    if isinstance(angle, bool) or not isinstance(angle, numbers.Real):
        raise ValueError(f"angle must be a number of radians, got {angle!r}")
    radians = float(angle)
    if not 0 < radians <= math.pi:
        hint = ""
        if math.pi < radians <= 360:
            hint = f"; if that is degrees, use {math.radians(radians):.4g} radians"
        raise ValueError(f"angle must be in radians, above 0 and at most pi, got {radians:g}{hint}")
    return radians


def _as_point(name: str, value: ArrayLike, size: int | None) -> Floats:
    point = as_vector(name, value, size, "objective").copy()
    point.flags.writeable = False
    return point


def _axis_through(point: Floats, ideal: Floats, nadir: Floats) -> Floats:
    axis = np.maximum((point - ideal) / np.where(nadir == ideal, np.inf, nadir - ideal), 0) + 0.0
    return axis if axis.any() else np.ones(len(axis))


class Cone(Stored, stored_as="Cone"):
    """The objective vectors within an angle of an axis.

    This cone applies to the objectives as they stand, in your units and signs. For objectives on
    different scales, or of either sign, use `Cone.normalized`.

    Parameters
    ----------
    axis : array_like, shape (M,)
        The preferred direction; not all zero.
    angle : float
        The widest angle to the axis, in radians: above 0 and at most pi.
    apex : array_like, shape (M,), optional
        The point that angles are seen from; by default the origin.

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
        self._apex = None if apex is None else _as_point("apex", apex, len(self._axis))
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
        """A cone on objectives rescaled so that `ideal` is 0 and `nadir` is 1.

        An objective whose ideal equals its nadir takes no part in the angle.

        Parameters
        ----------
        axis : array_like, shape (M,)
            Not negative. A smaller value asks for a better result in that objective.
        angle : float
            The widest angle to the axis, in radians: above 0 and at most pi.
        ideal, nadir : array_like, shape (M,), optional
            The front's best and worst values, in your units and signs. Estimated if missing.

        Returns
        -------
        Cone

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
        cone._apex = None if ideal is None else _as_point("ideal", ideal, len(cone.axis))
        cone._nadir = None if nadir is None else _as_point("nadir", nadir, len(cone.axis))
        return cone

    @classmethod
    def toward(
        cls,
        target: ArrayLike,
        angle: float,
        ideal: ArrayLike | None = None,
        nadir: ArrayLike | None = None,
    ) -> "Cone":
        """A normalised cone whose axis runs from the ideal through `target`.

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

        Examples
        --------
        >>> Cone.toward([200, 0.75], 0.1, ideal=[100, 1], nadir=[500, 0.5]).axis.tolist()
        [0.25, 0.5]
        """
        point = _as_point("target", target, None)
        if len(point) == 0:
            raise ValueError("target must have one value for each objective, got none")
        cone = cls.normalized(np.ones(len(point)), angle, ideal, nadir)
        axis = np.full(len(point), np.nan)
        if cone.ideal is not None and cone.nadir is not None:
            axis = _axis_through(point, cone.ideal, cone.nadir)
        cone._axis, cone._target = axis, point
        axis.flags.writeable = False
        return cone

    @property
    def axis(self) -> Floats:
        return self._axis

    @property
    def target(self) -> Floats | None:
        return self._target

    @property
    def angle(self) -> float:
        return self._angle

    @property
    def is_normalized(self) -> bool:
        return self._normalized

    @property
    def apex(self) -> Floats | None:
        """The point that angles are seen from: the ideal, for a normalised cone."""
        if self._apex is None and not self._normalized:
            return np.zeros(len(self._axis))
        return self._apex

    @property
    def ideal(self) -> Floats | None:
        return self._apex if self._normalized else None

    @property
    def nadir(self) -> Floats | None:
        return self._nadir

    def angles(
        self, F: ArrayLike, *, maximize: ArrayLike = False, n_threads: int | None = None
    ) -> Floats:
        """Each row's angle to the axis (Eq. 9).

        Parameters
        ----------
        F : array_like, shape (n, M)
            Objectives, from which a missing ideal or nadir is estimated.
        maximize : bool or array_like of bool, default False
            Which objectives are maximised; it matters only for that estimate.
        n_threads : int, optional
            The most threads to use.

        Returns
        -------
        ndarray of float, shape (n,)
            In radians; 0 for the apex itself.

        Examples
        --------
        >>> Cone([1, 1], 0.3).angles([[2, 2], [1, 0]]).round(3).tolist()
        [0.0, 0.785]
        """
        objectives, threads = as_matrix("F", F), as_threads(n_threads)
        cone = completed_by(self, objectives, maximize, threads)
        if len(objectives) == 0:
            return np.empty(0)
        return kernels.cone_angles(objectives, geometry_of(cone, None), threads)

    def contains(
        self, F: ArrayLike, *, maximize: ArrayLike = False, n_threads: int | None = None
    ) -> Flags:
        """Whether each row's angle is at most the cone's.

        Parameters
        ----------
        F, maximize, n_threads
            As for `angles`.

        Returns
        -------
        ndarray of bool, shape (n,)

        Examples
        --------
        >>> Cone([1, 1], 0.3).contains([[2, 2], [1, 0]]).tolist()
        [True, False]
        """
        return self.angles(F, maximize=maximize, n_threads=n_threads) <= self._angle

    def __repr__(self) -> str:
        points = {"apex": self._apex}
        if self._normalized:
            points = {"ideal": self._apex, "nadir": self._nadir}
        given = "".join(f", {name}={p.tolist()}" for name, p in points.items() if p is not None)
        if self._target is not None and self == Cone.toward(
            self._target, self._angle, self._apex, self._nadir
        ):
            return f"Cone.toward({self._target.tolist()}, {self._angle}{given})"
        maker = "Cone.normalized" if self._normalized else "Cone"
        return f"{maker}({self._axis.tolist()}, {self._angle}{given})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cone) and cone_fields(self) == cone_fields(other)

    def __hash__(self) -> int:
        return hash((*np.nan_to_num(self._axis).tolist(), self._angle))

    def _plain(self) -> Plain:
        return cone_fields(self) | (
            {} if self._normalized or self._apex is not None else {"apex": None}
        )

    @classmethod
    def _from_plain(cls, state: Plain) -> "Cone":
        return cone_from_fields(state)


def cone_fields(cone: Cone) -> dict[str, Any]:
    """The arguments that rebuild a cone, as plain values."""
    points = (
        {"ideal": cone.ideal, "nadir": cone.nadir} if cone.is_normalized else {"apex": cone.apex}
    )
    listed = {name: None if point is None else point.tolist() for name, point in points.items()}
    fields = {"axis": cone.axis.tolist(), "angle": cone.angle, **listed}
    if cone.target is not None:
        fields |= {"target": cone.target.tolist()} | (
            {"axis": None} if lacks_ideal_or_nadir(cone) else {}
        )
    return fields


def cone_from_fields(fields: dict[str, Any]) -> Cone:
    if "target" not in fields:
        return Cone(**fields) if "apex" in fields else Cone.normalized(**fields)
    cone = Cone.toward(**{name: value for name, value in fields.items() if name != "axis"})
    if fields["axis"] is not None:
        cone._axis = _as_point("axis", fields["axis"], len(cone.axis))
    return cone


def as_cone(cone: object) -> Cone | None:
    if cone is not None and not isinstance(cone, Cone):
        raise ValueError(f"cone must be a cdwu.Cone or None, got {cone!r}")
    return cone


def check_objective_count(cone: Cone | None, n_obj: int) -> None:
    if cone is not None and len(cone.axis) != n_obj:
        given = "axis" if cone.target is None else "target"
        raise ValueError(
            f"the cone's {given} must have one value for each objective ({n_obj}), "
            f"got {len(cone.axis)}"
        )


def lacks_ideal_or_nadir(cone: Cone | None) -> bool:
    return cone is not None and cone.is_normalized and (cone.ideal is None or cone.nadir is None)


def check_ideal_and_nadir(cone: Cone | None, signs: Floats | None) -> None:
    if cone is None or cone.ideal is None or cone.nadir is None:
        return
    backwards = np.flatnonzero(with_signs(cone.nadir - cone.ideal, signs) < 0)
    if backwards.size:
        m = backwards[0]
        sense = "maximised" if signs is not None and signs[m] < 0 else "minimised"
        raise ValueError(
            f"the cone's ideal must be better than its nadir, but objective {m} is {sense} and "
            f"has ideal {cone.ideal[m]:g} and nadir {cone.nadir[m]:g}"
        )


def completed(cone: Cone, feasible_F: Floats, signs: Floats | None, threads: int) -> Cone:
    """The cone with any missing ideal or nadir estimated from minimised, feasible rows."""
    if not lacks_ideal_or_nadir(cone):
        return cone
    best, worst = estimate_ideal_and_nadir(feasible_F, threads)
    ideal = best if cone.ideal is None else with_signs(cone.ideal, signs)
    nadir = worst if cone.nadir is None else with_signs(cone.nadir, signs)
    # Where the whole front lies beyond the given point, its own span still gives the scale.
    beyond = nadir <= ideal
    if cone.nadir is None:
        nadir = np.where(beyond, ideal + (worst - best), nadir)
    else:
        ideal = np.where(beyond, nadir - (worst - best), ideal)
    return with_ideal_and_nadir(cone, with_signs(ideal, signs), with_signs(nadir, signs))


def with_ideal_and_nadir(cone: Cone, ideal: Floats | None, nadir: Floats | None) -> Cone:
    if cone.target is not None:
        return Cone.toward(cone.target, cone.angle, ideal, nadir)
    return Cone.normalized(cone.axis, cone.angle, ideal, nadir)


def completed_by(cone: Cone, F: Floats, maximize: ArrayLike, threads: int) -> Cone:
    """`completed` for rows in the user's signs. With no rows, it only checks the arguments."""
    check_objective_count(cone, F.shape[1])
    signs = objective_signs(maximize, F.shape[1])
    return completed(cone, with_signs(F, signs), signs, threads) if len(F) else cone


def geometry_of(cone: Cone, signs: Floats | None) -> Geometry:
    """A cone that lacks no ideal or nadir, for objectives that have been multiplied by `signs`."""
    apex = cone.apex
    if apex is None:
        raise ValueError("the cone's ideal point is not known yet")
    if cone.nadir is None:
        span, axis = np.ones(len(apex)), with_signs(cone.axis, signs)
    else:
        span = with_signs(cone.nadir - apex, signs)
        span, axis = np.where(span == 0, np.inf, span), np.where(span == 0, 0, cone.axis)
    # Scaling by a power of two is exact, and keeps the axis's square in range.
    axis = np.ldexp(axis, -np.frexp(np.abs(axis).max())[1])
    return Geometry(with_signs(apex, signs), span, axis, cone.angle)


def inside(F: Floats, geometry: Geometry | None, threads: int) -> Flags:
    if geometry is None:
        return np.ones(len(F), dtype=bool)
    return kernels.cone_angles(F, geometry, threads) <= geometry.angle
