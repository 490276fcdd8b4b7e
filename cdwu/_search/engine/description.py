"""A run's options in plain values: for `result.settings`, and to compare a call with a file."""

from typing import Any

import numpy as np

from ..._util.version import __version__
from ..record.goals import Goals
from ..space import Space
from .options import Options


def described(options: Options) -> dict[str, Any]:
    """Return the version and the arguments. Of the fixed ones, those not given are left out."""
    arguments = fixed_arguments(options) | {
        "cone": None if options.cone is None else repr(options.cone),
        "method": repr(options.method),
        "maximize": options.goals.maximize or None,
        "limits": options.goals.limits,
        "x0": _given_if(len(options.x0) > 0),
    }
    given = {name: value for name, value in arguments.items() if value is not None}
    return {"version": __version__} | given | options.plain_values(may_change=True)


def differences(saved: Options, given: Options, n_obj: int | None) -> list[str]:
    """Return a phrase for each fixed option in which a call departs from a saved run."""
    there = fixed_arguments(saved)
    here = fixed_arguments(given)
    phrases = [
        f"{name} is {there[name]!r} there and {here[name]!r} here"
        for name in there
        if there[name] != here[name]
    ]
    # These are too long to show, or can be written in several ways.
    names = _differences_in_space(saved.space, given.space)
    if not np.array_equal(saved.x0.ravel(), given.x0.ravel()):
        names.append("x0")
    if n_obj is not None and saved.goals.objectives == given.goals.objectives:
        names += _differences_in_goals(saved.goals, given.goals, n_obj)
    return phrases + [f"{name} is not the same" for name in names]


def fixed_arguments(options: Options) -> dict[str, object]:
    """Return the arguments that a resume may not change, as far as == can compare them."""
    goals = options.goals
    return {
        "cone": options.cone,
        "method": options.method,
        **options.plain_values(may_change=False),
        "objectives": goals.objectives,
        "constraints": goals.arguments()["constraints"],
        "spread": goals.spread,
        "surrogate": options.surrogate,
        "repair": _given_if(options.has_repair),
        "cheap_constraints": _given_if(options.has_cheap_constraints),
        "f0": _given_if(options.x0_is_known),
    }


def _given_if(is_given: bool) -> str | None:
    return "given" if is_given else None


def _differences_in_space(saved: Space, given: Space) -> list[str]:
    """Return the names of the arguments by which two spaces differ."""
    if saved.declared is not None or given.declared is not None:
        return [] if saved == given else ["bounds"]
    names = []
    if not np.array_equal(saved.box[:2], given.box[:2]):
        names.append("bounds")
    if not np.array_equal(np.flatnonzero(saved.box[2]), np.flatnonzero(given.box[2])):
        names.append("integrality")
    return names


def _differences_in_goals(saved: Goals, given: Goals, n_obj: int) -> list[str]:
    """Return the names of the arguments by which goals for the same objectives differ."""
    names = []
    if not _are_equal(saved.signs(n_obj), given.signs(n_obj)):
        names.append("maximize")
    if not _are_equal(saved.minimised_limits(n_obj), given.minimised_limits(n_obj)):
        names.append("limits")
    return names


def _are_equal(first: Any, second: Any) -> bool:
    """Compare two arrays, each of which may hold NaN or be None."""
    if first is None or second is None:
        return first is second
    return np.array_equal(first, second, equal_nan=True)
