"""Which outputs are objectives and constraints, and what the user wants of them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._measures.limits import as_limits
from .._util.checks import as_flags, as_floats, objective_signs, with_signs
from .._util.names import as_names, numbered, positions_of
from .._util.types import Floats

Names: TypeAlias = Sequence[str]
Senses: TypeAlias = ArrayLike | Names


class Goals(NamedTuple):
    """All in JSON's types. The number of objectives may be unknown until the first results."""

    objectives: list[str] | None = None
    constraints: list[str] | None = None
    # How many of an array's last columns are constraints; None where they come apart.
    n_constraints: int | None = None
    # One flag, a flag for each objective, or the maximised ones' names.
    maximize: bool | list[bool] | list[str] = False
    limits: list[float | None] | dict[str, float | None] | None = None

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
    objectives: Any, constraints: Any, n_constraints: int | None, maximize: Any, limits: Any
) -> Goals:
    if objectives is not None and not (objectives := list(as_names("objectives", objectives))):
        raise ValueError("objectives must name at least one output")
    if constraints is not None:
        constraints = list(as_names("constraints", constraints))
        if n_constraints not in (None, 0, len(constraints)):
            raise ValueError(
                f"n_constraints is {n_constraints}, but constraints names {len(constraints)}"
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
    return Goals(objectives, constraints or None, n_constraints, maximize, limits)


def _is_named(maximize: Any) -> bool:
    if isinstance(maximize, list | tuple | set):
        return any(isinstance(each, str) for each in maximize)
    return isinstance(maximize, str)


def _plain(limits: Any) -> list[float | None]:
    values = np.atleast_1d(as_floats("limits", limits))
    if values.ndim != 1:
        raise ValueError(f"limits must have a number or None for each objective, got {limits!r}")
    return [value if np.isfinite(value) else None for value in values.tolist()]
