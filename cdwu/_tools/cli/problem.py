"""What `cdwu run` optimises: a built-in problem, or model.py:name with that file's settings."""

import argparse
import difflib
import functools
import json
import os
import re
import sys
import types
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from traceback import format_exception
from typing import Any, NamedTuple

import numpy as np

from ... import problems
from ..._search import Objective, as_objective, is_pymoo_problem, pymoo_objective
from ..._util.delimited import split_list
from ..._util.names import as_names, numbered, suggestion
from ..._util.wording import argument
from ..study import StudyFile
from . import arguments as shared
from .arguments import Range, bounds_list, flag_list, flags_or_names, named_ranges, position_of

_MARK = "_cdwu_model"

_LISTS_OF_NAMES = ("objectives", "constraints", "maximize")
_FUNCTIONS = ("repair", "cheap_constraints")
_KEYS = (*_LISTS_OF_NAMES, "space", "bounds", "limits", "spread", *_FUNCTIONS, "vectorized")


@dataclass(frozen=True)
class Model:
    """It carries its source, so that a worker on another machine needs no copy of the file."""

    # Plain text, since a WindowsPath cannot be unpickled on Linux.
    folder: str
    file: str
    source: bytes
    name: str
    # --bounds and --integrality as JSON. They decide how a pymoo problem gets its designs.
    overrides: str

    @classmethod
    def read(cls, spec: str, bounds: Any = None, integrality: Any = None) -> "Model":
        path, _, name = spec.rpartition(":")
        place, source = Path(path).resolve(), Path(path).read_bytes()
        return cls(str(place.parent), place.name, source, name, json.dumps([bounds, integrality]))

    def definitions(self) -> dict[str, Any]:
        return vars(_load(self)[0])

    def settings(self) -> dict[str, Any]:
        """Its definitions, and under their own names the keys that it spells in other letter case.
        A class such as pymoo's Repair is no key."""
        defined = self.definitions()
        values = {name: value for name, value in defined.items() if not isinstance(value, type)}
        return {name.lower(): v for name, v in values.items() if name.lower() in _KEYS} | defined

    def named(self, name: str) -> Any:
        return _named(self.definitions(), name, self.file)

    def problem(self) -> Any:
        return _load(self)[1]

    def place_of(self, error: BaseException) -> str | None:
        """The last line of the file that the error or its cause passed, here or in a worker."""
        path = re.escape(os.path.join(self.folder, self.file))
        lines = re.findall(f'File "{path}", line ([0-9]+)', "".join(format_exception(error)))
        return f"{self.file}, line {lines[-1]}" if lines else None

    def __call__(self, X: Any) -> Any:
        try:
            return _function(self)(X)
        except SystemExit as error:
            # Scripts often give up on a design this way.
            raise RuntimeError(f"the model called sys.exit({error.code!r})") from error


@functools.cache
def _function(model: Model) -> Any:
    if not is_pymoo_problem(problem := model.problem()):
        return problem
    bounds, integrality = json.loads(model.overrides)
    return pymoo_objective(problem, bounds, integrality, 0, True).function


def _named(definitions: dict[str, Any], name: str, file: str) -> Any:
    if (found := definitions.get(name)) is None:
        raise ValueError(f"{file} defines nothing named {name!r}{suggestion(name, definitions)}")
    return found


def _module_name(model: Model) -> str:
    """The file's own, so that the model's own process pool can import it; but never a library's."""
    name = model.file.removesuffix(".py")
    taken = name in sys.modules and not hasattr(sys.modules[name], _MARK)
    return _MARK if taken or "." in name else name


@functools.cache
def _load(model: Model) -> tuple[types.ModuleType, Any]:
    module = types.ModuleType(_module_name(model))
    module.__file__ = os.path.join(model.folder, model.file)
    setattr(module, _MARK, True)
    sys.modules[module.__name__] = module
    sys.path.insert(0, model.folder)
    try:
        exec(compile(model.source, module.__file__, "exec"), vars(module))
        problem = getattr(module, model.name, None)
        if isinstance(problem, type):
            problem = problem()
    except Exception as error:
        place = model.place_of(error) or model.file
        raise ValueError(f"{place}: {type(error).__name__}: {error}") from error
    _named(vars(module), model.name, model.file)
    return module, problem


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
        "problem", help="dtlz2, wfg4, wfg9, model.py:name for your own function, or study.toml"
    )
    add = parser.add_argument_group("a built-in problem").add_argument
    add("--n-var", type=int, metavar="D", help="default: 9")
    add("--n-obj", type=int, metavar="M", help="default: 2")

    add = parser.add_argument_group(
        "your own problem",
        "A file whose `space` or `bounds` is a dictionary of named variables may also define "
        "objectives, constraints, maximize, limits, spread, repair and vectorized; any file, "
        "cheap_constraints. Flags override them.",
    ).add_argument
    add("--bounds", type=bounds_list, metavar="LO:HI,...", help="default: the file's")
    add("--objectives", type=split_list, action="extend", metavar="NAMES", help="to optimise")
    add(
        "--constraints",
        type=named_ranges,
        action="extend",
        metavar="NAMES",
        help="outputs that must be <= 0, or in a range: stress,pitch=30:50,mass=:5,gap=0.2",
    )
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
        "--cheap-constraints",
        metavar="NAME",
        help="the file's function of rules that are checked before evaluating, or none",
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
            f"unknown problem {a.problem!r}; expected dtlz2, wfg4, wfg9, model.py:name or "
            "study.toml"
        )
    if sizes:
        raise ValueError("--n-var and --n-obj are for the built-in problems only")
    return _own(a, Model.read(a.problem, a.bounds, a.integrality))


def problem_in(a: argparse.Namespace, study: StudyFile) -> Problem:
    """Return a study's problem, with any of its goals replaced by flags."""
    for key in ("n_var", "n_obj", "bounds", "integrality", "vectorized", *_FUNCTIONS):
        if getattr(a, key) is not None:
            raise ValueError(f"{argument(key)} does not go with a study file")
    return _assembled(a, study.model(), study.space, dict(study.goals))


def _built_in(a: argparse.Namespace, problem: Any) -> Problem:
    if a.bounds and len(a.bounds) != len(problem.bounds):
        raise ValueError(
            f"--bounds has {len(a.bounds)} pairs, but --n-var is {len(problem.bounds)}"
        )
    for key in _FUNCTIONS:
        if getattr(a, key) is not None:
            raise ValueError(f"{argument(key)} names a function in your own model's file")
    return _assembled(a, problem, a.bounds, {})._replace(built_in=problem)


def _own(a: argparse.Namespace, model: Model) -> Problem:
    problem, defined, bounds, taken = model.problem(), model.settings(), a.bounds, []
    if bounds is None and not hasattr(problem, "bounds"):
        taken = [name for name in ("bounds", "space") if defined.get(name) is not None][:1]
        if not taken:
            raise ValueError(f"give --bounds, or define `space` or `bounds` in {model.file}")
        bounds = defined[taken[0]]
    # Beside plain bounds, a file's `objectives` or `repair` may mean anything.
    is_named = isinstance(problem.bounds if bounds is None else bounds, Mapping)
    settings = _settings_in(model) if is_named else {}
    if callable(rule := defined.get("cheap_constraints")):
        settings["cheap_constraints"] = rule
    taken += [name for name in settings if getattr(a, name) is None]
    for key in _FUNCTIONS:
        if (name := getattr(a, key)) is not None:
            settings[key] = None if name.lower() == "none" else model.named(name)
    found = _assembled(a, problem, bounds, settings)
    objective = found.objective._replace(function=model)
    return found._replace(objective=objective, taken_from_file=tuple(taken))


def _settings_in(model: Model) -> dict[str, Any]:
    """A definition of another kind, such as a function called `objectives`, is no setting."""
    defined = model.settings()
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
    spread = values.get("spread")
    if isinstance(spread, str | Mapping) or _holds_names(spread):
        settings["spread"] = spread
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
    objective = as_objective(
        fun,
        bounds,
        a.integrality,
        a.n_constraints,
        vectorized,
        a.n_threads,
        has_repair=settings.get("repair") is not None,
    )
    names = settings.get("objectives") or numbered("f", getattr(fun, "n_obj", 0)) or None
    if a.constraints is not None:
        settings["constraints"] = _constraints(a.constraints, in_file.get("constraints"))
    if a.spread is not None:
        settings["spread"] = dict(a.spread) or None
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


def _constraints(given: list[tuple[str, Range | None]], in_file: object) -> Any:
    """A bare name keeps the range that the file gives it."""
    known = in_file if isinstance(in_file, Mapping) else {}
    names = as_names(argument("constraints"), [name for name, _ in given])
    ranges = {name: ends or known.get(name) for name, ends in given}
    return names if all(ends is None for ends in ranges.values()) else ranges


def _maximized(given: list[Any], names: tuple[str, ...] | None) -> Any:
    """Names add up when the flag is repeated; of anything else, the last counts."""
    if not all(map(_holds_names, given)):
        return given[-1]
    wanted = [name for each in given for name in each]
    if names is not None:
        wanted = [names[position_of("--maximize", name, names, "objective")] for name in wanted]
    return list(dict.fromkeys(wanted))
