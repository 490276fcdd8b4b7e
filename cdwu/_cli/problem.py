"""What `cdwu run` optimises, from its flags and from the model's file."""

import argparse
import difflib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import problems
from .._running.function import Objective
from .._running.objective import as_objective
from .._util.names import as_names, numbered
from . import arguments as shared
from .model import Model
from .values import bounds_list, flag_list, flags_or_names, name_list, position_of

_LISTS_OF_NAMES = ("objectives", "constraints", "maximize")


class Problem(NamedTuple):
    objective: Objective
    # Arguments for `minimize`.
    settings: dict[str, Any]
    # The objectives', if they are known before the run.
    names: tuple[str, ...] | None
    built_in: Any = None
    taken_from_file: tuple[str, ...] = ()


def add_problem_arguments(parser: shared.Parser) -> None:
    parser.add_argument(
        "problem", help="dtlz2, wfg4, wfg9, or model.py:name for your own function or problem"
    )
    add = parser.add_argument_group("a built-in problem").add_argument
    add("--n-var", type=int, metavar="D", help="default: 9")
    add("--n-obj", type=int, metavar="M", help="default: 2")

    add = parser.add_argument_group(
        "your own problem",
        "A file whose `space` or `bounds` is a dictionary of named variables may also define "
        "objectives, constraints, maximize, limits, repair and vectorized. Flags override them.",
    ).add_argument
    add("--bounds", type=bounds_list, metavar="LO:HI,...", help="default: the file's")
    for flag, meaning in (("--objectives", "to optimise"), ("--constraints", "that must be <= 0")):
        add(flag, type=name_list, action="extend", metavar="NAMES", help=f"the outputs {meaning}")
    add(
        "--maximize",
        type=flags_or_names,
        action="append",
        nargs="?",
        const=True,
        metavar="NAMES",
        help="the objectives to make large, or 0,1,... for each; alone, it means all",
    )
    add(
        "--integrality",
        type=flag_list,
        nargs="?",
        const=True,
        metavar="0,1,...",
        help="a flag for each variable; alone, it means all",
    )
    add("--n-constraints", type=int, default=0, metavar="C", help="the last values, met at <= 0")
    add(
        "--repair", metavar="NAME", help="the file's function that makes designs buildable, or none"
    )
    add(
        "--vectorized",
        action=argparse.BooleanOptionalAction,
        help="whether the function takes many designs at once (default: it does)",
    )


def problem_from(a: argparse.Namespace) -> Problem:
    sizes = {name: size for name in ("n_var", "n_obj") if (size := getattr(a, name)) is not None}
    if a.problem.upper() in problems.__all__:
        return _built_in(a, getattr(problems, a.problem.upper())(**sizes))
    if ":" not in a.problem:
        raise ValueError(
            f"unknown problem {a.problem!r}; expected dtlz2, wfg4, wfg9 or model.py:name"
        )
    if sizes:
        raise ValueError("--n-var and --n-obj are for the built-in problems only")
    return _own(a, Model.read(a.problem, a.bounds, a.integrality))


def _built_in(a: argparse.Namespace, problem: Any) -> Problem:
    if a.bounds and len(a.bounds) != len(problem.bounds):
        raise ValueError(
            f"--bounds has {len(a.bounds)} pairs, but --n-var is {len(problem.bounds)}"
        )
    if a.repair is not None:
        raise ValueError("--repair names a function in your own model's file")
    return _assembled(a, problem, a.bounds, {})._replace(built_in=problem)


def _own(a: argparse.Namespace, model: Model) -> Problem:
    problem, defined, bounds, taken = model.problem(), model.definitions(), a.bounds, []
    if bounds is None and not hasattr(problem, "bounds"):
        taken = [name for name in ("bounds", "space") if defined.get(name) is not None][:1]
        if not taken:
            raise ValueError(f"give --bounds, or define `space` or `bounds` in {model.file}")
        bounds = defined[taken[0]]
    # Beside plain bounds, a file's `objectives` or `repair` may mean anything.
    is_named = isinstance(problem.bounds if bounds is None else bounds, Mapping)
    settings = _settings_in(model) if is_named else {}
    taken += [name for name in settings if getattr(a, name) is None]
    if a.repair is not None:
        settings["repair"] = None if a.repair.lower() == "none" else model.named(a.repair)
    found = _assembled(a, problem, bounds, settings)
    objective = found.objective._replace(function=model)
    return found._replace(objective=objective, taken_from_file=tuple(taken))


def _settings_in(model: Model) -> dict[str, Any]:
    """A definition of another kind, such as a function called `objectives`, is no setting."""
    defined = model.definitions()
    values = {name: value for name, value in defined.items() if not callable(value)}
    settings = {name: values[name] for name in _LISTS_OF_NAMES if values.get(name) is not None}
    lists = [name for name, value in values.items() if _holds_names(value)]
    for name in _LISTS_OF_NAMES:
        spellings = {other.lower(): other for other in lists}
        if name not in settings and (alike := difflib.get_close_matches(name, spellings, 1, 0.87)):
            raise ValueError(
                f"{model.file} defines `{spellings[alike[0]]}`; did you mean `{name}`? If not, "
                "rename it."
            )
    if "objectives" in settings:
        settings["objectives"] = as_names("objectives", settings["objectives"])
    limits = values.get("limits")
    if isinstance(limits, Mapping) and any(
        name in limits for name in settings.get("objectives", ())
    ):
        settings["limits"] = limits
    if callable(defined.get("repair")):
        settings["repair"] = defined["repair"]
    if isinstance(values.get("vectorized"), bool):
        settings["vectorized"] = values["vectorized"]
    return settings


def _holds_names(value: object) -> bool:
    return isinstance(value, list | tuple) and {type(each) for each in value} == {str}


def _assembled(a: argparse.Namespace, fun: Any, bounds: Any, in_file: dict[str, Any]) -> Problem:
    settings = in_file if a.objectives is None else _for_objectives(in_file, a.objectives)
    vectorized = settings.get("vectorized", True) if a.vectorized is None else a.vectorized
    settings["vectorized"] = vectorized
    objective = as_objective(fun, bounds, a.integrality, a.n_constraints, vectorized, a.n_threads)
    names = settings.get("objectives") or numbered("f", getattr(fun, "n_obj", 0)) or None
    if a.constraints is not None:
        settings["constraints"] = a.constraints
    if a.maximize is not None:
        settings["maximize"] = _maximized(a.maximize, names)
    if a.limits is not None:
        settings["limits"] = shared.limits_from(a, names)
    return Problem(objective, settings, names)


def _for_objectives(settings: dict[str, Any], objectives: list[str]) -> dict[str, Any]:
    """What the file says of its own objectives holds for those that are still in use."""
    own = settings.get("objectives", ())
    dropped, changed = set(own) - set(objectives), {"objectives": tuple(objectives)}
    if own and (maximize := settings.get("maximize")) is not None:
        if np.asarray(maximize).dtype.kind in "biu" and np.size(maximize) in (1, len(own)):
            maximize = np.array(own)[np.resize(maximize, len(own)) != 0].tolist()
        maximize = as_names("maximize", maximize)
        changed["maximize"] = tuple(name for name in maximize if name not in dropped)
    if "limits" in settings:
        kept = {name: limit for name, limit in settings["limits"].items() if name not in dropped}
        settings = settings | {"limits": kept}
    return settings | changed


def _maximized(given: list[Any], names: tuple[str, ...] | None) -> Any:
    """Names add up when the flag is repeated; of anything else, the last counts."""
    if not all(map(_holds_names, given)):
        return given[-1]
    wanted = [name for each in given for name in each]
    if names is not None:
        wanted = [names[position_of("--maximize", name, names, "objective")] for name in wanted]
    return list(dict.fromkeys(wanted))
