"""Stand-ins for the classes that pickles of commits 6f1b1e2 and 9149f82 name.

An old `Optimizer` holds what the checkpoints of its release do, so it is converted as they are.
"""

from collections import namedtuple
from typing import Any

import numpy as np

from .._search.engine.engine import Engine
from .._search.engine.result import Population, Result
from .._search.engine.screen import Repair
from .._search.measures.cone import Cone, cone_fields, cone_from_fields
from .._search.measures.controller import Exploration
from .._search.measures.dominance import DominanceStrength
from .._search.methods import DWU, NSGA2, Band
from .._search.record.evaluations import Log, stack
from .._search.record.history import History
from .._search.record.legend import Legend
from .._search.record.segments import Contents
from .._search.running.evaluation import EvaluationError
from .._search.running.optimizer import Optimizer
from .._search.running.pymoo_variables import MixedVariables, Variables
from .._search.space import Choice, Integer, Ordinal, Real, Space
from .._search.space.named import named
from .._util.stored import Plain, Stored, as_plain
from .._util.types import Columns
from .old_checkpoints import Tables, upgraded_run

# The fields of each named tuple: by its name, or where releases differ, by its module too.
_TUPLES = {
    "Geometry": "apex span axis angle",
    "Rows": "X F violation",
    "Context": "size geometry normalized threads ranges",
    "View": "n_obj signs cone exploring method context",
    "Search": "opening generation n_evals n_failed state view history scouts",
    "Run": "search pending n_constraints",
    "cdwu._run.Pending": "X F violation",
    "Pending": "X results waits n_evals",
    "Request": "size geometry normalized threads space variation n_children",
    "Phase": "n_obj signs limits cone asked in_opening method request",
    "Snapshot": "opening generation n_evals n_failed state phase reserve rivals age earlier_F",
    "Record": "history seen details n_needed",
    "Goals": "objectives constraints n_constraints maximize limits",
    "Legend": "space objectives constraints maximize limits",
    "Layout": "kind log low high n_values first stride denominator offset",
    "Repair": "function space vectorized",
}


class Attributes:
    """Holds whatever the old object had."""


def becoming(convert: Any) -> type:
    """A class whose objects turn into what `convert` makes of their old attributes."""

    def set_state(self: Any, state: Plain) -> None:
        new = convert(state)
        vars(self).update(vars(new))
        self.__class__ = type(new)

    return type("Old", (Stored,), {"__setstate__": set_state})


def _space(old: Plain) -> Space:
    return Space(old["box"], old["names"], old["declared"])


def _table(kind: type, old: Plain) -> Any:
    legend = old.get("_legend")
    return kind(**old | {"_legend": legend and Legend(*legend)})


def _history(old: Plain) -> History:
    legend, columns = Legend(*old["_legend"]), old["_log"].whole()
    limits = legend.limits * np.where(legend.maximize, -1.0, 1.0)
    log = Log.of(Tables({}, {}, limits, 0).whole(columns).columns()) if columns else Log()
    return History(log, legend, old["_n_var"])


def _header(settings: Any, search: Any, phase: Any) -> Plain:
    method = as_plain(settings.method)
    return {
        "cone": settings.cone and cone_fields(settings.cone),
        "method": method["name"],
        "method_settings": method["state"],
        "pop_size": settings.pop_size,
        "seed": settings.seed,
        "n_obj": phase and phase.n_obj,
        "working_cone": phase and phase.cone and cone_fields(phase.cone),
        "opening": search.opening._asdict(),
        **{name: getattr(search, name) for name in ("generation", "n_evals", "n_failed")},
    }


def _engine(old: Plain) -> Engine:
    settings, snapshot, record = old["settings"], old["_snapshot"], old["_record"]
    space, phase, pending = settings.space, snapshot.phase, old["_pending"]
    is_turned = phase is not None and phase.cone is not None and phase.cone != phase.asked
    switches = ("history", "repeats", "has_repair", "x0_is_known", "n_children")
    header = _header(settings, snapshot, phase) | {
        "version": 2,
        "space": None if space.declared is None else space.fields(),
        "goals": settings.goals._asdict(),
        "unturned_cone": cone_fields(phase.asked) if is_turned else None,
        "age": snapshot.age,
        **{name: getattr(settings, name) for name in switches},
        **{name: old[name] for name in ("max_evals", "on_error")},
        "n_constraints": old["_n_constraints"],
    }
    if settings.variation is not space:
        header["proposer"] = as_plain(settings.variation)
    groups: dict[str, Columns] = {
        "settings": {"box": space.box},
        "state": snapshot.state or {},
        "rivals": {} if snapshot.rivals is None else {"F": snapshot.rivals},
        "earlier": {f"F{number}": F for number, F in enumerate(snapshot.earlier_F)},
        "pending": {} if pending is None else {"X": pending.X},
    }
    logs = {
        "x0": Log.of({"X": settings.x0}),
        "reserve": snapshot.reserve,
        "told": Log() if pending is None else pending.results,
        "history": record.history or Log(),
        "seen": record.seen or Log(),
        "details": record.details,
    }
    threads, repair = old["threads"], old["_repair"]
    run = upgraded_run(Contents(header, groups, logs), threads)
    return Engine(run, threads, repair and Repair(space, repair.function, repair.vectorized))


def _optimizer(old: Plain) -> Optimizer:
    if "_run" not in old:
        return Optimizer._from_plain(old)
    settings, (search, pending, n_constraints) = old.pop("_settings"), old.pop("_run")
    groups = {"settings": {"box": settings.box, "x0": settings.x0}, "state": search.state or {}}
    if pending is not None:
        groups["pending"] = {k: v for k, v in pending._asdict().items() if v is not None}
    if search.history:
        groups["history"] = stack([rows._asdict() for rows in search.history])
    if search.scouts:
        groups["scouts"] = {"F": np.concatenate(search.scouts)}
    header = _header(settings, search, search.view) | {
        "version": 1,
        "maximize": settings.maximize.tolist(),
        "max_evals": old.pop("_max_evals"),
        "on_error": old.pop("_on_error"),
        "n_constraints": n_constraints,
    }
    threads = old.pop("_threads")
    engine = Engine(upgraded_run(Contents(header, groups, {}), threads), threads)
    return Optimizer._from_plain(old | {"_engine": engine})


# These hold the attributes that they always did.
_UNCHANGED = (
    *(Cone, cone_from_fields, DWU, NSGA2, Band, Real, Integer, Ordinal, Choice),
    *(DominanceStrength, EvaluationError, Log, named, Variables, MixedVariables),
)
_FOUND: dict[str, Any] = {
    **{each.__name__: each for each in _UNCHANGED},
    **{name: namedtuple("Old", fields) for name, fields in _TUPLES.items()},
    **dict.fromkeys(("Settings", "Writer", "_Explorer"), Attributes),
    "Opening": Exploration,
    "Space": becoming(_space),
    "Population": becoming(lambda old: _table(Population, old)),
    "Result": becoming(lambda old: _table(Result, old)),
    "History": becoming(_history),
    "Engine": becoming(_engine),
    "Optimizer": becoming(_optimizer),
}


def find(module: str, name: str) -> Any:
    found = _FOUND.get(f"{module}.{name}", _FOUND.get(name))
    if found is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return found
