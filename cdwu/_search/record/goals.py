"""Which outputs are objectives and constraints, and what the user wants of them.

A constraint must be met. A limit is the worst value of an objective that the user would accept; it
counts only among designs that meet every constraint.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import as_flags, as_floats, as_number, objective_signs, with_signs
from ..._util.names import as_names, numbered, positions_of
from ..._util.types import Floats
from ..._util.wording import argument
from .evaluations import FEASIBLE, OFF_LIMITS, Evaluations

Names: TypeAlias = Sequence[str]
Senses: TypeAlias = ArrayLike | Names
Limits: TypeAlias = Sequence[float | None] | Mapping[str, float | None] | Floats
Constraints: TypeAlias = Names | Mapping[str, Sequence[float | None]]
Spread: TypeAlias = Names | Mapping[str, float]

# The excess over limits stays finite, since an infinite violation marks a failed evaluation.
_MOST_EXCESS = 2.0**300
# The largest weight in `spread`.
_MOST_WEIGHT = 1e100
# An equality is met within this share of its value, or this much of 0, which is as in pymoo.
EQUALITY_TOLERANCE = 1e-4


class Goals(NamedTuple):
    """The user's arguments about the outputs, checked and in JSON's types.

    The number of objectives may be unknown until the first results, so the methods are told it.
    """

    objectives: list[str] | None = None
    constraints: list[str] | None = None
    # How many of an array's last columns are constraints; None where they come apart.
    n_constraints: int | None = None
    # One flag, a flag for each objective, or the maximised ones' names.
    maximize: bool | list[bool] | list[str] = False
    limits: list[float | None] | dict[str, float | None] | None = None
    # Each constraint's least and greatest value, or None; if not given, all are met at 0 or below.
    ranges: list[list[float | None]] | None = None
    # The weight of each variable or output to differ in.
    spread: dict[str, float] | None = None

    def arguments(self) -> dict[str, Any]:
        """Return the arguments from which `as_goals` makes these goals."""
        arguments = self._asdict()
        del arguments["ranges"]
        if self.ranges:
            arguments["constraints"] = dict(zip(self.constraints or (), self.ranges, strict=True))
        return arguments

    def margins(self, measured: Floats) -> Floats:
        """Return how far each constraint's value is outside its range; at most 0 if it is inside.

        margin = max(low - value, value - high), less the tolerance if low equals high. `measured`
        and the margins have the shape (n, n_constraints).
        """
        if self.ranges is None:
            return measured
        # An open end becomes NaN, which fmax passes over.
        low, high = np.array(self.ranges, float).T
        with np.errstate(over="ignore"):
            margins: Floats = np.fmax(low - measured, measured - high) - _slack(low, high)
        return margins

    def ends(self, n_constraints: int) -> tuple[Floats, Floats]:
        """Return the least and the greatest value that meets each constraint; NaN for no end."""
        if self.ranges is None:
            return np.full(n_constraints, np.nan), np.zeros(n_constraints)
        low, high = np.array(self.ranges, float).T
        return low - _slack(low, high), high + _slack(low, high)

    def constraint_names(self, n_constraints: int) -> tuple[str, ...]:
        """Return the constraints' names, or g1, g2 and so on."""
        return tuple(self.constraints or numbered("g", n_constraints))

    def names(self, n_obj: int) -> tuple[str, ...]:
        """Return the objectives' names, or f1, f2 and so on."""
        if self.objectives is None:
            return numbered("f", n_obj)
        return tuple(self.objectives)

    def signs(self, n_obj: int) -> Floats | None:
        """Return -1 for each maximised objective and 1 for the others; None if none is."""
        flags: Any = self.maximize
        if _is_named(flags):
            maximized = positions_of("maximize", flags, self.names(n_obj))
            flags = np.isin(np.arange(n_obj), maximized)
        return objective_signs(flags, n_obj)

    def minimised_limits(self, n_obj: int) -> Floats | None:
        """Return the limits in the signs of minimised objectives, as `with_limits` takes them."""
        limits = as_limits(self.limits, self.names(n_obj))
        if limits is None:
            return None
        return with_signs(limits, self.signs(n_obj))


def _slack(low: Floats, high: Floats) -> Floats:
    """Return by how much each range may be missed, which is 0 unless it is an equality."""
    magnitude = np.where(low, np.abs(low), 1)
    return np.where(low == high, EQUALITY_TOLERANCE * magnitude, 0)


def as_goals(
    objectives: Any,
    constraints: Any,
    n_constraints: int | None,
    maximize: Any,
    limits: Any,
    spread: Any,
) -> Goals:
    """Return the goals that these arguments of `minimize` state, checked as far as can be yet."""
    ranges = None
    if isinstance(constraints, Mapping):
        ranges = [_as_range(name, ends) for name, ends in constraints.items()]
    if objectives is not None:
        objectives = list(as_names("objectives", objectives))
        if not objectives:
            raise ValueError("objectives must name at least one output")
    if constraints is not None:
        constraints = list(as_names("constraints", constraints))
        if n_constraints not in (None, 0, len(constraints)):
            raise ValueError(
                f"{argument('n_constraints')} is {n_constraints}, but "
                f"{argument('constraints')} names {len(constraints)}"
            )
        n_constraints = len(constraints)
    return Goals(
        objectives=objectives,
        constraints=constraints or None,
        n_constraints=n_constraints,
        maximize=_as_senses(maximize),
        limits=_as_plain_limits(limits),
        ranges=ranges or None,
        spread=as_spread(spread),
    )


def _as_range(name: object, ends: Any) -> list[float | None]:
    """Return a constraint's [low, high], with None for an open end. No range means at most 0."""
    given = f"{argument('constraints')} gives {name!r} {ends!r}"
    if ends is None:
        ends = [None, 0]
    elif isinstance(ends, np.ndarray):
        ends = ends.tolist()
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise ValueError(
            f"{given}; expected a range, such as (30, 50), (None, 200) for at most 200, or (5, 5) "
            "for an equality"
        )
    low = _as_end(name, ends[0], if_open=-np.inf)
    high = _as_end(name, ends[1], if_open=np.inf)
    if low > high or np.isinf([low, high]).all():
        raise ValueError(f"{given}; expected (low, high), with at least one of them finite")
    return _finite_or_none([low, high])


def _as_end(name: object, end: Any, if_open: float) -> float:
    if end is None:
        return if_open
    return as_number(f"each end of the range of {name!r}", end, -np.inf)


def _as_senses(maximize: Any) -> Any:
    """Return `maximize` as one flag, a list of flags, or a list of names."""
    if _is_named(maximize):
        return list(_as_ordered_names("maximize", maximize))
    if isinstance(maximize, list | tuple) and not maximize:
        return False
    return as_flags("maximize", maximize, None, "objective").tolist()


def _is_named(maximize: Any) -> bool:
    """Return whether `maximize` gives names, and not flags."""
    if isinstance(maximize, list | tuple | set):
        return any(isinstance(each, str) for each in maximize)
    return isinstance(maximize, str)


def _as_ordered_names(name: str, given: Any) -> tuple[str, ...]:
    """Return the names in the argument `name`. A set is sorted, as its own order changes."""
    if type(given) is set:
        given = sorted(given)
    return as_names(name, given)


def as_spread(spread: Any) -> dict[str, float] | None:
    """Return the weight of each name in `spread`, which is 1 unless a mapping gives it."""
    if spread is None:
        return None
    weights = {}
    for name in _as_ordered_names("spread", spread):
        weight = spread[name] if isinstance(spread, Mapping) else 1
        what = f"the weight of {name!r} in {argument('spread')}"
        weights[name] = as_number(what, weight, 0, _MOST_WEIGHT)
    if not any(weights.values()):
        raise ValueError(f"{argument('spread')} must give some name a weight above 0")
    return weights


def _as_plain_limits(limits: Any) -> list[float | None] | dict[str, float | None] | None:
    """Return `limits` in JSON's types, by name or in order as they were given."""
    if limits is None:
        return None
    if isinstance(limits, Mapping):
        values = _finite_or_none(list(limits.values()))
        return dict(zip(map(str, limits), values, strict=True))
    return _finite_or_none(limits)


def _finite_or_none(limits: Any) -> list[float | None]:
    """Return a list of floats with None for each that is not finite, which JSON cannot hold."""
    values = np.atleast_1d(as_floats("limits", limits))
    if values.ndim != 1:
        raise ValueError(f"limits must have a number or None for each objective, got {limits!r}")
    return [value if np.isfinite(value) else None for value in values.tolist()]


def as_limits(limits: Any, names: Sequence[str]) -> Floats | None:
    """Return the limit of each named objective, with NaN for none; or None if none has one."""
    if limits is None:
        return None
    if isinstance(limits, Mapping):
        in_order = [None] * len(names)
        for position, name in zip(positions_of("limits", limits, names), limits, strict=True):
            in_order[position] = limits[name]
        limits = in_order
    values = np.atleast_1d(as_floats("limits", limits))
    if values.shape != (len(names),):
        raise ValueError(
            f"limits must have a number or None for each objective ({len(names)}), "
            f"got shape {values.shape}"
        )
    is_limited = np.isfinite(values)
    if not is_limited.any():
        return None
    return np.where(is_limited, values, np.nan)


def excess_over(F: Floats, limits: Floats) -> Floats:
    """Return for each row of F, shape (n, n_obj), the sum of max(F - limit, 0) / |limit|.

    Both are minimised. Shares of the limits are summed so that units do not matter. A limit of 0
    divides by 1, and one that is NaN adds nothing.
    """
    magnitude = np.where(np.abs(limits) > 0, np.abs(limits), 1)
    with np.errstate(over="ignore"):
        shares = np.fmax(F - limits, 0) / magnitude
        excess: Floats = np.minimum(shares.sum(axis=1), _MOST_EXCESS)
    return excess


def with_limits(table: Evaluations, limits: Floats | None) -> Evaluations:
    """Return the table with the feasible rows that miss the minimised `limits` marked as such."""
    if limits is None:
        return table
    excess = excess_over(table.F, limits)
    misses = (table.state == FEASIBLE) & (excess > 0)
    return table._replace(
        violation=np.where(misses, excess, table.violation),
        state=np.where(misses, OFF_LIMITS, table.state),
    )


def least_violating(table: Evaluations) -> Evaluations:
    """Return the rows that have the best state, and among those the least violation."""
    is_best = table.state == table.state.min()
    is_best &= table.violation == table.violation[is_best].min()
    return table.take(np.flatnonzero(is_best))


def missed_limits(
    table: Evaluations, limits: Floats | None, signs: Floats | None, names: Sequence[str]
) -> str | None:
    """Return a sentence on how the least-violating row misses the minimised `limits`.

    Return None if it meets them, or fails a constraint instead.
    """
    closest = least_violating(table)
    if limits is None or closest.state[0] != OFF_LIMITS:
        return None
    shown_values = with_signs(closest.F[0], signs)
    shown_limits = with_signs(limits, signs)
    misses = []
    for objective in np.flatnonzero(closest.F[0] > limits).tolist():
        value = shown_values[objective]
        limit = shown_limits[objective]
        misses.append(
            f"{names[objective]} {value:,.6g}, which misses its limit of {limit:,.6g} by "
            f"{abs(value - limit):,.4g}"
        )
    return f"No design meets the limits: the closest has {', and '.join(misses)}."
