"""Which outputs are objectives and constraints, and what the user wants of them."""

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

_MOST_EXCESS, _MOST_WEIGHT = 2.0**300, 1e100
# An equality is met within this share of its value, or this much of 0, which is as in pymoo.
EQUALITY_TOLERANCE = 1e-4


class Goals(NamedTuple):
    """All in JSON's types. The number of objectives may be unknown until the first results."""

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
        """As `as_goals` takes them."""
        arguments = self._asdict()
        if ranges := arguments.pop("ranges"):
            arguments["constraints"] = dict(zip(self.constraints or (), ranges, strict=True))
        return arguments

    def margins(self, measured: Floats) -> Floats:
        """How far each constraint's value is outside its range; at most 0 if it is inside."""
        if self.ranges is None:
            return measured
        low, high = np.array(self.ranges, float).T
        slack = np.where(low == high, EQUALITY_TOLERANCE * np.where(low, np.abs(low), 1), 0)
        with np.errstate(over="ignore"):
            margins: Floats = np.fmax(low - measured, measured - high) - slack
        return margins

    def constraint_names(self, n_constraints: int) -> tuple[str, ...]:
        return tuple(self.constraints or numbered("g", n_constraints))

    def names(self, n_obj: int) -> tuple[str, ...]:
        return numbered("f", n_obj) if self.objectives is None else tuple(self.objectives)

    def signs(self, n_obj: int) -> Floats | None:
        flags: Any = self.maximize
        if _is_named(flags):
            flags = np.isin(np.arange(n_obj), positions_of("maximize", flags, self.names(n_obj)))
        return objective_signs(flags, n_obj)

    def minimised_limits(self, n_obj: int) -> Floats | None:
        limits = as_limits(self.limits, self.names(n_obj))
        return None if limits is None else with_signs(limits, self.signs(n_obj))


def as_goals(
    objectives: Any,
    constraints: Any,
    n_constraints: int | None,
    maximize: Any,
    limits: Any,
    spread: Any,
) -> Goals:
    ranges = None
    if isinstance(constraints, Mapping):
        ranges = [_as_range(*item) for item in constraints.items()] or None
    if objectives is not None and not (objectives := list(as_names("objectives", objectives))):
        raise ValueError("objectives must name at least one output")
    if constraints is not None:
        constraints = list(as_names("constraints", constraints))
        if n_constraints not in (None, 0, len(constraints)):
            raise ValueError(
                f"{argument('n_constraints')} is {n_constraints}, but "
                f"{argument('constraints')} names {len(constraints)}"
            )
        n_constraints = len(constraints)
    if _is_named(maximize):
        maximize = list(
            as_names("maximize", sorted(maximize) if type(maximize) is set else maximize)
        )
    elif isinstance(maximize, list | tuple) and not maximize:
        maximize = False
    else:
        maximize = as_flags("maximize", maximize, None, "objective").tolist()
    if isinstance(limits, Mapping):
        limits = dict(zip(map(str, limits), _plain(list(limits.values())), strict=True))
    elif limits is not None:
        limits = _plain(limits)
    return Goals(
        objectives, constraints or None, n_constraints, maximize, limits, ranges, as_spread(spread)
    )


def _as_range(name: object, ends: Any) -> list[float | None]:
    given = f"{argument('constraints')} gives {name!r} {ends!r}"
    pair = [None, 0] if ends is None else ends.tolist() if isinstance(ends, np.ndarray) else ends
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ValueError(
            f"{given}; expected a range, such as (30, 50), (None, 200) for at most 200, or (5, 5) "
            "for an equality"
        )
    low, high = (
        open_end if end is None else as_number(f"each end of the range of {name!r}", end, -np.inf)
        for end, open_end in zip(pair, (-np.inf, np.inf), strict=True)
    )
    if low > high or np.isinf([low, high]).all():
        raise ValueError(f"{given}; expected (low, high), with at least one of them finite")
    return _plain([low, high])


def as_spread(spread: Any) -> dict[str, float] | None:
    if spread is None:
        return None
    names = as_names("spread", sorted(spread) if type(spread) is set else spread)
    given = spread if isinstance(spread, Mapping) else dict.fromkeys(names, 1)
    what = f"the weight of {{!r}} in {argument('spread')}"
    weights = {name: as_number(what.format(name), given[name], 0, _MOST_WEIGHT) for name in names}
    if not any(weights.values()):
        raise ValueError(f"{argument('spread')} must give some name a weight above 0")
    return weights


def _is_named(maximize: Any) -> bool:
    if isinstance(maximize, list | tuple | set):
        return any(isinstance(each, str) for each in maximize)
    return isinstance(maximize, str)


def _plain(limits: Any) -> list[float | None]:
    values = np.atleast_1d(as_floats("limits", limits))
    if values.ndim != 1:
        raise ValueError(f"limits must have a number or None for each objective, got {limits!r}")
    return [value if np.isfinite(value) else None for value in values.tolist()]


def as_limits(limits: Any, names: Sequence[str]) -> Floats | None:
    """One value for each of the named objectives, and NaN where there is no limit."""
    if limits is None:
        return None
    if isinstance(limits, Mapping):
        listed = [None] * len(names)
        for position, name in zip(positions_of("limits", limits, names), limits, strict=True):
            listed[position] = limits[name]
        limits = listed
    values = np.atleast_1d(as_floats("limits", limits))
    if values.shape != (len(names),):
        raise ValueError(
            f"limits must have a number or None for each objective ({len(names)}), "
            f"got shape {values.shape}"
        )
    return np.where(np.isfinite(values), values, np.nan) if np.isfinite(values).any() else None


def excess_over(F: Floats, limits: Floats) -> Floats:
    """Summed over the limits, as shares of each, so that units do not matter."""
    with np.errstate(over="ignore"):
        shares = np.fmax(F - limits, 0) / np.where(np.abs(limits) > 0, np.abs(limits), 1)
        total: Floats = np.minimum(shares.sum(axis=1), _MOST_EXCESS)
    return total


def with_limits(table: Evaluations, limits: Floats | None) -> Evaluations:
    """The table with its feasible rows held to the limits, which are minimised like them."""
    if limits is None:
        return table
    excess = excess_over(table.F, limits)
    misses = (table.state == FEASIBLE) & (excess > 0)
    return table._replace(
        violation=np.where(misses, excess, table.violation),
        state=np.where(misses, OFF_LIMITS, table.state),
    )


def least_violating(table: Evaluations) -> Evaluations:
    is_best = table.state == table.state.min()
    is_best &= table.violation == table.violation[is_best].min()
    return table.take(np.flatnonzero(is_best))


def missed_limits(
    table: Evaluations, limits: Floats | None, signs: Floats | None, names: Sequence[str]
) -> str | None:
    """How the least-violating row misses the limits; None if it fails a constraint instead."""
    closest = least_violating(table)
    if limits is None or closest.state[0] != OFF_LIMITS:
        return None
    values, bounds = with_signs(closest.F[0], signs), with_signs(limits, signs)
    misses = [
        f"{names[m]} {values[m]:,.6g}, which misses its limit of {bounds[m]:,.6g} by "
        f"{abs(values[m] - bounds[m]):,.4g}"
        for m in np.flatnonzero(closest.F[0] > limits).tolist()
    ]
    return f"No design meets the limits: the closest has {', and '.join(misses)}."
